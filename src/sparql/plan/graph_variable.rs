//! `GRAPH ?g { ... }` as the standard has it: the pattern once in each graph.
//!
//! sparopt only hands `?g` to the triple patterns inside. That is the same for a join of triples,
//! but a subquery then reads all graphs at once, and `VALUES` or `BIND` alone leave `?g` unbound.

use oxigraph::model::Variable;
use spargebra::algebra::{Expression, GraphPattern};

use super::scope::{Variables, mentioned};
use super::walk::{ChildrenMut, children_mut, for_each_of, operands_mut};

/// `spare` is a variable that occurs nowhere.
pub(super) fn once_in_each_graph(
    name: Variable,
    mut inner: GraphPattern,
    spare: Variable,
) -> GraphPattern {
    let mut inside = Variables::default();
    mentioned((vec![&inner], Vec::new()), &mut inside);
    // Within the braces the name is not bound yet, so a pattern that mentions it must not see it.
    let current = if inside.contains(&name) {
        spare
    } else {
        name.clone()
    };
    project_everywhere((vec![&mut inner], Vec::new()), &current);
    let in_current = |inner| GraphPattern::Graph {
        name: current.clone().into(),
        inner: Box::new(inner),
    };
    let pattern = for_each_of(in_current(GraphPattern::default()), in_current(inner));
    if current == name {
        return pattern;
    }
    let [given, actual] =
        [&name, &current].map(|variable| Box::new(Expression::from(variable.clone())));
    let agrees = Expression::Coalesce(vec![
        Expression::SameTerm(given, actual.clone()),
        oxigraph::model::Literal::from(true).into(),
    ]);
    GraphPattern::Extend {
        inner: Box::new(GraphPattern::Filter {
            expr: agrees,
            inner: Box::new(pattern),
        }),
        variable: name,
        expression: *actual,
    }
}

fn project_everywhere((patterns, expressions): ChildrenMut<'_>, graph: &Variable) {
    for pattern in patterns {
        if let GraphPattern::Project { variables, .. } = pattern {
            variables.push(graph.clone());
        }
        project_everywhere(children_mut(pattern), graph);
    }
    expressions
        .into_iter()
        .for_each(|expression| project_everywhere(operands_mut(expression), graph));
}
