//! Expressions on batches, each evaluated once for each distinct tuple of its variables.
//!
//! One node of the tree is evaluated for many rows at a time. [`functions`] work on the dictionary's
//! own bytes, and copy a text only to change it.

mod functions;
mod keys;
mod order;
mod value;
mod vector;
mod witness;

use std::rc::Rc;
use std::sync::Arc;

pub(super) use functions::Patterns;
pub(super) use order::Rank;
pub(super) use value::{Value, equal_terms, is_ill_typed_number};
use vector::Vector;
pub(super) use witness::rule_with_paths;

use super::algebra::{Expr, Expression, Function, Operand};
use super::context::Context;
use crate::budget::Meter;
use crate::error::Result;
use crate::graph::{DictionaryWriter, TermView};
use crate::solutions::{Batch, Id, Keys, UNBOUND, Var};

/// At most this many rows go through the tree together. Their strings are all held meanwhile.
const ROWS_AT_ONCE: usize = 512;

/// Fewer rows go through together if they would take more than this many bytes, counting a value
/// for each row and node and the text of each constant.
const BYTES_AT_ONCE: usize = 4 << 20;

pub(super) struct Evaluator {
    context: Rc<Context>,
    expression: Arc<Expression>,
    /// Whether only the expression's effective Boolean value is wanted.
    is_condition: bool,
    inputs: Vec<Var>,
    /// A memo of the input tuples that have been evaluated. `results` has their values, by number.
    tuples: Keys,
    results: Vec<Id>,
    rows_at_once: usize,
}

impl Evaluator {
    pub fn new(context: &Rc<Context>, expression: &Arc<Expression>, is_condition: bool) -> Self {
        let mut row_bytes = 0;
        expression.root.visit(&mut |expr| {
            row_bytes += size_of::<Value<'_>>();
            if let Expr::Operand(Operand::Term(id)) = *expr
                && id != UNBOUND
            {
                row_bytes += context.terms.dictionary().view(id).text_len();
            }
        });
        Self {
            context: context.clone(),
            expression: expression.clone(),
            is_condition,
            inputs: expression.inputs.iter().collect(),
            tuples: Keys::new(&context.terms, &context.budget),
            results: Vec::new(),
            rows_at_once: (BYTES_AT_ONCE / row_bytes).clamp(1, ROWS_AT_ONCE),
        }
    }

    /// The value for each row. The caller holds the batch's ids.
    pub fn evaluate(&mut self, batch: &mut Batch) -> Result<Vec<Id>> {
        self.context.terms.sweep()?;
        if self.expression.is_volatile {
            return self.evaluate_each(batch);
        }
        let (len, known) = (batch.len(), self.tuples.len());
        let numbers = self.tuples.insert(&batch.select(&self.inputs), len)?;
        let new = self.evaluate_rows(batch, &Keys::first_rows(&numbers, known))?;
        let terms = &self.context.terms;
        let can_be_kept = new.iter().all(|&id| terms.lasts(id)) && self.tuples.all_last();
        self.results.extend(new);
        let results = numbers
            .iter()
            .map(|&number| self.results[number as usize])
            .collect();
        if !can_be_kept || self.results.len() > self.context.buffer_rows() / 4 {
            self.tuples.clear();
            self.results.clear();
        }
        Ok(results)
    }

    /// The values for a sample. It gives no warnings, since the plan may never evaluate these rows.
    pub fn try_on(&self, sample: &Batch) -> Result<Vec<Id>> {
        let was_silent = self.context.patterns.borrow_mut().set_silent(true);
        let values = self.evaluate_each(sample);
        self.context.patterns.borrow_mut().set_silent(was_silent);
        values
    }

    fn evaluate_each(&self, batch: &Batch) -> Result<Vec<Id>> {
        self.evaluate_rows(batch, &Vec::from_iter(0..batch.len() as u32))
    }

    /// For each row, the hashes on which its value is joined, or `None` if the expression fails.
    pub fn keys(&self, batch: &Batch) -> Result<Vec<Option<[Id; 3]>>> {
        let (dictionary, mut keys) = (
            self.context.terms.dictionary(),
            Vec::with_capacity(batch.len()),
        );
        for rows in Vec::from_iter(0..batch.len() as u32).chunks(self.rows_at_once) {
            keys.extend(
                self.values(batch, rows, &dictionary)?
                    .0
                    .iter()
                    .map(keys::keys),
            );
        }
        Ok(keys)
    }

    /// The values of a few rows, and the meter that holds their texts.
    fn values<'a>(
        &'a self,
        batch: &'a Batch,
        rows: &[u32],
        dictionary: &'a DictionaryWriter,
    ) -> Result<(Vec<Value<'a>>, Meter)> {
        self.context.budget.check()?;
        for ids in self
            .inputs
            .iter()
            .filter_map(|&variable| batch.get(variable))
        {
            dictionary.prefetch(rows.iter().map(|&row| ids[row as usize]));
        }
        let mut evaluation = Evaluation {
            context: &self.context,
            dictionary,
            batch,
            meter: self.context.budget.meter(),
        };
        Ok((
            evaluation.values(&self.expression.root, rows)?,
            evaluation.meter,
        ))
    }

    fn evaluate_rows(&self, batch: &Batch, rows: &[u32]) -> Result<Vec<Id>> {
        let (context, mut ids) = (&*self.context, Vec::with_capacity(rows.len()));
        for rows in rows.chunks(self.rows_at_once) {
            let dictionary = context.terms.dictionary();
            let (values, mut meter) = self.values(batch, rows, &dictionary)?;
            if self.is_condition {
                ids.extend(
                    values
                        .iter()
                        .map(|value| context.booleans[usize::from(value.truth() == Some(true))]),
                );
                continue;
            }
            meter.allocate(values.iter().map(Value::bytes).sum())?;
            let values = Vec::from_iter(values.into_iter().map(Value::into_owned));
            drop(dictionary);
            for value in values {
                ids.push(value.intern(context)?);
            }
        }
        Ok(ids)
    }
}

/// One pass through the tree.
struct Evaluation<'a> {
    context: &'a Context,
    dictionary: &'a DictionaryWriter,
    batch: &'a Batch,
    /// Counts the memory of every string that the pass has made.
    meter: Meter,
}

impl<'a> Evaluation<'a> {
    fn values(&mut self, expr: &Expr, rows: &[u32]) -> Result<Vec<Value<'a>>> {
        Ok(self.vector(expr, rows)?.into_values())
    }

    fn vector(&mut self, expr: &Expr, rows: &[u32]) -> Result<Vector<'a>> {
        self.meter.work(8 * rows.len())?;
        let (batch, dictionary) = (self.batch, self.dictionary);
        let ids = |variable| {
            let ids = batch.get(variable);
            rows.iter()
                .map(move |&row| ids.map_or(UNBOUND, |ids| ids[row as usize]))
        };
        let view = |id| (id != UNBOUND).then(|| dictionary.view(id));
        let integer = |id| view(id)?.small_integer();
        Ok(Vector::Values(match expr {
            _ if rows.is_empty() => Vec::new(),
            Expr::Operand(Operand::Term(id)) => {
                if let Some(constant) = integer(*id) {
                    return Ok(Vector::Integers(vec![constant; rows.len()]));
                }
                if let Some(TermView::String(text)) = view(*id) {
                    self.count(&Value::plain(text.clone()), rows.len())?;
                    return Ok(Vector::Constant(text, rows.len()));
                }
                let constant = Value::of(*id, dictionary);
                self.count(&constant, rows.len())?;
                vec![constant; rows.len()]
            }
            Expr::Operand(Operand::Variable(variable)) => {
                if let Some(integers) = ids(*variable).map(integer).collect() {
                    return Ok(Vector::Integers(integers));
                }
                if let Some(strings) = Vector::of_views(ids(*variable).map(view), &mut self.meter)?
                {
                    return Ok(strings);
                }
                let mut values = Vec::with_capacity(rows.len());
                for id in ids(*variable) {
                    values.push(Value::of(id, dictionary));
                    self.count(&values[values.len() - 1], 1)?;
                }
                values
            }
            Expr::Bound(variable) => ids(*variable)
                .map(|id| Value::Boolean(id != UNBOUND))
                .collect(),
            Expr::Among(variable, terms) => {
                let test = |id| (id != UNBOUND).then(|| terms.binary_search(&id).is_ok());
                ids(*variable).map(|id| test(id).into()).collect()
            }
            Expr::Not(inner) => {
                let values = self.values(inner, rows)?;
                values
                    .iter()
                    .map(|value| value.truth().map(|truth| !truth).into())
                    .collect()
            }
            Expr::And(parts) => self.connective(parts, rows, false, 0, |_, value| value.truth())?,
            Expr::Or(parts) => self.connective(parts, rows, true, 0, |_, value| value.truth())?,
            Expr::In(tested, members) => {
                let tested = self.values(tested, rows)?;
                let cost = tested.iter().map(Value::bytes).sum();
                self.connective(members, rows, true, cost, |at, member| {
                    tested[at].equals(member)
                })?
            }
            Expr::Coalesce(parts) => {
                let mut results = vec![Value::Error; rows.len()];
                for part in parts {
                    let open = Vec::from_iter(
                        (0..rows.len()).filter(|&at| matches!(results[at], Value::Error)),
                    );
                    self.some_values(part, rows, &open)?
                        .for_each(|(at, value)| results[at] = value);
                }
                results
            }
            Expr::If(parts) => {
                let [condition, then, otherwise] = &**parts;
                let (conditions, mut results) = (
                    self.values(condition, rows)?,
                    vec![Value::Error; rows.len()],
                );
                for (branch, truth) in [(then, true), (otherwise, false)] {
                    let taken = Vec::from_iter(
                        (0..rows.len()).filter(|&at| conditions[at].truth() == Some(truth)),
                    );
                    self.some_values(branch, rows, &taken)?
                        .for_each(|(at, value)| results[at] = value);
                }
                results
            }
            Expr::Call(function, arguments) => {
                let vectors = arguments.iter().map(|argument| self.vector(argument, rows));
                let mut vectors = vectors.collect::<Result<Vec<_>>>()?;
                if let Some(results) = Vector::of_integers(function, &vectors) {
                    return Ok(results);
                }
                if let Some(results) = Vector::of_strings(function, &mut vectors, &mut self.meter)?
                {
                    return Ok(results);
                }
                self.call(function, vectors, rows.len())?
            }
        }))
    }

    /// Counts the memory of this many copies of a value, and the time that it takes to read them.
    #[inline(always)]
    fn count(&mut self, value: &Value<'a>, copies: usize) -> Result<()> {
        self.meter.work(copies * value.bytes())?;
        self.meter.allocate(copies * value.owned_bytes())
    }

    /// The values at some positions of `rows`, each with its position.
    fn some_values<'p>(
        &mut self,
        expr: &Expr,
        rows: &[u32],
        positions: &'p [usize],
    ) -> Result<impl Iterator<Item = (usize, Value<'a>)> + use<'a, 'p>> {
        let values = self.values(expr, &Vec::from_iter(positions.iter().map(|&at| rows[at])))?;
        Ok(positions.iter().copied().zip(values))
    }

    /// `&&` or `||`: one `decisive` operand settles it, even after an error.
    fn connective(
        &mut self,
        parts: &[Expr],
        rows: &[u32],
        decisive: bool,
        work_per_part: usize,
        truth: impl Fn(usize, &Value<'_>) -> Option<bool>,
    ) -> Result<Vec<Value<'a>>> {
        let (mut results, mut open) = (
            vec![Some(!decisive); rows.len()],
            Vec::from_iter(0..rows.len()),
        );
        for part in parts {
            self.meter.work(work_per_part)?;
            for (at, value) in self.some_values(part, rows, &open)? {
                let truth = truth(at, &value);
                if truth != Some(!decisive) {
                    results[at] = truth;
                }
            }
            open.retain(|&at| results[at] != Some(decisive));
        }
        Ok(results.into_iter().map(Value::from).collect())
    }

    fn call(
        &mut self,
        function: &Function,
        arguments: Vec<Vector<'a>>,
        rows: usize,
    ) -> Result<Vec<Value<'a>>> {
        let columns = arguments.into_iter().map(|it| it.into_values().into_iter());
        let (mut columns, mut results) = (Vec::from_iter(columns), Vec::with_capacity(rows));
        // A function may take its arguments out of the tuple, to change them in place.
        let tuple = &mut vec![Value::Error; columns.len()][..];
        for _ in 0..rows {
            for (cell, column) in std::iter::zip(&mut *tuple, &mut columns) {
                *cell = column.next().unwrap_or(Value::Error);
            }
            self.meter.work(tuple.iter().map(Value::bytes).sum())?;
            let result = match function {
                _ if tuple.iter().any(|value| matches!(value, Value::Error)) => Value::Error,
                Function::Length | Function::MaxLength | Function::Path => witness::find(
                    function,
                    tuple,
                    self.context,
                    self.dictionary,
                    &mut self.meter,
                )?,
                _ => functions::apply(function, tuple, self.context, &mut self.meter)?
                    .unwrap_or(Value::Error),
            };
            self.count(&result, 1)?;
            results.push(result);
        }
        Ok(results)
    }
}
