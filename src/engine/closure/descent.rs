//! Rows that depend on no cycle: depth first, callees before callers, each built once.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rustc_hash::FxHashSet;

use super::expansion::{Expansion, calls_at, only_end};
use super::table::{RowId, RowWriter, Slot};
use super::{Context, Stop};
use crate::engine::product::Vertex;
use crate::matrix::{Row, RowBuf};

/// One thread's search. Its stack is explicit, and each list below is cut into a piece for each frame.
pub(super) struct Descent<'a> {
    /// Its `reached` lists each frame's vertex and then the vertices whose rows are part of its row.
    expansion: Expansion<'a>,
    frames: Vec<Frame>,
    /// Finished rows that are part of a frame's row.
    included: Vec<RowId>,
    /// What a frame had found when it had to wait.
    parked: Vec<RowBuf>,
    /// The vertices of the frames that wait. To need one of them is to close a cycle.
    waiting: FxHashSet<Vertex>,
    /// The vertices that a frame has walked through, by its serial number.
    walked: FxHashSet<(u32, Vertex)>,
    serial: u32,
    /// Marked open, because they depend on a cycle.
    blocked: Vec<Vertex>,
    cycles: Vec<Vertex>,
    sharing: &'a AtomicBool,
    writer: RowWriter,
    reuse: Reuse,
}

/// A row under construction, and where its pieces of the lists begin.
#[derive(Clone, Copy)]
struct Frame {
    vertex: Vertex,
    serial: u32,
    first_reached: usize,
    next_reached: usize,
    first_included: usize,
    first_parked: usize,
    /// How many vertices it has walked through.
    walked: usize,
    has_waited: bool,
    is_blocked: bool,
}

/// Tells when walks go over the same ground again and again with little to show for it.
#[derive(Default)]
pub(super) struct Reuse {
    walked: usize,
    longest_walk: usize,
    found: usize,
}

impl Reuse {
    /// Records a finished walk, and says whether sharing rows would now pay.
    fn record(&mut self, walked: usize, found: usize) -> bool {
        self.walked += walked;
        self.longest_walk = self.longest_walk.max(walked);
        self.found += found;
        self.walked > 4 * (self.longest_walk + self.found)
    }
}

impl<'a> Descent<'a> {
    pub fn new(
        context: Context<'a>,
        sharing: &'a AtomicBool,
        (writer, reuse): (RowWriter, Reuse),
    ) -> Self {
        Self {
            expansion: Expansion::new(context),
            frames: Vec::new(),
            included: Vec::new(),
            parked: Vec::new(),
            waiting: FxHashSet::default(),
            walked: FxHashSet::default(),
            serial: 0,
            blocked: Vec::new(),
            cycles: Vec::new(),
            sharing,
            writer,
            reuse,
        }
    }

    /// Finishes the row of `seed`, or marks it open if it depends on a cycle.
    pub fn solve(&mut self, seed: Vertex) -> Result<(), Stop> {
        if self.expansion.context.table.get(seed) != Slot::Unseen {
            return Ok(());
        }
        let Context { product, table, .. } = self.expansion.context;
        if let Some(end) = only_end(product, seed) {
            return Ok(table.set(
                seed,
                Slot::Finished(table.store_one(&mut self.writer, end)?),
            )?);
        }
        let mut frame = self.open(seed);
        loop {
            match self.advance(&mut frame) {
                Ok(Some(needed)) => {
                    self.park(frame)?;
                    frame = self.open(needed);
                }
                Ok(None) => {
                    self.close(frame)?;
                    let Some(caller) = self.frames.pop() else {
                        break;
                    };
                    frame = caller;
                }
                Err(stop) => {
                    self.frames.push(frame);
                    return Err(stop);
                }
            }
        }
        if !self.walked.is_empty() {
            // Clearing costs the capacity, which one long walk must not leave to many short ones.
            let used = self.walked.len();
            self.walked.clear();
            self.walked.shrink_to(used * 8);
        }
        Ok(())
    }

    /// What is known of the seed's row after running out of fuel.
    pub fn salvage(&mut self) -> RowBuf {
        if let Some(second) = self.frames.get(1) {
            self.expansion.found.clear();
            self.included.truncate(second.first_included);
            self.parked.truncate(second.first_parked);
        }
        self.unite(0, 0)
    }

    /// Lifts the marks, adds a vertex of each cycle met to `cycles`, and returns what outlives it.
    pub fn finish(self, cycles: &mut Vec<Vertex>) -> (RowWriter, Reuse) {
        self.blocked
            .iter()
            .for_each(|&vertex| self.expansion.context.table.reset(vertex));
        cycles.extend(self.cycles);
        (self.writer, self.reuse)
    }

    fn open(&mut self, vertex: Vertex) -> Frame {
        let first_reached = self.expansion.reached.len();
        self.expansion.reached.push(vertex);
        self.serial = self.serial.wrapping_add(1);
        Frame {
            vertex,
            serial: self.serial,
            first_reached,
            next_reached: first_reached,
            first_included: self.included.len(),
            first_parked: self.parked.len(),
            walked: 0,
            has_waited: false,
            is_blocked: false,
        }
    }

    /// Works through the frame's vertices until it needs a row that nobody has begun.
    fn advance(&mut self, frame: &mut Frame) -> Result<Option<Vertex>, Stop> {
        while let Some(&vertex) = self.expansion.reached.get(frame.next_reached) {
            self.expansion.check()?;
            let needed = if frame.next_reached == frame.first_reached {
                self.expand(frame, vertex)
            } else {
                self.include(frame, vertex)?
            };
            if needed.is_some() {
                return Ok(needed);
            }
            frame.next_reached += 1;
        }
        Ok(None)
    }

    /// Makes the row of `vertex` part of the frame's: as a row of its own, or by walking through it.
    fn include(&mut self, frame: &mut Frame, vertex: Vertex) -> Result<Option<Vertex>, Stop> {
        let Context { product, table, .. } = self.expansion.context;
        // What only one edge leads to is reached once for each time that its tail is expanded.
        let way_in = product.state(vertex.state).only_way_in.as_ref();
        if way_in.is_some_and(|transpose| transpose.row_len(vertex.node) == 1) {
            return Ok(self.expand(frame, vertex));
        }
        match table.get(vertex) {
            Slot::Finished(row) => self.included.push(row),
            _ if vertex == frame.vertex => {}
            Slot::Open(_) => frame.is_blocked = true,
            Slot::Unseen => {
                let state = product.state(vertex.state);
                // Such a row costs about what its callee's did, so it is worth keeping regardless.
                let is_bounded = !state.reaches_loop && !state.calls.is_empty();
                if is_bounded || self.sharing.load(Relaxed) {
                    return Ok(self.need(frame, vertex));
                }
                if self.walked.insert((frame.serial, vertex)) {
                    if let Some(callee) = self.expand(frame, vertex) {
                        self.walked.remove(&(frame.serial, vertex));
                        return Ok(Some(callee));
                    }
                    frame.walked += 1;
                    self.meter_memory()?;
                }
            }
        }
        Ok(None)
    }

    /// Collects the parts of the row of `vertex`, or returns a callee that has to come first.
    fn expand(&mut self, frame: &mut Frame, vertex: Vertex) -> Option<Vertex> {
        let Context { product, table, .. } = self.expansion.context;
        if product.state(vertex.state).has_calls() {
            for (callee, _) in calls_at(product, vertex) {
                match table.get(callee) {
                    Slot::Finished(_) => {}
                    Slot::Open(_) => frame.is_blocked = true,
                    Slot::Unseen if self.need(frame, callee).is_some() => return Some(callee),
                    Slot::Unseen => {}
                }
            }
            let row_of = |callee| table.finished(callee).unwrap_or(Row::EMPTY);
            for (callee, next) in calls_at(product, vertex) {
                self.expansion.resume(vertex, next, row_of(callee), row_of);
            }
        }
        self.expansion.follow_edges(vertex);
        None
    }

    /// Asks for a row that is not finished, unless it is under construction and so closes a cycle.
    fn need(&mut self, frame: &mut Frame, vertex: Vertex) -> Option<Vertex> {
        if vertex != frame.vertex && !self.waiting.contains(&vertex) {
            return Some(vertex);
        }
        self.cycles.push(vertex);
        frame.is_blocked = true;
        None
    }

    fn park(&mut self, mut frame: Frame) -> Result<(), Stop> {
        if !std::mem::replace(&mut frame.has_waited, true) {
            self.waiting.insert(frame.vertex);
        }
        if !self.expansion.found.is_empty() {
            self.parked.push(self.expansion.found.take());
        }
        self.frames.push(frame);
        self.meter_memory()
    }

    fn close(&mut self, frame: Frame) -> Result<(), Stop> {
        let table = self.expansion.context.table;
        self.expansion.reached.truncate(frame.first_reached);
        if frame.has_waited {
            self.waiting.remove(&frame.vertex);
        }
        if frame.is_blocked {
            self.expansion.found.clear();
            self.included.truncate(frame.first_included);
            self.parked.truncate(frame.first_parked);
            self.blocked.push(frame.vertex);
            return Ok(table.set(frame.vertex, Slot::Open(0))?);
        }
        let has_own_nodes =
            !self.expansion.found.is_empty() || self.parked.len() > frame.first_parked;
        let id = match self.included[frame.first_included..] {
            [only, ref rest @ ..] if !has_own_nodes && rest.iter().all(|&other| other == only) => {
                self.included.truncate(frame.first_included);
                only
            }
            _ => {
                let row = self.unite(frame.first_included, frame.first_parked);
                table.store(&mut self.writer, row)?
            }
        };
        if frame.walked > 0 && self.reuse.record(frame.walked, table.row(id).len()) {
            self.sharing.store(true, Relaxed);
        }
        Ok(table.set(frame.vertex, Slot::Finished(id))?)
    }

    fn unite(&mut self, first_included: usize, first_parked: usize) -> RowBuf {
        self.expansion
            .add_finished(&mut self.included[first_included..]);
        self.included.truncate(first_included);
        for parked in self.parked.drain(first_parked..) {
            self.expansion.add(parked.as_row());
        }
        self.expansion.found.take()
    }

    fn meter_memory(&mut self) -> Result<(), Stop> {
        let vertices = self.expansion.reached.capacity()
            + 2 * self.walked.capacity()
            + self.waiting.capacity();
        let frames = self.frames.capacity() * size_of::<Frame>()
            + self.parked.capacity() * size_of::<RowBuf>();
        Ok(self
            .expansion
            .meter
            .hold(vertices * size_of::<Vertex>() + frames)?)
    }
}
