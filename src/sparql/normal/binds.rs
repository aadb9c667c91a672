//! A filter on a variable of BIND becomes a filter on that BIND's expression.
//!
//! The filter can then be pushed below the BIND, and an equality of two such values can be the key
//! of a join.

use std::sync::Arc;

use super::rewriter::{Position, Rewriter, Rewritten};
use crate::solutions::{Var, VarSet};
use crate::sparql::algebra::{Exists, Expr, Expression, Node, Operand, Pattern};

/// The search for one BIND passes at most this many operators, which keeps long chains linear.
const MOST_STEPS: usize = 256;

pub(super) fn inline(
    rewriter: &mut Rewriter<'_>,
    pattern: &Pattern,
    position: &Position,
) -> Rewritten {
    let Node::Join(parts, filters) = &pattern.node else {
        return Ok(None);
    };
    let unsure = &pattern.scope.possible - &pattern.scope.by_identity;
    let read: VarSet = filters
        .iter()
        .flat_map(|filter| filter.inputs.iter())
        .collect();
    let mut definitions = Vec::new();
    for variable in (&read & &unsure).iter() {
        rewriter.meter.work(MOST_STEPS + parts.len())?;
        let expr = definition(pattern, variable, &position.parameters, &mut { MOST_STEPS });
        definitions.extend(expr.map(|expr| (variable, expr)));
    }
    if definitions.is_empty() {
        return Ok(None);
    }
    let filters = (filters.iter().map(|filter| replaced(filter, &definitions))).collect();
    Ok(Some(Pattern::new(Node::Join(parts.clone(), filters))))
}

/// An expression that has the value of `variable` in every solution, and fails where that is
/// unbound. It reads only variables that are certainly bound. `steps` bounds the search.
fn definition(
    pattern: &Pattern,
    variable: Var,
    parameters: &VarSet,
    steps: &mut usize,
) -> Option<Arc<Expression>> {
    *steps = steps
        .checked_sub(1)
        .filter(|_| !parameters.contains(variable))?;
    let may_bind = |part: &Pattern| part.scope.possible.contains(variable);
    let below = match &pattern.node {
        Node::Extend(inner, bound, expression) if *bound == variable => {
            if may_bind(inner) || expression.is_volatile || !expression.root.can_be_copied() {
                return None;
            }
            let unsure = &expression.variables - &inner.scope.certain;
            let earlier = |other| Some((other, definition(inner, other, parameters, steps)?));
            let earlier: Vec<_> = unsure.iter().map(earlier).collect::<Option<_>>()?;
            let whole = replaced(expression, &earlier);
            let is_closed = whole.variables.is_subset(&inner.scope.certain);
            return (is_closed && whole.root.can_be_copied()).then_some(whole);
        }
        Node::Extend(inner, ..) | Node::Minus(inner, ..) | Node::Order(inner, _) => inner,
        Node::Optional(left, right, _) if !may_bind(right) => left,
        Node::Join(parts, _) => {
            let mut binders = parts.iter().filter(|part| may_bind(part));
            binders.next().filter(|_| binders.next().is_none())?
        }
        _ => return None,
    };
    definition(below, variable, parameters, steps)
}

/// `expression` with each defined variable replaced by its definition. `definitions` must be sorted
/// by variable.
fn replaced(expression: &Expression, definitions: &[(Var, Arc<Expression>)]) -> Arc<Expression> {
    let mut exists = expression.exists.clone();
    let root = substitute(&expression.root, definitions, &mut exists);
    exists.sort_by_key(|it| it.mark);
    exists.dedup_by_key(|it| it.mark);
    Expression::new(root, &exists)
}

/// Replaces each defined variable in `expr`, and adds the EXISTS of its definition to `exists`.
fn substitute(
    expr: &Expr,
    definitions: &[(Var, Arc<Expression>)],
    exists: &mut Vec<Exists>,
) -> Expr {
    if let Expr::Operand(Operand::Variable(variable)) = expr
        && let Ok(at) = definitions.binary_search_by_key(variable, |&(defined, _)| defined)
    {
        exists.extend_from_slice(&definitions[at].1.exists);
        return definitions[at].1.root.clone();
    }
    expr.map_parts(&mut |part| substitute(part, definitions, exists))
}
