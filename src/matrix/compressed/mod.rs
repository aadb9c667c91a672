//! An immutable matrix whose size depends on its entries, however large its row numbers are.
//!
//! It has the compressed sparse row (CSR) arrays of the rows that are *stored*, which may be mapped from a
//! file, and a [`Placing`] that maps a row number to a stored row.

mod build;
mod stored;

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::directory::Directory;
use super::ids::NodeId;
use super::row::Row;
use crate::mapped::Array;
use crate::memory::Charge;
use stored::Unverified;

/// Compressed sparse rows, each sorted and free of repeats.
#[derive(Debug)]
pub(super) struct Compressed {
    placing: Placing,
    /// The lowest non-empty row.
    first: u32,
    /// Where each stored row starts among the `columns`, and where the last ends. It is empty if no
    /// row has two entries, as with the parents in a tree. Reading one is then one cache miss.
    starts: Array<u32>,
    columns: Array<NodeId>,
    len: usize,
    filled_rows: usize,
    /// The set of non-empty rows. A mapped matrix builds it on first use.
    directory: OnceLock<Directory>,
    /// Whether the arrays may be read without checks. Until then, `unverified` has what the checks need.
    is_trusted: AtomicBool,
    unverified: Option<Box<Unverified>>,
    _charge: Charge,
}

/// How a row number maps to the index of a stored row.
#[derive(Debug)]
enum Placing {
    /// The index is the row's offset from `first`. Empty rows are stored too.
    Direct,
    /// The index is the row's rank among the non-empty rows.
    Ranked,
    /// The index is in this array, at the row's offset from `first`. It suits many rows of which few are
    /// distinct.
    Shared(Array<u16>),
}

/// Marks an empty row in a matrix without `starts`. No term has this id.
const NO_COLUMN: NodeId = NodeId(u32::MAX);

/// An index that no stored row has.
const NOWHERE: usize = u32::MAX as usize;

impl Compressed {
    /// The fixed memory of a matrix: the struct itself, and its share of the maps that hold it.
    pub const OVERHEAD_BYTES: usize = size_of::<Self>() + 256;

    #[inline(always)]
    pub fn row(&self, row: NodeId) -> &[NodeId] {
        match (self.is_trusted.load(Relaxed), &self.placing) {
            (true, Placing::Direct) => self.row_at(self.offset(row)),
            _ => self.placed_row(row),
        }
    }

    /// The slow path of `row`. It is never inlined, so that the engine's loops stay small.
    #[inline(never)]
    fn placed_row(&self, row: NodeId) -> &[NodeId] {
        match self.is_trusted.load(Relaxed) {
            true => self.row_at(self.place(row)),
            false => self.checked_row(row),
        }
    }

    #[inline(always)]
    fn row_at(&self, place: usize) -> &[NodeId] {
        let columns = self.columns.trusted();
        match self.starts.trusted() {
            [] => columns.get(place).map_or(&[], unless_empty),
            starts => &columns[span(starts, place)],
        }
    }

    #[inline(always)]
    fn place(&self, row: NodeId) -> usize {
        match &self.placing {
            Placing::Direct => self.offset(row),
            Placing::Ranked => self.directory().rank(row).unwrap_or(NOWHERE),
            Placing::Shared(places) => {
                (places.trusted().get(self.offset(row))).map_or(NOWHERE, |&place| place.into())
            }
        }
    }

    #[inline(always)]
    fn offset(&self, row: NodeId) -> usize {
        row.0.wrapping_sub(self.first) as usize
    }

    /// See [`Matrix::gather`](super::patched::Matrix::gather). Returns how much of `buffer` it has filled.
    pub fn gather(
        &self,
        rows: &[NodeId],
        longest: usize,
        buffer: &mut Vec<NodeId>,
        mut skip: impl FnMut(NodeId),
    ) -> usize {
        if !self.is_trusted.load(Relaxed) {
            buffer.clear();
            for &row in rows {
                match self.checked_row(row) {
                    long if long.len() > longest => skip(row),
                    short => buffer.extend_from_slice(short),
                }
            }
            return buffer.len();
        }
        match self.placing {
            Placing::Direct => self.gather_at(|row| self.offset(row), rows, longest, buffer, skip),
            _ => self.gather_at(|row| self.place(row), rows, longest, buffer, skip),
        }
    }

    #[inline(always)]
    fn gather_at(
        &self,
        place: impl Fn(NodeId) -> usize,
        rows: &[NodeId],
        longest: usize,
        buffer: &mut Vec<NodeId>,
        skip: impl FnMut(NodeId),
    ) -> usize {
        if self.starts.len() == 0 {
            debug_assert!(longest > 0);
            let columns = self.columns.trusted();
            buffer.resize(buffer.len().max(rows.len()), NO_COLUMN);
            rows.iter().fold(0, |filled, &row| {
                buffer[filled] = *columns.get(place(row)).unwrap_or(&NO_COLUMN);
                filled + usize::from(buffer[filled] != NO_COLUMN)
            })
        } else if self.len <= 2 * self.filled_rows {
            self.gather_by::<2>(place, rows, longest, buffer, skip)
        } else {
            self.gather_by::<32>(place, rows, longest, buffer, skip)
        }
    }

    /// Copies a fixed `N` entries for each row of at most that length, and keeps only the row's own, since
    /// a loop over rows of random lengths would be mispredicted once a row.
    #[inline(never)]
    fn gather_by<const N: usize>(
        &self,
        place: impl Fn(NodeId) -> usize,
        rows: &[NodeId],
        longest: usize,
        buffer: &mut Vec<NodeId>,
        mut skip: impl FnMut(NodeId),
    ) -> usize {
        let (starts, columns) = (self.starts.trusted(), self.columns.trusted());
        buffer.resize(buffer.len().max(rows.len() * longest + N), NodeId::FIRST);
        let (buffer, mut filled) = (buffer.as_mut_slice(), 0);
        for &row in rows {
            let span = span(starts, place(row));
            if span.len() > longest {
                skip(row);
                continue;
            }
            match columns[span.start..]
                .first_chunk::<N>()
                .filter(|_| span.len() <= N)
            {
                Some(chunk) => buffer[filled..filled + N].copy_from_slice(chunk),
                None => buffer[filled..filled + span.len()].copy_from_slice(&columns[span.clone()]),
            }
            filled += span.len();
        }
        filled
    }

    /// The entry that lies about the fraction `share` of the way through all entries, if there is one.
    pub fn entry_at(&self, share: f64) -> Option<(NodeId, NodeId)> {
        let entry = (share * self.columns.len() as f64) as usize;
        let (mut place, mut within) = (entry, 0);
        if self.starts.len() > 0 {
            // A hand-written binary search reads, and so has to check, only a few of the starts.
            let mut end;
            (place, end) = (0, self.starts.len() - 1);
            while end - place > 1 {
                let middle = place.midpoint(end);
                match self.starts.at(middle) as usize <= entry {
                    true => place = middle,
                    false => end = middle,
                }
            }
            within = entry.checked_sub(self.starts.at(place) as usize)?;
        }
        let row = match self.placing {
            Placing::Ranked => self.directory().select(place)?,
            _ => (self.filled()).first_from(NodeId(self.first.checked_add(place as u32)?))?,
        };
        Some((row, *self.row(row).get(within)?))
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn filled_rows(&self) -> usize {
        self.filled_rows
    }

    /// The non-empty rows.
    #[inline(always)]
    pub fn filled(&self) -> Row<'_> {
        self.directory().filled()
    }

    /// The non-empty rows, if they are already in memory as a bit set. So a small query does not pay for
    /// reading them from a file.
    #[inline(always)]
    pub fn filled_if_dense(&self) -> Option<Row<'_>> {
        let filled = self.directory.get().map(Directory::filled);
        filled.filter(|filled| matches!(filled, Row::Dense(_)))
    }

    #[inline(always)]
    fn directory(&self) -> &Directory {
        self.directory.get_or_init(|| self.read_directory())
    }
}

#[inline(always)]
fn unless_empty(column: &NodeId) -> &[NodeId] {
    &std::slice::from_ref(column)[..usize::from(*column != NO_COLUMN)]
}

/// Where a stored row lies among the entries.
#[inline(always)]
fn span(starts: &[u32], place: usize) -> Range<usize> {
    match starts.get(place..place + 2) {
        Some(&[start, end]) => start as usize..end as usize,
        _ => 0..0,
    }
}
