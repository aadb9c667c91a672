//! Operators on equal solutions: they drop them, fold them into one row with a multiplicity, or
//! unfold such a row again.

use std::rc::Rc;

use super::operator::Operator;
use crate::budget::Meter;
use crate::error::Result;
use crate::solutions::{Batch, Keys, Var};
use crate::sparql::algebra::Demand;
use crate::sparql::context::Context;

/// Passes each solution the first time that it comes in a run.
pub(super) struct Distinct {
    variables: Vec<Var>,
    seen: Keys,
    output: Option<Batch>,
}

impl Distinct {
    pub fn new(context: &Context, variables: Vec<Var>) -> Self {
        Self {
            variables,
            seen: Keys::new(&context.terms, &context.budget),
            output: None,
        }
    }
}

impl Operator for Distinct {
    fn push(&mut self, mut batch: Batch) -> Result<()> {
        let (len, known) = (batch.len(), self.seen.len());
        let numbers = self.seen.insert(&batch.select(&self.variables), len)?;
        batch.take_multiplicities();
        self.output = Some(batch.gather(&Keys::first_rows(&numbers, known), |_| true));
        Ok(())
    }

    fn pull(&mut self) -> Result<Option<Batch>> {
        Ok(self.output.take())
    }

    fn finish(&mut self) -> Result<()> {
        self.abandon();
        Ok(())
    }

    fn abandon(&mut self) {
        self.seen.clear();
        self.output = None;
    }
}

/// Folds the equal rows within a bounded buffer, so that later steps work once for all of them.
pub(super) struct Merge {
    context: Rc<Context>,
    variables: Vec<Var>,
    ignores_repeats: bool,
    rows: Keys,
    multiplicities: Vec<u64>,
    /// How many rows to keep before passing them on. A reader that may stop does not wait.
    most: usize,
    /// While the rows are being passed on, how many have been passed.
    passed: Option<usize>,
    meter: Meter,
}

impl Merge {
    pub fn new(context: &Rc<Context>, variables: Vec<Var>, demand: &Demand) -> Self {
        Self {
            context: context.clone(),
            variables,
            ignores_repeats: demand.ignores_repeats,
            rows: Keys::new(&context.terms, &context.budget),
            multiplicities: Vec::new(),
            most: if demand.may_stop {
                1
            } else {
                context.buffer_rows()
            },
            passed: None,
            meter: context.budget.meter(),
        }
    }
}

impl Operator for Merge {
    fn push(&mut self, mut batch: Batch) -> Result<()> {
        let len = batch.len();
        let numbers = self.rows.insert(&batch.select(&self.variables), len)?;
        self.meter.reserve(&mut self.multiplicities, len)?;
        self.multiplicities.resize(self.rows.len(), 0);
        for (row, &number) in numbers.iter().enumerate() {
            let multiplicity = &mut self.multiplicities[number as usize];
            *multiplicity = multiplicity.saturating_add(batch.multiplicity(row));
        }
        if self.rows.len() >= self.most {
            self.passed = Some(0);
        }
        Ok(())
    }

    fn pull(&mut self) -> Result<Option<Batch>> {
        let Some(start) = self.passed else {
            return Ok(None);
        };
        if start == self.rows.len() {
            self.abandon();
            return Ok(None);
        }
        let end = self.rows.len().min(start + self.context.batch_rows);
        let mut batch = self.rows.batch(&self.variables, start..end);
        if !self.ignores_repeats {
            batch.scale(self.multiplicities[start..end].to_vec());
        }
        self.passed = Some(end);
        Ok(Some(batch))
    }

    fn finish(&mut self) -> Result<()> {
        self.passed = Some(0);
        Ok(())
    }

    fn abandon(&mut self) {
        self.rows.clear();
        self.multiplicities.clear();
        self.passed = None;
    }
}

/// Repeats each row as often as its multiplicity says.
pub(super) struct Unfold {
    size: usize,
    input: Option<Batch>,
    /// How many copies of each row are still due. `row` is the first row that has any.
    multiplicities: Vec<u64>,
    row: usize,
}

impl Unfold {
    pub fn new(context: &Context) -> Self {
        Self {
            size: context.batch_rows,
            input: None,
            multiplicities: Vec::new(),
            row: 0,
        }
    }
}

impl Operator for Unfold {
    fn push(&mut self, mut batch: Batch) -> Result<()> {
        (self.multiplicities, self.row) = (batch.take_multiplicities().unwrap_or_default(), 0);
        self.input = Some(batch);
        Ok(())
    }

    fn pull(&mut self) -> Result<Option<Batch>> {
        if self.multiplicities.is_empty() {
            return Ok(self.input.take());
        }
        let mut rows = Vec::new();
        while rows.len() < self.size
            && let Some(multiplicity) = self.multiplicities.get_mut(self.row)
        {
            let copies = (*multiplicity).min((self.size - rows.len()) as u64);
            rows.resize(rows.len() + copies as usize, self.row as u32);
            *multiplicity -= copies;
            self.row += usize::from(*multiplicity == 0);
        }
        let output = self
            .input
            .as_ref()
            .map(|input| input.gather(&rows, |_| true));
        if self.row == self.multiplicities.len() {
            self.abandon();
        }
        Ok(output)
    }

    fn abandon(&mut self) {
        self.multiplicities.clear();
        self.input = None;
    }
}
