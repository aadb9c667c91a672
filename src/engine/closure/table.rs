//! The table from each vertex to its slot, which says how far its row is. Threads read and fill it
//! concurrently.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Release};
use std::sync::atomic::{AtomicBool, AtomicU32};
use std::sync::{Mutex, OnceLock};

use rustc_hash::FxHashMap;

use super::row_id::Slot;
use crate::budget::{Budget, Meter};
use crate::engine::parallel::lock;
use crate::engine::product::Vertex;
use crate::error::Result;
use crate::matrix::NodeId;

/// A column becomes an array once one node in this many has a slot. Clearing the array then costs
/// about what hashing those slots did.
const NODES_PER_HASHED_SLOT: usize = 128;

/// A column also needs this many slots to become an array. Otherwise, on a small graph, thousands of states
/// would each get one.
const FEWEST_FOR_AN_ARRAY: usize = 16;

pub(super) struct Table {
    columns: Vec<Column>,
    node_bound: usize,
    memory: Mutex<Meter>,
}

/// The slots of one state: a hash map while they are few, then an array indexed by node. So a small query,
/// or a machine with thousands of states, pays nothing for the nodes that it never meets.
#[derive(Default)]
struct Column {
    /// Set under the lock of `few`, which is empty from then on.
    many: OnceLock<Box<[AtomicU32]>>,
    few: Mutex<FxHashMap<NodeId, u32>>,
    /// Whether any slot has been set. A search from one seed leaves most columns unused, and so skips their
    /// locks.
    is_used: AtomicBool,
}

impl Table {
    pub fn new(states: usize, node_bound: NodeId, budget: &Budget) -> Self {
        Self {
            columns: (0..states).map(|_| Column::default()).collect(),
            node_bound: node_bound.index(),
            memory: Mutex::new(budget.meter()),
        }
    }

    #[inline(always)]
    pub fn get(&self, Vertex { state, node }: Vertex) -> Slot {
        let column = &self.columns[state.index()];
        match column.many.get() {
            Some(slots) => Slot::decode(slots[node.index()].load(Acquire)),
            None if column.is_used.load(Acquire) => column.get_hashed(node),
            None => Slot::Unseen,
        }
    }

    /// Changes a slot, unless it is finished: another thread may have got there first.
    #[inline]
    pub fn set(&self, vertex: Vertex, slot: Slot) -> Result<()> {
        let column = &self.columns[vertex.state.index()];
        let Some(slots) = column.many.get() else {
            return self.set_hashed(column, vertex, slot);
        };
        let code = &slots[vertex.node.index()];
        match slot {
            Slot::Finished(_) => code.store(slot.encode(), Release),
            _ => drop(code.fetch_update(AcqRel, Acquire, |code| replaced(code, slot))),
        }
        Ok(())
    }

    /// Resets the slot of an open vertex to unseen.
    pub fn reset(&self, vertex: Vertex) {
        // Only a new slot can exceed the memory limit, and this slot exists already.
        let _ = self.set(vertex, Slot::Unseen);
    }

    fn set_hashed(&self, column: &Column, vertex: Vertex, slot: Slot) -> Result<()> {
        let mut few = lock(&column.few);
        if column.many.get().is_some() {
            drop(few);
            return self.set(vertex, slot);
        }
        column.is_used.store(true, Release);
        let (capacity, unseen) = (few.capacity(), Slot::Unseen.encode());
        let code = few.entry(vertex.node).or_insert(unseen);
        *code = replaced(*code, slot).unwrap_or(*code);
        if few.len() > FEWEST_FOR_AN_ARRAY + self.node_bound / NODES_PER_HASHED_SLOT {
            lock(&self.memory).allocate(self.node_bound * size_of::<AtomicU32>())?;
            let slots = (0..self.node_bound).map(|_| AtomicU32::new(unseen));
            let mut slots: Box<[_]> = slots.collect();
            for (node, code) in std::mem::take(&mut *few) {
                *slots[node.index()].get_mut() = code;
            }
            column.many.get_or_init(|| slots);
        } else if few.capacity() > capacity {
            let more = few.capacity() - capacity;
            lock(&self.memory).allocate(more * size_of::<(NodeId, u32)>())?;
        }
        Ok(())
    }
}

impl Column {
    fn get_hashed(&self, node: NodeId) -> Slot {
        let few = lock(&self.few);
        let code = match self.many.get() {
            Some(slots) => Some(slots[node.index()].load(Acquire)),
            None => few.get(&node).copied(),
        };
        code.map_or(Slot::Unseen, Slot::decode)
    }
}

fn replaced(code: u32, slot: Slot) -> Option<u32> {
    let is_finished = Slot::decode(code).finished().is_some();
    (!is_finished).then(|| slot.encode())
}
