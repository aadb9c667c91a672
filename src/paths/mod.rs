//! Evaluates a grammar on a graph, and gives rows of terms: the service behind `/paths` and behind
//! rules in SPARQL.

mod algorithms;
mod bindings;
mod explain;
mod language;
mod prepared;
mod request;
mod solver;
mod solvers;
mod view;

#[cfg(test)]
mod tests;

pub(crate) use bindings::path_literal;
use language::Language;
pub use prepared::PreparedPaths;
pub(crate) use request::NO_PATHS_UNDER_CONJUNCTION;
pub use request::{Algorithm, Mode, PathRequest};
pub(crate) use solver::Solver;
pub(crate) use solvers::{SolverKey, Solvers};
use view::GraphView;
