//! FILTER and BIND, and the keys of a join on computed values.

use std::rc::Rc;
use std::sync::Arc;

use super::column::Column;
use super::operator::Operator;
use crate::error::Result;
use crate::solutions::{Batch, UNBOUND, Var};
use crate::sparql::algebra::{Expr, Expression, Operand, Test};
use crate::sparql::context::Context;
use crate::sparql::evaluate::{Evaluator, equal_terms};

pub(super) struct Filter {
    context: Rc<Context>,
    condition: Arc<Expression>,
    evaluator: Evaluator,
    output: Option<Batch>,
}

impl Filter {
    pub fn new(context: &Rc<Context>, condition: &Arc<Expression>) -> Self {
        Self {
            context: context.clone(),
            condition: condition.clone(),
            evaluator: Evaluator::new(context, condition, true),
            output: None,
        }
    }

    /// For each row, whether `test` comes out as `wanted`.
    fn passes(&self, test: Test<'_>, wanted: bool, batch: &Batch) -> Result<Vec<bool>> {
        fn each(batch: &Batch, wanted: bool, test: impl Fn(usize) -> Option<bool>) -> Vec<bool> {
            (0..batch.len())
                .map(|row| test(row) == Some(wanted))
                .collect()
        }
        let column = |operand| Column::of(operand, batch);
        let bound = |ids: Column<'_>, row| Some(ids.at(row)).filter(|&id| id != UNBOUND);
        Ok(match test {
            Test::Exists(exists) => {
                let (ids, yes) = (
                    column(Operand::Variable(exists.mark)),
                    self.context.booleans[1],
                );
                each(batch, wanted, |row| Some(ids.at(row) == yes))
            }
            Test::Bound(variable) => {
                let ids = column(Operand::Variable(variable));
                each(batch, wanted, |row| Some(ids.at(row) != UNBOUND))
            }
            Test::Among(variable, terms) => {
                let ids = column(Operand::Variable(variable));
                each(batch, wanted, |row| {
                    Some(terms.binary_search(&bound(ids, row)?).is_ok())
                })
            }
            Test::SameTerm(left, right) => {
                let (left, right) = (column(left), column(right));
                each(batch, wanted, |row| {
                    Some(bound(left, row)? == bound(right, row)?)
                })
            }
            Test::Equal(left, right) => {
                let (left, right, dictionary) =
                    (column(left), column(right), self.context.terms.dictionary());
                dictionary.prefetch((0..batch.len()).map(|row| left.at(row)));
                let (mut passes, mut meter) =
                    (vec![false; batch.len()], self.context.budget.meter());
                for (row, passes) in passes.iter_mut().enumerate() {
                    let truth = equal_terms(left.at(row), right.at(row), &dictionary, &mut meter)?;
                    *passes = truth == Some(wanted);
                }
                passes
            }
        })
    }
}

impl Operator for Filter {
    fn push(&mut self, mut batch: Batch) -> Result<()> {
        let passes = match self.condition.as_test() {
            Some((test, wanted)) => self.passes(test, wanted, &batch)?,
            None => {
                let truths = self.evaluator.evaluate(&mut batch)?;
                truths
                    .into_iter()
                    .map(|truth| truth == self.context.booleans[1])
                    .collect()
            }
        };
        self.output = Some(batch.filter(|row| passes[row]));
        Ok(())
    }

    fn pull(&mut self) -> Result<Option<Batch>> {
        Ok(self.output.take())
    }

    fn abandon(&mut self) {
        self.output = None;
    }
}

/// Binds a variable to an expression's value. A row that binds it already is joined with that value.
pub(super) struct Extend {
    variable: Var,
    expression: Arc<Expression>,
    evaluator: Evaluator,
    output: Option<Batch>,
}

impl Extend {
    pub fn new(context: &Rc<Context>, variable: Var, expression: &Arc<Expression>) -> Self {
        Self {
            variable,
            expression: expression.clone(),
            evaluator: Evaluator::new(context, expression, false),
            output: None,
        }
    }
}

impl Operator for Extend {
    fn push(&mut self, mut batch: Batch) -> Result<()> {
        let mut values = match self.expression.root {
            Expr::Operand(operand) => Column::of(operand, &batch).to_vec(0..batch.len()),
            _ => self.evaluator.evaluate(&mut batch)?,
        };
        let mut agrees = Vec::new();
        for (value, given) in
            std::iter::zip(&mut values, batch.take(self.variable).unwrap_or_default())
        {
            agrees.push(*value == given || *value == UNBOUND || given == UNBOUND);
            *value = given.min(*value);
        }
        batch.set(self.variable, values);
        self.output = Some(if agrees.is_empty() {
            batch
        } else {
            batch.filter(|row| agrees[row])
        });
        Ok(())
    }

    fn pull(&mut self) -> Result<Option<Batch>> {
        Ok(self.output.take())
    }

    fn abandon(&mut self) {
        self.output = None;
    }
}

/// Binds the hashes of an expression's value, and drops a row that has no value.
pub(super) struct Key {
    variables: [Var; 3],
    evaluator: Evaluator,
    output: Option<Batch>,
}

impl Key {
    pub fn new(context: &Rc<Context>, variables: [Var; 3], value: &Arc<Expression>) -> Self {
        Self {
            variables,
            evaluator: Evaluator::new(context, value, false),
            output: None,
        }
    }
}

impl Operator for Key {
    fn push(&mut self, batch: Batch) -> Result<()> {
        let keys = self.evaluator.keys(&batch)?;
        let mut output = batch.filter(|row| keys[row].is_some());
        for (precision, variable) in self.variables.into_iter().enumerate() {
            let ids = Vec::from_iter(keys.iter().flatten().map(|key| key[precision]));
            if ids.iter().any(|&id| id != UNBOUND) {
                output.set(variable, ids);
            }
        }
        self.output = Some(output);
        Ok(())
    }

    fn pull(&mut self) -> Result<Option<Batch>> {
        Ok(self.output.take())
    }

    fn abandon(&mut self) {
        self.output = None;
    }
}
