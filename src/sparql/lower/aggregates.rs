//! GROUP BY and its aggregates.

use std::rc::Rc;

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
    ) -> Result<Rc<Pattern>> {
        let mut keys: VarSet = names.iter().map(|name| self.variable(name)).collect();
        let results: Vec<_> = written
            .iter()
            .map(|(result, _)| self.variable(result))
            .collect();
        let (source, mut aggregates) = self.within(names, |this| {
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
        if keys.is_empty() {
            return Ok(self.in_each_graph(Pattern::new(Node::Group(source, keys, aggregates))));
        }
        keys = grouped_by;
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
