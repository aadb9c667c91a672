//! A grammar and a graph to rows of terms: the service behind `/paths` and behind rules in SPARQL.

mod request;

pub use request::{Algorithm, Mode, PathRequest};

use crate::answer::Answer;
use crate::budget::Budget;
use crate::error::Result;
use crate::graph::Snapshot;

/// Answers a request. Without `graph` it reads the default graph, or the union of all graphs.
pub(crate) fn answer(
    _snapshot: &Snapshot,
    _request: &PathRequest,
    _union_default_graph: bool,
    _budget: &Budget,
) -> Result<Answer> {
    todo!()
}
