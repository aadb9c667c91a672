//! A matrix that is cheap to clone and to change: shared compressed rows under a few patches.

use std::sync::{Arc, OnceLock};

use imbl::{OrdMap, OrdSet};

use super::compressed::Compressed;
use super::ids::NodeId;
use super::row::Row;
use crate::memory::{Charge, Part};

/// A sparse Boolean matrix. A change never shows in an earlier clone.
///
/// A change costs a logarithm, even in a row of millions. Patches are folded into new compressed
/// rows once they are a fixed share of the matrix, so that costs a constant for each change.
#[derive(Clone, Debug)]
pub(crate) struct Matrix {
    base: Arc<Compressed>,
    patches: OrdMap<NodeId, Arc<Patch>>,
    changes: usize,
    len: usize,
    filled_rows: usize,
}

/// How one row differs from the base.
#[derive(Clone, Debug)]
struct Patch {
    flipped: OrdSet<NodeId>,
    len: usize,
    /// The row as it now is, built when it is first read.
    merged: OnceLock<Arc<[NodeId]>>,
    charge: Charge,
}

impl Patch {
    /// With the first node of its set, and its place in the map.
    const BYTES: usize = 256;
}

impl Default for Patch {
    fn default() -> Self {
        Self {
            flipped: OrdSet::new(),
            len: 0,
            merged: OnceLock::new(),
            charge: Charge::new(Part::Matrices, 0),
        }
    }
}

impl Matrix {
    /// Takes `(row, column)` entries in any order, with repeats.
    pub fn new(entries: impl Iterator<Item = (NodeId, NodeId)> + Clone) -> Self {
        let base = Compressed::new(entries);
        Self {
            len: base.len(),
            filled_rows: base.filled().len(),
            base: Arc::new(base),
            patches: OrdMap::new(),
            changes: 0,
        }
    }

    /// The columns of a row, in order.
    #[inline(always)]
    pub fn row(&self, row: NodeId) -> &[NodeId] {
        if self.changes == 0 {
            self.base.row(row)
        } else {
            self.patched_row(row)
        }
    }

    #[cold]
    fn patched_row(&self, row: NodeId) -> &[NodeId] {
        let base = self.base.row(row);
        let Some(patch) = self.patches.get(&row) else {
            return base;
        };
        patch.merged.get_or_init(|| {
            let kept = base
                .iter()
                .filter(|column| !patch.flipped.contains(*column));
            let added = patch.flipped.iter();
            let added = added.filter(|column| base.binary_search(column).is_err());
            let mut columns: Vec<_> = kept.chain(added).copied().collect();
            columns.sort();
            columns.into()
        })
    }

    /// The given rows laid end to end in `buffer`, less those of over `longest` entries, which go
    /// to `skip`.
    #[inline]
    pub fn gather<'a>(
        &self,
        rows: &[NodeId],
        longest: usize,
        buffer: &'a mut Vec<NodeId>,
        mut skip: impl FnMut(NodeId),
    ) -> &'a [NodeId] {
        if self.changes == 0 {
            let filled = self.base.gather(rows, longest, buffer, skip);
            return &buffer[..filled];
        }
        buffer.clear();
        for &row in rows {
            match self.patched_row(row) {
                long if long.len() > longest => skip(row),
                short => buffer.extend_from_slice(short),
            }
        }
        buffer
    }

    #[inline]
    pub fn row_len(&self, row: NodeId) -> usize {
        let patch = (self.changes > 0).then(|| self.patches.get(&row)).flatten();
        patch.map_or_else(|| self.base.row(row).len(), |patch| patch.len)
    }

    /// How many entries the given rows have.
    pub fn total_len(&self, rows: &[NodeId]) -> u64 {
        match self.changes {
            0 => rows
                .iter()
                .map(|&row| self.base.row(row).len() as u64)
                .sum(),
            _ => rows.iter().map(|&row| self.row_len(row) as u64).sum(),
        }
    }

    #[inline(always)]
    pub fn has_row(&self, row: NodeId) -> bool {
        match self.base.filled() {
            filled @ Row::Dense(_) if self.changes == 0 => filled.contains(row),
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
        match self.filled() {
            Some(filled @ Row::Dense(_)) => {
                rows.retain(|&row| keep_unless(row, filled.contains(row)))
            }
            _ => rows.retain(|&row| keep_unless(row, self.has_row(row))),
        }
    }

    /// The non-empty rows, if the matrix has them at hand as a set.
    #[inline]
    pub fn filled(&self) -> Option<Row<'_>> {
        (self.changes == 0).then(|| self.base.filled())
    }

    pub fn contains(&self, row: NodeId, column: NodeId) -> bool {
        let patch = self.patches.get(&row);
        let flipped = patch.is_some_and(|patch| patch.flipped.contains(&column));
        self.base.row(row).binary_search(&column).is_ok() != flipped
    }

    /// The first non-empty row at or after `from`.
    #[inline]
    pub fn next_row(&self, mut from: NodeId) -> Option<NodeId> {
        if self.changes == 0 {
            return self.base.filled().first_from(from);
        }
        loop {
            let patched = self.patches.get_next(&from).map(|(&row, _)| row);
            let row = patched
                .into_iter()
                .chain(self.base.filled().first_from(from))
                .min()?;
            if self.row_len(row) > 0 {
                return Some(row);
            }
            from = row.after();
        }
    }

    /// The non-empty rows, in order.
    pub fn rows(&self) -> impl Iterator<Item = NodeId> + Clone {
        std::iter::successors(self.next_row(NodeId::FIRST), |&row| {
            self.next_row(row.after())
        })
    }

    /// The non-empty rows from `from` on. It keeps the matrix alive by itself.
    pub fn rows_from(&self, mut from: NodeId) -> impl Iterator<Item = NodeId> + use<> {
        let matrix = self.clone();
        std::iter::from_fn(move || matrix.next_row(from).inspect(|row| from = row.after())).fuse()
    }

    /// Adds to `rows` the first `most` non-empty rows from `from` on.
    pub fn list_rows(&self, from: NodeId, most: usize, rows: &mut Vec<NodeId>) {
        match self.filled() {
            Some(filled) => filled.list(from, most, rows),
            None => rows.extend(self.rows_from(from).take(most)),
        }
    }

    /// Every `(row, column)`, in order.
    pub fn entries(&self) -> impl Iterator<Item = (NodeId, NodeId)> + Clone {
        self.rows()
            .flat_map(|row| self.row(row).iter().map(move |&column| (row, column)))
    }

    /// An entry that lies about this `share` of the way through them. The matrix is not empty.
    pub fn entry_at(&self, share: f64) -> (NodeId, NodeId) {
        let near = self
            .base
            .entry_at(share)
            .filter(|&(row, column)| self.contains(row, column));
        // There are few patches, so an entry of theirs is found by counting.
        let patched = || {
            self.entries()
                .nth((share * self.len.min(self.changes) as f64) as usize)
        };
        near.or_else(patched).expect("the matrix has an entry")
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        self.len
    }

    /// The number of non-empty rows.
    pub fn filled_rows(&self) -> usize {
        self.filled_rows
    }

    /// Sets or clears an entry, and says whether that changed anything.
    pub fn set(&mut self, row: NodeId, column: NodeId, present: bool) -> bool {
        if self.contains(row, column) == present {
            return false;
        }
        let before = self.row_len(row);
        let after = if present { before + 1 } else { before - 1 };
        let patch = Arc::make_mut(self.patches.entry(row).or_default());
        if patch.flipped.remove(&column).is_none() {
            patch.flipped.insert(column);
        }
        patch.len = after;
        patch.merged = OnceLock::new();
        let numbers = after + 4 * patch.flipped.len();
        (patch.charge).set(Patch::BYTES + numbers * size_of::<NodeId>());
        self.len = self.len + after - before;
        self.filled_rows = self.filled_rows + usize::from(after > 0) - usize::from(before > 0);
        self.changes += 1;
        if self.changes > 16 + self.base.len() / 32 {
            let entries: Vec<_> = self.entries().collect();
            *self = Self::new(entries.iter().copied());
        }
        true
    }
}

impl Default for Matrix {
    fn default() -> Self {
        Self::new(std::iter::empty())
    }
}
