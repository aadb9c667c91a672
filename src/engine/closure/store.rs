//! Storage for rows. *Long rows*, which have at least `Tuning::long_row` nodes, are interned, and their
//! unions and images are memoised.
//!
//! Threads read and fill the store at the same time. A row never changes once it has an id.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{LazyLock, Mutex, OnceLock};

use dashmap::DashMap;
use rustc_hash::{FxBuildHasher, FxHashSet};
use smallvec::SmallVec;

use super::row_id::{Place, RowId};
use crate::budget::{Budget, Meter};
use crate::engine::parallel::lock;
use crate::engine::tuning::Tuning;
use crate::error::{Error, ErrorKind, Result};
use crate::matrix::{Row, RowBuf};
use crate::rsm::StateId;

/// Short rows are handed out to threads in pages of this many, which spares them a shared counter.
const PAGE: usize = 64;

/// Keeps chains of bases short. Each base in a chain may get an image, and building that row costs about as
/// much as going on from one node for every this many of its words. So a row skips a subset, and takes that
/// subset's own base, while going on from the extra nodes is cheaper.
const COPIED_PER_NODE: usize = 4;

/// The approximate size of a memo entry, including the spare capacity of its hash table.
const MEMO_BYTES: usize = 48;

/// The memory of long rows is reported to the budget in steps of this many bytes, to limit lock contention.
const METERED_BYTES: usize = 1 << 15;

/// The union of the rows of a state at all the nodes of a long row: what is left to do when a call
/// has returned that row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Image {
    pub state: StateId,
    pub row: RowId,
}

type Memo<K, V> = LazyLock<DashMap<K, V, FxBuildHasher>>;

pub(super) struct Store {
    short: boxcar::Vec<Box<[OnceLock<RowBuf>; PAGE]>>,
    long: boxcar::Vec<Long>,
    by_hash: Memo<u64, SmallVec<[RowId; 2]>>,
    /// Memoised unions, keyed by the sorted ids of two or more long rows.
    unions: Memo<SmallVec<[RowId; 4]>, RowId>,
    images: Memo<Image, RowId>,
    /// The memory that the long rows and their memo entries take.
    bytes: AtomicUsize,
    memory: Mutex<Meter>,
    tuning: Tuning,
}

/// An interned row. If `row` is empty, it was freed by [`Store::sweep`].
struct Long {
    row: RowBuf,
    /// A long row that is a subset of `row` with at least half of its nodes, or else the empty row.
    base: RowId,
}

/// One thread's handle for adding rows, with its position in the page that it is filling.
pub(super) struct Writer {
    next: usize,
    memory: Meter,
    /// The total number of nodes in the rows that this writer has added.
    pub entries: usize,
}

/// How many long rows a store had at some time.
#[derive(Clone, Copy)]
pub(super) struct Generation(usize);

impl Writer {
    pub fn new(budget: &Budget) -> Self {
        Self {
            next: 0,
            memory: budget.meter(),
            entries: 0,
        }
    }
}

impl Store {
    pub fn new(tuning: Tuning, budget: &Budget) -> Self {
        Self {
            short: boxcar::Vec::new(),
            long: boxcar::Vec::new(),
            by_hash: Memo::default(),
            unions: Memo::default(),
            images: Memo::default(),
            bytes: AtomicUsize::new(0),
            memory: Mutex::new(budget.meter()),
            tuning,
        }
    }

    #[inline(always)]
    pub fn row(&self, id: RowId) -> Row<'_> {
        match id.place() {
            Place::Empty => Row::EMPTY,
            Place::Single(node) => Row::One(node),
            Place::Short(at) => {
                let row = self.short[at / PAGE][at % PAGE].get();
                row.expect("a row is stored before its id exists").as_row()
            }
            Place::Long(at) => {
                debug_assert!(!self.long[at].row.is_empty(), "a swept row is read");
                self.long[at].row.as_row()
            }
        }
    }

    /// The *base* of a row: a long row that is a subset with at least half of its nodes. Work on the row
    /// can start from the memoised results for its base.
    pub fn base(&self, id: RowId) -> Option<RowId> {
        let base = self.long(id)?.base;
        self.long(base).map(|_| base)
    }

    fn long(&self, id: RowId) -> Option<&Long> {
        let Place::Long(at) = id.place() else {
            return None;
        };
        Some(&self.long[at]).filter(|long| !long.row.is_empty())
    }

    /// Stores `row` and returns its id. `part` is a known subset of the row, from which its base is chosen.
    #[inline]
    pub fn insert(&self, writer: &mut Writer, row: RowBuf, part: RowId) -> Result<RowId> {
        let len = row.as_row().len();
        if len >= self.tuning.long_row {
            return self.intern(writer, row, part);
        }
        writer.entries += len;
        let unstored = match row.as_row() {
            Row::Sparse([]) => Some(RowId::EMPTY),
            Row::Sparse(&[node]) => RowId::at(Place::Single(node)),
            _ => None,
        };
        if let Some(id) = unstored {
            return Ok(id);
        }
        let bytes = row.heap_bytes() + size_of::<OnceLock<RowBuf>>();
        writer.memory.allocate(bytes)?;
        if writer.next.is_multiple_of(PAGE) {
            writer.next = self.short.push(Box::new([const { OnceLock::new() }; PAGE])) * PAGE;
        }
        let at = writer.next;
        writer.next += 1;
        self.short[at / PAGE][at % PAGE].get_or_init(|| row);
        id_at(Place::Short(at))
    }

    fn intern(&self, writer: &mut Writer, row: RowBuf, part: RowId) -> Result<RowId> {
        let hash = (self.tuning.hash)(row.as_row());
        let mut alike = self.by_hash.entry(hash).or_default();
        if let Some(&id) = alike.iter().find(|&&id| self.row(id) == row.as_row()) {
            return Ok(id);
        }
        let long = Long {
            base: self.base_for(row.as_row(), part),
            row,
        };
        writer.entries += long.row.as_row().len();
        self.allocate(long.row.heap_bytes() + size_of::<Long>() + MEMO_BYTES)?;
        let id = id_at(Place::Long(self.long.push(long)))?;
        alike.push(id);
        Ok(id)
    }

    fn base_for(&self, row: Row<'_>, part: RowId) -> RowId {
        debug_assert!(
            self.row(part)
                .to_vec()
                .iter()
                .all(|&node| row.contains(node))
        );
        let beyond = |part| row.len() - self.row(part).len();
        let near = self
            .base(part)
            .filter(|&base| beyond(base) * COPIED_PER_NODE <= row.cost());
        let large = Some(part).filter(|&part| part.is_long() && beyond(part) * 2 <= row.len());
        near.or(large).unwrap_or(RowId::EMPTY)
    }

    /// The memoised union of `parts`, which are the sorted ids of long rows.
    pub fn union(&self, parts: &[RowId]) -> Option<RowId> {
        let union = *self.unions.get(parts)?;
        self.long(union).map(|_| union)
    }

    pub fn remember_union(&self, parts: &[RowId], union: RowId) -> Result<()> {
        debug_assert!(parts.is_sorted_by(|a, b| a < b) && parts.iter().all(|id| id.is_long()));
        self.unions.insert(parts.into(), union);
        self.allocate(MEMO_BYTES + size_of_val(parts))
    }

    /// The row of an image, if it is finished.
    pub fn image(&self, image: Image) -> Option<RowId> {
        self.images.get(&image).map(|row| *row)
    }

    pub fn remember_image(&self, image: Image, row: RowId) -> Result<()> {
        self.images.insert(image, row);
        self.allocate(MEMO_BYTES)
    }

    fn allocate(&self, bytes: usize) -> Result<()> {
        let before = self.bytes.fetch_add(bytes, Relaxed);
        if before / METERED_BYTES == (before + bytes) / METERED_BYTES {
            return Ok(());
        }
        lock(&self.memory).hold(self.long_bytes())
    }

    /// The memory that the long rows and their memo entries take.
    pub fn long_bytes(&self) -> usize {
        self.bytes.load(Relaxed)
    }

    pub fn generation(&self) -> Generation {
        Generation(self.long.count())
    }

    /// Frees the long rows made after `since`, except the `live` rows and their bases. No table or image
    /// may refer to a freed row, and its id is never used again.
    pub fn sweep(&mut self, since: Generation, live: impl Iterator<Item = RowId>) -> Result<()> {
        if since.0 == self.long.count() {
            return Ok(());
        }
        let mut live: FxHashSet<_> = live.filter(|id| id.is_long()).collect();
        live.extend(Vec::from_iter(live.iter().filter_map(|&id| self.base(id))));
        let mut freed = 0;
        for at in since.0..self.long.count() {
            let (id, long) = (id_at(Place::Long(at))?, self.long.get_mut(at));
            let Some(long) = long.filter(|long| !long.row.is_empty() && !live.contains(&id)) else {
                continue;
            };
            let row = std::mem::take(&mut long.row);
            freed += row.heap_bytes() + MEMO_BYTES;
            self.by_hash
                .remove_if_mut(&(self.tuning.hash)(row.as_row()), |_, alike| {
                    alike.retain(|other| *other != id);
                    alike.is_empty()
                });
        }
        *self.bytes.get_mut() -= freed;
        lock(&self.memory).hold(self.long_bytes())
    }
}

fn id_at(place: Place) -> Result<RowId> {
    let message = "the query needs more rows than can be numbered, about a billion";
    RowId::at(place).ok_or_else(|| Error::new(ErrorKind::OutOfMemory, message))
}
