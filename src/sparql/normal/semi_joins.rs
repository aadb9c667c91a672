//! One form for each of the two ways to ask whether a match exists.
//!
//! An anti-join is a filter `NOT EXISTS`, which may then sink and be placed like any other. A
//! semi-join is a part of its join, with each key once, so that the plan may also begin there.

use std::sync::Arc;

use super::filters::sink;
use super::rewriter::{Position, Rewriter, Rewritten};
use crate::solutions::{Var, VarSet};
use crate::sparql::algebra::{Exists, Expr, Expression, Node, Operand, Pattern, Test};

/// MINUS, and OPTIONAL with `!BOUND`, become `NOT EXISTS`. An OPTIONAL whose match a filter
/// requires becomes a join.
pub(super) fn anti_join(
    rewriter: &mut Rewriter<'_>,
    pattern: &Pattern,
    position: &Position,
) -> Rewritten {
    match &pattern.node {
        Node::Minus(left, right, shared)
            if shared.meets(&(&left.scope.certain & &right.scope.certain)) =>
        {
            without_matches(rewriter, left, right, &[], position)
        }
        Node::Join(parts, filters) if !filters.is_empty() => {
            let [only] = &parts[..] else {
                return Ok(None);
            };
            let Node::Optional(left, right, conditions) = &only.node else {
                return Ok(None);
            };
            if only.scope.is_volatile {
                return Ok(None);
            }
            // Each of these variables is bound exactly when the right side has matched.
            let witnesses = &(&right.scope.certain - &left.scope.possible) - &position.parameters;
            if filters
                .iter()
                .any(|filter| requires_any(&filter.root, &witnesses))
            {
                let joined = Pattern::join([left.clone(), right.clone()]);
                let conditions = [&conditions[..], filters].concat();
                return sink(&joined, conditions, &mut rewriter.meter).map(Some);
            }
            let (unmatched, others): (Vec<_>, _) = filters.iter().cloned().partition(|filter| {
                matches!(filter.as_test(), Some((Test::Bound(it), false)) if witnesses.contains(it))
            });
            if unmatched.is_empty() {
                return Ok(None);
            }
            let rest = without_matches(rewriter, left, right, conditions, position)?;
            rest.map(|rest| sink(&rest, others, &mut rewriter.meter))
                .transpose()
        }
        _ => Ok(None),
    }
}

/// Makes `EXISTS` a part of the join, where substituting terms in its pattern is the same as
/// joining. A filter that equates a variable with a parameter becomes a part too, so that it can
/// bind the variable.
pub(super) fn semi_join(_: &mut Rewriter<'_>, pattern: &Pattern, position: &Position) -> Rewritten {
    let Node::Join(parts, filters) = &pattern.node else {
        return Ok(None);
    };
    let (mut new_parts, mut kept) = (Vec::new(), Vec::new());
    let known = &pattern.scope.certain | &position.bound;
    let is_given = |it| position.bound.contains(it) && !pattern.scope.possible.contains(it);
    for filter in filters {
        match filter.as_test() {
            Some((Test::SameTerm(Operand::Variable(left), Operand::Variable(right)), true))
                if (is_given(left) || is_given(right))
                    && filter.variables.meets(&pattern.scope.certain) =>
            {
                new_parts.push(Pattern::new(Node::Same(left, right)));
            }
            Some((
                Test::Exists(Exists {
                    pattern: inner,
                    outer,
                    ..
                }),
                true,
            )) if !outer.is_empty()
                && outer.is_subset(&known)
                && outer.is_subset(&inner.scope.certain)
                && joins_on(outer, pattern, inner, position) =>
            {
                new_parts.push(match inner.is_unique_on(outer) {
                    true => inner.clone(),
                    false => Pattern::new(Node::Distinct(inner.clone(), outer.clone())),
                });
            }
            _ => kept.push(filter.clone()),
        }
    }
    Ok((!new_parts.is_empty())
        .then(|| Pattern::join(parts.iter().cloned().chain(new_parts)).filter(kept)))
}

/// The solutions of `left` that are compatible with none of `right` under the `conditions`.
fn without_matches(
    rewriter: &mut Rewriter<'_>,
    left: &Arc<Pattern>,
    right: &Arc<Pattern>,
    conditions: &[Arc<Expression>],
    position: &Position,
) -> Rewritten {
    let read = conditions.iter().flat_map(|it| it.variables.iter());
    let keys = &right.scope.possible.with(read) & &left.scope.possible;
    if !joins_on(&keys, left, right, position) {
        return Ok(None);
    }
    let (mark, pattern) = (
        rewriter.symbols.hidden_variable(),
        right.clone().filter(conditions.to_vec()),
    );
    let outer = &keys | &(&pattern.scope.mentioned & &position.parameters);
    let is_unmatched = Expression::new(
        Expr::variable(mark).negated(),
        &[Exists {
            mark,
            pattern,
            outer,
        }],
    );
    sink(left, vec![is_unmatched], &mut rewriter.meter).map(Some)
}

/// Whether putting the terms that `left` has for `keys` into `right` is the same as joining on them.
fn joins_on(keys: &VarSet, left: &Pattern, right: &Pattern, position: &Position) -> bool {
    let is_node = |key| is_node(key, left, &position.parameters);
    !right.scope.is_volatile
        && !keys.meets(&right.scope.correlating)
        && (keys & &right.scope.lone).iter().all(is_node)
}

/// Whether every solution binds `variable` to a node of the default graph.
fn is_node(variable: Var, pattern: &Pattern, parameters: &VarSet) -> bool {
    pattern.scope.nodes.contains(variable)
        || match &pattern.node {
            // The empty path leaves the graph only at a constant.
            Node::Path(_) => {
                pattern.scope.lone.contains(variable) && !pattern.scope.lone.meets(parameters)
            }
            Node::Join(parts, _) => parts.iter().any(|part| is_node(variable, part, parameters)),
            _ => false,
        }
}

/// Whether a condition cannot hold unless one of the `variables` is bound.
fn requires_any(condition: &Expr, variables: &VarSet) -> bool {
    match condition {
        Expr::Bound(variable) => variables.contains(*variable),
        Expr::And(parts) => parts.iter().any(|part| requires_any(part, variables)),
        Expr::Or(parts) => parts.iter().all(|part| requires_any(part, variables)),
        _ => fails_without(condition, variables),
    }
}

/// Whether an expression is an error where none of the `variables` is bound.
fn fails_without(expr: &Expr, variables: &VarSet) -> bool {
    match expr {
        Expr::Operand(Operand::Variable(variable)) | Expr::Among(variable, _) => {
            variables.contains(*variable)
        }
        Expr::Not(inner) => fails_without(inner, variables),
        Expr::In(tested, members) => !members.is_empty() && fails_without(tested, variables),
        Expr::Call(_, arguments) => arguments.iter().any(|it| fails_without(it, variables)),
        _ => false,
    }
}
