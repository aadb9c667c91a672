//! The graphs of a dataset by the ids of their names, and their edges as quads.

use imbl::OrdMap;
use oxigraph::model::{GraphName, GraphNameRef, NamedNode, NamedOrBlankNode, Quad, Term, TermRef};

use super::{Dictionary, TermId};
use crate::matrix::{Edge, LabelledMatrices};

/// The number of a graph's name. The default graph has none.
pub(crate) type GraphId = Option<TermId>;

/// The part of a snapshot that its deltas and its merges are made from.
#[derive(Clone, Copy)]
pub(super) struct Graphs<'a> {
    pub default: &'a LabelledMatrices,
    pub named: &'a OrdMap<TermId, LabelledMatrices>,
    pub quad_count: usize,
}

impl<'a> Graphs<'a> {
    /// The default graph, then the named ones.
    pub fn iter(self) -> impl Iterator<Item = (GraphId, &'a LabelledMatrices)> {
        let named = self.named.iter().map(|(&id, graph)| (Some(id), graph));
        std::iter::once((None, self.default)).chain(named)
    }

    pub fn get(self, id: GraphId) -> Option<&'a LabelledMatrices> {
        id.map_or(Some(self.default), |id| self.named.get(&id))
    }
}

impl Dictionary {
    pub(super) fn quad(&self, graph: GraphId, edge: Edge) -> Quad {
        Quad::new(
            self.resource(edge.tail.0),
            NamedNode::new_unchecked(self.iri(edge.label)),
            self.term(edge.head),
            self.graph_name(graph),
        )
    }

    pub(super) fn graph_name(&self, id: GraphId) -> GraphName {
        id.map_or(GraphName::DefaultGraph, |id| self.resource(id).into())
    }

    pub(super) fn resource(&self, id: TermId) -> NamedOrBlankNode {
        match self.term(id) {
            Term::NamedNode(iri) => iri.into(),
            Term::BlankNode(node) => node.into(),
            Term::Literal(_) => unreachable!("quads bring no literal as a subject or graph name"),
        }
    }
}

pub(super) fn name_term(name: GraphNameRef<'_>) -> Option<TermRef<'_>> {
    match name {
        GraphNameRef::NamedNode(iri) => Some(iri.into()),
        GraphNameRef::BlankNode(node) => Some(node.into()),
        GraphNameRef::DefaultGraph => None,
    }
}
