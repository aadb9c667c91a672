//! A matrix that is cheap to clone and to change: shared compressed rows under a few patches.

use std::io::{Seek, Write};
use std::sync::Arc;

use super::compressed::Compressed;
use super::ids::NodeId;
use super::patches::Patches;
use super::row::Row;
use crate::error::Result;
use crate::mapped::Writer;

/// Patches are folded into the compressed rows at once when there is a change for every this many entries.
/// That bounds their memory within one large write. Between small writes they are folded sooner, in the
/// background.
const MOST_PATCHED: usize = 32;

/// A sparse Boolean matrix. A change never shows in an earlier clone.
///
/// A change takes logarithmic time, even in a row of millions, and slows only the reads of that row.
#[derive(Clone, Debug)]
pub(crate) struct Matrix {
    base: Arc<Compressed>,
    patches: Option<Arc<Patches>>,
    len: usize,
    filled_rows: usize,
}

impl Matrix {
    /// Takes `(row, column)` entries in any order, with repeats.
    pub fn new(entries: impl Iterator<Item = (NodeId, NodeId)> + Clone) -> Self {
        Compressed::new(entries).into()
    }

    /// The patches, if they may touch this row.
    #[inline(always)]
    fn patches_at(&self, row: NodeId) -> Option<&Patches> {
        self.patches.as_deref().filter(|it| it.may_touch(row))
    }

    /// The columns of a row, in order.
    #[inline(always)]
    pub fn row(&self, row: NodeId) -> &[NodeId] {
        match self.patches_at(row) {
            None => self.base.row(row),
            Some(patches) => patches.row(&self.base, row),
        }
    }

    /// Concatenates the given rows in `buffer`, in any order, and returns the filled part. A row with more
    /// than `longest` entries is passed to `skip` instead.
    #[inline]
    pub fn gather<'a>(
        &self,
        rows: &[NodeId],
        longest: usize,
        buffer: &'a mut Vec<NodeId>,
        mut skip: impl FnMut(NodeId),
    ) -> &'a [NodeId] {
        let is_touched = |&row: &NodeId| self.patches_at(row).is_some();
        if self.patches.is_none() || !rows.iter().any(is_touched) {
            let filled = self.base.gather(rows, longest, buffer, skip);
            return &buffer[..filled];
        }
        let (mut touched, mut others) = (Vec::new(), rows.to_vec());
        touched.extend(others.extract_if(.., |row| is_touched(row)));
        let mut filled = self.base.gather(&others, longest, buffer, &mut skip);
        for row in touched {
            match self.row(row) {
                long if long.len() > longest => skip(row),
                short => {
                    buffer.resize(buffer.len().max(filled + short.len()), NodeId::FIRST);
                    buffer[filled..][..short.len()].copy_from_slice(short);
                    filled += short.len();
                }
            }
        }
        &buffer[..filled]
    }

    #[inline]
    pub fn row_len(&self, row: NodeId) -> usize {
        let patched = self.patches_at(row).and_then(|it| it.row_len(row));
        patched.unwrap_or_else(|| self.base.row(row).len())
    }

    /// How many entries the given rows have.
    pub fn total_len(&self, rows: &[NodeId]) -> u64 {
        rows.iter().map(|&row| self.row_len(row) as u64).sum()
    }

    #[inline(always)]
    pub fn has_row(&self, row: NodeId) -> bool {
        match self.base.filled_if_dense() {
            Some(filled) if self.patches_at(row).is_none() => filled.contains(row),
            _ => self.row_len(row) > 0,
        }
    }

    /// Takes the non-empty rows out of `rows`, and hands them to `taken`.
    #[inline]
    pub fn extract_filled(&self, rows: &mut Vec<NodeId>, mut taken: impl FnMut(NodeId)) {
        let mut keep_unless = |row, is_filled: bool| {
            if is_filled {
                taken(row);
            }
            !is_filled
        };
        match (self.base.filled_if_dense(), &self.patches) {
            (Some(filled), None) => rows.retain(|&row| keep_unless(row, filled.contains(row))),
            _ => rows.retain(|&row| keep_unless(row, self.has_row(row))),
        }
    }

    /// The non-empty rows.
    #[inline]
    pub fn filled(&self) -> Row<'_> {
        match &self.patches {
            None => self.base.filled(),
            Some(patches) => patches.filled(&self.base),
        }
    }

    pub fn contains(&self, row: NodeId, column: NodeId) -> bool {
        let flipped = (self.patches_at(row)).is_some_and(|it| it.is_flipped(row, column));
        self.base.row(row).binary_search(&column).is_ok() != flipped
    }

    /// The first non-empty row at or after `from`.
    #[inline]
    pub fn next_row(&self, from: NodeId) -> Option<NodeId> {
        self.filled().first_from(from)
    }

    /// The non-empty rows, in order.
    pub fn rows(&self) -> impl Iterator<Item = NodeId> + Clone {
        self.filled().iter()
    }

    /// The non-empty rows at or after `from`. The iterator holds its own clone of the matrix.
    pub fn rows_from(&self, mut from: NodeId) -> impl Iterator<Item = NodeId> + use<> {
        let matrix = self.clone();
        std::iter::from_fn(move || matrix.next_row(from).inspect(|row| from = row.after())).fuse()
    }

    /// Adds to `rows` the first `most` non-empty rows from `from` on.
    pub fn list_rows(&self, from: NodeId, most: usize, rows: &mut Vec<NodeId>) {
        self.filled().list(from, most, rows);
    }

    /// Every `(row, column)`, in order.
    pub fn entries(&self) -> impl Iterator<Item = (NodeId, NodeId)> + Clone {
        self.rows()
            .flat_map(|row| self.row(row).iter().map(move |&column| (row, column)))
    }

    /// An entry that lies about the fraction `share` of the way through all entries. The matrix must not be
    /// empty.
    pub fn entry_at(&self, share: f64) -> (NodeId, NodeId) {
        let near = self.base.entry_at(share);
        // If the base has no such entry, count through the entries instead. That is cheap, as the patches
        // are few.
        let patched =
            || (self.entries()).nth((share * self.len.min(self.changes()) as f64) as usize);
        near.filter(|&(row, column)| self.contains(row, column))
            .or_else(patched)
            .unwrap_or_else(|| self.base.fail())
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        self.len
    }

    /// The number of non-empty rows.
    pub fn filled_rows(&self) -> usize {
        self.filled_rows
    }

    /// How many changes its patches hold.
    pub(super) fn changes(&self) -> usize {
        self.patches.as_ref().map_or(0, |patches| patches.changes)
    }

    /// Sets or clears an entry, and says whether that changed anything.
    pub fn set(&mut self, row: NodeId, column: NodeId, present: bool) -> bool {
        if self.contains(row, column) == present {
            return false;
        }
        let before = self.row_len(row);
        let after = if present { before + 1 } else { before - 1 };
        Arc::make_mut(self.patches.get_or_insert_default()).flip(row, column, [before, after]);
        self.len = self.len + after - before;
        self.filled_rows = self.filled_rows + usize::from(after > 0) - usize::from(before > 0);
        if self.changes() > 16 + self.base.len() / MOST_PATCHED {
            *self = self.folded();
        }
        true
    }

    /// The same matrix without patches.
    pub(super) fn folded(&self) -> Self {
        match self.patches {
            None => self.clone(),
            Some(_) => Self::new(Vec::from_iter(self.entries()).iter().copied()),
        }
    }

    pub(super) fn write(&self, out: &mut Writer<'_, impl Write + Seek>) -> Result<()> {
        self.folded().base.write(out)
    }

    /// Checks every part of the matrix that is mapped from a file.
    pub(super) fn verify(&self) {
        self.base.verify();
    }
}

impl From<Compressed> for Matrix {
    fn from(base: Compressed) -> Self {
        Self {
            len: base.len(),
            filled_rows: base.filled_rows(),
            base: Arc::new(base),
            patches: None,
        }
    }
}

impl Default for Matrix {
    fn default() -> Self {
        Self::new(std::iter::empty())
    }
}
