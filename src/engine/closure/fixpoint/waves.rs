//! The loop of the fixpoint.
//!
//! A wave has two halves. Nodes flow along the inclusions, lowest level first, so that a row changes
//! at most once. Then callers go on from what their callees have gained, which brings new nodes,
//! vertices and inclusions. A wave costs what its frontier does, be that one row or millions; the
//! jobs of a large one are shared among threads.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::agenda::Agenda;
use super::approximation::Growth;
use super::ids::UnknownId;
use super::inputs::{DeltaId, Input};
use super::jobs::{Findings, Returned, Task, Worker};
use super::unknowns::{Caller, CallerKind, Unknowns};
use crate::budget::Meter;
use crate::engine::closure::attempt::{Context, Stop};
use crate::engine::closure::row_id::{RowId, Slot};
use crate::engine::closure::store::Writer;
use crate::engine::parallel::share_out;
use crate::engine::product::Vertex;
use crate::error::{Error, ErrorKind};

/// Tasks run in portions, each so many times what is worth sharing among threads. What one portion
/// finds, and the cycles merged after it, spare the next ones most of their findings.
const PORTION: usize = 16;

/// Ranking reads everything, so it waits until one inclusion in so many is new,
const NEW_INCLUSIONS: usize = 3;

/// or until so many steps have been taken for each, which stale levels may have caused.
const STEPS_PER_INCLUSION: usize = 64;

/// What an unknown's turn is taken to cost, to tell whether a level is worth several threads.
const STEPS_PER_UNKNOWN: usize = 256;

/// The budget hears of new memory after so many steps, none of which takes more than a short row.
const UNMETERED_STEPS: usize = 256;

/// Borrows all that it works on, since the store is swept between two runs.
pub(super) struct Waves<'a> {
    context: Context<'a>,
    unknowns: &'a mut Unknowns,
    agenda: &'a mut Agenda,
    memory: &'a mut Meter,
    writers: &'a mut Vec<Writer>,
    workers: Vec<Worker<'a>>,
    /// By level, the unknowns whose turn in this wave is still to come, and the levels that have any.
    levels: Vec<Vec<UnknownId>>,
    filled_levels: BinaryHeap<Reverse<u32>>,
    /// The unknowns that have grown after the turn of some that include them, and those.
    late: Vec<[UnknownId; 2]>,
    portion: Vec<Task>,
    unmetered: usize,
}

impl<'a> Waves<'a> {
    pub fn new(
        context: Context<'a>,
        (unknowns, agenda, memory): (&'a mut Unknowns, &'a mut Agenda, &'a mut Meter),
        writers: &'a mut Vec<Writer>,
    ) -> Self {
        Self {
            context,
            unknowns,
            agenda,
            memory,
            writers,
            workers: Vec::new(),
            levels: Vec::new(),
            filled_levels: BinaryHeap::new(),
            late: Vec::new(),
            portion: Vec::new(),
            unmetered: 0,
        }
    }

    /// Says whether nothing is left to do. Otherwise the long rows have passed `most_bytes`, and no
    /// task is waiting.
    pub fn run(&mut self, most_bytes: usize) -> Result<bool, Stop> {
        loop {
            self.spread()?;
            self.run_tasks()?;
            self.rank_if_stale();
            let is_done =
                self.unknowns.inputs.due.is_empty() && self.unknowns.new_callers.is_empty();
            if is_done || self.context.store.long_bytes() > most_bytes {
                return Ok(is_done);
            }
        }
    }

    pub fn steps(&self) -> usize {
        self.workers.iter().map(|worker| worker.builder.steps).sum()
    }

    /// The unknown of a vertex whose row is not finished, new if need be.
    pub fn unknown(&mut self, vertex: Vertex) -> Result<Option<UnknownId>, Stop> {
        Ok(match self.context.table.get(vertex) {
            Slot::Finished(_) => None,
            Slot::Open(id) => Some(UnknownId(id)),
            Slot::Unseen if self.unknowns.len() >= Slot::MOST_OPEN => {
                let message = "the query needs more than a billion rows";
                return Err(Error::new(ErrorKind::OutOfMemory, message).into());
            }
            Slot::Unseen => {
                let id = self.unknowns.add(Some(vertex));
                self.context.table.set(vertex, Slot::Open(id.0))?;
                self.agenda.tasks.push_back(Task::Begin(id, vertex));
                Some(id)
            }
        })
    }

    /// Runs `job` on each item, on several threads if so much `work` is worth that.
    fn share<T: Copy + Sync>(
        &mut self,
        items: &[T],
        work: usize,
        job: impl Fn(&mut Worker<'a>, T, &Unknowns) -> Result<(), Stop> + Sync,
    ) -> Result<(), Stop> {
        let (context, unknowns) = (self.context, &*self.unknowns);
        let new_worker = |_| {
            let writer = self.writers.pop();
            Worker::new(
                context,
                writer.unwrap_or_else(|| Writer::new(context.budget)),
            )
        };
        let is_worthwhile = work >= context.tuning.parallel_steps;
        share_out(
            items.len(),
            is_worthwhile,
            &mut self.workers,
            new_worker,
            |worker, chunk| (items[chunk].iter()).try_for_each(|&item| job(worker, item, unknowns)),
        )
    }

    /// Runs tasks, and those that they lead to, so that all is laid out before any node flows.
    fn run_tasks(&mut self) -> Result<(), Stop> {
        let full = PORTION * self.context.tuning.parallel_steps;
        let mut portion = std::mem::take(&mut self.portion);
        loop {
            self.agenda.add_returns(self.unknowns, self.context.store);
            let mut work = 0;
            while work < full
                && let Some(task) = self.agenda.tasks.pop_front()
            {
                work += task.work(self.context);
                portion.push(task);
            }
            if portion.is_empty() {
                break;
            }
            self.share(&portion, work, |worker, task, unknowns| {
                worker.run(task, unknowns)
            })?;
            for task in portion.drain(..) {
                if let Task::Begin(id, vertex) = task {
                    self.subscribe(id, vertex)?;
                }
            }
            let mut workers = std::mem::take(&mut self.workers);
            let recorded = workers
                .iter_mut()
                .try_for_each(|worker| self.record(worker));
            self.workers = workers;
            recorded?;
            if work >= full {
                self.rank_if_stale();
            }
        }
        self.portion = portion;
        self.unknowns.deltas.clear();
        Ok(())
    }

    fn subscribe(&mut self, id: UnknownId, vertex: Vertex) -> Result<(), Stop> {
        let Context {
            product,
            table,
            store,
            ..
        } = self.context;
        for (callee, next) in product.inner_calls(vertex) {
            let kind = if product.state(next).is_conjunction {
                CallerKind::Conjunction
            } else {
                CallerKind::Vertex
            };
            let caller = Caller { id, next, kind };
            if let Slot::Finished(row) = table.get(callee) {
                (self.agenda).return_row(caller, row, RowId::EMPTY, self.unknowns, store);
            } else if let Some(callee) = self.unknown(callee)? {
                self.unknowns.subscribe(caller, callee);
            }
        }
        Ok(())
    }

    fn record(&mut self, worker: &mut Worker<'_>) -> Result<(), Stop> {
        let (mut open, mut unseen) = (worker.open.drain(..), worker.unseen.drain(..));
        for findings in worker.findings.drain(..) {
            let Findings { id, is_alias, .. } = findings;
            self.meter(1 + findings.open + findings.unseen + findings.nodes.own.as_row().cost())?;
            self.unknowns.offer(id, findings.nodes);
            for part in open.by_ref().take(findings.open) {
                self.add_part(id, part, is_alias);
            }
            for vertex in unseen.by_ref().take(findings.unseen) {
                if let Some(part) = self.unknown(vertex)? {
                    self.add_part(id, part, is_alias);
                }
            }
        }
        Ok(worker.builder.meter.hold(0)?)
    }

    #[inline]
    fn add_part(&mut self, id: UnknownId, part: UnknownId, is_alias: bool) {
        let both = [id, part].map(|member| self.unknowns.representative(member));
        if is_alias && both[0] != both[1] {
            self.unknowns.merge(&both);
        } else {
            self.unknowns.include(both[0], both[1]);
        }
    }

    /// Stale levels cost time, never answers.
    fn rank_if_stale(&mut self) {
        let added = self.unknowns.inclusions - self.unknowns.ranked.0;
        if added == 0 {
            return;
        }
        let (size, steps) = (self.unknowns.inclusions + self.unknowns.len(), self.steps());
        if added * NEW_INCLUSIONS >= size
            || steps - self.unknowns.ranked.1 >= size * STEPS_PER_INCLUSION
        {
            self.unknowns.rank();
            self.unknowns.ranked = (self.unknowns.inclusions, steps);
        }
    }

    /// Lets the unknowns that are due take in their inputs, and then those that include them.
    fn spread(&mut self) -> Result<(), Stop> {
        while let Some(height) = self.next_level() {
            let mut level = std::mem::take(&mut self.levels[height as usize]);
            let work = level.len() * STEPS_PER_UNKNOWN;
            self.share(&level, work, |worker, id, unknowns| {
                worker.take_inputs(id, unknowns)
            })?;
            level
                .drain(..)
                .for_each(|id| self.unknowns.inputs.clear(id));
            self.levels[height as usize] = level;
            for worker in 0..self.workers.len() {
                while let Some((id, growth, same)) = self.workers[worker].growth.pop() {
                    self.apply(id, growth, same)?;
                }
            }
        }
        self.unknowns.inputs.end_wave();
        for [from, to] in self.late.drain(..) {
            self.unknowns.send_all(from, to);
        }
        Ok(())
    }

    /// The lowest at which some unknown is due.
    #[inline]
    fn next_level(&mut self) -> Option<u32> {
        for id in self.unknowns.inputs.due.drain(..) {
            let height = self.unknowns.levels[id];
            if self.levels.len() <= height as usize {
                self.levels.resize_with(height as usize + 1, Vec::new);
            }
            let level = &mut self.levels[height as usize];
            if level.is_empty() {
                self.filled_levels.push(Reverse(height));
            }
            level.push(id);
        }
        self.filled_levels.pop().map(|Reverse(height)| height)
    }

    /// Gives an unknown its new row, and tells its callers and includers. `same` has its delta.
    fn apply(&mut self, id: UnknownId, growth: Growth, same: Option<DeltaId>) -> Result<(), Stop> {
        let Unknowns {
            all,
            deltas,
            row_bytes,
            ..
        } = &mut *self.unknowns;
        let unknown = &mut all[id];
        let (old, shared) = (unknown.row.shared, growth.shared);
        *row_bytes -= unknown.row.own.heap_bytes();
        let delta = unknown.row.apply(growth);
        *row_bytes += unknown.row.own.heap_bytes();
        let delta = same.or_else(|| {
            let at = (!delta.is_empty()).then_some(DeltaId(deltas.len() as u32))?;
            deltas.push(delta);
            Some(at)
        });

        for &caller in &unknown.callers {
            if let Some(delta) = delta {
                self.agenda
                    .tasks
                    .push_back(Task::Return(caller, Returned::Delta(delta)));
            }
            if shared != old {
                self.agenda.grown.push((caller, shared, old));
            }
        }
        let steps = 1 + unknown.callers.len() + unknown.includers.len();
        let (includers, unknowns) = (std::mem::take(&mut unknown.includers), &mut *self.unknowns);
        for &includer in &includers {
            let to = unknowns.representative(includer);
            if unknowns.levels[to] <= unknowns.levels[id] {
                self.late.extend((to != id).then_some([id, to]));
                continue;
            }
            if shared != old {
                unknowns.inputs.send(Input::Row(shared), to);
            }
            if let Some(delta) = delta {
                unknowns.inputs.send(Input::Delta(delta), to);
            }
        }
        unknowns.all[id].includers = includers;
        self.meter(steps)
    }

    /// Records work that may have taken memory. Adding that up costs as much as a small wave does.
    #[inline]
    fn meter(&mut self, steps: usize) -> Result<(), Stop> {
        self.unmetered += steps;
        if self.unmetered >= UNMETERED_STEPS {
            self.memory.work(std::mem::take(&mut self.unmetered))?;
            self.memory
                .hold(self.unknowns.bytes() + self.agenda.bytes())?;
        }
        Ok(())
    }

    /// Gives each vertex its row, which is final.
    pub fn publish(&mut self) -> Result<(), Stop> {
        let mut members = Vec::from_iter(self.unknowns.ids().filter_map(|id| {
            Some((
                self.unknowns.representative(id),
                self.unknowns.vertices[id]?,
            ))
        }));
        members.sort_unstable_by_key(|&(representative, _)| representative);
        let components = Vec::from_iter(members.chunk_by(|one, other| one.0 == other.0));
        self.share(
            &components,
            STEPS_PER_UNKNOWN * components.len(),
            |worker, members, unknowns| {
                let (row, builder) = (unknowns.row(members[0].0), &mut worker.builder);
                builder.add(row.own.as_row());
                let row = Slot::Finished(builder.unite(&[row.shared])?);
                builder.meter.work(members.len())?;
                for &(_, vertex) in members {
                    builder.context.table.set(vertex, row)?;
                }
                Ok(())
            },
        )
    }
}

impl Drop for Waves<'_> {
    fn drop(&mut self) {
        let workers = self.workers.drain(..);
        self.writers
            .extend(workers.map(|worker| worker.builder.writer));
    }
}
