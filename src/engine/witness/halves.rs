//! The length of a pair's shortest path, from a search at each end that stops where the two meet.
//!
//! A machine such as that of `up* down*` has one loop after another. From either end, the second
//! loop floods the graph, though the first visits only a few ancestors. So the states are *cut* into
//! early and late ones. The search from a source keeps to the early states, and that from a target
//! goes backward through the late ones. Each node's *half* is kept, so a table of pairs takes a search
//! for each row and each column, and then a merge of two short lists for each cell.

use std::collections::VecDeque;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::budget::{Budget, Meter};
use crate::components::for_each_component;
use crate::engine::fuel::Fuel;
use crate::engine::product::{Pair, Product, Vertex};
use crate::engine::tuning::Method;
use crate::error::Result;
use crate::matrix::{Direction, NodeId};
use crate::rsm::{Letter, Machine, StateId};

/// Each cut is tried with all the fuel, so a machine with many loops gets only its last few.
const MOST_CUTS: usize = 3;

/// Merging this many entries costs as much as one step of a search.
const ENTRIES_PER_STEP: usize = 8;

pub(crate) struct Halves {
    product: Arc<Product>,
    /// By [`Direction`] and state, the transitions that leave it or enter it.
    moves: [Vec<Vec<(Letter, StateId)>>; 2],
    cuts: Vec<Cut>,
    meter: Meter,
}

struct Cut {
    /// By state. No transition leads from a late state to an early one.
    is_late: Vec<bool>,
    /// By [`Direction`] and node, its half, or else the fuel that was too little for it.
    halves: [FxHashMap<NodeId, Result<Half, Fuel>>; 2],
}

/// The early vertices at which the other search may arrive, in order, each with its distance.
type Half = Box<[(Vertex, u32)]>;

impl Halves {
    pub(in crate::engine) fn new(product: Arc<Product>, budget: &Budget) -> Self {
        let machine = &product.machine;
        let cuts = if product.is_regular {
            cuts(machine)
        } else {
            Vec::new()
        };
        let states = if cuts.is_empty() {
            0
        } else {
            machine.states().len()
        };
        let mut moves = [(); 2].map(|()| vec![Vec::new(); states]);
        for from in machine.states().take(states) {
            for &(letter, to) in machine.transitions(from) {
                moves[0][from.index()].push((letter, to));
                moves[1][to.index()].push((letter, from));
            }
        }
        Self {
            product,
            moves,
            cuts,
            meter: budget.meter(),
        }
    }

    /// The length, if there is a path. It is unknown if the fuel has run out.
    pub(super) fn length(
        &mut self,
        (source, target): Pair,
        fuel: Fuel,
    ) -> Result<Option<Option<u64>>> {
        for cut in 0..self.cuts.len() {
            for (direction, node) in std::iter::zip(Direction::BOTH, [source, target]) {
                let known = self.cuts[cut].halves[direction as usize].get(&node);
                if known.is_none_or(|it| it.as_ref().is_err_and(|&spent| spent < fuel)) {
                    let half = self.search(cut, direction, node, fuel)?.ok_or(fuel);
                    self.meter
                        .allocate(64 + half.as_ref().map_or(0, |it| size_of_val(&it[..])))?;
                    self.cuts[cut].halves[direction as usize].insert(node, half);
                }
            }
            let [first, second] = &self.cuts[cut].halves;
            if let (Ok(first), Ok(second)) = (&first[&source], &second[&target])
                && let steps = (first.len() + second.len()) / ENTRIES_PER_STEP
                && steps <= fuel.0
                && self.product.methods.choose(Method::Halves)
            {
                self.meter.work(steps)?;
                return Ok(Some(shortest_sum(first, second)));
            }
        }
        Ok(None)
    }

    /// A breadth-first search, in which a test goes to the front of the queue since it has no length.
    fn search(
        &mut self,
        cut: usize,
        direction: Direction,
        node: NodeId,
        fuel: Fuel,
    ) -> Result<Option<Half>> {
        let (
            Product {
                machine,
                graph,
                diagonals,
                ..
            },
            is_late,
        ) = (&*self.product, &self.cuts[cut].is_late);
        let is_forward = direction == Direction::Forward;
        let is_first = |&state: &StateId| {
            if is_forward {
                state == StateId::START
            } else {
                machine.accepts(state)
            }
        };
        let mut queue = VecDeque::from_iter(
            machine
                .states()
                .filter(is_first)
                .map(|state| (state.at(node), 0)),
        );
        let (mut settled, mut half, mut steps) = (FxHashSet::default(), Vec::new(), 0);
        while let Some((vertex, distance)) = queue.pop_front() {
            if !settled.insert(vertex) {
                continue;
            }
            let (state, before) = (vertex.state, steps);
            let may_meet = || {
                machine.accepts(state)
                    || (machine.transitions(state).iter()).any(|it| is_late[it.1.index()])
            };
            half.extend((!is_late[state.index()] && may_meet()).then_some((vertex, distance)));
            // Forward a move has to end early, and backward it has to have ended late.
            let is_own = |it: &&(Letter, StateId)| {
                if is_forward {
                    !is_late[it.1.index()]
                } else {
                    is_late[state.index()]
                }
            };
            for &(letter, next) in self.moves[direction as usize][state.index()]
                .iter()
                .filter(is_own)
            {
                steps += 1;
                match letter {
                    Letter::Edge(label, way) => {
                        let matrix =
                            graph.matrix(label, if is_forward { way } else { way.reversed() });
                        let heads = matrix.map_or(&[][..], |matrix| matrix.row(vertex.node));
                        steps += heads.len();
                        if steps > fuel.0 {
                            return Ok(None);
                        }
                        queue.extend(heads.iter().map(|&head| (next.at(head), distance + 1)));
                    }
                    Letter::Test(test) if diagonals[&test].contains(vertex.node) => {
                        queue.push_front((next.at(vertex.node), distance));
                    }
                    _ => {}
                }
            }
            self.meter.work(1 + steps - before)?;
            self.meter.probe(4 * steps * size_of::<(Vertex, u32)>())?;
        }
        half.sort_unstable();
        self.product.check_tests().map(|()| Some(half.into()))
    }
}

/// A cut before each loop but the first. There is none for a machine with one loop.
fn cuts(machine: &Machine) -> Vec<Cut> {
    let successors = |state| machine.transitions(StateId(state)).iter().map(|it| it.1.0);
    let (mut is_late, mut cuts) = (vec![false; machine.states().len()], Vec::new());
    for_each_component(is_late.len(), successors, |states| {
        states
            .iter()
            .for_each(|&state| is_late[state as usize] = true);
        let is_loop = states.len() > 1 || successors(states[0]).any(|next| next == states[0]);
        if is_loop && cuts.len() <= MOST_CUTS {
            cuts.push(Cut {
                is_late: is_late.clone(),
                halves: Default::default(),
            });
        }
    });
    // This one has no loop before it, or is one too many.
    cuts.pop();
    cuts
}

/// The least sum of the distances of a vertex that both have.
fn shortest_sum(mut first: &[(Vertex, u32)], mut second: &[(Vertex, u32)]) -> Option<u64> {
    let mut shortest = u64::MAX;
    while let ([one, ..], [other, ..]) = (first, second) {
        if one.0 == other.0 {
            shortest = shortest.min(u64::from(one.1) + u64::from(other.1));
        }
        (first, second) = (
            &first[usize::from(one.0 <= other.0)..],
            &second[usize::from(other.0 <= one.0)..],
        );
    }
    (shortest < u64::MAX).then_some(shortest)
}
