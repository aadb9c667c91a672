//! Rows that depend on no cycle: depth first, callees before callers, each built once.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rustc_hash::FxHashSet;

use super::expansion::Expansion;
use super::table::{RowId, RowWriter, Slot};
use super::{Context, Stop};
use crate::engine::product::Vertex;
use crate::matrix::{Row, RowBuf};

/// Shorter walks are cheap to repeat, and find equally much by chance.
const LONG_WALK: usize = 1 << 12;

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
    detour: Detour,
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
    last_found: usize,
}

impl Reuse {
    /// Records a finished walk, and says whether sharing rows would now pay.
    fn record(&mut self, walked: usize, found: usize) -> bool {
        self.walked += walked;
        self.longest_walk = self.longest_walk.max(walked);
        self.found += found;
        // Two long walks that find just as much have likely gone round one large cycle.
        let repeats = std::mem::replace(&mut self.last_found, found) == found && walked > LONG_WALK;
        repeats || self.walked > 4 * (self.longest_walk + self.found)
    }
}

/// The order in which the thread with this number takes a frame's vertices. Threads that descend
/// in one order fall into step, and then all build the same rows.
#[derive(Clone, Copy)]
pub(super) struct Detour(pub usize);

impl Detour {
    #[inline]
    fn apply(self, vertices: &mut [Vertex]) {
        if self.0 % 2 == 1 {
            vertices.reverse();
        }
        if self.0 > 1 {
            // Halves, then quarters, then eighths, for each further pair of threads.
            let fraction = u64::from((self.0 as u32 / 2).reverse_bits());
            vertices.rotate_left(((vertices.len() as u64 * fraction) >> 32) as usize);
        }
    }
}

impl<'a> Descent<'a> {
    pub fn new(
        context: Context<'a>,
        sharing: &'a AtomicBool,
        detour: Detour,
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
            detour,
            writer,
            reuse,
        }
    }

    /// Finishes the row of `seed`, or marks it open if it depends on a cycle.
    #[inline]
    pub fn solve(&mut self, seed: Vertex) -> Result<(), Stop> {
        let table = self.expansion.context.table;
        if table.get(seed) != Slot::Unseen {
            return Ok(());
        }
        match self.alias(seed) {
            Some(row) => Ok(table.set(seed, Slot::Finished(row))?),
            None => self.descend(seed),
        }
    }

    fn descend(&mut self, seed: Vertex) -> Result<(), Stop> {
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
        self.expansion.add_finished(&self.included);
        self.parked
            .iter()
            .for_each(|parked| self.expansion.add(parked.as_row()));
        self.expansion.found.take()
    }

    /// Lifts the marks, adds a vertex of each cycle met to `cycles`, and returns what outlives it.
    pub fn finish(self, cycles: &mut Vec<Vertex>) -> (RowWriter, Reuse) {
        self.blocked
            .iter()
            .for_each(|&vertex| self.expansion.context.table.reset(vertex));
        cycles.extend(self.cycles);
        (self.writer, self.reuse)
    }

    /// The row of a vertex that has one edge, to a vertex whose row is finished.
    #[inline(always)]
    fn alias(&self, Vertex { state, node }: Vertex) -> Option<RowId> {
        let Context { product, table, .. } = self.expansion.context;
        let edge = product.state(state).only_way_on()?;
        let &[head] = edge.matrix.row(node) else {
            return None;
        };
        table.get(edge.next.at(head)).finished()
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
        if frame.next_reached == frame.first_reached {
            if let Some(callee) = self.expand(frame, frame.vertex) {
                return Ok(Some(callee));
            }
            frame.next_reached += 1;
            self.detour
                .apply(&mut self.expansion.reached[frame.next_reached..]);
        }
        self.expansion.check()?;
        while let Some(&vertex) = self.expansion.reached.get(frame.next_reached) {
            if let Some(needed) = self.include(frame, vertex)? {
                return Ok(Some(needed));
            }
            frame.next_reached += 1;
        }
        Ok(None)
    }

    /// Makes the row of `vertex` part of the frame's: as a row of its own, or by walking through it.
    #[inline(always)]
    fn include(&mut self, frame: &mut Frame, vertex: Vertex) -> Result<Option<Vertex>, Stop> {
        let Context { product, table, .. } = self.expansion.context;
        // What only one edge leads to is reached once for each time that its tail is expanded.
        let way_in = product.state(vertex.state).only_way_in.as_ref();
        if way_in.is_some_and(|transpose| transpose.row_len(vertex.node) == 1) {
            self.expansion.check()?;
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
                    self.expansion.check()?;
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
        let calls = &product.state(vertex.state).calls;
        let row_of = |callee| {
            product
                .matrix_row(callee)
                .map(Row::Sparse)
                .or_else(|| table.finished(callee))
        };
        for call in calls {
            let callee = call.callee.at(vertex.node);
            match row_of(callee) {
                // With no other call that could make it wait, there is no need to look twice.
                Some(ends) if calls.len() == 1 => self.expansion.arrive(call.next, ends),
                Some(_) => {}
                None if !product.may_start(callee) => {}
                None if matches!(table.get(callee), Slot::Open(_)) => frame.is_blocked = true,
                None if self.need(frame, callee).is_some() => return Some(callee),
                None => {}
            }
        }
        if calls.len() > 1 {
            let row_of = |callee| row_of(callee).unwrap_or(Row::EMPTY);
            for call in calls {
                self.expansion.resume(
                    vertex,
                    call.next,
                    row_of(call.callee.at(vertex.node)),
                    row_of,
                );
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
        let id = self.unite(frame.first_included, frame.first_parked)?;
        if frame.walked > 0 && self.reuse.record(frame.walked, table.row(id).len()) {
            self.sharing.store(true, Relaxed);
        }
        Ok(table.set(frame.vertex, Slot::Finished(id))?)
    }

    /// The union of a frame's parts. Often the longest of them has all the rest, or nearly, and is
    /// shared or copied rather than taken apart.
    fn unite(&mut self, first_included: usize, first_parked: usize) -> Result<RowId, Stop> {
        let table = self.expansion.context.table;
        let longest = self
            .expansion
            .add_all_but_longest(&self.included[first_included..]);
        self.included.truncate(first_included);
        while self.parked.len() > first_parked
            && let Some(parked) = self.parked.pop()
        {
            self.expansion.add(parked.as_row());
        }
        let row = match longest {
            Some((id, row)) => match self.expansion.found.take_with(row) {
                Some(union) => union,
                None => return Ok(id),
            },
            None => self.expansion.found.take(),
        };
        self.expansion.steps += row.as_row().cost() / 8;
        Ok(table.store(&mut self.writer, row)?)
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
