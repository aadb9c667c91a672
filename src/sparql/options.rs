//! What a request says besides its text.

use oxigraph::model::NamedNode;
use spargebra::algebra::QueryDataset;

use crate::engine::Tuning;
use crate::grammar::{Environment, SavedRules};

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
    pub saved: SavedRules,
    pub environment: Environment,
    pub explain: bool,
    /// In place of [`BATCH_ROWS`](crate::solutions::BATCH_ROWS), so that small data fills batches.
    pub batch_rows: Option<usize>,
    pub tuning: Tuning,
    /// A pass to the normal form that is left out, so that tests can show that none is needed.
    pub skipped_pass: Option<&'static str>,
}

impl Options {
    /// The dataset that the protocol's parameters give, if there are any.
    pub(super) fn dataset(&self) -> Option<QueryDataset> {
        (!self.default_graphs.is_empty() || !self.named_graphs.is_empty()).then(|| QueryDataset {
            default: self.default_graphs.clone(),
            named: Some(self.named_graphs.clone()),
        })
    }
}
