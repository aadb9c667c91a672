//! The *demand* on a pattern: what the operators after it read of its solutions.

use std::sync::Arc;

use super::{Aggregate, Expression};
use crate::solutions::{Var, VarSet};

#[derive(Clone, Debug, Default, PartialEq)]
pub(in crate::sparql) struct Demand {
    pub variables: VarSet,
    /// Whether it makes no difference how often a solution comes.
    pub ignores_repeats: bool,
    /// Whether the reader may stop after a few solutions, as under LIMIT or ASK.
    pub may_stop: bool,
}

impl Demand {
    /// A demand for all solutions, with these variables.
    pub fn of(variables: VarSet) -> Self {
        Self {
            variables,
            ..Self::default()
        }
    }

    /// A demand for each distinct solution on these variables.
    pub fn of_set(variables: VarSet) -> Self {
        Self {
            ignores_repeats: true,
            ..Self::of(variables)
        }
    }

    /// What a grouping reads.
    pub fn of_groups(keys: &VarSet, aggregates: &[Aggregate]) -> Self {
        let arguments = aggregates
            .iter()
            .flat_map(|it| it.arguments.iter().copied());
        Self {
            variables: keys.with(arguments),
            ignores_repeats: !aggregates.iter().any(Aggregate::counts_repeats),
            may_stop: false,
        }
    }

    pub fn with(&self, more: impl IntoIterator<Item = Var>) -> Self {
        Self {
            variables: self.variables.with(more),
            ..*self
        }
    }

    /// The demand on the input of these expressions. Repeats matter to a volatile expression, since
    /// it has a new value for each.
    pub fn before<'a>(
        &self,
        expressions: impl IntoIterator<Item = &'a Arc<Expression>> + Clone,
    ) -> Self {
        let is_volatile = (expressions.clone().into_iter()).any(|it| it.is_volatile);
        Self {
            ignores_repeats: self.ignores_repeats && !is_volatile,
            ..self.with(expressions.into_iter().flat_map(|it| it.variables.iter()))
        }
    }

    /// What a slice reads of its input.
    pub fn before_slice(&self, offset: u64, limit: Option<u64>) -> Self {
        Self {
            variables: self.variables.clone(),
            ignores_repeats: offset == 0 && limit == Some(1),
            may_stop: self.may_stop || limit.is_some(),
        }
    }

    pub fn reads(&self, variable: Var) -> bool {
        self.variables.contains(variable)
    }
}
