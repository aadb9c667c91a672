//! A sequence of operators, driven by one loop so that a long chain takes no stack.

use std::rc::Rc;
use std::time::Instant;

use super::account::Account;
use super::operator::Operator;
use crate::budget::Meter;
use crate::error::Result;
use crate::solutions::{Batch, Hold, VarSet};
use crate::sparql::context::Context;

pub(super) struct Pipeline {
    context: Rc<Context>,
    steps: Vec<RunningStep>,
    input: Option<Batch>,
    /// The steps from `first_busy` to before `busy` may have more to pull.
    first_busy: usize,
    busy: usize,
    /// Once the input has ended, how many steps have been told so.
    finished: Option<usize>,
}

struct RunningStep {
    operator: Box<dyn Operator>,
    /// The variables that are read after this step.
    kept: VarSet,
    account: Rc<Account>,
    /// Holds the terms of the batch that the operator is working on.
    hold: Hold,
    meter: Meter,
}

impl Pipeline {
    pub fn new(context: &Rc<Context>) -> Self {
        Self {
            context: context.clone(),
            steps: Vec::new(),
            input: None,
            first_busy: 0,
            busy: 0,
            finished: None,
        }
    }

    pub fn add(&mut self, operator: Box<dyn Operator>, kept: VarSet, account: Account) {
        self.steps.push(RunningStep {
            operator,
            kept,
            account: Rc::new(account),
            hold: self.context.terms.hold(),
            meter: self.context.budget.meter(),
        });
    }

    pub fn accounts(&self) -> Vec<Rc<Account>> {
        self.steps.iter().map(|step| step.account.clone()).collect()
    }

    /// Begins a run on one batch.
    pub fn start(&mut self, batch: Batch) {
        (self.input, self.finished) = (batch.non_empty(), Some(0));
    }

    /// The next batch, which is not empty.
    pub fn next(&mut self) -> Result<Option<Batch>> {
        let mut carried = self.input.take();
        loop {
            self.context.budget.check()?;
            let is_timed = self.context.explain;
            if let Some(batch) = carried.take() {
                let Some(step) = self.steps.get_mut(self.busy) else {
                    return Ok(Some(batch));
                };
                step.hold.add_batch(&batch);
                step.meter.hold(batch.bytes())?;
                step.meter.work(batch.len())?;
                step.timed(is_timed, |operator| operator.push(batch))?;
                self.busy += 1;
            } else if self.busy > self.first_busy {
                let step = &mut self.steps[self.busy - 1];
                match step.timed(is_timed, |operator| operator.pull())? {
                    Some(batch) => carried = step.passing(batch, is_timed),
                    None => {
                        step.hold.release();
                        self.busy -= 1;
                    }
                }
            } else if let Some(next) = self.finished.filter(|&next| next < self.steps.len()) {
                self.steps[next].timed(is_timed, |operator| operator.finish())?;
                (self.first_busy, self.busy, self.finished) = (next, next + 1, Some(next + 1));
            } else {
                (self.first_busy, self.busy, self.finished) = (0, 0, None);
                return Ok(None);
            }
        }
    }
}

impl Operator for Pipeline {
    fn push(&mut self, batch: Batch) -> Result<()> {
        self.input = Some(batch);
        Ok(())
    }

    fn pull(&mut self) -> Result<Option<Batch>> {
        self.next()
    }

    fn finish(&mut self) -> Result<()> {
        self.finished = Some(0);
        Ok(())
    }

    fn abandon(&mut self) {
        for step in &mut self.steps {
            step.operator.abandon();
            step.hold.release();
        }
        (self.input, self.first_busy, self.busy, self.finished) = (None, 0, 0, None);
    }
}

impl RunningStep {
    #[inline]
    fn timed<T>(&mut self, is_timed: bool, work: impl FnOnce(&mut dyn Operator) -> T) -> T {
        let started = is_timed.then(Instant::now);
        let outcome = work(&mut *self.operator);
        if let Some(started) = started {
            self.account.time.update(|time| time + started.elapsed());
        }
        outcome
    }

    fn passing(&self, mut batch: Batch, is_counted: bool) -> Option<Batch> {
        batch.retain(&self.kept);
        if is_counted {
            self.account.rows.update(|rows| rows + batch.len() as u64);
            self.account
                .solutions
                .update(|solutions| solutions.saturating_add(batch.solution_count()));
        }
        batch.non_empty()
    }
}
