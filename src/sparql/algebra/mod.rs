//! The algebra of SPARQL on ids and numbered variables.
//!
//! A pattern means what the standard's bottom-up evaluation gives. There is no projection, since
//! each scope has variables of its own, and no `GRAPH`, since each triple and path names its graph.

mod expression;
mod filters;
mod pattern;
mod scope;

pub(super) use expression::{Expr, Expression, Function, Test};
pub(super) use pattern::{Aggregate, Aggregator, Node, Path, Pattern, SortKey, Triple};

use crate::solutions::{Id, UNBOUND, Var};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operand {
    Variable(Var),
    Term(Id),
}

impl Operand {
    /// In place of a graph's name.
    pub const DEFAULT_GRAPH: Self = Self::Term(UNBOUND);

    pub fn variable(self) -> Option<Var> {
        match self {
            Self::Variable(variable) => Some(variable),
            Self::Term(_) => None,
        }
    }
}
