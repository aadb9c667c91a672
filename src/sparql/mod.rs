//! SPARQL with `PATH` rules, evaluated by spareval on a snapshot.

use oxigraph::model::NamedNode;

use crate::answer::Answer;
use crate::budget::Budget;
use crate::error::Result;
use crate::graph::{Snapshot, Transaction};

/// What a request says besides its text.
#[derive(Clone, Debug, Default)]
pub(crate) struct Options {
    /// What relative IRIs are resolved against.
    pub base_iri: Option<String>,
    /// The protocol's `default-graph-uri` or `using-graph-uri`.
    pub default_graphs: Vec<NamedNode>,
    /// The protocol's `named-graph-uri` or `using-named-graph-uri`.
    pub named_graphs: Vec<NamedNode>,
    /// Whether the default graph is the union of all graphs, where no dataset is given.
    pub union_default_graph: bool,
    pub explain: bool,
}

/// The stack that a thread needs to parse, run and drop any request within the default limits.
pub(crate) const STACK_BYTES: usize = 256 << 20;

pub(crate) fn query(
    _snapshot: &Snapshot,
    _text: &str,
    _options: &Options,
    _budget: &Budget,
) -> Result<Answer> {
    todo!()
}

/// Applies an update. After an error, drop the transaction.
pub(crate) fn update(
    _transaction: &mut Transaction,
    _text: &str,
    _options: &Options,
    _budget: &Budget,
) -> Result<()> {
    todo!()
}
