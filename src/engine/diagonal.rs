//! A test as a diagonal matrix: it has the entry `(node, node)` where the test holds.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock};

use super::parallel::lock;
use crate::grammar::TestId;
use crate::matrix::{Matrix, NodeId, RowBuf};

pub(super) type Diagonals = BTreeMap<TestId, Arc<Diagonal>>;

/// The nodes at which a test holds. Threads may read it at the same time.
pub(crate) struct Diagonal {
    pub(super) source: Source,
    /// Where the path must lead. `None` means anywhere.
    pub(super) target: Option<NodeId>,
    pub(super) is_negated: bool,
}

pub(super) enum Source {
    /// The test's path is a single edge of any of these matrices.
    Edges(Vec<Matrix>),
    /// The path needs a search. The cell holds all the nodes from which it reaches its target, once they
    /// are known.
    Search(OnceLock<RowBuf>, Mutex<Box<dyn PathSearch>>),
}

/// The search for a test's path. That path may have tests too, so its product has diagonals of its own.
pub(super) trait PathSearch: Send {
    /// Whether the path leads from `node` to the target. It may fill `whole` with all such nodes on the
    /// way. An error is recorded in the budget instead of being returned.
    fn leads(&mut self, node: NodeId, target: Option<NodeId>, whole: &OnceLock<RowBuf>) -> bool;

    /// How many single nodes it has searched from.
    fn nodes_searched(&self) -> usize;
}

impl Diagonal {
    /// The diagonal of a test whose path reaches its target from no node.
    pub fn unreachable(is_negated: bool) -> Self {
        Self {
            source: Source::Edges(Vec::new()),
            target: None,
            is_negated,
        }
    }

    /// Whether the test holds at `node`, which must be in the graph. If the search fails, the error is
    /// recorded in the budget, and the result is meaningless.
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

    /// For `explain`: how the diagonal was computed, and how many single nodes were searched from.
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
