//! Decides when to *share*: to store a row for every vertex on the way, for other seeds and callers to reuse.
//!
//! All pairs are solved that way. For a few seeds it can be wasteful: on a chain, sharing is quadratic and
//! a plain walk is linear. So a search from few seeds walks until that has cost about what sharing would,
//! and then shares for good. This bounds its cost by a small multiple of the cost of all pairs.

use crate::engine::product::Product;
use crate::matrix::Row;

/// With this many seeds a search shares however large the graph is, since more seeds are likely to follow.
const MANY_SEEDS: usize = 2048;

/// A search from fewer seeds shares if it has a seed for every this many nodes with an edge, since the
/// walks are then sure to overlap.
const NODES_PER_SEED: usize = 8;

/// A walk may take this many steps for each node of a row that no other walk has found.
const STEPS_PER_NODE_FOUND: usize = 16;

/// Sharing writes this many words of a row in the time of a step.
const WORDS_PER_STEP: usize = 32;

/// Whether there are enough `seeds` to share from the start.
pub(super) fn pays_for(seeds: usize, product: &Product) -> bool {
    seeds >= MANY_SEEDS || (seeds > 1 && seeds * NODES_PER_SEED >= product.widest)
}

/// What the walks of one thread have cost, and how much they have found.
#[derive(Default)]
pub(super) struct Walks {
    /// The steps of the attempts that have finished.
    pub steps: usize,
    /// The total number of nodes in the distinct rows found. `widest` is the `Row::cost` of the largest row.
    found: usize,
    widest: usize,
}

impl Walks {
    /// Records a row that no walk had found before.
    pub fn record(&mut self, row: Row<'_>) {
        self.found += row.len();
        self.widest = self.widest.max(row.cost());
    }

    /// Whether sharing would have cost less than the walks have, counting the `more` steps of this attempt.
    ///
    /// Sharing costs one pass over the product if the rows are few or short, and at most a long row for
    /// each edge.
    #[inline]
    pub fn are_wasteful(&self, more: usize, product: &Product) -> bool {
        let rows = product.entries.saturating_mul(self.widest) / WORDS_PER_STEP;
        self.steps + more > product.one_walk().0 + rows.min(STEPS_PER_NODE_FOUND * self.found)
    }
}
