//! The children of spargebra's nodes, which it has no way to list, and a few ways to make new ones.

use oxigraph::model::Variable;
use spargebra::algebra::{AggregateExpression, Expression, GraphPattern, OrderExpression};

/// The subpatterns and the expressions directly under a pattern.
pub(super) type Children<'a> = (Vec<&'a GraphPattern>, Vec<&'a Expression>);
pub(super) type ChildrenMut<'a> = (Vec<&'a mut GraphPattern>, Vec<&'a mut Expression>);

/// One body for shared and for mutable references: the patterns bind whichever they are given.
macro_rules! pattern_children {
    ($pattern:expr) => {
        match $pattern {
            GraphPattern::Bgp { .. } | GraphPattern::Path { .. } | GraphPattern::Values { .. } => {
                (vec![], vec![])
            }
            GraphPattern::Join { left, right }
            | GraphPattern::Lateral { left, right }
            | GraphPattern::Union { left, right }
            | GraphPattern::Minus { left, right } => (vec![left, right], vec![]),
            GraphPattern::LeftJoin {
                left,
                right,
                expression,
            } => (vec![left, right], Vec::from_iter(expression)),
            GraphPattern::Filter {
                inner,
                expr: expression,
            }
            | GraphPattern::Extend {
                inner, expression, ..
            } => (vec![inner], vec![expression]),
            GraphPattern::OrderBy { inner, expression } => {
                let keys = IntoIterator::into_iter(expression)
                    .map(|(OrderExpression::Asc(key) | OrderExpression::Desc(key))| key);
                (vec![inner], keys.collect())
            }
            GraphPattern::Group {
                inner, aggregates, ..
            } => {
                let arguments =
                    IntoIterator::into_iter(aggregates).filter_map(
                        |(_, aggregate)| match aggregate {
                            AggregateExpression::FunctionCall { expr, .. } => Some(expr),
                            AggregateExpression::CountSolutions { .. } => None,
                        },
                    );
                (vec![inner], arguments.collect())
            }
            GraphPattern::Graph { inner, .. }
            | GraphPattern::Project { inner, .. }
            | GraphPattern::Distinct { inner }
            | GraphPattern::Reduced { inner }
            | GraphPattern::Slice { inner, .. }
            | GraphPattern::Service { inner, .. } => (vec![inner], vec![]),
        }
    };
}

macro_rules! expression_children {
    ($expression:expr) => {
        match $expression {
            Expression::NamedNode(_)
            | Expression::Literal(_)
            | Expression::Variable(_)
            | Expression::Bound(_) => (vec![], vec![]),
            Expression::Exists(pattern) => (vec![pattern], vec![]),
            Expression::UnaryPlus(a) | Expression::UnaryMinus(a) | Expression::Not(a) => {
                (vec![], vec![a])
            }
            Expression::Or(a, b)
            | Expression::And(a, b)
            | Expression::Equal(a, b)
            | Expression::SameTerm(a, b)
            | Expression::Greater(a, b)
            | Expression::GreaterOrEqual(a, b)
            | Expression::Less(a, b)
            | Expression::LessOrEqual(a, b)
            | Expression::Add(a, b)
            | Expression::Subtract(a, b)
            | Expression::Multiply(a, b)
            | Expression::Divide(a, b) => (vec![], vec![a, b]),
            Expression::If(a, b, c) => (vec![], vec![a, b, c]),
            Expression::Coalesce(list) | Expression::FunctionCall(_, list) => {
                (vec![], Vec::from_iter(list))
            }
            Expression::In(a, list) => {
                let mut operands = Vec::from_iter(list);
                operands.push(a);
                (vec![], operands)
            }
        }
    };
}

pub(super) fn children(pattern: &GraphPattern) -> Children<'_> {
    pattern_children!(pattern)
}

pub(super) fn children_mut(pattern: &mut GraphPattern) -> ChildrenMut<'_> {
    pattern_children!(pattern)
}

pub(super) fn operands(expression: &Expression) -> Children<'_> {
    expression_children!(expression)
}

pub(super) fn operands_mut(expression: &mut Expression) -> ChildrenMut<'_> {
    expression_children!(expression)
}

pub(super) fn join(left: GraphPattern, right: GraphPattern) -> GraphPattern {
    GraphPattern::Join {
        left: Box::new(left),
        right: Box::new(right),
    }
}

/// Evaluates `right` once for each solution of `left`, with its variables bound.
pub(super) fn for_each_of(left: GraphPattern, right: GraphPattern) -> GraphPattern {
    GraphPattern::Lateral {
        left: Box::new(left),
        right: Box::new(right),
    }
}

/// One solution that binds nothing. An empty group would not do: in `GRAPH` it lists the graphs.
pub(super) fn unit() -> GraphPattern {
    GraphPattern::Values {
        variables: Vec::new(),
        bindings: vec![Vec::new()],
    }
}

/// A variable that no query can name.
pub(super) fn hidden_variable(name: impl std::fmt::Display) -> Variable {
    Variable::new_unchecked(format!("#{name}"))
}
