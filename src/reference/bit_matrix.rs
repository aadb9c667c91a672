//! A Boolean matrix that grows an entry at a time, with its rows in machine words.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::budget::{Budget, Meter};
use crate::error::Result;

const BITS: usize = u64::BITS as usize;

/// The approximate memory of the first node of a row's tree. `WORD_BYTES` is that of each word in the tree.
const ROW_BYTES: usize = 256;
const WORD_BYTES: usize = 32;

pub(super) struct BitMatrix {
    /// For each non-empty row, its non-zero words by index.
    rows: FxHashMap<usize, BTreeMap<usize, u64>>,
    meter: Meter,
}

impl BitMatrix {
    pub fn new(budget: &Budget) -> Self {
        Self {
            rows: FxHashMap::default(),
            meter: budget.meter(),
        }
    }

    pub fn contains(&self, row: usize, column: usize) -> bool {
        let word = self
            .rows
            .get(&row)
            .and_then(|words| words.get(&(column / BITS)));
        word.is_some_and(|word| word >> (column % BITS) & 1 == 1)
    }

    /// Sets an entry, and returns whether it is new.
    pub fn insert(&mut self, row: usize, column: usize) -> Result<bool> {
        let words = self.rows.entry(row).or_default();
        let row_bytes = if words.is_empty() { ROW_BYTES } else { 0 };
        let (word, bit) = (
            words.entry(column / BITS).or_default(),
            1 << (column % BITS),
        );
        let before = std::mem::replace(word, *word | bit);
        self.meter
            .allocate(row_bytes + if before == 0 { WORD_BYTES } else { 0 })?;
        self.meter.work(8)?;
        Ok(before & bit == 0)
    }

    /// The columns that one row has and the `other` lacks.
    pub fn difference(&mut self, row: usize, other: usize) -> Result<Vec<usize>> {
        let (other, mut columns) = (self.rows.get(&other), Vec::new());
        for (number, word) in self.rows.get(&row).into_iter().flatten() {
            self.meter.work(4)?;
            let mut word = word & !other.and_then(|other| other.get(number)).unwrap_or(&0);
            while word != 0 {
                columns.push(number * BITS + word.trailing_zeros() as usize);
                word &= word - 1;
            }
        }
        Ok(columns)
    }
}
