//! Merges finished rows into a row under construction. Unions of long rows are looked up in the memo first.

use super::Builder;
use crate::engine::closure::attempt::Stop;
use crate::engine::closure::row_id::RowId;
use crate::engine::tuning::Method;
use crate::matrix::{Accumulator, Row, RowBuf};

/// This many rows are located before any is read, which lets their cache misses overlap.
const ROWS_AT_ONCE: usize = 32;

/// Copying a finished row is this many times cheaper than adding one.
const COPIED_PER_STEP: usize = 2;

impl Builder<'_> {
    /// The nodes of `row` that are in neither of the `others`.
    pub fn difference(&mut self, row: RowId, others: [RowId; 2]) -> RowBuf {
        let context = self.context;
        self.steps += context.row(row).cost();
        self.other.add(context.row(row));
        self.other
            .take_without(others.map(|other| context.row(other)))
    }

    /// Returns the union of `rows` and the nodes in `found`, and empties `found`. Often one of the rows
    /// contains everything else, and its id is the result.
    pub fn unite(&mut self, rows: &[RowId]) -> Result<RowId, Stop> {
        let largest = match *rows {
            [] => RowId::EMPTY,
            [only] => only,
            _ => {
                self.add_short(rows);
                match self.known_union() {
                    Some(union) => union,
                    None if self.found.is_empty()
                        || self.unions.miss(&self.context.product.methods) =>
                    {
                        self.new_union()?
                    }
                    None => self.add_long_but_largest(|builder| &mut builder.found),
                }
            }
        };
        let Some(union) = self.found.take_with(self.context.row(largest)) else {
            return Ok(largest);
        };
        self.steps += union.as_row().cost() / COPIED_PER_STEP;
        Ok((self.context.store).insert(&mut self.writer, union, largest)?)
    }

    /// Adds the short rows among `rows` to `found`, and returns the union of the long rows.
    #[inline]
    pub fn include(&mut self, rows: &[RowId]) -> Result<RowId, Stop> {
        match *rows {
            [] => return Ok(RowId::EMPTY),
            [only] if only.is_long() => return Ok(only),
            _ => self.add_short(rows),
        }
        self.known_union().map_or_else(|| self.new_union(), Ok)
    }

    /// Adds the short rows among `rows` to `found`, and leaves the ids of the long rows in `long`, sorted
    /// and distinct.
    fn add_short(&mut self, rows: &[RowId]) {
        let context = self.context;
        self.long.clear();
        for batch in rows.chunks(ROWS_AT_ONCE) {
            let (mut short, mut count) = ([Row::EMPTY; ROWS_AT_ONCE], 0);
            for &id in batch {
                if id.is_long() {
                    self.long.push(id);
                } else {
                    short[count] = context.row(id);
                    if let Row::Sparse(&[first, ..]) = short[count] {
                        std::hint::black_box(first);
                    }
                    count += 1;
                }
            }
            short[..count].iter().for_each(|&row| self.add(row));
        }
        self.long.sort_unstable();
        self.long.dedup();
    }

    /// The union of the rows in `long`, if it is trivial or memoised.
    fn known_union(&mut self) -> Option<RowId> {
        match self.long[..] {
            [] => Some(RowId::EMPTY),
            [only] => Some(only),
            _ => (self.context.store.union(&self.long)).inspect(|_| self.unions.hit()),
        }
    }

    fn new_union(&mut self) -> Result<RowId, Stop> {
        let store = self.context.store;
        let largest = self.add_long_but_largest(|builder| &mut builder.other);
        let union = match self.other.take_with(store.row(largest)) {
            Some(union) => store.insert(&mut self.writer, union, largest)?,
            None => largest,
        };
        if self.context.chooses(Method::Unions) {
            store.remember_union(&self.long, union)?;
        }
        Ok(union)
    }

    fn add_long_but_largest(&mut self, target: fn(&mut Self) -> &mut Accumulator) -> RowId {
        let store = self.context.store;
        let largest = self
            .long
            .iter()
            .copied()
            .max_by_key(|&id| store.row(id).len());
        for at in 0..self.long.len() {
            if Some(self.long[at]) != largest {
                let row = store.row(self.long[at]);
                self.steps += row.cost();
                target(self).add(row);
            }
        }
        largest.unwrap_or(RowId::EMPTY)
    }
}
