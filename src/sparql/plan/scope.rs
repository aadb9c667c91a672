//! Which variables a pattern binds, and when it may be evaluated with some of them already bound.

use oxigraph::model::Variable;
use rustc_hash::FxHashSet;
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::NamedNodePattern;

use super::walk::{Children, children, operands};

pub(super) type Variables = FxHashSet<Variable>;

/// The variables that some solution may bind.
pub(super) fn possible(pattern: &GraphPattern) -> Variables {
    let mut variables = Variables::default();
    pattern.on_in_scope_variable(|variable| _ = variables.insert(variable.clone()));
    variables
}

/// The variables that every solution binds.
pub(super) fn certain(pattern: &GraphPattern) -> Variables {
    let mut variables = match pattern {
        GraphPattern::Bgp { .. } | GraphPattern::Path { .. } => possible(pattern),
        GraphPattern::Values {
            variables,
            bindings,
        } => {
            let always =
                |&(at, _): &(usize, &Variable)| bindings.iter().all(|row| row[at].is_some());
            variables
                .iter()
                .enumerate()
                .filter(always)
                .map(|(_, variable)| variable.clone())
                .collect()
        }
        GraphPattern::Join { left, right } | GraphPattern::Lateral { left, right } => {
            let mut variables = certain(left);
            variables.extend(certain(right));
            variables
        }
        GraphPattern::Union { left, right } => &certain(left) & &certain(right),
        _ => certain(children(pattern).0[0]),
    };
    match pattern {
        GraphPattern::Project {
            variables: kept, ..
        }
        | GraphPattern::Group {
            variables: kept, ..
        } => {
            variables.retain(|variable| kept.contains(variable));
        }
        GraphPattern::Extend {
            variable,
            expression: Expression::NamedNode(_) | Expression::Literal(_),
            ..
        } => {
            variables.insert(variable.clone());
        }
        _ => {}
    }
    variables
}

/// Whether evaluating `pattern` with `outside` bound gives just its solutions that agree with them.
/// It does unless something in it could tell a variable bound outside from one not bound at all.
pub(super) fn takes_bindings(pattern: &GraphPattern, outside: &Variables) -> bool {
    let hidden_from = |observers: Children<'_>, inner: &GraphPattern| {
        let mut seen = Variables::default();
        mentioned(observers, &mut seen);
        seen.retain(|variable| outside.contains(variable));
        seen.is_empty() || seen.is_subset(&certain(inner))
    };
    let (subpatterns, expressions) = children(pattern);
    let own = match pattern {
        GraphPattern::Project { inner, variables } => {
            return takes_bindings(
                inner,
                &variables
                    .iter()
                    .filter(|&variable| outside.contains(variable))
                    .cloned()
                    .collect(),
            );
        }
        _ if outside.is_empty() => return true,
        GraphPattern::Slice { .. } | GraphPattern::Minus { .. } => false,
        GraphPattern::Extend { variable, .. } if outside.contains(variable) => false,
        GraphPattern::Filter { inner, .. } | GraphPattern::Extend { inner, .. } => {
            hidden_from((Vec::new(), expressions), inner)
        }
        GraphPattern::LeftJoin { left, right, .. } => hidden_from((vec![right], expressions), left),
        GraphPattern::Distinct { .. } | GraphPattern::Reduced { .. } => {
            (&possible(pattern) & outside).is_subset(&certain(pattern))
        }
        GraphPattern::Group { .. } => outside.is_subset(&certain(pattern)),
        _ => true,
    };
    own && subpatterns
        .into_iter()
        .all(|subpattern| takes_bindings(subpattern, outside))
}

pub(super) fn is_triples(pattern: &GraphPattern) -> bool {
    match pattern {
        GraphPattern::Bgp { .. } | GraphPattern::Path { .. } => true,
        GraphPattern::Join { left, right } | GraphPattern::Union { left, right } => {
            is_triples(left) && is_triples(right)
        }
        _ => false,
    }
}

/// Adds every variable that occurs anywhere in these patterns and expressions.
pub(super) fn mentioned((patterns, expressions): Children<'_>, found: &mut Variables) {
    for pattern in patterns {
        match pattern {
            GraphPattern::Bgp { .. }
            | GraphPattern::Path { .. }
            | GraphPattern::Values { .. }
            | GraphPattern::Project { .. } => found.extend(possible(pattern)),
            GraphPattern::Extend { variable, .. }
            | GraphPattern::Graph {
                name: NamedNodePattern::Variable(variable),
                ..
            } => {
                found.insert(variable.clone());
            }
            _ => {}
        }
        mentioned(children(pattern), found);
    }
    for expression in expressions {
        if let Expression::Variable(variable) | Expression::Bound(variable) = expression {
            found.insert(variable.clone());
        }
        mentioned(operands(expression), found);
    }
}
