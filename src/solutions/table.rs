//! Solutions that an operator keeps.

use std::ops::Deref;
use std::rc::Rc;

use super::{Batch, Hold, Terms};
use crate::budget::{Budget, Meter};
use crate::error::Result;

/// A batch that grows. Its memory is counted, and its computed terms are kept from being swept.
pub(crate) struct Table {
    rows: Batch,
    hold: Hold,
    memory: Meter,
}

impl Table {
    pub fn new(terms: &Rc<Terms>, budget: &Budget) -> Self {
        Self {
            rows: Batch::default(),
            hold: terms.hold(),
            memory: budget.meter(),
        }
    }

    pub fn append(&mut self, batch: &Batch) -> Result<()> {
        self.hold.add_batch(batch);
        self.rows.append(batch, &mut self.memory)
    }

    pub fn clear(&mut self) {
        self.rows = Batch::default();
        self.hold.release();
        self.memory.release();
    }
}

impl Deref for Table {
    type Target = Batch;

    fn deref(&self) -> &Batch {
        &self.rows
    }
}
