//! The RDF dataset that one request sees.

use imbl::OrdMap;
use oxigraph::model::NamedNode;
use spargebra::algebra::QueryDataset;

use super::Options;
use crate::graph::{Dictionary, GraphId, Snapshot};
use crate::matrix::{LabelledMatrices, NodeId};

pub(super) struct Graphs {
    pub dictionary: Dictionary,
    /// Several `FROM` graphs are merged here, so that a path can cross from one to another.
    default: LabelledMatrices,
    pub named: OrdMap<NodeId, LabelledMatrices>,
}

impl Graphs {
    /// The protocol's parameters come before `written`, the request's `FROM` or `USING` clauses.
    pub fn new(snapshot: &Snapshot, written: Option<QueryDataset>, options: &Options) -> Self {
        let find = |name: &NamedNode| {
            let id = snapshot.dictionary().id(name.as_ref().into())?;
            Some((id, snapshot.named_graphs().get(&id)?))
        };
        let dataset = options.dataset().or(written);
        let default = match &dataset {
            Some(dataset) => LabelledMatrices::union(
                dataset
                    .default
                    .iter()
                    .filter_map(find)
                    .map(|(_, graph)| graph),
            ),
            None => snapshot.query_graph(options.union_default_graph).clone(),
        };
        let named = match dataset.and_then(|dataset| dataset.named) {
            Some(names) => names
                .iter()
                .filter_map(find)
                .map(|(id, graph)| (id, graph.clone()))
                .collect(),
            None => snapshot.named_graphs().clone(),
        };
        Self {
            dictionary: snapshot.dictionary().clone(),
            default,
            named,
        }
    }

    pub fn get(&self, id: GraphId) -> Option<&LabelledMatrices> {
        id.map_or(Some(&self.default), |id| self.named.get(&id))
    }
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
