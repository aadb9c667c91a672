//! Rows that depend on no cycle: depth first, callees before callers, each built once.

mod expand;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rustc_hash::{FxHashMap, FxHashSet};

use super::attempt::{Context, Stop};
use super::builder::Builder;
use super::payoff::Payoff;
use super::row_id::{RowId, Slot};
use super::sharing::Walks;
use super::store::{Image, Writer};
use crate::engine::product::Vertex;
use crate::engine::tuning::Method;
use crate::matrix::{Matrix, Row, RowBuf};
use crate::rsm::StateId;

/// Clearing a hash table costs its capacity, so one long walk must not leave a large table to many short
/// walks. The table keeps room for this many times the entries that were last used.
const SPARE_CAPACITY: usize = 8;

/// One thread's depth-first search. Its stack is explicit, and `builder.reached`, `included` and `parked`
/// are each divided into one segment for each frame.
pub(super) struct Descent<'a> {
    /// Its `reached` lists the vertices whose rows are part of a frame's row.
    builder: Builder<'a>,
    /// The frames that are waiting for another row, with the seed's frame first.
    frames: Vec<Frame>,
    /// Finished rows that are part of a frame's row.
    included: Vec<RowId>,
    /// The nodes that a frame had found when it had to wait.
    parked: Vec<RowBuf>,
    /// The goals of the unfinished frames that have waited. A frame that needs one of them has found a cycle.
    waiting: FxHashSet<Goal>,
    /// The vertices that each frame has walked through, as a bit set. The key is the frame's serial number,
    /// a state, and the number of a word of 64 nodes.
    walked: FxHashMap<(u32, StateId, u32), u64>,
    serial: u32,
    /// The vertices that this descent has marked open, because they depend on a cycle.
    open_vertices: Vec<Vertex>,
    open_images: FxHashSet<Image>,
    /// A vertex of each cycle that this descent has met.
    cycles: Vec<Vertex>,
    /// The results of the calls of the vertex that is being expanded.
    returns: Vec<Return<'a>>,
    is_sharing: &'a AtomicBool,
    walks: Walks,
    images: Payoff,
    thread: usize,
}

/// The vertex or image whose row a frame builds.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Goal {
    Vertex(Vertex),
    Image(Image),
}

/// A row under construction, and where its segments of the descent's lists begin.
#[derive(Clone, Copy)]
struct Frame {
    goal: Goal,
    serial: u32,
    first_reached: usize,
    /// `None` until the goal itself is expanded.
    next_reached: Option<usize>,
    first_included: usize,
    first_parked: usize,
    has_walked: bool,
    has_waited: bool,
    /// Whether the row depends on a cycle.
    is_open: bool,
}

enum Return<'a> {
    /// The state to go on in, and the nodes to go on from.
    Nodes(StateId, Row<'a>),
    /// The finished image of the callee's row: everything that follows from its nodes.
    Image(RowId),
}

impl<'a> Descent<'a> {
    pub fn new(
        context: Context<'a>,
        is_sharing: &'a AtomicBool,
        thread: usize,
        (writer, walks): (Writer, Walks),
    ) -> Self {
        Self {
            builder: Builder::new(context, writer),
            frames: Vec::new(),
            included: Vec::new(),
            parked: Vec::new(),
            waiting: FxHashSet::default(),
            walked: FxHashMap::default(),
            serial: 0,
            open_vertices: Vec::new(),
            open_images: FxHashSet::default(),
            cycles: Vec::new(),
            returns: Vec::new(),
            is_sharing,
            walks,
            images: Payoff::default(),
            thread,
        }
    }

    /// Finishes the row of `seed`, or marks it open if it depends on a cycle.
    #[inline]
    pub fn solve(&mut self, seed: Vertex) -> Result<(), Stop> {
        let table = self.builder.context.table;
        if table.get(seed) != Slot::Unseen {
            return Ok(());
        }
        match self.alias(seed) {
            Some(row) => Ok(table.set(seed, Slot::Finished(row))?),
            None => self.descend(seed),
        }
    }

    /// The row of a vertex that has one edge, to a vertex whose row is finished.
    #[inline(always)]
    fn alias(&self, Vertex { state, node }: Vertex) -> Option<RowId> {
        let Context { product, table, .. } = self.builder.context;
        let edge = product.state(state).only_way_on()?;
        let &[head] = edge.matrix.row(node) else {
            return None;
        };
        table
            .get(edge.next?.at(head))
            .finished()
            .filter(|_| product.methods.choose(Method::Aliases))
    }

    fn descend(&mut self, seed: Vertex) -> Result<(), Stop> {
        let mut frame = self.begin(Goal::Vertex(seed));
        loop {
            match self.advance(&mut frame) {
                Ok(Some(needed)) => {
                    self.park(frame)?;
                    frame = self.begin(needed);
                }
                Ok(None) => {
                    self.end(frame)?;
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
        debug_assert!(self.included.is_empty() && self.builder.reached.is_empty());
        if !self.walked.is_empty() {
            let used = self.walked.len();
            self.walked.clear();
            self.walked.shrink_to(used * SPARE_CAPACITY);
        }
        Ok(())
    }

    /// What is known of the seed's row after running out of fuel.
    pub fn salvage(&mut self) -> RowBuf {
        if let Some(second) = self.frames.get(1) {
            self.builder.found.clear();
            self.included.truncate(second.first_included);
            self.parked.truncate(second.first_parked);
        }
        let context = self.builder.context;
        let included = self.included.iter().map(|&id| context.row(id));
        for row in included.chain(self.parked.iter().map(RowBuf::as_row)) {
            self.builder.add(row);
        }
        self.builder.found.take()
    }

    /// Resets the open slots, adds a vertex of each cycle met to `cycles`, and returns the state that the
    /// thread keeps between attempts.
    pub fn finish(mut self, cycles: &mut Vec<Vertex>) -> (Writer, Walks) {
        for &vertex in &self.open_vertices {
            self.builder.context.table.reset(vertex);
        }
        cycles.extend(self.cycles);
        // An attempt that has run out of fuel is repeated with more, and its steps are counted then.
        if self.frames.is_empty() {
            self.walks.steps += self.builder.steps;
        }
        (self.builder.writer, self.walks)
    }

    fn begin(&mut self, goal: Goal) -> Frame {
        self.share_if_wasteful();
        self.serial = self.serial.wrapping_add(1);
        Frame {
            goal,
            serial: self.serial,
            first_reached: self.builder.reached.len(),
            next_reached: None,
            first_included: self.included.len(),
            first_parked: self.parked.len(),
            has_walked: false,
            has_waited: false,
            is_open: false,
        }
    }

    /// Works through the frame's vertices until it needs a row that nobody has begun.
    fn advance(&mut self, frame: &mut Frame) -> Result<Option<Goal>, Stop> {
        if frame.next_reached.is_none() {
            let needed = match frame.goal {
                Goal::Vertex(vertex) => self.expand(frame, vertex),
                Goal::Image(image) => self.expand_image(frame, image),
            };
            if needed.is_some() {
                return Ok(needed);
            }
            if self.thread > 0 && self.builder.context.chooses(Method::Shuffling) {
                shuffle(
                    self.thread,
                    &mut self.builder.reached[frame.first_reached..],
                );
            }
        }
        let mut next = frame.next_reached.unwrap_or(frame.first_reached);
        self.builder.check()?;
        while let Some(&vertex) = self.builder.reached.get(next) {
            if let Some(needed) = self.include(frame, vertex)? {
                frame.next_reached = Some(next);
                return Ok(Some(needed));
            }
            next += 1;
        }
        Ok(None)
    }

    /// Makes the row of `vertex` part of the frame's: as a row of its own, or by walking through it.
    #[inline(always)]
    fn include(&mut self, frame: &mut Frame, vertex: Vertex) -> Result<Option<Goal>, Stop> {
        let Context { product, table, .. } = self.builder.context;
        let state = product.state(vertex.state);
        // A vertex with one incoming edge is reached only when that edge's tail is expanded, so it needs no
        // slot.
        let way_in = state.only_way_in.as_ref();
        let has_one_tail = |transpose: &Matrix| {
            transpose.len() == transpose.filled_rows() || transpose.row_len(vertex.node) == 1
        };
        if way_in.is_some_and(has_one_tail) {
            self.builder.check()?;
            return Ok(self.expand(frame, vertex));
        }
        match table.get(vertex) {
            Slot::Finished(row) => self.included.push(row),
            _ if Goal::Vertex(vertex) == frame.goal => {}
            Slot::Open(_) => frame.is_open = true,
            // Without a loop ahead, a row costs about what its callees' did, and is worth keeping.
            Slot::Unseen
                if self.is_sharing()
                    || !(state.reaches_loop || state.calls.is_empty())
                    || !product.methods.choose(Method::Walks) =>
            {
                return Ok(self.need(frame, Goal::Vertex(vertex), vertex));
            }
            Slot::Unseen if self.set_walked(frame, vertex, true) => {
                self.builder.check()?;
                if let Some(needed) = self.expand(frame, vertex) {
                    self.set_walked(frame, vertex, false);
                    return Ok(Some(needed));
                }
                frame.has_walked = true;
                // Without calls a frame is a single walk, which never costs more than sharing would.
                if !product.is_regular {
                    self.share_if_wasteful();
                }
                self.meter_memory()?;
            }
            Slot::Unseen => {}
        }
        Ok(None)
    }

    /// Sets whether `frame` has walked through a vertex, and returns whether the mark changed.
    #[inline]
    fn set_walked(
        &mut self,
        frame: &Frame,
        Vertex { state, node }: Vertex,
        is_walked: bool,
    ) -> bool {
        let word = (self.walked.entry((frame.serial, state, node.0 / u64::BITS))).or_default();
        let bit = 1 << (node.0 % u64::BITS);
        let changes = (*word & bit != 0) != is_walked;
        *word ^= if changes { bit } else { 0 };
        changes
    }

    /// Returns `goal` as the next row to build, unless it is already under construction. In that case
    /// `vertex` is on a cycle, and the frame is marked open.
    fn need(&mut self, frame: &mut Frame, goal: Goal, vertex: Vertex) -> Option<Goal> {
        if goal != frame.goal && !self.waiting.contains(&goal) {
            return Some(goal);
        }
        self.cycles.push(vertex);
        frame.is_open = true;
        None
    }

    #[inline]
    fn is_sharing(&self) -> bool {
        self.is_sharing.load(Relaxed)
    }

    #[inline]
    fn share_if_wasteful(&self) {
        let Builder { steps, context, .. } = self.builder;
        if !self.is_sharing() && self.walks.are_wasteful(steps, context.product) {
            self.is_sharing.store(true, Relaxed);
        }
    }

    fn park(&mut self, mut frame: Frame) -> Result<(), Stop> {
        if !std::mem::replace(&mut frame.has_waited, true) {
            self.waiting.insert(frame.goal);
        }
        if !self.builder.found.is_empty() {
            self.parked.push(self.builder.found.take());
        }
        self.frames.push(frame);
        self.meter_memory()
    }

    fn end(&mut self, frame: Frame) -> Result<(), Stop> {
        let Context { table, store, .. } = self.builder.context;
        self.builder.reached.truncate(frame.first_reached);
        if frame.has_waited {
            self.waiting.remove(&frame.goal);
        }
        if frame.is_open {
            self.builder.found.clear();
            self.included.truncate(frame.first_included);
            self.parked.truncate(frame.first_parked);
            match frame.goal {
                Goal::Vertex(vertex) => {
                    self.open_vertices.push(vertex);
                    table.set(vertex, Slot::Open(0))?;
                }
                Goal::Image(image) => drop(self.open_images.insert(image)),
            }
            return Ok(());
        }
        while self.parked.len() > frame.first_parked
            && let Some(parked) = self.parked.pop()
        {
            self.builder.add(parked.as_row());
        }
        let entries = self.builder.writer.entries;
        let row = self.builder.unite(&self.included[frame.first_included..])?;
        self.included.truncate(frame.first_included);
        if frame.has_walked && self.builder.writer.entries > entries {
            self.walks.record(store.row(row));
        }
        Ok(match frame.goal {
            Goal::Vertex(vertex) => table.set(vertex, Slot::Finished(row)),
            Goal::Image(image) => store.remember_image(image, row),
        }?)
    }

    fn meter_memory(&mut self) -> Result<(), Stop> {
        let vertices = self.builder.reached.capacity()
            + 3 * self.walked.capacity()
            + 2 * self.waiting.capacity();
        let frames = self.frames.capacity() * size_of::<Frame>()
            + self.parked.capacity() * size_of::<RowBuf>();
        let bytes = vertices * size_of::<Vertex>() + frames;
        Ok(self.builder.meter.hold(bytes)?)
    }
}

/// Gives each thread its own order of `vertices`. Threads that descend in the same order fall into
/// lockstep, and then all build the same rows.
#[inline]
fn shuffle(thread: usize, vertices: &mut [Vertex]) {
    if thread % 2 == 1 {
        vertices.reverse();
    }
    if thread > 1 {
        // Each further pair of threads starts at another offset: a half, then quarters, then eighths.
        let fraction = u64::from((thread as u32 / 2).reverse_bits());
        vertices.rotate_left(((vertices.len() as u64 * fraction) >> 32) as usize);
    }
}
