//! The second half of a wave: new vertices take their step, and callers go on from new ends.

use super::Waves;
use crate::engine::closure::attempt::{Context, Stop};
use crate::engine::closure::fixpoint::ids::UnknownId;
use crate::engine::closure::fixpoint::jobs::{Findings, Task, Worker};
use crate::engine::closure::fixpoint::unknowns::{Caller, CallerKind};
use crate::engine::closure::row_id::{RowId, Slot};
use crate::engine::product::Vertex;
use crate::engine::tuning::Method;

/// Tasks run in portions of this many times `Tuning::parallel_steps`, which bounds the memory of their
/// findings.
const PORTION: usize = 16;

impl Waves<'_> {
    /// Runs the tasks, and the tasks that they lead to, so that all inclusions are known before any node
    /// spreads.
    pub(super) fn run_tasks(&mut self) -> Result<(), Stop> {
        let full = PORTION * self.context.tuning.parallel_steps;
        let mut portion = std::mem::take(&mut self.portion);
        loop {
            self.agenda.add_returns(self.unknowns, self.context);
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
            if let [Task::Return(..)] = portion[..]
                && self.grow_at_once()?
            {
                portion.clear();
                continue;
            }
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
        }
        self.portion = portion;
        self.unknowns.deltas.clear();
        Ok(())
    }

    /// After a portion of one task, applies its findings if they are a few nodes that only callers
    /// will read. A long chain of derivations is millions of such steps, too small for a wave each.
    #[inline]
    fn grow_at_once(&mut self) -> Result<bool, Stop> {
        let worker = &mut self.workers[0];
        let [
            Findings {
                id,
                nodes,
                open: 0,
                unseen: 0,
                ..
            },
        ] = &mut worker.findings[..]
        else {
            return Ok(false);
        };
        let id = self.unknowns.representative(*id);
        let unknown = &self.unknowns.all[id];
        let is_alone = unknown.includers.is_empty()
            && self.agenda.tasks.is_empty()
            && self.context.chooses(Method::EagerSteps);
        let Some(growth) = is_alone
            .then(|| unknown.row.small_growth(nodes, self.context))
            .flatten()
        else {
            return Ok(false);
        };
        worker.findings.clear();
        worker.builder.meter.hold(0)?;
        self.unknowns.deltas.clear();
        self.apply(id, growth).map(|()| true)
    }

    fn subscribe(&mut self, id: UnknownId, vertex: Vertex) -> Result<(), Stop> {
        let Context { product, table, .. } = self.context;
        for (callee, next) in product.inner_calls(vertex) {
            let kind = if product.state(next).is_conjunction {
                CallerKind::Conjunction
            } else {
                CallerKind::Vertex
            };
            let caller = Caller { id, next, kind };
            if let Slot::Finished(row) = table.get(callee) {
                (self.agenda).return_row(caller, row, RowId::EMPTY, self.unknowns, self.context);
            } else if let Some(callee) = self.unknown(callee)? {
                self.unknowns.subscribe(caller, callee, &product.methods);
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
        if is_alias && both[0] != both[1] && self.context.chooses(Method::Aliases) {
            self.unknowns.merge(&both, &self.context.product.methods);
        } else {
            self.unknowns.include(both[0], both[1]);
        }
    }
}
