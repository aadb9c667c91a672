//! When every vertex on the way should get a row, for other seeds to reuse.
//!
//! With few seeds that is waste: on a chain it is quadratic, where one walk through it is linear.

use crate::engine::product::Product;

/// So many seeds share however large the graph is, since more are likely to follow.
const MANY_SEEDS: usize = 2048;

/// Fewer share if there is one for so many nodes with an edge: their walks are then sure to meet.
const NODES_PER_SEED: usize = 8;

/// Shorter walks are cheap to repeat, and find equally much by chance.
const LONG_WALK: usize = 1 << 12;

/// Walks may cover so many times the ground of the longest, and of all that they find.
const MOST_REPEATS: usize = 4;

/// Whether so many seeds are enough from the start.
pub(super) fn pays_for(seeds: usize, product: &Product) -> bool {
    seeds >= MANY_SEEDS || (seeds > 1 && seeds * NODES_PER_SEED >= product.widest)
}

/// Tells when one thread's walks go over the same ground again and again with little to show for it.
#[derive(Default)]
pub(super) struct Walks {
    walked: usize,
    longest: usize,
    found: usize,
    last_found: usize,
}

impl Walks {
    /// Records a finished walk, and says whether sharing would now pay.
    pub fn record(&mut self, walked: usize, found: usize) -> bool {
        self.walked += walked;
        self.longest = self.longest.max(walked);
        self.found += found;
        // Two long walks that find just as much have likely gone round one large cycle.
        let repeats = std::mem::replace(&mut self.last_found, found) == found && walked > LONG_WALK;
        repeats || self.walked > MOST_REPEATS * (self.longest + self.found)
    }
}
