//! Filter pushdown: each filter sinks as near to the triples as its meaning allows.

use std::sync::Arc;

use super::rewriter::{Position, Rewriter, Rewritten};
use crate::budget::Meter;
use crate::error::Result;
use crate::sparql::algebra::{Expression, Node, Pattern};

/// A filter sinks through at most this many operators, and into joins of at most as many parts.
/// That keeps long chains of filters and operators linear.
const DEEPEST: usize = 32;

type Conditions = Vec<Arc<Expression>>;

pub(super) fn sink_all(rewriter: &mut Rewriter<'_>, pattern: &Pattern, _: &Position) -> Rewritten {
    match &pattern.node {
        Node::Join(parts, filters)
            if !filters.is_empty() && !parts.iter().all(|part| part.is_leaf()) =>
        {
            sink(
                &Pattern::join(parts.clone()),
                filters.clone(),
                &mut rewriter.meter,
            )
            .map(Some)
        }
        Node::Optional(left, right, conditions) if !conditions.is_empty() => {
            let (own, shared) = conditions.iter().cloned().partition(|condition| {
                !condition.is_volatile && condition.variables.is_subset(&right.scope.certain)
            });
            let right = sink(right, own, &mut rewriter.meter)?;
            Ok(Some(Pattern::new(Node::Optional(
                left.clone(),
                right,
                shared,
            ))))
        }
        _ => Ok(None),
    }
}

/// The solutions of `pattern` for which all `conditions` hold.
pub(super) fn sink(
    pattern: &Arc<Pattern>,
    conditions: Conditions,
    meter: &mut Meter,
) -> Result<Arc<Pattern>> {
    sink_by(DEEPEST, pattern, conditions, meter)
}

fn sink_by(
    depth: usize,
    pattern: &Arc<Pattern>,
    mut conditions: Conditions,
    meter: &mut Meter,
) -> Result<Arc<Pattern>> {
    meter.work(16 * (1 + conditions.len() + pattern.scope.mentioned.len()))?;
    meter.allocate(size_of_val(&conditions[..]))?;
    if conditions.is_empty() || depth == 0 || pattern.is_leaf() {
        return Ok(pattern.clone().filter(conditions));
    }
    let mut take = |can_sink: &dyn Fn(&Expression) -> bool| {
        Vec::from_iter(conditions.extract_if(.., |it| !it.is_volatile && can_sink(it)))
    };
    let mut sink_into = |inner: &mut Arc<Pattern>, conditions| {
        sink_by(depth - 1, inner, conditions, meter).map(|filtered| *inner = filtered)
    };
    // Whether joining `other` to `inner` changes no variable that the condition reads.
    let decides = |inner: &Pattern, other: &Pattern, condition: &Expression| {
        (&condition.variables & &other.scope.possible).is_subset(&inner.scope.certain)
    };
    let mut node = pattern.node.clone();
    match &mut node {
        Node::Union(branches) => {
            // An EXISTS would be planned and run once for each branch.
            let each = take(&|condition| condition.exists.is_empty());
            (branches.iter_mut()).try_for_each(|branch| sink_into(branch, each.clone()))?;
        }
        Node::Join(parts, _) if parts.len() <= DEEPEST => {
            for at in 0..parts.len() {
                let mut others = parts.clone();
                let part = others.remove(at);
                let own = take(&|condition| {
                    !part.is_leaf()
                        && condition.variables.meets(&part.scope.possible)
                        && others.iter().all(|other| decides(&part, other, condition))
                });
                sink_into(&mut parts[at], own)?;
            }
        }
        Node::Optional(left, right, _) | Node::Lateral(left, right) => {
            let own = take(&|condition| decides(left, right, condition));
            sink_into(left, own)?;
        }
        Node::Extend(inner, variable, _) => {
            sink_into(
                inner,
                take(&|condition| !condition.variables.contains(*variable)),
            )?;
        }
        Node::Group(inner, keys, _) | Node::Distinct(inner, keys) if !keys.is_empty() => {
            sink_into(
                inner,
                take(&|condition| condition.variables.is_subset(keys)),
            )?;
        }
        Node::Minus(inner, ..) | Node::Order(inner, _) => sink_into(inner, take(&|_| true))?,
        _ => {}
    }
    let sunk = match node {
        Node::Join(parts, own) => Pattern::join(parts).filter(own),
        other => Pattern::new(other),
    };
    Ok(sunk.filter(conditions))
}
