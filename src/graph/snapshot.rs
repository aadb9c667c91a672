//! One state of the dataset.

use std::sync::{Arc, OnceLock};

use imbl::OrdMap;
use oxigraph::model::{GraphName, GraphNameRef, NamedOrBlankNode, Term, Triple};

use super::{Dictionary, TermId};
use crate::matrix::{Edge, LabelledMatrices};

/// The number of a graph's name; the default graph has none.
pub(crate) type GraphId = Option<TermId>;

/// A dataset that never changes. Cloning costs a constant.
#[derive(Clone, Debug, Default)]
pub(crate) struct Snapshot {
    pub(super) dictionary: Dictionary,
    pub(super) default_graph: LabelledMatrices,
    pub(super) named_graphs: OrdMap<TermId, LabelledMatrices>,
    /// Built when first asked for, and from then on kept current by each write.
    pub(super) union: Arc<OnceLock<LabelledMatrices>>,
}

impl Snapshot {
    pub fn dictionary(&self) -> &Dictionary {
        &self.dictionary
    }

    pub fn default_graph(&self) -> &LabelledMatrices {
        &self.default_graph
    }

    /// The named graphs by the number of their name. They may be empty.
    pub fn named_graphs(&self) -> &OrdMap<TermId, LabelledMatrices> {
        &self.named_graphs
    }

    /// The default graph and all named graphs as one.
    pub fn union_graph(&self) -> &LabelledMatrices {
        let all = || self.graphs().map(|(_, graph)| graph);
        self.union.get_or_init(|| LabelledMatrices::union(all()))
    }

    /// The graph that a query reads unless it names one.
    pub fn query_graph(&self, union_default_graph: bool) -> &LabelledMatrices {
        if union_default_graph {
            self.union_graph()
        } else {
            &self.default_graph
        }
    }

    /// The default graph, then the named ones.
    pub fn graphs(&self) -> impl Iterator<Item = (GraphId, &LabelledMatrices)> {
        let named = self.named_graphs.iter();
        std::iter::once((None, &self.default_graph))
            .chain(named.map(|(&id, graph)| (Some(id), graph)))
    }

    /// The graph of that name, if it exists.
    pub fn graph(&self, name: GraphNameRef<'_>) -> Option<&LabelledMatrices> {
        match name_term(name) {
            None => Some(&self.default_graph),
            Some(term) => self.named_graphs.get(&self.dictionary.id(term)?),
        }
    }

    pub fn graph_name(&self, id: GraphId) -> GraphName {
        id.map_or(GraphName::DefaultGraph, |id| self.resource(id).into())
    }

    pub fn triple(&self, edge: Edge) -> Triple {
        let predicate = oxigraph::model::NamedNode::new_unchecked(self.dictionary.iri(edge.label));
        Triple::new(
            self.resource(edge.tail.0),
            predicate,
            self.dictionary.term(edge.head),
        )
    }

    fn resource(&self, id: TermId) -> NamedOrBlankNode {
        match self.dictionary.term(id) {
            Term::NamedNode(iri) => iri.into(),
            Term::BlankNode(node) => node.into(),
            Term::Literal(_) => unreachable!("quads bring no literal as a subject or graph name"),
        }
    }
}

pub(super) fn name_term(name: GraphNameRef<'_>) -> Option<oxigraph::model::TermRef<'_>> {
    match name {
        GraphNameRef::NamedNode(iri) => Some(iri.into()),
        GraphNameRef::BlankNode(node) => Some(node.into()),
        GraphNameRef::DefaultGraph => None,
    }
}
