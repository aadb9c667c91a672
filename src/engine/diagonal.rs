//! A test as a diagonal matrix: it has the entry `(node, node)` where the test holds.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock};

use super::parallel::lock;
use crate::grammar::TestId;
use crate::matrix::{Matrix, NodeId, RowBuf};

pub(super) type Diagonals = BTreeMap<TestId, Arc<Diagonal>>;

/// Threads may read it at the same time.
pub(crate) struct Diagonal {
    pub(super) source: Source,
    /// Where the path must lead. `None` means anywhere.
    pub(super) target: Option<NodeId>,
    pub(super) is_negated: bool,
}

pub(super) enum Source {
    /// The path is one edge, of any of these.
    Edges(Vec<Matrix>),
    /// With all the nodes from which the path leads as it must, once they are known.
    Search(OnceLock<RowBuf>, Mutex<Box<dyn PathSearch>>),
}

/// The search for a test's path. It runs on a product that has diagonals in its turn.
pub(super) trait PathSearch: Send {
    /// Whether the path leads from `node` to the target. It may fill `whole` on the way. If it fails,
    /// so does its budget.
    fn leads(&mut self, node: NodeId, target: Option<NodeId>, whole: &OnceLock<RowBuf>) -> bool;

    /// How many single nodes it has searched from.
    fn nodes_searched(&self) -> usize;
}

impl Diagonal {
    /// That of a test whose path leads to its target from no node.
    pub fn unreachable(is_negated: bool) -> Self {
        Self {
            source: Source::Edges(Vec::new()),
            target: None,
            is_negated,
        }
    }

    /// `node` is one of the graph. If the search fails, so does its budget, and this means nothing.
    #[inline]
    pub(super) fn contains(&self, node: NodeId) -> bool {
        let leads = match (&self.source, self.target) {
            (Source::Edges(matrices), None) => matrices.iter().any(|matrix| matrix.has_row(node)),
            (Source::Edges(matrices), Some(target)) => {
                (matrices.iter()).any(|matrix| matrix.row(node).binary_search(&target).is_ok())
            }
            (Source::Search(whole, nodes), target) => match whole.get() {
                Some(whole) => whole.as_row().contains(node),
                None => lock(nodes).leads(node, target, whole),
            },
        };
        leads != self.is_negated
    }

    /// How it has been computed, and for how many single nodes.
    pub fn work(&self) -> (&'static str, usize) {
        match &self.source {
            Source::Edges(matrices) if matrices.is_empty() => ("at once", 0),
            Source::Edges(_) => ("from one edge", 0),
            Source::Search(whole, nodes) => (
                whole.get().map_or("node by node", |_| "in bulk"),
                lock(nodes).nodes_searched(),
            ),
        }
    }
}
