//! The loop of the fixpoint.
//!
//! A *wave* is one round of semi-naive evaluation, and has two halves. First nodes [`spread`] along the
//! inclusions, lowest level first, so that a row changes at most once. Then, in [`tasks`], callers go on
//! from what their callees have gained, which brings new nodes, vertices and inclusions. A wave costs in
//! proportion to its frontier, be that one row or millions; the jobs of a large wave are shared among
//! threads.

mod spread;
mod tasks;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::agenda::Agenda;
use super::ids::UnknownId;
use super::jobs::{Task, Worker};
use super::unknowns::{Ranked, Unknowns};
use crate::budget::Meter;
use crate::engine::closure::attempt::{Context, Stop};
use crate::engine::closure::row_id::Slot;
use crate::engine::closure::store::Writer;
use crate::engine::fuel::Fuel;
use crate::engine::parallel::{Workers, share_out};
use crate::engine::product::Vertex;
use crate::engine::tuning::Method;
use crate::error::{Error, ErrorKind};

/// Ranking reads everything, so it waits until one inclusion in this many is new. Meanwhile the
/// members of a new cycle each build rows of their own.
const NEW_INCLUSIONS: usize = 8;

/// Ranking is also due after this many steps for each inclusion, since stale levels may have caused them.
const STEPS_PER_INCLUSION: usize = 64;

/// The assumed cost of an unknown's turn, for deciding whether a level is worth several threads.
const STEPS_PER_UNKNOWN: usize = 256;

/// New memory is reported to the budget after this many steps. No step allocates more than a short row.
const UNMETERED_STEPS: usize = 256;

/// One run of waves. It only borrows the fixpoint's state, since the store is swept between two runs.
pub(super) struct Waves<'a> {
    context: Context<'a>,
    unknowns: &'a mut Unknowns,
    agenda: &'a mut Agenda,
    memory: &'a mut Meter,
    writers: &'a mut Vec<Writer>,
    workers: Workers<Worker<'a>>,
    /// By level, the unknowns whose turn in this wave is still to come. `filled_levels` has the non-empty
    /// levels.
    levels: Vec<Vec<UnknownId>>,
    filled_levels: BinaryHeap<Reverse<u32>>,
    /// Pairs of an unknown that has grown and an includer whose level has had its turn. The includer gets
    /// the row in the next wave.
    late: Vec<[UnknownId; 2]>,
    portion: Vec<Task>,
    unmetered: usize,
}

impl<'a> Waves<'a> {
    pub fn new(
        context: Context<'a>,
        unknowns: &'a mut Unknowns,
        agenda: &'a mut Agenda,
        memory: &'a mut Meter,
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

    /// Runs waves, and returns whether the fixpoint is reached. If not, the long rows have exceeded
    /// `most_bytes` or the steps have used up `fuel`, and no task is waiting.
    pub fn run(&mut self, most_bytes: usize, fuel: Fuel) -> Result<bool, Stop> {
        loop {
            self.spread()?;
            self.run_tasks()?;
            self.rank_if_stale();
            let is_done =
                self.unknowns.inputs.due.is_empty() && self.unknowns.new_callers.is_empty();
            if is_done || self.context.store.long_bytes() > most_bytes || self.steps() >= fuel.0 {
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

    /// Runs `job` on each item, on several threads if the estimated `work`, in steps, is worth that.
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
        let is_worthwhile = context.tuning.is_worth_threads(work);
        share_out(
            items.len(),
            is_worthwhile,
            &mut self.workers,
            new_worker,
            |worker, chunk| (items[chunk].iter()).try_for_each(|&item| job(worker, item, unknowns)),
        )
    }

    /// Ranks the unknowns again if their levels are stale enough. Stale levels cost time, but never change
    /// an answer.
    fn rank_if_stale(&mut self) {
        let added = self.unknowns.inclusions - self.unknowns.ranked.inclusions;
        if added == 0 {
            return;
        }
        let (size, steps) = (self.unknowns.inclusions + self.unknowns.len(), self.steps());
        if added * NEW_INCLUSIONS >= size
            || (steps - self.unknowns.ranked.steps >= size * STEPS_PER_INCLUSION
                && self.context.chooses(Method::Reranking))
        {
            self.unknowns.rank(&self.context.product.methods);
            self.unknowns.ranked = Ranked {
                inclusions: self.unknowns.inclusions,
                steps,
            };
        }
    }

    /// Records work that may have taken memory. It reports in batches, since adding up the memory costs as
    /// much as a small wave.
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
        debug_assert!(self.agenda.tasks.is_empty() && self.unknowns.inputs.due.is_empty());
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
            .extend(workers.map(|worker| worker.into_inner().builder.writer));
    }
}
