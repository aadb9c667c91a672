//! The rows found so far, by vertex. Threads read and fill it at the same time.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Release};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use rustc_hash::FxHashMap;

use crate::budget::{Budget, Meter};
use crate::engine::product::Vertex;
use crate::error::{Error, ErrorKind, Result};
use crate::matrix::{NodeId, Row, RowBuf};

const PAGE: usize = 64;

/// A finished row. Vertices with the same row often share one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct RowId(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Slot {
    Unseen,
    /// Waiting on a cycle. The fixpoint keeps its number for the vertex here.
    Open(u32),
    Finished(RowId),
}

// A slot is one integer. From low to high: unseen, the empty row, stored rows, open vertices, and
// rows of one node, which are so common that they are not stored at all.
const UNSEEN: u32 = 0;
const EMPTY: u32 = 1;
const STORED: u32 = 2;
const OPEN: u32 = 1 << 30;
const SINGLE: u32 = 1 << 31;

impl RowId {
    #[inline]
    pub fn bucket(self, buckets: usize) -> usize {
        self.0 as usize % buckets
    }
}

impl Slot {
    #[inline]
    pub fn finished(self) -> Option<RowId> {
        if let Self::Finished(id) = self {
            Some(id)
        } else {
            None
        }
    }
    #[inline]
    fn decode(code: u32) -> Self {
        match code {
            UNSEEN => Self::Unseen,
            OPEN..SINGLE => Self::Open(code - OPEN),
            _ => Self::Finished(RowId(code)),
        }
    }

    #[inline]
    fn encode(self) -> u32 {
        match self {
            Self::Unseen => UNSEEN,
            Self::Open(number) => OPEN + number,
            Self::Finished(RowId(code)) => code,
        }
    }
}

pub(super) struct Table {
    columns: Vec<Column>,
    pages: boxcar::Vec<Box<[OnceLock<RowBuf>; PAGE]>>,
    node_bound: usize,
    memory: Mutex<Meter>,
}

/// The slots of one state: hashed while few, an array by node once they are a share of the graph.
/// So a small query, or one of thousands of states, costs nothing for the nodes it never meets.
#[derive(Default)]
struct Column {
    many: OnceLock<Box<[AtomicU32]>>,
    few: Mutex<FxHashMap<NodeId, u32>>,
}

/// One thread's pen: the page that it is filling.
pub(super) struct RowWriter {
    next: usize,
    memory: Meter,
    pub entries: usize,
}

impl RowWriter {
    pub fn new(budget: &Budget) -> Self {
        Self {
            next: 0,
            memory: budget.meter(),
            entries: 0,
        }
    }
}

impl Table {
    pub fn new(states: usize, node_bound: NodeId, budget: &Budget) -> Self {
        Self {
            columns: (0..states).map(|_| Column::default()).collect(),
            pages: boxcar::Vec::new(),
            node_bound: node_bound as usize,
            memory: Mutex::new(budget.meter()),
        }
    }

    #[inline(always)]
    pub fn get(&self, Vertex { state, node }: Vertex) -> Slot {
        let column = &self.columns[state.index()];
        Slot::decode(match column.many.get() {
            Some(slots) => slots[node as usize].load(Acquire),
            None => column.get_hashed(node),
        })
    }

    #[inline]
    pub fn finished(&self, vertex: Vertex) -> Option<Row<'_>> {
        Some(self.row(self.get(vertex).finished()?))
    }

    #[inline(always)]
    pub fn row(&self, RowId(code): RowId) -> Row<'_> {
        match code {
            SINGLE.. => Row::One(code - SINGLE),
            STORED.. => {
                let at = (code - STORED) as usize;
                let row = self.pages[at / PAGE][at % PAGE].get();
                row.expect("a row is stored before its id exists").as_row()
            }
            _ => Row::EMPTY,
        }
    }

    /// Changes a slot, unless it is finished: another thread may have got there first.
    #[inline]
    pub fn set(&self, Vertex { state, node }: Vertex, slot: Slot) -> Result<()> {
        let column = &self.columns[state.index()];
        match (column.many.get(), slot) {
            (Some(slots), Slot::Finished(_)) => slots[node as usize].store(slot.encode(), Release),
            (Some(slots), _) => {
                let _ =
                    slots[node as usize].fetch_update(AcqRel, Acquire, |code| replaced(code, slot));
            }
            (None, _) => return self.set_hashed(column, Vertex { state, node }, slot),
        }
        Ok(())
    }

    /// Takes back the mark of an open vertex.
    pub fn reset(&self, vertex: Vertex) {
        // Only a slot that is new can be refused for its memory.
        let _ = self.set(vertex, Slot::Unseen);
    }

    fn set_hashed(&self, column: &Column, vertex: Vertex, slot: Slot) -> Result<()> {
        let mut few = lock(&column.few);
        if column.many.get().is_some() {
            drop(few);
            return self.set(vertex, slot);
        }
        let capacity = few.capacity();
        let code = few.entry(vertex.node).or_insert(UNSEEN);
        *code = replaced(*code, slot).unwrap_or(*code);
        if few.len() > 16 + self.node_bound / 128 {
            lock(&self.memory).allocate(self.node_bound * size_of::<AtomicU32>())?;
            let mut slots: Box<[_]> = (0..self.node_bound)
                .map(|_| AtomicU32::new(UNSEEN))
                .collect();
            for (node, code) in std::mem::take(&mut *few) {
                *slots[node as usize].get_mut() = code;
            }
            column.many.get_or_init(|| slots);
        } else if few.capacity() > capacity {
            lock(&self.memory)
                .allocate((few.capacity() - capacity) * size_of::<(NodeId, u32)>())?;
        }
        Ok(())
    }

    #[inline]
    pub fn store(&self, writer: &mut RowWriter, row: RowBuf) -> Result<RowId> {
        writer.entries += row.as_row().len();
        match row.as_row() {
            Row::Sparse([]) => return Ok(RowId(EMPTY)),
            Row::Sparse(&[node]) if node < SINGLE => return Ok(RowId(SINGLE + node)),
            _ => writer
                .memory
                .allocate(row.heap_bytes() + size_of::<OnceLock<RowBuf>>())?,
        }
        if writer.next.is_multiple_of(PAGE) {
            writer.next = self.pages.push(Box::new([const { OnceLock::new() }; PAGE])) * PAGE;
            if writer.next + PAGE >= (OPEN - STORED) as usize {
                return Err(Error::new(
                    ErrorKind::OutOfMemory,
                    "the query needs more than a billion rows",
                ));
            }
        }
        let at = writer.next;
        writer.next += 1;
        self.pages[at / PAGE][at % PAGE].get_or_init(|| row);
        Ok(RowId(STORED + at as u32))
    }
}

impl Column {
    fn get_hashed(&self, node: NodeId) -> u32 {
        let few = lock(&self.few);
        match self.many.get() {
            Some(slots) => slots[node as usize].load(Acquire),
            None => few.get(&node).copied().unwrap_or(UNSEEN),
        }
    }
}

fn replaced(code: u32, slot: Slot) -> Option<u32> {
    (!matches!(Slot::decode(code), Slot::Finished(_))).then(|| slot.encode())
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
