//! The first half of a wave: nodes flow along the inclusions, level by level.

use std::cmp::Reverse;

use super::{STEPS_PER_UNKNOWN, Waves};
use crate::engine::closure::attempt::Stop;
use crate::engine::closure::fixpoint::approximation::Growth;
use crate::engine::closure::fixpoint::ids::UnknownId;
use crate::engine::closure::fixpoint::inputs::{DeltaId, Input};
use crate::engine::closure::fixpoint::jobs::{Returned, Task};
use crate::engine::closure::fixpoint::unknowns::Unknowns;

impl Waves<'_> {
    /// Lets the unknowns that are due take in their inputs, and then those that include them.
    pub(super) fn spread(&mut self) -> Result<(), Stop> {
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
                while let Some((id, growth)) = self.workers[worker].growth.pop() {
                    self.apply(id, growth)?;
                }
            }
        }
        self.unknowns.inputs.end_wave();
        for [from, to] in self.late.drain(..) {
            self.unknowns.send_all(from, to);
        }
        Ok(())
    }

    /// Sorts the unknowns that are due into their levels, and takes the lowest non-empty level.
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

    /// Gives an unknown its new row, and tells its callers and includers.
    #[inline]
    pub(super) fn apply(&mut self, id: UnknownId, growth: Growth) -> Result<(), Stop> {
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
        debug_assert!(unknown.row.own.as_row().len() < self.context.tuning.long_row);
        let delta = (!delta.is_empty()).then(|| {
            deltas.push(delta);
            DeltaId(deltas.len() as u32 - 1)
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
}
