//! When every vertex on the way should get a row, for other seeds and callers to reuse.
//!
//! All pairs are solved that way. For a few seeds it can be waste: on a chain it is quadratic, where a
//! walk through the chain is linear. So a search from few seeds walks until that has cost about what
//! sharing would, and then shares for good. That bounds it by a small multiple of all pairs.

use crate::engine::product::Product;
use crate::matrix::Row;

/// This many seeds share however large the graph is, since more are likely to follow.
const MANY_SEEDS: usize = 2048;

/// Fewer share if there is one for this many nodes with an edge: their walks are then sure to meet.
const NODES_PER_SEED: usize = 8;

/// A walk may take this many steps for each node of a row that no other walk has found.
const STEPS_PER_NODE_FOUND: usize = 16;

/// Sharing writes this many words of a row in the time of a step.
const WORDS_PER_STEP: usize = 32;

/// Whether this many seeds are enough from the start.
pub(super) fn pays_for(seeds: usize, product: &Product) -> bool {
    seeds >= MANY_SEEDS || (seeds > 1 && seeds * NODES_PER_SEED >= product.widest)
}

/// What the walks of one thread have cost, and what they have to show for it.
#[derive(Default)]
pub(super) struct Walks {
    /// The steps of the attempts that have finished.
    pub steps: usize,
    /// The nodes of all the distinct rows that they have found, and the words of the largest.
    found: usize,
    widest: usize,
}

impl Walks {
    /// Records a row that no walk had found before.
    pub fn record(&mut self, row: Row<'_>) {
        self.found += row.len();
        self.widest = self.widest.max(row.cost());
    }

    /// Whether sharing would have cost less than they have, with the `more` steps of this attempt.
    ///
    /// It costs a pass over the product if the rows are few or short, and at most a long row for each
    /// edge.
    #[inline]
    pub fn are_wasteful(&self, more: usize, product: &Product) -> bool {
        let rows = product.entries.saturating_mul(self.widest) / WORDS_PER_STEP;
        self.steps + more > product.one_walk().0 + rows.min(STEPS_PER_NODE_FOUND * self.found)
    }
}
