//! A matrix in which equal rows are kept once, as the engine leaves them.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::{NodeId, Row, RowBuf};
use crate::budget::Meter;
use crate::error::Result;

/// Only rows with at least this many nodes are shared. Looking up a shorter row would cost more than
/// copying it.
const LEAST_SHARED: usize = 32;

/// A matrix whose rows may share their storage. Its entries are numbered from 0, row after row.
#[derive(Default)]
pub(crate) struct SharedRows {
    /// For each row that is not empty, its node and its place in `distinct`.
    rows: Vec<(NodeId, u32)>,
    /// How many entries there are up to the end of each of those rows.
    ends: Vec<u64>,
    distinct: Vec<RowBuf>,
    /// The index in `distinct` of each shared row, keyed by the address and the length that it was pushed with.
    places: FxHashMap<(usize, usize), u32>,
}

impl SharedRows {
    /// Appends the row of `node`. `is_lasting` promises that no different row will come with the same address.
    pub fn push(
        &mut self,
        node: NodeId,
        row: Row<'_>,
        is_lasting: bool,
        meter: &mut Meter,
    ) -> Result<()> {
        if row.is_empty() {
            return Ok(());
        }
        let fresh = self.distinct.len() as u32;
        let place = match row
            .address()
            .filter(|_| is_lasting && row.len() >= LEAST_SHARED)
        {
            Some(address) => *self.places.entry((address, row.len())).or_insert(fresh),
            None => fresh,
        };
        if place == fresh {
            let copy = row.to_buf();
            meter.work(row.cost())?;
            meter.allocate(2 * size_of::<RowBuf>() + copy.heap_bytes())?;
            self.distinct.push(copy);
        }
        self.rows.push((node, place));
        self.ends.push(self.len() + row.len() as u64);
        meter.allocate(2 * size_of::<((NodeId, u32), u64)>())
    }

    /// The number of entries.
    pub fn len(&self) -> u64 {
        self.ends.last().copied().unwrap_or(0)
    }

    /// Visits each row that overlaps the range `entries`, with its node and the overlap as positions in
    /// that row.
    pub fn for_each_in(
        &self,
        entries: Range<u64>,
        mut visit: impl FnMut(NodeId, Row<'_>, Range<usize>),
    ) {
        let first = self.ends.partition_point(|&end| end <= entries.start);
        for (&(node, place), &end) in std::iter::zip(&self.rows[first..], &self.ends[first..]) {
            let row = self.distinct[place as usize].as_row();
            let start = end - row.len() as u64;
            if start >= entries.end {
                return;
            }
            let [from, to] =
                [entries.start.max(start), entries.end.min(end)].map(|it| (it - start) as usize);
            visit(node, row, from..to);
        }
    }

    /// Each stored row with its multiplicity: the number of nodes that have it.
    pub fn distinct(&self) -> impl Iterator<Item = (Row<'_>, u64)> {
        let mut uses = vec![0; self.distinct.len()];
        self.rows
            .iter()
            .for_each(|&(_, place)| uses[place as usize] += 1);
        self.distinct.iter().map(RowBuf::as_row).zip(uses)
    }
}
