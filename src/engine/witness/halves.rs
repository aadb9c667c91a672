//! The length of a pair's shortest path, by bidirectional search: a search from each end, up to where they
//! meet.
//!
//! A machine such as that of `up* down*` has one loop after another. From either end, the second loop
//! floods the graph, though the first visits only a few ancestors. So the states are *cut* into early and
//! late ones. The search from a source keeps to the early states, and the search from a target goes
//! backward through the late ones. The result of each search, the node's *half*, is kept. So a table of
//! pairs takes a search for each row and each column, and then a merge of two short lists for each cell.
//!
//! A linear grammar such as `S = up S? down` is cut where its calls return. The first search makes the
//! calls, the second undoes the returns, and they meet only with the same stack.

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
use crate::rsm::{BoxId, Letter, Machine, StateId};

/// Each cut is tried with all the fuel, so a machine with many loops gets only its last few.
const MOST_CUTS: usize = 3;

/// Merging this many entries costs as much as one step of a search.
const ENTRIES_PER_STEP: usize = 8;

pub(crate) struct Halves {
    product: Arc<Product>,
    /// By [`Direction`] and state, the transitions that leave it or enter it.
    moves: [Vec<Vec<(Letter, StateId)>>; 2],
    cuts: Vec<Cut>,
    /// Interned call stacks, keyed by the stack below the top, the callee and the state to return to.
    stacks: FxHashMap<(Stack, BoxId, StateId), Stack>,
    meter: Meter,
}

struct Cut {
    /// For each state, whether it is late. No transition leads from a late state to an early one.
    is_late: Vec<bool>,
    /// For each [`Direction`] and node, the node's half, or else the fuel that was too little to compute it.
    halves: [FxHashMap<NodeId, Result<Half, Fuel>>; 2],
}

/// The result of one search: the places with an early state at which it may meet the other search, sorted,
/// each with its distance.
type Half = Box<[(Place, u32)]>;

type Place = (Vertex, Stack);

/// The id of an interned stack of calls that have not returned yet.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Stack(u32);

const NO_CALLS: Stack = Stack(0);

impl Halves {
    pub(in crate::engine) fn new(product: Arc<Product>, budget: &Budget) -> Self {
        let machine = &product.machine;
        let cuts = if product.is_regular {
            cuts_between_loops(machine)
        } else {
            Vec::from_iter(cut_at_returns(machine))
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
            stacks: FxHashMap::default(),
            meter: budget.meter(),
        }
    }

    /// The length of the pair's shortest path. `Some(None)` means that there is no path, and `None` that no
    /// cut gave an answer within the fuel.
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

    /// Computes the half of `node` by 0-1 breadth-first search: tests and calls have no length, so they go
    /// to the front of the queue. Returns `None` if the fuel runs out.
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
        // Where this search enters a box.
        let entrances = |id: BoxId, node, stack| {
            let (start, states) = (machine.start_of(id), machine.boxes()[id.index()].states());
            let states = states.filter(move |&it| {
                if is_forward {
                    it == start
                } else {
                    machine.accepts(it)
                }
            });
            states.map(move |state| (state.at(node), stack))
        };
        let mut queue =
            VecDeque::from_iter(entrances(BoxId::START, node, NO_CALLS).map(|it| (it, 0)));
        let (mut settled, mut half, mut steps) = (FxHashSet::default(), Vec::new(), 0);
        while let Some((place @ (vertex, stack), distance)) = queue.pop_front() {
            if !settled.insert(place) {
                continue;
            }
            let (state, before) = (vertex.state, steps);
            let may_meet = || {
                machine.accepts(state)
                    || (machine.transitions(state).iter()).any(|it| is_late[it.1.index()])
            };
            half.extend((!is_late[state.index()] && may_meet()).then_some((place, distance)));
            // The forward search takes calls and moves into early states. The backward search undoes moves
            // into late states.
            let is_own = |it: &&(Letter, StateId)| {
                if is_forward {
                    !is_late[it.1.index()] || it.0.callee().is_some()
                } else {
                    is_late[state.index()]
                }
            };
            for &(letter, next) in self.moves[direction as usize][state.index()]
                .iter()
                .filter(is_own)
            {
                let heads = match letter {
                    Letter::Edge(label, way) => {
                        graph.matrix(label, if is_forward { way } else { way.reversed() })
                    }
                    _ => None,
                };
                let heads = heads.map_or(&[][..], |matrix| matrix.row(vertex.node));
                steps += 1 + heads.len();
                if steps > fuel.0 {
                    return Ok(None);
                }
                queue.extend(
                    heads
                        .iter()
                        .map(|&head| ((next.at(head), stack), distance + 1)),
                );
                match letter {
                    Letter::Test(test) if diagonals[&test].contains(vertex.node) => {
                        queue.push_front(((next.at(vertex.node), stack), distance));
                    }
                    Letter::Call(callee) => {
                        let top = (stack, callee, if is_forward { next } else { state });
                        let fresh = Stack(self.stacks.len() as u32 + 1);
                        let deeper = *self.stacks.entry(top).or_insert(fresh);
                        self.meter
                            .allocate(usize::from(deeper == fresh) * 4 * size_of_val(&top))?;
                        for entrance in entrances(callee, vertex.node, deeper) {
                            queue.push_front((entrance, distance));
                        }
                    }
                    _ => {}
                }
            }
            self.meter.work(1 + steps - before)?;
            self.meter.probe(4 * steps * size_of::<(Place, u32)>())?;
        }
        half.sort_unstable();
        self.product.check_tests().map(|()| Some(half.into()))
    }
}

impl Cut {
    fn new(is_late: Vec<bool>) -> Self {
        let halves = Default::default();
        Self { is_late, halves }
    }
}

/// The cut in which every state that follows a return is late. There is none if a call may follow a return.
fn cut_at_returns(machine: &Machine) -> Option<Cut> {
    let all = machine
        .states()
        .flat_map(|state| machine.transitions(state));
    let mut pending = Vec::from_iter(all.filter(|it| it.0.callee().is_some()).map(|it| it.1));
    let mut is_late = vec![false; machine.states().len()];
    while let Some(state) = pending.pop() {
        if !std::mem::replace(&mut is_late[state.index()], true) {
            for &(letter, next) in machine.transitions(state) {
                pending.push(letter.callee().is_none().then_some(next)?);
            }
        }
    }
    let starts_early = (machine.boxes().iter()).all(|it| !is_late[it.start().index()]);
    starts_early.then(|| Cut::new(is_late))
}

/// A cut before each loop but the first. There is none for a machine with one loop.
fn cuts_between_loops(machine: &Machine) -> Vec<Cut> {
    let successors = |state| machine.transitions(StateId(state)).iter().map(|it| it.1.0);
    let (mut is_late, mut cuts) = (vec![false; machine.states().len()], Vec::new());
    for_each_component(is_late.len(), successors, |states| {
        states
            .iter()
            .for_each(|&state| is_late[state as usize] = true);
        let is_loop = states.len() > 1 || successors(states[0]).any(|next| next == states[0]);
        if is_loop && cuts.len() <= MOST_CUTS {
            cuts.push(Cut::new(is_late.clone()));
        }
    });
    // The last cut has no loop before it, or is one more than `MOST_CUTS`.
    cuts.pop();
    cuts
}

/// The least sum of the two distances, over the places that are in both halves.
fn shortest_sum(mut first: &[(Place, u32)], mut second: &[(Place, u32)]) -> Option<u64> {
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
