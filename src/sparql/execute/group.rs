//! GROUP BY.

use std::rc::Rc;

use super::aggregates::Accumulator;
use super::operator::Operator;
use super::pipeline::Pipeline;
use crate::error::Result;
use crate::solutions::{Batch, Keys, Var};
use crate::sparql::algebra::Aggregate;
use crate::sparql::context::Context;

/// Runs its pattern on its input, and gives a row for each group at the end of the run.
pub(super) struct Group {
    context: Rc<Context>,
    inner: Pipeline,
    keys: Vec<Var>,
    /// Whether each input row has a group, even an empty one. If so, the input binds all the keys.
    has_empty_groups: bool,
    groups: Keys,
    accumulators: Vec<Accumulator>,
    /// After the end of the input, how many groups have been passed on.
    passed: Option<usize>,
}

impl Group {
    pub fn new(
        context: &Rc<Context>,
        inner: Pipeline,
        keys: Vec<Var>,
        has_empty_groups: bool,
        aggregates: &[Aggregate],
    ) -> Self {
        Self {
            context: context.clone(),
            inner,
            has_empty_groups,
            groups: Keys::new(&context.terms, &context.budget),
            accumulators: aggregates
                .iter()
                .map(|aggregate| Accumulator::new(context, aggregate, !keys.is_empty()))
                .collect(),
            keys,
            passed: None,
        }
    }

    fn groups_of(&mut self, batch: &mut Batch) -> Result<Vec<u32>> {
        let len = batch.len();
        let groups = self.groups.insert(&batch.select(&self.keys), len)?;
        for accumulator in &mut self.accumulators {
            accumulator.resize(self.groups.len())?;
        }
        Ok(groups)
    }

    fn accumulate(&mut self) -> Result<()> {
        while let Some(mut batch) = self.inner.next()? {
            let groups = self.groups_of(&mut batch)?;
            for accumulator in &mut self.accumulators {
                accumulator.add(&groups, &mut batch, &self.context)?;
            }
        }
        Ok(())
    }
}

impl Operator for Group {
    fn push(&mut self, mut batch: Batch) -> Result<()> {
        if self.has_empty_groups {
            self.groups_of(&mut batch)?;
        }
        self.inner.push(batch)?;
        self.accumulate()
    }

    fn pull(&mut self) -> Result<Option<Batch>> {
        let Some(start) = self.passed else {
            return Ok(None);
        };
        if start == self.groups.len() {
            self.abandon();
            return Ok(None);
        }
        let groups = start..self.groups.len().min(start + self.context.batch_rows);
        let mut batch = self.groups.batch(&self.keys, groups.clone());
        for accumulator in &mut self.accumulators {
            let results = accumulator.results(groups.clone(), &self.context)?;
            batch.set(accumulator.variable(), results);
        }
        self.passed = Some(groups.end);
        Ok(Some(batch))
    }

    fn finish(&mut self) -> Result<()> {
        self.inner.finish()?;
        self.passed = Some(0);
        self.accumulate()
    }

    fn abandon(&mut self) {
        self.inner.abandon();
        self.groups.clear();
        self.accumulators.iter_mut().for_each(Accumulator::clear);
        self.passed = None;
    }
}
