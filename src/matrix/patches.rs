//! The changes to a matrix since its rows were compressed.

use std::sync::{Arc, OnceLock};

use imbl::{OrdMap, OrdSet};

use super::compressed::Compressed;
use super::directory::Directory;
use super::ids::NodeId;
use super::row::{Row, RowBuf};
use super::words::{bit_of, word_of};
use crate::memory::{Charge, Part};

#[derive(Clone, Debug)]
pub(super) struct Patches {
    rows: OrdMap<NodeId, Arc<Patch>>,
    /// A Bloom filter of the patched rows, so that reading any other row costs only one more bit test. It
    /// has at least one word for each patched row, and its length is a power of two.
    marks: Vec<u64>,
    pub changes: usize,
    /// The rows that have become empty or non-empty.
    flipped_rows: OrdSet<NodeId>,
    /// The non-empty rows as they now are, worked out when they are first asked for.
    filled: OnceLock<Arc<RowBuf>>,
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
    /// The memory of a patch, including the first tree node of its set and its entry in the map.
    const BYTES: usize = 256;
}

impl Patches {
    /// Whether `row` may be patched. If not, it is the same as in the base.
    #[inline(always)]
    pub fn may_touch(&self, row: NodeId) -> bool {
        self.marks[word_of(row) & (self.marks.len() - 1)] & bit_of(row) != 0
    }

    #[inline(never)]
    pub fn row<'a>(&'a self, base: &'a Compressed, row: NodeId) -> &'a [NodeId] {
        let Some(patch) = self.rows.get(&row) else {
            return base.row(row);
        };
        patch.merged.get_or_init(|| {
            let base = base.row(row);
            let kept = base.iter().filter(|it| !patch.flipped.contains(*it));
            let added = patch.flipped.iter();
            let added = added.filter(|column| base.binary_search(column).is_err());
            let mut columns: Vec<_> = kept.chain(added).copied().collect();
            columns.sort();
            columns.into()
        })
    }

    /// The length of a row, if it is patched.
    pub fn row_len(&self, row: NodeId) -> Option<usize> {
        self.rows.get(&row).map(|patch| patch.len)
    }

    pub fn is_flipped(&self, row: NodeId, column: NodeId) -> bool {
        (self.rows.get(&row)).is_some_and(|patch| patch.flipped.contains(&column))
    }

    #[inline]
    pub fn filled<'a>(&'a self, base: &'a Compressed) -> Row<'a> {
        if self.flipped_rows.is_empty() {
            return base.filled();
        }
        let flipped = || Directory::flipped(base.filled(), self.flipped_rows.iter().copied());
        self.filled.get_or_init(|| flipped().into()).as_row()
    }

    /// Flips an entry, which changes the length of its row from `before` to `after`.
    pub fn flip(&mut self, row: NodeId, column: NodeId, [before, after]: [usize; 2]) {
        let patch = Arc::make_mut(self.rows.entry(row).or_insert_with(|| {
            Arc::new(Patch {
                flipped: OrdSet::new(),
                len: 0,
                merged: OnceLock::new(),
                charge: Charge::new(Part::Matrices, 0),
            })
        }));
        toggle(&mut patch.flipped, column);
        (patch.len, patch.merged) = (after, OnceLock::new());
        let numbers = after + 4 * patch.flipped.len();
        (patch.charge).set(Patch::BYTES + numbers * size_of::<NodeId>());
        if before.min(after) == 0 {
            toggle(&mut self.flipped_rows, row);
            self.filled = OnceLock::new();
        }
        self.changes += 1;
        if self.rows.len() > self.marks.len() {
            self.marks = vec![0; 2 * self.marks.len()];
            self.rows.keys().for_each(|&row| mark(&mut self.marks, row));
        }
        mark(&mut self.marks, row);
    }
}

impl Default for Patches {
    fn default() -> Self {
        Self {
            rows: OrdMap::new(),
            marks: vec![0; 16],
            changes: 0,
            flipped_rows: OrdSet::new(),
            filled: OnceLock::new(),
        }
    }
}

fn mark(marks: &mut [u64], row: NodeId) {
    marks[word_of(row) & (marks.len() - 1)] |= bit_of(row);
}

fn toggle(set: &mut OrdSet<NodeId>, node: NodeId) {
    if set.remove(&node).is_none() {
        set.insert(node);
    }
}
