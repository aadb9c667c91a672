//! GROUP BY and its aggregates.

use std::rc::Rc;

use oxigraph::model::{Literal, Variable};
use spargebra::algebra::{
    AggregateExpression, AggregateFunction, Expression as Written, GraphPattern,
};

use super::Lowering;
use crate::error::{Error, Result};
use crate::solutions::{Var, VarSet};
use crate::sparql::algebra::{Aggregate, Aggregator, Node, Pattern};

impl Lowering<'_> {
    pub(super) fn group(
        &mut self,
        inner: &GraphPattern,
        names: &[Variable],
        written: &[(Variable, AggregateExpression)],
    ) -> Result<Rc<Pattern>> {
        let mut keys: VarSet = names.iter().map(|name| self.variable(name)).collect();
        let results: Vec<_> = written
            .iter()
            .map(|(result, _)| self.variable(result))
            .collect();
        let (mut source, mut aggregates) = self.within(names, |this| {
            let (mut source, mut aggregates) = (this.anchored(inner)?, Vec::new());
            for (result, (_, aggregate)) in std::iter::zip(results, written) {
                let (aggregator, arguments, &is_distinct) = match aggregate {
                    AggregateExpression::CountSolutions { distinct } => {
                        let visible = VarSet::from_iter(this.in_scope(inner));
                        (
                            Aggregator::CountSolutions,
                            visible.iter().collect(),
                            distinct,
                        )
                    }
                    AggregateExpression::FunctionCall {
                        name,
                        expr,
                        distinct,
                    } => (
                        aggregator(name)?,
                        vec![this.as_variable(&mut source, expr)?],
                        distinct,
                    ),
                };
                aggregates.push(Aggregate {
                    result,
                    aggregator,
                    arguments,
                    is_distinct,
                });
            }
            Ok::<_, Error>((source, aggregates))
        })?;
        let grouped_by = keys.with(self.graph.variable());
        aggregates
            .iter_mut()
            .for_each(|aggregate| simplify(aggregate, &source, &grouped_by));
        for aggregate in &mut aggregates {
            if let (Aggregator::Count, false, [counted]) = (
                &aggregate.aggregator,
                aggregate.is_distinct,
                &mut aggregate.arguments[..],
            ) && !grouped_by.contains(*counted)
                && let Some((marked, mark)) = self.mark_optional(&source, *counted)?
            {
                (source, *counted) = (marked, mark);
            }
        }
        if keys.is_empty() {
            return Ok(self.in_each_graph(Pattern::new(Node::Group(source, keys, aggregates))));
        }
        keys = grouped_by;
        Ok(Pattern::new(Node::Group(source, keys, aggregates)))
    }

    /// If only one OPTIONAL binds `variable`, the pattern with a constant that is bound just when that
    /// is. Counting the constant instead leaves the variable unread.
    fn mark_optional(
        &mut self,
        pattern: &Pattern,
        variable: Var,
    ) -> Result<Option<(Rc<Pattern>, Var)>> {
        let may_bind = |part: &Pattern| part.scope.possible.contains(variable);
        let mut node = pattern.node.clone();
        let part = match &mut node {
            Node::Optional(left, right, _)
                if !may_bind(left) && right.scope.certain.contains(variable) =>
            {
                let mark = self.as_variable(right, &Written::Literal(Literal::from(true)))?;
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
        let Some((marked, mark)) = self.mark_optional(part, variable)? else {
            return Ok(None);
        };
        *part = marked;
        Ok(Some((Pattern::new(node), mark)))
    }
}

fn aggregator(function: &AggregateFunction) -> Result<Aggregator> {
    Ok(match function {
        AggregateFunction::Count => Aggregator::Count,
        AggregateFunction::Sum => Aggregator::Sum,
        AggregateFunction::Avg => Aggregator::Average,
        AggregateFunction::Min => Aggregator::Min,
        AggregateFunction::Max => Aggregator::Max,
        AggregateFunction::Sample => Aggregator::Sample,
        AggregateFunction::GroupConcat { separator } => {
            Aggregator::Concat(separator.clone().unwrap_or(" ".into()))
        }
        AggregateFunction::Custom(name) => {
            return Err(Error::invalid(format!("there is no aggregate {name}")));
        }
    })
}

/// A count that needs no values leaves their variable unread, and a path to it is then not listed.
fn simplify(aggregate: &mut Aggregate, source: &Pattern, keys: &VarSet) {
    if source.is_unique_on(&keys.with(aggregate.arguments.iter().copied())) {
        aggregate.is_distinct = false;
    }
    let counts_every_solution = match aggregate.aggregator {
        Aggregator::CountSolutions => true,
        Aggregator::Count => source.scope.certain.contains(aggregate.arguments[0]),
        _ => false,
    };
    if counts_every_solution && !aggregate.is_distinct {
        aggregate.aggregator = Aggregator::CountSolutions;
        aggregate.arguments.clear();
    }
}
