//! The algebra of SPARQL on ids and numbered variables.
//!
//! A pattern means what the standard's bottom-up evaluation gives. There is no projection, since
//! each scope has variables of its own, and no `GRAPH`, since each triple and path names its graph.

mod demand;
mod expression;
mod pattern;
mod scope;
mod symbols;

pub(super) use demand::Demand;
pub(super) use expression::{Exists, Expr, Expression, Function, Test};
pub(super) use pattern::{
    Aggregate, Aggregator, Node, Path, Pattern, Role, SortKey, Triple, linking_variables,
};
pub(super) use symbols::Symbols;

use crate::solutions::{Id, UNBOUND, Var};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Operand {
    Variable(Var),
    Term(Id),
}

impl Operand {
    /// The operand that stands for the default graph, in place of a graph's name.
    pub const DEFAULT_GRAPH: Self = Self::Term(UNBOUND);

    pub fn variable(self) -> Option<Var> {
        match self {
            Self::Variable(variable) => Some(variable),
            Self::Term(_) => None,
        }
    }
}
