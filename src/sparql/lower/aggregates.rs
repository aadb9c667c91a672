//! GROUP BY and its aggregates.

use std::sync::Arc;

use oxigraph::model::Variable;
use spargebra::algebra::{AggregateExpression, AggregateFunction, GraphPattern};

use super::Lowering;
use crate::error::{Error, Result};
use crate::solutions::VarSet;
use crate::sparql::algebra::{Aggregate, Aggregator, Node, Pattern};

impl Lowering<'_> {
    pub(super) fn group(
        &mut self,
        inner: &GraphPattern,
        names: &[Variable],
        written: &[(Variable, AggregateExpression)],
    ) -> Result<Arc<Pattern>> {
        let keys: VarSet = names.iter().map(|name| self.variable(name)).collect();
        let results: Vec<_> = written
            .iter()
            .map(|(result, _)| self.variable(result))
            .collect();
        let (source, aggregates) = self.within(names, |this| {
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
        if keys.is_empty() {
            return Ok(self.in_each_graph(Pattern::new(Node::Group(source, keys, aggregates))));
        }
        let keys = keys.with(self.graph.variable());
        Ok(Pattern::new(Node::Group(source, keys, aggregates)))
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
