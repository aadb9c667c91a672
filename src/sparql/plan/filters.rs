//! An equality FILTER as a VALUES that can seed its pattern.

use oxigraph::model::Variable;
use oxigraph::model::vocab::xsd;
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::GroundTerm;

use super::scope::certain;
use super::walk::join;

/// Joins `inner` with the terms that the filter leaves a variable, so that they can seed it.
pub(super) fn seed_from_filter(condition: &Expression, inner: &mut GraphPattern) {
    if let Expression::And(left, right) = condition {
        seed_from_filter(left, inner);
        return seed_from_filter(right, inner);
    }
    let mut terms = Vec::new();
    if let Some(variable) = allowed_terms(condition, &mut terms)
        && certain(inner).contains(variable)
    {
        let mut seen = rustc_hash::FxHashSet::default();
        terms.retain(|term| seen.insert(term.clone()));
        let bindings = terms.into_iter().map(|term| vec![Some(term)]).collect();
        *inner = join(
            GraphPattern::Values {
                variables: vec![variable.clone()],
                bindings,
            },
            std::mem::take(inner),
        );
    }
}

/// The variable that `condition` compares with constants, if it holds for no other terms.
fn allowed_terms<'a>(
    condition: &'a Expression,
    terms: &mut Vec<GroundTerm>,
) -> Option<&'a Variable> {
    let (variable, constants) = match condition {
        Expression::Or(left, right) => {
            return allowed_terms(left, terms)
                .filter(|&variable| allowed_terms(right, terms) == Some(variable));
        }
        Expression::In(tested, members) => (&**tested, &members[..]),
        Expression::Equal(left, right) | Expression::SameTerm(left, right) => match **left {
            Expression::Variable(_) => (&**left, std::slice::from_ref(&**right)),
            _ => (&**right, std::slice::from_ref(&**left)),
        },
        _ => return None,
    };
    for constant in constants {
        terms.push(match constant {
            Expression::NamedNode(iri) => iri.clone().into(),
            // Numbers and dates equal terms other than themselves.
            Expression::Literal(text)
                if text.datatype() == xsd::STRING || text.language().is_some() =>
            {
                text.clone().into()
            }
            _ => return None,
        });
    }
    if let Expression::Variable(variable) = variable {
        Some(variable)
    } else {
        None
    }
}
