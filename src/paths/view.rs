//! One graph with the names of its nodes and labels.

use std::sync::Arc;

use oxigraph::model::TermRef;

use crate::graph::Dictionary;
use crate::matrix::{Label, LabelledMatrices, NodeId};
use crate::rsm::Alphabet;

#[derive(Clone, Debug)]
pub(crate) struct GraphView {
    pub dictionary: Dictionary,
    pub graph: LabelledMatrices,
}

impl GraphView {
    /// The node of a term, if an edge touches it.
    pub fn node(&self, term: TermRef<'_>) -> Option<NodeId> {
        let node = NodeId(self.dictionary.id(term)?);
        self.graph.has_node(node).then_some(node)
    }

    pub fn predicates(&self) -> Vec<Arc<str>> {
        self.graph
            .labels()
            .map(|(label, _)| self.dictionary.iri(label).into())
            .collect()
    }
}

impl Alphabet for GraphView {
    fn label(&self, iri: &str) -> Option<Label> {
        self.dictionary
            .iri_id(iri)
            .map(Label)
            .filter(|&label| self.graph.has_label(label))
    }

    fn labels(&self) -> Vec<Label> {
        self.graph.labels().map(|(label, _)| label).collect()
    }
}
