//! Rows that depend on themselves: the papers' incremental closure, in waves.
//!
//! A wave has two halves. First callers go on from the news of their callees, which brings new
//! nodes, vertices and inclusions. Then news flows along the inclusions, lowest level first, so
//! that a row changes at most once in a wave. Only news moves, and a wave costs what its frontier
//! does, be that one node or millions; the jobs of a large one are shared among threads.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::expansion::calls_at;
use super::jobs::{Ends, Findings, Task, Worker};
use super::table::{RowWriter, Slot};
use super::unknowns::{Caller, CallerKind, Id, Letter, Unknowns};
use super::{Context, Stop};
use crate::budget::Meter;
use crate::engine::parallel::{WORTH_SHARING, share_out};
use crate::engine::product::Vertex;
use crate::matrix::Accumulator;

/// Tasks run in portions of about so many steps. What one portion finds, and the cycles merged
/// after it, spare the next ones most of their findings.
const PORTION: usize = WORTH_SHARING * 16;

/// Finishes the rows of `vertices`, and of all that they need.
pub(super) fn solve(
    context: Context<'_>,
    vertices: &[Vertex],
    writer: &mut RowWriter,
) -> Result<(), Stop> {
    let mut waves = Waves {
        context,
        unknowns: Unknowns::new(),
        tasks: VecDeque::new(),
        portion: Vec::new(),
        announced: Vec::new(),
        queue: BinaryHeap::new(),
        level: Vec::new(),
        workers: vec![Worker::new(context)],
        scratch: Accumulator::new(context.product.graph.node_bound()),
        ranked: Ranked::default(),
        memory: context.budget.meter(),
    };
    for &vertex in vertices {
        waves.unknown(vertex)?;
    }
    while waves.has_tasks() || !waves.unknowns.due.is_empty() {
        waves.run_tasks()?;
        waves.rank_if_stale();
        waves.spread_news()?;
    }
    waves.publish(writer)
}

struct Waves<'a> {
    context: Context<'a>,
    unknowns: Unknowns,
    tasks: VecDeque<Task>,
    portion: Vec<Task>,
    /// The leaders whose news has gone out in this wave.
    announced: Vec<Id>,
    queue: BinaryHeap<Reverse<(u32, Id)>>,
    level: Vec<Id>,
    workers: Vec<Worker<'a>>,
    scratch: Accumulator,
    ranked: Ranked,
    memory: Meter,
}

/// How things stood when the levels were last set.
#[derive(Default)]
struct Ranked {
    inclusions: usize,
    steps: usize,
}

impl Waves<'_> {
    /// The number of a vertex whose row is not finished, new if need be.
    fn unknown(&mut self, vertex: Vertex) -> Result<Option<Id>, Stop> {
        Ok(match self.context.table.get(vertex) {
            Slot::Finished(_) => None,
            Slot::Open(id) => Some(id),
            Slot::Unseen => {
                let id = self.unknowns.add(Some(vertex));
                self.context.table.set(vertex, Slot::Open(id))?;
                self.tasks.push_back(Task::Begin(id, vertex));
                Some(id)
            }
        })
    }

    fn has_tasks(&self) -> bool {
        !(self.tasks.is_empty() && self.unknowns.rereads.is_empty())
    }

    /// Runs tasks, and those that they lead to, so that all is laid out before any news flows.
    fn run_tasks(&mut self) -> Result<(), Stop> {
        while self.has_tasks() {
            let rereads = self.unknowns.rereads.drain(..);
            self.tasks
                .extend(rereads.map(|(caller, callee)| Task::Resume(caller, Ends::Whole(callee))));
            let (context, unknowns) = (self.context, &self.unknowns);
            let (mut portion, mut work) = (std::mem::take(&mut self.portion), 0);
            while work < PORTION
                && let Some(task) = self.tasks.pop_front()
            {
                work += task.work(context, unknowns);
                portion.push(task);
            }
            share_out(
                portion.len(),
                work >= WORTH_SHARING,
                &mut self.workers,
                |_| Worker::new(context),
                |worker, chunk| {
                    portion[chunk]
                        .iter()
                        .try_for_each(|&task| worker.run(task, unknowns))
                },
            )?;
            for task in portion.drain(..) {
                if let Task::Begin(id, vertex) = task {
                    self.subscribe(id, vertex)?;
                }
            }
            self.portion = portion;
            for worker in 0..self.workers.len() {
                while let Some(findings) = self.workers[worker].findings.pop() {
                    self.record(findings)?;
                }
                self.workers[worker].expansion.meter.hold(0)?;
            }
            if work >= PORTION {
                self.rank_if_stale();
            }
        }
        self.unknowns.old_news.clear();
        Ok(())
    }

    fn subscribe(&mut self, id: Id, vertex: Vertex) -> Result<(), Stop> {
        for (callee, next) in calls_at(self.context.product, vertex) {
            let is_conjunct = self.context.product.state(next).is_conjunction;
            let caller = Caller {
                id,
                next,
                kind: if is_conjunct {
                    CallerKind::Conjunct
                } else {
                    CallerKind::Single
                },
            };
            if let Slot::Finished(row) = self.context.table.get(callee) {
                self.tasks
                    .push_back(Task::Resume(caller, Ends::Finished(row)));
            } else if let Some(callee) = self.unknown(callee)? {
                self.unknowns.subscribe(caller, callee);
            }
        }
        Ok(())
    }

    fn record(
        &mut self,
        Findings {
            id,
            nodes,
            open,
            unseen,
            is_alias,
        }: Findings,
    ) -> Result<(), Stop> {
        self.unknowns.offer(id, nodes, &mut self.scratch);
        let mut parts = open.as_row().to_vec();
        for vertex in unseen {
            parts.extend(self.unknown(vertex)?);
        }
        self.memory.work(1 + parts.len())?;
        match parts[..] {
            [] => {}
            [only] if is_alias && self.unknowns.leader(only) != self.unknowns.leader(id) => {
                let both = [id, only].map(|member| self.unknowns.leader(member));
                self.unknowns.merge(&both, &mut self.scratch);
            }
            _ => self.unknowns.include(id, parts),
        }
        Ok(self.memory.hold(self.unknowns.bytes())?)
    }

    /// Stale levels cost time, never answers. Ranking reads everything, so it waits until the
    /// inclusions have changed by a good share, or as much has been spent since it last ran.
    fn rank_if_stale(&mut self) {
        let size = self.unknowns.inclusions + self.unknowns.all.len();
        let added = self.unknowns.inclusions - self.ranked.inclusions;
        let steps = self
            .workers
            .iter()
            .map(|worker| worker.expansion.steps)
            .sum();
        if added > 0 && (added * 3 >= size || steps - self.ranked.steps >= size * 64) {
            self.unknowns.rank(&mut self.scratch);
            let inclusions = self.unknowns.inclusions;
            self.ranked = Ranked { inclusions, steps };
        }
    }

    fn spread_news(&mut self) -> Result<(), Stop> {
        let Unknowns { due, levels, .. } = &mut self.unknowns;
        self.queue
            .extend(due.drain(..).map(|id| Reverse((levels[id as usize], id))));
        while let Some(&Reverse((height, _))) = self.queue.peek() {
            let mut level = std::mem::take(&mut self.level);
            while let Some(&Reverse((_, id))) = self.queue.peek().filter(|next| next.0.0 == height)
            {
                self.queue.pop();
                self.unknowns.is_due[id as usize] = false;
                level.push(id);
            }
            self.read_letters(&level)?;
            level.drain(..).for_each(|id| self.announce(id, height));
            self.level = level;
        }
        for id in self.announced.drain(..) {
            let Unknowns { all, old_news, .. } = &mut self.unknowns;
            let (news, callers) = (
                std::mem::take(&mut all[id as usize].news),
                &all[id as usize].callers,
            );
            if !callers.is_empty() {
                self.tasks.extend(
                    callers
                        .iter()
                        .map(|&caller| Task::Resume(caller, Ends::News(old_news.len() as u32))),
                );
                old_news.push(news);
            }
        }
        Ok(())
    }

    /// Grows the rows of one level. None of them includes another, unless the levels are stale.
    fn read_letters(&mut self, level: &[Id]) -> Result<(), Stop> {
        let (context, unknowns) = (self.context, &self.unknowns);
        let work: usize = level
            .iter()
            .map(|&id| &unknowns.all[id as usize])
            .map(|unknown| unknown.inbox.len() * (8 + unknown.row.as_row().cost() / 4))
            .sum();
        if work == 0 {
            return Ok(());
        }
        share_out(
            level.len(),
            work >= WORTH_SHARING,
            &mut self.workers,
            |_| Worker::new(context),
            |worker, chunk| {
                level[chunk]
                    .iter()
                    .try_for_each(|&id| worker.read_letters(id, unknowns))
            },
        )?;
        for (id, new) in self
            .workers
            .iter_mut()
            .flat_map(|worker| worker.growth.drain(..))
        {
            self.unknowns.grow(id, new, &mut self.scratch);
        }
        level
            .iter()
            .for_each(|&id| self.unknowns.all[id as usize].inbox = Default::default());
        Ok(self.memory.hold(self.unknowns.bytes())?)
    }

    fn announce(&mut self, from: Id, height: u32) {
        let unknowns = &mut self.unknowns;
        let unknown = &mut unknowns.all[from as usize];
        if unknown.news.is_empty() {
            return;
        }
        self.announced.push(from);
        let includers = std::mem::take(&mut unknown.includers);
        for &includer in &includers {
            let to = unknowns.leader(includer);
            let level = unknowns.levels[to as usize];
            if level <= height {
                // Its turn is past, and by its next one this news will be gone.
                unknowns.send_whole(from, to);
                continue;
            }
            unknowns.all[to as usize]
                .inbox
                .push(Letter { from, whole: false });
            if !std::mem::replace(&mut unknowns.is_due[to as usize], true) {
                self.queue.push(Reverse((level, to)));
            }
        }
        unknowns.all[from as usize].includers = includers;
    }

    fn publish(&mut self, writer: &mut RowWriter) -> Result<(), Stop> {
        self.memory.hold(0)?;
        let table = self.context.table;
        let mut rows = vec![None; self.unknowns.all.len()];
        for id in 0..self.unknowns.len() {
            let Some(vertex) = self.unknowns.vertices[id as usize] else {
                continue;
            };
            let leader = self.unknowns.leader(id) as usize;
            let row = match rows[leader] {
                Some(row) => row,
                None => table.store(writer, std::mem::take(&mut self.unknowns.all[leader]).row)?,
            };
            rows[leader] = Some(row);
            table.set(vertex, Slot::Finished(row))?;
        }
        self.unknowns.vertices.clear();
        Ok(())
    }
}

impl Drop for Waves<'_> {
    /// A fixpoint that was cut short leaves no trace.
    fn drop(&mut self) {
        self.unknowns
            .vertices
            .iter()
            .flatten()
            .for_each(|&vertex| self.context.table.reset(vertex));
    }
}
