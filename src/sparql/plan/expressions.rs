//! What expressions cost, and what they make of the sample.

use std::rc::Rc;
use std::sync::Arc;

use super::estimate::{Costed, Estimate, HASH_WORK};
use crate::error::Result;
use crate::solutions::{Id, UNBOUND, Var, VarSet};
use crate::sparql::algebra::{Expr, Expression, Function, Operand};
use crate::sparql::context::Context;
use crate::sparql::evaluate::Evaluator;

/// What one operator of an expression costs for one row.
const OPERATOR_WORK: f64 = 8.0;

/// An expression is not tried on a sample with a longer text than this, or with more operators.
const LONGEST_TRIED: usize = 1024;

/// The rows that a filter keeps, if the sample can tell.
pub(super) fn kept(
    context: &Rc<Context>,
    filter: &Arc<Expression>,
    before: &Estimate,
) -> Result<Option<Estimate>> {
    let Some(truths) = tried(context, filter, before, true)? else {
        return Ok(None);
    };
    let passes = |&row: &u32| truths[row as usize] == context.booleans[1];
    let rows = Vec::from_iter((0..truths.len() as u32).filter(passes));
    if rows.is_empty() {
        return Ok(Some(
            before
                .clone()
                .with_rows(before.unseen_share() * before.rows),
        ));
    }
    let share = rows.len() as f64 / truths.len() as f64;
    let mut after = before.extended(share, &rows, &VarSet::default());
    if let (Some(only), 1) = (filter.variables.iter().next(), filter.variables.len()) {
        after.limit_distinct(only, (share * before.distinct(only)).max(1.0));
    }
    Ok(Some(after))
}

/// The cost of BIND. Where the variable is bound already, it joins on the value.
pub(super) fn bind(
    context: &Rc<Context>,
    variable: Var,
    expression: &Arc<Expression>,
    before: &Estimate,
) -> Result<Costed> {
    let (mut after, values) = (before.clone(), before.combinations(&expression.variables));
    if before.bound.contains(variable) {
        after = after.with_rows(before.rows / values.max(before.distinct(variable)).max(1.0));
    } else {
        // A term that has been computed for the sample is gone before the next lookup.
        let lasting = |id| {
            if context.terms.lasts(id) { id } else { UNBOUND }
        };
        let terms = tried(context, expression, before, false)?;
        after.bind(
            variable,
            terms.map(|terms| terms.into_iter().map(lasting).collect()),
        );
        if !expression.is_volatile {
            after.limit_distinct(variable, values.max(1.0));
        }
    }
    Ok(Costed {
        work: work(expression, before),
        after,
    })
}

/// The cost of an expression. Unless it is a test on ids, it is evaluated once for each distinct
/// tuple of its variables.
pub(super) fn work(expression: &Expression, before: &Estimate) -> f64 {
    match expression.as_test() {
        Some(_) => before.rows,
        None => {
            let tuples = before.combinations(&expression.variables);
            HASH_WORK * before.rows + OPERATOR_WORK * expression.root.size() as f64 * tuples
        }
    }
}

/// The value for each row of the sample, unless the sample lacks an input or that may take long.
fn tried(
    context: &Rc<Context>,
    expression: &Arc<Expression>,
    before: &Estimate,
    is_condition: bool,
) -> Result<Option<Vec<Id>>> {
    let dictionary = context.terms.dictionary();
    let is_short = |&id: &Id| id == UNBOUND || dictionary.view(id).text_len() <= LONGEST_TRIED;
    let (mut is_quick, mut size) = (!expression.is_volatile, 0);
    expression.root.visit(&mut |expr| {
        size += 1;
        is_quick &= match expr {
            Expr::Operand(Operand::Term(id)) => is_short(id),
            Expr::Call(Function::Length | Function::MaxLength | Function::Path, _) => false,
            _ => size <= LONGEST_TRIED,
        }
    });
    let is_shown = |input| {
        before
            .sample
            .get(input)
            .is_some_and(|ids| ids.iter().all(is_short))
    };
    if !is_quick || !expression.inputs.iter().all(is_shown) {
        return Ok(None);
    }
    drop(dictionary);
    let values = Evaluator::new(context, expression, is_condition).try_on(&before.sample);
    // A limit that is hit on the sample is no error: the request may never evaluate these rows.
    context.budget.check().map(|()| values.ok())
}
