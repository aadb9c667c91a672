//! The nodes that a search begins at, listed only as far as they are asked for.

use rustc_hash::FxHashSet;

use super::product::Product;
use super::states::Call;
use crate::matrix::{Accumulator, LabelledMatrices, Matrix, NodeId, Row};
use crate::rsm::StateId;

/// A sorted stream of nodes.
pub(super) struct Seeds {
    source: Source,
    /// Every seed below this has been taken.
    next: NodeId,
}

enum Source {
    Listed(Vec<NodeId>),
    /// The nodes with an edge that a path can begin with.
    Rows(Vec<Matrix>),
    AllNodes,
}

impl Seeds {
    /// The `given` nodes, which must be sorted, or else all the nodes that can have an answer.
    pub fn new(given: Option<Vec<NodeId>>, product: &Product) -> Self {
        let source = match given {
            Some(nodes) => Source::Listed(nodes),
            None => match first_matrices(product) {
                (_, true) => Source::AllNodes,
                (matrices, false) => Source::Rows(matrices),
            },
        };
        Self {
            source,
            next: NodeId::FIRST,
        }
    }

    /// Skips the seeds below `next`.
    pub fn from(self, next: NodeId) -> Self {
        Self { next, ..self }
    }

    /// An upper bound on the number of seeds.
    pub fn estimate(&self, graph: &LabelledMatrices) -> usize {
        match &self.source {
            Source::Listed(nodes) => nodes.len(),
            Source::Rows(matrices) => matrices.iter().map(Matrix::filled_rows).sum(),
            Source::AllNodes => graph.node_count(),
        }
    }

    /// The next `most` seeds, or fewer at the end.
    pub fn take(&mut self, most: usize, graph: &LabelledMatrices) -> Vec<NodeId> {
        let rows_of = |matrix: &Matrix| {
            let mut rows = Vec::new();
            matrix.list_rows(self.next, most, &mut rows);
            rows
        };
        let mut seeds = match &self.source {
            Source::Listed(nodes) => {
                let rest = &nodes[nodes.partition_point(|&node| node < self.next)..];
                rest[..most.min(rest.len())].to_vec()
            }
            Source::Rows(matrices) if matrices.len() == 1 => rows_of(&matrices[0]),
            Source::Rows(matrices) => {
                let mut union = Accumulator::new(graph.node_bound());
                matrices
                    .iter()
                    .for_each(|matrix| union.add(Row::Sparse(&rows_of(matrix))));
                union.take().as_row().to_vec()
            }
            Source::AllNodes => graph.nodes_from(self.next).take(most).collect(),
        };
        seeds.truncate(most);
        self.next = seeds.last().map_or(self.next, |last| last.after());
        seeds
    }
}

/// The matrices whose edges a path can begin with, and whether it may have no edge at all.
///
/// It looks through the states that can be reached before any edge is read. A callee that begins with
/// a call is taken to match the empty path, and a test to hold. At worst that adds seeds that have
/// no answer.
pub(super) fn first_matrices(product: &Product) -> (Vec<Matrix>, bool) {
    let mut is_nullable = false;
    let may_be_empty = |call: &&Call| !product.state(call.callee).is_plain();
    // With each state, whether it was reached in the seed's own box.
    let mut seen = FxHashSet::from_iter([(StateId::START, true)]);
    let (mut pending, mut matrices) = (Vec::from_iter(seen.clone()), Vec::new());
    while let Some((id, is_outermost)) = pending.pop() {
        let state = product.state(id);
        let after_no_edge = || {
            let calls = state
                .calls
                .iter()
                .filter(may_be_empty)
                .map(|call| call.next);
            calls.chain(state.tests.iter().map(|test| test.next))
        };
        is_nullable |=
            is_outermost && (state.accepts || after_no_edge().any(|next| next.is_none()));
        if is_outermost || !seen.contains(&(id, true)) {
            matrices.extend(state.edges().map(|edge| edge.matrix.clone()));
        }
        let callees = state.calls.iter().map(|call| (call.callee, false));
        let returns = after_no_edge().flatten().map(|next| (next, is_outermost));
        pending.extend(callees.chain(returns).filter(|&next| seen.insert(next)));
    }
    (matrices, is_nullable)
}
