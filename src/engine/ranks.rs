//! The strongly connected components of the edges that a machine reads, in topological order.
//!
//! No path leads to a higher rank, or back to a node that is on no cycle. That settles `?x p+ ?x`
//! in linear time, where the rows would be quadratic.

use std::cell::RefCell;

use super::product::Pair;
use super::product::Product;
use crate::budget::{Budget, Meter};
use crate::components::for_each_component;
use crate::error::Result;
use crate::matrix::{Direction, Label, LabelledMatrices, Matrix, NodeId};
use crate::rsm::{Letter, Machine};

pub(super) struct Ranks {
    /// By node: twice the number of its component, plus one if the component has a cycle.
    ranks: Vec<u32>,
    /// Whether the machine matches every path over these edges, as `(p|q)+` does.
    matches_any_path: bool,
    _memory: Meter,
}

impl Ranks {
    /// The most memory that the search for components holds for an open node.
    const BYTES_PER_NODE: usize = 96;

    /// An estimate of the steps that computing the ranks takes.
    pub fn cost(product: &Product) -> usize {
        product.entries
            + product.graph.node_bound().index() * letters(&product.machine).len().div_ceil(4)
    }

    /// Computes the ranks. `product` must be that of the forward direction.
    pub fn new(product: &Product, budget: &Budget) -> Result<Self> {
        let (letters, len) = (
            letters(&product.machine),
            product.graph.node_bound().index(),
        );
        let matrices: Vec<&Matrix> = (letters.iter())
            .filter_map(|&(label, direction)| product.graph.matrix(label, direction))
            .collect();
        let mut memory = budget.meter();
        memory.hold(len * 2 * size_of::<u32>())?;
        let (mut ranks, mut next) = (vec![0; len], 0);
        // The search cannot be interrupted, so once the budget is spent it is shown no more edges.
        let progress = RefCell::new((budget.meter(), 0, Ok(())));
        let successors = |node| {
            let (meter, open, outcome) = &mut *progress.borrow_mut();
            *open += 1;
            if outcome.is_ok() {
                *outcome = meter
                    .work(matrices.len())
                    .and_then(|()| meter.hold(*open * Self::BYTES_PER_NODE));
            }
            let matrices = if outcome.is_ok() { &matrices[..] } else { &[] };
            matrices
                .iter()
                .flat_map(move |matrix| matrix.row(NodeId(node)))
                .map(|head| head.0)
        };
        for_each_component(len, successors, |members| {
            let has_loop =
                |matrix: &&Matrix| matrix.contains(NodeId(members[0]), NodeId(members[0]));
            let rank = next + u32::from(members.len() > 1 || matrices.iter().any(has_loop));
            members
                .iter()
                .for_each(|&member| ranks[member as usize] = rank);
            progress.borrow_mut().1 -= members.len();
            next += 2;
        });
        progress.into_inner().2?;
        memory.hold(len * size_of::<u32>())?;
        Ok(Self {
            ranks,
            matches_any_path: product.is_regular
                && reads_all_everywhere(&product.machine, &letters),
            _memory: memory,
        })
    }

    /// The graph of `product` with only the edges that it reads within a component.
    pub fn edges_on_cycles(&self, product: &Product, budget: &Budget) -> Result<LabelledMatrices> {
        let mut labels = Vec::from_iter(
            letters(&product.machine)
                .into_iter()
                .map(|(label, _)| label),
        );
        labels.dedup();
        let (mut edges, mut meter) = (Vec::new(), budget.meter());
        for label in labels {
            let (mut pairs, matrix) = (Vec::new(), product.graph.matrix(label, Direction::Forward));
            for tail in matrix.into_iter().flat_map(Matrix::rows) {
                let rank = self.ranks[tail.index()];
                let heads = matrix
                    .filter(|_| rank % 2 == 1)
                    .map_or(&[][..], |matrix| matrix.row(tail));
                meter.work(1 + heads.len())?;
                meter.reserve(&mut pairs, heads.len())?;
                let within = heads.iter().filter(|head| self.ranks[head.index()] == rank);
                pairs.extend(within.map(|&head| (tail, head)));
            }
            edges.push((label, pairs));
        }
        Ok(product.graph.with_only(&edges))
    }

    /// Whether a path of at least one edge joins two nodes of the graph, if their ranks tell.
    #[inline]
    pub fn connects(&self, (source, target): Pair) -> Option<bool> {
        let (from, to) = (self.ranks[source.index()], self.ranks[target.index()]);
        if from < to || (from == to && from % 2 == 0) {
            return Some(false);
        }
        (from == to && self.matches_any_path).then_some(true)
    }
}

fn letters(machine: &Machine) -> Vec<(Label, Direction)> {
    let transitions = machine
        .states()
        .flat_map(|state| machine.transitions(state));
    let mut letters: Vec<_> = transitions
        .filter_map(|&(letter, _)| match letter {
            Letter::Edge(label, direction) => Some((label, direction)),
            Letter::Test(_) | Letter::Call(_) => None,
        })
        .collect();
    letters.sort_unstable();
    letters.dedup();
    letters
}

/// Whether each letter leads from each state to a final one.
fn reads_all_everywhere(machine: &Machine, letters: &[(Label, Direction)]) -> bool {
    machine.states().all(|state| {
        let to_final = machine
            .transitions(state)
            .iter()
            .filter(|(_, next)| machine.accepts(*next));
        let expected = letters
            .iter()
            .map(|&(label, direction)| Letter::Edge(label, direction));
        to_final.map(|&(letter, _)| letter).eq(expected)
    })
}
