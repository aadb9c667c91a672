//! What all operators have in common.

use crate::error::Result;
use crate::solutions::Batch;
use crate::sparql::algebra::Demand;
use crate::sparql::context::Context;

/// A *run* is any number of `push`es and then one `finish`, each followed by `pull`s until there is
/// nothing more. After it, or after `abandon`, the operator is ready for another.
pub(super) trait Operator {
    /// Takes a batch, which is not empty. The caller holds its terms until the pulls after it are
    /// over.
    fn push(&mut self, batch: Batch) -> Result<()>;

    /// Gives the next batch, which may be empty. One call takes a bounded time, or else checks the
    /// budget itself.
    fn pull(&mut self) -> Result<Option<Batch>>;

    fn finish(&mut self) -> Result<()> {
        Ok(())
    }

    /// Drops the rest of the run.
    fn abandon(&mut self);
}

/// How many rows to make next. For a reader that may stop it starts small, so that the work stays
/// within a constant factor of what is read.
pub(super) struct Pace {
    pub next: usize,
    most: usize,
}

impl Pace {
    pub fn new(demand: &Demand, most: usize) -> Self {
        let next = if demand.may_stop { most.min(4) } else { most };
        Self { next, most }
    }

    pub fn of_batches(demand: &Demand, context: &Context) -> Self {
        Self::new(demand, context.batch_rows)
    }

    pub fn step(&mut self) -> usize {
        let size = self.next;
        self.next = self.most.min(4 * size);
        size
    }
}
