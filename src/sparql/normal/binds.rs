//! A filter on a variable of BIND becomes a filter on that BIND's expression.
//!
//! It can then sink below the BIND, and an equality of two such values can be the key of a join.

use super::rewriter::{Position, Rewriter, Rewritten};
use crate::solutions::{Var, VarSet};
use crate::sparql::algebra::{Expr, Expression, Node, Operand, Pattern};

/// A larger expression is not copied. BINDs that each use the last one twice would double it.
const LARGEST: usize = 64;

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
    let inlined = |filter: &_| {
        let Expression { root, exists, .. } = filter;
        Expression::new(replaced(root, &definitions), exists)
    };
    let filters = filters.iter().map(|filter| inlined(&**filter)).collect();
    Ok(Some(Pattern::new(Node::Join(parts.clone(), filters))))
}

/// An expression that has the value of `variable` in every solution, and fails where that is
/// unbound. It reads only variables that are certainly bound. `steps` bounds the search.
fn definition(
    pattern: &Pattern,
    variable: Var,
    parameters: &VarSet,
    steps: &mut usize,
) -> Option<Expr> {
    *steps = steps
        .checked_sub(1)
        .filter(|_| !parameters.contains(variable))?;
    let may_bind = |part: &Pattern| part.scope.possible.contains(variable);
    let below = match &pattern.node {
        Node::Extend(inner, bound, expression) if *bound == variable => {
            if may_bind(inner) || expression.is_volatile || !expression.exists.is_empty() {
                return None;
            }
            let unsure = &expression.variables - &inner.scope.certain;
            let earlier = |other| Some((other, definition(inner, other, parameters, steps)?));
            let earlier: Vec<_> = unsure.iter().map(earlier).collect::<Option<_>>()?;
            let expr = Some(&expression.root).filter(|root| root.size() <= LARGEST)?;
            let expr = replaced(expr, &earlier);
            let is_closed = Expression::new(expr.clone(), &[])
                .variables
                .is_subset(&inner.scope.certain);
            return (is_closed && expr.size() <= LARGEST).then_some(expr);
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

/// `definitions` are sorted by their variables.
fn replaced(expr: &Expr, definitions: &[(Var, Expr)]) -> Expr {
    if let Expr::Operand(Operand::Variable(variable)) = expr
        && let Ok(at) = definitions.binary_search_by_key(variable, |&(defined, _)| defined)
    {
        return definitions[at].1.clone();
    }
    expr.map_parts(&mut |part| replaced(part, definitions))
}
