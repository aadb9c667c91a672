//! An immutable sprs matrix whose size follows its entries, however large its row numbers are.

use std::ops::Range;

use sprs::CsMatI;

use super::ids::NodeId;
use super::row::{Row, RowBuf};
use crate::memory::{Charge, Part};

/// Compressed sparse rows, each sorted and free of repeats.
#[derive(Debug)]
pub(super) struct Compressed {
    layout: Layout,
    /// The lowest non-empty row. Rows are kept by their offset from it.
    first: u32,
    /// The non-empty rows. As bits they stay in the cache when the rows themselves do not.
    filled: RowBuf,
    _charge: Charge,
}

#[derive(Debug)]
enum Layout {
    /// There is a directory when most rows are empty: the matrix then has only the others.
    Rows(CsMatI<(), u32>, Option<Directory>),
    /// No row has two entries, as with the parents in a tree: each row's column, or [`NO_COLUMN`].
    /// Reading one is one cache miss instead of two.
    Function(Vec<NodeId>),
}

/// No term has this number.
const NO_COLUMN: NodeId = NodeId(u32::MAX);

/// Finds a row among the non-empty ones: its high bits pick a bucket of about one row.
#[derive(Debug)]
struct Directory {
    rows: Vec<u32>,
    buckets: Vec<u32>,
    shift: u32,
}

impl Compressed {
    /// Empty rows are stored too while the rows span at most this many for each entry.
    const ROWS_PER_ENTRY: usize = 4;

    /// The matrix itself, and its share of the maps that it stands in.
    pub const OVERHEAD_BYTES: usize = size_of::<Self>() + 320;

    /// Takes entries in any order, with repeats.
    pub fn new(entries: impl Iterator<Item = (NodeId, NodeId)> + Clone) -> Self {
        let entries = entries.map(|(row, column)| (row.0, column.0));
        let (first, last, count) = entries
            .clone()
            .fold((u32::MAX, 0, 0), |(first, last, count), (row, _)| {
                (first.min(row), last.max(row), count + 1)
            });
        let first = first.min(last);
        let span = (last - first) as usize + 1;
        let directory = (span > (count + 1) * Self::ROWS_PER_ENTRY)
            .then(|| Directory::new(entries.clone().map(|(row, _)| row - first).collect()));
        let stored = match &directory {
            None => compress(
                span,
                entries.map(|(row, column)| ((row - first) as usize, column)),
            ),
            Some(directory) => compress(
                directory.rows.len(),
                entries.filter_map(|(row, column)| Some((directory.find(row - first)?, column))),
            ),
        };
        let filled = match &directory {
            Some(directory) => directory
                .rows
                .iter()
                .map(|offset| NodeId(first + offset))
                .collect(),
            None => {
                let starts = stored.indptr();
                let rows = (first..).zip(starts.iter_outer_sz());
                rows.filter(|(_, columns)| !columns.is_empty())
                    .map(|(row, _)| NodeId(row))
                    .collect()
            }
        };
        let filled = RowBuf::for_lookup(filled);
        let layout = if directory.is_none() && stored.nnz() == filled.as_row().len() {
            let column = |row: Range<usize>| stored.indices()[row].first().copied().map(NodeId);
            let columns = stored
                .indptr()
                .iter_outer_sz()
                .map(|row| column(row).unwrap_or(NO_COLUMN))
                .collect();
            Layout::Function(columns)
        } else {
            Layout::Rows(stored, directory)
        };
        let bytes = Self::OVERHEAD_BYTES + layout.heap_bytes() + filled.heap_bytes();
        Self {
            layout,
            first,
            filled,
            _charge: Charge::new(Part::Matrices, bytes),
        }
    }

    #[inline(always)]
    pub fn row(&self, row: NodeId) -> &[NodeId] {
        let offset = row.0.wrapping_sub(self.first);
        match &self.layout {
            Layout::Rows(stored, directory) => {
                let (starts, columns) = parts(stored);
                &columns[span(starts, directory.as_ref(), offset)]
            }
            Layout::Function(columns) => match columns.get(offset as usize) {
                Some(column) => &std::slice::from_ref(column)[..usize::from(*column != NO_COLUMN)],
                None => &[],
            },
        }
    }

    /// See [`Matrix::gather`](super::patched::Matrix::gather). Returns how much of `buffer` it has filled.
    pub fn gather(
        &self,
        rows: &[NodeId],
        longest: usize,
        buffer: &mut Vec<NodeId>,
        skip: impl FnMut(NodeId),
    ) -> usize {
        match &self.layout {
            Layout::Function(columns) => {
                debug_assert!(longest > 0);
                buffer.resize(buffer.len().max(rows.len()), NO_COLUMN);
                rows.iter().fold(0, |filled, row| {
                    let column = columns.get(row.0.wrapping_sub(self.first) as usize);
                    buffer[filled] = *column.unwrap_or(&NO_COLUMN);
                    filled + usize::from(buffer[filled] != NO_COLUMN)
                })
            }
            Layout::Rows(stored, directory) if stored.nnz() <= 2 * self.filled().len() => {
                self.gather_by::<2>((stored, directory.as_ref()), rows, longest, buffer, skip)
            }
            Layout::Rows(stored, directory) => {
                self.gather_by::<32>((stored, directory.as_ref()), rows, longest, buffer, skip)
            }
        }
    }

    /// Copies `N` entries for each short row and keeps only its own, since a loop over rows of
    /// random lengths would be mispredicted once a row.
    #[inline(never)]
    fn gather_by<const N: usize>(
        &self,
        (stored, directory): (&CsMatI<(), u32>, Option<&Directory>),
        rows: &[NodeId],
        longest: usize,
        buffer: &mut Vec<NodeId>,
        mut skip: impl FnMut(NodeId),
    ) -> usize {
        let ((starts, indices), first) = (parts(stored), self.first);
        buffer.resize(buffer.len().max(rows.len() * longest + N), NodeId::FIRST);
        let (buffer, mut filled) = (buffer.as_mut_slice(), 0);
        for &row in rows {
            let span = span(starts, directory, row.0.wrapping_sub(first));
            if span.len() > longest {
                skip(row);
                continue;
            }
            match indices[span.start..]
                .first_chunk::<N>()
                .filter(|_| span.len() <= N)
            {
                Some(chunk) => buffer[filled..filled + N].copy_from_slice(chunk),
                None => buffer[filled..filled + span.len()].copy_from_slice(&indices[span.clone()]),
            }
            filled += span.len();
        }
        filled
    }

    /// The entry that lies about this `share` of the way through them, if there is any.
    pub fn entry_at(&self, share: f64) -> Option<(NodeId, NodeId)> {
        let row = match &self.layout {
            Layout::Function(columns) => self
                .filled()
                .first_from(NodeId(self.first + (share * columns.len() as f64) as u32))?,
            Layout::Rows(stored, directory) => {
                let ((starts, columns), entry) =
                    (parts(stored), (share * stored.nnz() as f64) as usize);
                let at = starts.partition_point(|&start| start as usize <= entry) - 1;
                let column = *columns.get(entry)?;
                let offset = directory
                    .as_ref()
                    .map_or(at as u32, |directory| directory.rows[at]);
                return Some((NodeId(self.first + offset), column));
            }
        };
        Some((row, self.row(row)[0]))
    }

    pub fn len(&self) -> usize {
        match &self.layout {
            Layout::Rows(stored, _) => stored.nnz(),
            Layout::Function(_) => self.filled().len(),
        }
    }

    #[inline(always)]
    pub fn filled(&self) -> Row<'_> {
        self.filled.as_row()
    }
}

impl Layout {
    fn heap_bytes(&self) -> usize {
        let numbers = match self {
            Self::Rows(stored, None) => stored.rows() + stored.nnz(),
            Self::Rows(stored, Some(Directory { rows, buckets, .. })) => {
                stored.rows() + stored.nnz() + rows.len() + buckets.len()
            }
            Self::Function(columns) => columns.len(),
        };
        numbers * size_of::<u32>()
    }
}

/// Where each row starts, and the columns of all.
#[inline(always)]
fn parts(stored: &CsMatI<(), u32>) -> (&[u32], &[NodeId]) {
    (
        stored.indptr().into_raw_storage(),
        bytemuck::must_cast_slice(stored.indices()),
    )
}

/// Where the row at `offset` from the first lies among the entries.
#[inline(always)]
fn span(starts: &[u32], directory: Option<&Directory>, offset: u32) -> Range<usize> {
    let at = directory.map_or(offset as usize, |directory| {
        directory.find(offset).unwrap_or(starts.len())
    });
    match starts.get(at..at + 2) {
        Some(&[start, end]) => start as usize..end as usize,
        _ => 0..0,
    }
}

/// A counting sort by row, then a sort of each row that drops its repeats.
fn compress(rows: usize, entries: impl Iterator<Item = (usize, u32)> + Clone) -> CsMatI<(), u32> {
    let mut starts = vec![0_u32; rows + 2];
    entries.clone().for_each(|(row, _)| starts[row + 2] += 1);
    for row in 2..starts.len() {
        starts[row] += starts[row - 1];
    }
    let mut columns = vec![0; starts[rows + 1] as usize];
    entries.for_each(|(row, column)| {
        columns[starts[row + 1] as usize] = column;
        starts[row + 1] += 1;
    });
    starts.pop();

    let (mut start, mut kept) = (0, 0);
    for end in &mut starts[1..] {
        columns[start..*end as usize].sort_unstable();
        for at in start..*end as usize {
            if at == start || columns[at] != columns[kept - 1] {
                columns[kept] = columns[at];
                kept += 1;
            }
        }
        start = std::mem::replace(end, kept as u32) as usize;
    }
    columns.truncate(kept);
    columns.shrink_to_fit();
    CsMatI::new((rows, u32::MAX as usize), starts, columns, vec![(); kept])
}

impl Directory {
    fn new(mut rows: Vec<u32>) -> Self {
        rows.sort_unstable();
        rows.dedup();
        rows.shrink_to_fit();
        let last = rows.last().map_or(0, |&last| last as usize);
        let shift = (last / rows.len().max(1)).max(1).ilog2();
        let mut buckets = vec![0; (last >> shift) + 2];
        for &row in &rows {
            buckets[(row >> shift) as usize + 1] += 1;
        }
        for bucket in 1..buckets.len() {
            buckets[bucket] += buckets[bucket - 1];
        }
        Self {
            rows,
            buckets,
            shift,
        }
    }

    #[inline(never)]
    fn find(&self, row: u32) -> Option<usize> {
        let bucket = (row >> self.shift) as usize;
        let &[start, end] = self.buckets.get(bucket..bucket + 2)? else {
            return None;
        };
        let nearby = &self.rows[start as usize..end as usize];
        Some(start as usize + nearby.binary_search(&row).ok()?)
    }
}
