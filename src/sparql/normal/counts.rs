//! Counts and DISTINCT that need no values leave their variables unread. A path to such a variable
//! is then counted, and not listed.

use std::sync::Arc;

use oxigraph::model::Literal;

use super::rewriter::{Position, Rewriter, Rewritten};
use crate::error::Result;
use crate::solutions::Var;
use crate::sparql::algebra::{Aggregator, Expr, Expression, Node, Operand, Pattern};

pub(super) fn simplify(rewriter: &mut Rewriter<'_>, pattern: &Pattern, _: &Position) -> Rewritten {
    let (mut source, keys, mut aggregates) = match &pattern.node {
        Node::Distinct(inner, keys) => return Ok(inner.is_unique_on(keys).then(|| inner.clone())),
        Node::Group(source, keys, aggregates) => (source.clone(), keys, aggregates.clone()),
        _ => return Ok(None),
    };
    for aggregate in &mut aggregates {
        rewriter
            .meter
            .work(16 * (keys.len() + source.scope.depth))?;
        aggregate.is_distinct &=
            !source.is_unique_on(&keys.with(aggregate.arguments.iter().copied()));
        match (&aggregate.aggregator, &mut aggregate.arguments[..]) {
            _ if aggregate.is_distinct => {}
            (Aggregator::CountSolutions, _) => aggregate.arguments.clear(),
            (Aggregator::Count, [counted]) if source.scope.certain.contains(*counted) => {
                aggregate.aggregator = Aggregator::CountSolutions;
                aggregate.arguments.clear();
            }
            (Aggregator::Count, [counted]) if !keys.contains(*counted) => {
                if let Some((marked, mark)) = mark_optional(rewriter, &source, *counted)? {
                    (source, *counted) = (marked, mark);
                }
            }
            _ => {}
        }
    }
    Ok(Some(Pattern::new(Node::Group(
        source,
        keys.clone(),
        aggregates,
    ))))
}

/// If one OPTIONAL alone binds `variable`, adds a *mark* to it: a variable that is bound to a
/// constant exactly when `variable` is bound. Returns the new pattern and the mark.
fn mark_optional(
    rewriter: &mut Rewriter<'_>,
    pattern: &Pattern,
    variable: Var,
) -> Result<Option<(Arc<Pattern>, Var)>> {
    let may_bind = |part: &Pattern| part.scope.possible.contains(variable);
    let mut node = pattern.node.clone();
    let part = match &mut node {
        Node::Optional(left, right, _)
            if !may_bind(left) && right.scope.certain.contains(variable) =>
        {
            let mark = rewriter.symbols.hidden_variable();
            let constant = Operand::Term(rewriter.terms.intern(&Literal::from(true))?);
            let constant = Expression::new(Expr::Operand(constant), &[]);
            *right = Pattern::new(Node::Extend(right.clone(), mark, constant));
            return Ok(Some((Pattern::new(node), mark)));
        }
        Node::Optional(left, right, _) if !may_bind(right) => left,
        Node::Extend(inner, ..) | Node::Minus(inner, ..) => inner,
        Node::Join(parts, _) => {
            let mut binders = parts.iter_mut().filter(|part| may_bind(part));
            match (binders.next(), binders.next()) {
                (Some(only), None) => only,
                _ => return Ok(None),
            }
        }
        _ => return Ok(None),
    };
    let Some((marked, mark)) = mark_optional(rewriter, part, variable)? else {
        return Ok(None);
    };
    *part = marked;
    Ok(Some((Pattern::new(node), mark)))
}
