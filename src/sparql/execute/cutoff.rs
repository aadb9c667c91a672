//! How a test for a match stops at the first one, though it runs on thousands of seeds at once.
//!
//! It is iterative deepening. The steps of the right side list only a few candidates for each row,
//! and note the seeds for which they have left some out. Those that still lack a match run again
//! with a higher limit.

use std::cell::{Cell, RefCell};

use crate::solutions::{Batch, Var};

/// The limit of the first round, and the factor by which each next one raises it. A larger factor
/// repeats less work, but may list more candidates after the first match.
const FIRST_LIMIT: usize = 4;
const GROWTH: usize = 16;

/// What the steps of one right side share with the operator that runs them.
pub(super) struct Cutoff {
    /// The variable that has the number of each row's seed.
    tag: Var,
    limit: Cell<usize>,
    cut: RefCell<Vec<u32>>,
}

impl Cutoff {
    pub fn new(tag: Var) -> Self {
        Self {
            tag,
            limit: Cell::new(FIRST_LIMIT),
            cut: RefCell::default(),
        }
    }

    /// How many candidates a step may list for one row.
    pub fn limit(&self) -> usize {
        self.limit.get()
    }

    /// Notes that a row may have more candidates than have been listed.
    pub fn cut(&self, batch: &Batch, row: usize) {
        let (mut cut, seed) = (
            self.cut.borrow_mut(),
            batch.get(self.tag).map(|tags| tags[row]),
        );
        if cut.last() != seed.as_ref() {
            cut.extend(seed);
        }
    }

    pub fn restart(&self) {
        self.limit.set(FIRST_LIMIT);
        self.cut.take();
    }

    /// Raises the limit, and gives the seeds that the last round has cut, in order.
    pub fn next_round(&self) -> Vec<u32> {
        self.limit.update(|limit| limit.saturating_mul(GROWTH));
        let mut cut = self.cut.take();
        cut.sort_unstable();
        cut
    }
}
