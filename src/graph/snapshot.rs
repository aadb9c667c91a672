//! One state of the dataset.

use std::sync::Arc;

use imbl::{OrdMap, OrdSet};
use oxigraph::model::{GraphName, GraphNameRef, NamedOrBlankNode, Quad, TermRef};

use super::graphs::{GraphId, Graphs, name_term};
use super::merges::{Members, Merges};
use super::{Dictionary, TermId};
use crate::budget::Budget;
use crate::error::Result;
use crate::mapped::Mapping;
use crate::matrix::{Label, LabelledMatrices, NodeId};

/// An immutable dataset. Cloning it takes constant time.
#[derive(Clone, Debug, Default)]
pub(crate) struct Snapshot {
    pub(super) dictionary: Dictionary,
    pub(super) default_graph: LabelledMatrices,
    pub(super) named_graphs: OrdMap<TermId, LabelledMatrices>,
    pub(super) merges: Merges,
    /// The edges of all graphs together.
    pub(super) quad_count: usize,
    /// An upper bound on the bytes of the terms that nothing uses.
    pub(super) garbage_bound: usize,
    /// Grows with each write since the dataset was opened.
    pub(super) revision: u64,
    /// The revision of the last write to each graph. A graph that no write has touched is absent.
    pub(super) graph_revisions: OrdMap<GraphId, u64>,
    /// The *worn* graphs, whose patches are due to be folded. Some may have been dropped since.
    pub(super) worn: OrdSet<GraphId>,
    /// The index file that holds some or all of the data.
    pub(super) mapping: Option<Arc<Mapping>>,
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

    pub fn quad_count(&self) -> usize {
        self.quad_count
    }

    /// A number that changes whenever the dataset does.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// A number that changes whenever this graph does, if the graph exists.
    pub fn graph_revision(&self, name: GraphNameRef<'_>) -> Option<u64> {
        self.graph(name)?;
        let id = name_term(name).and_then(|term| self.dictionary.id(term));
        Some(self.graph_revisions.get(&id).copied().unwrap_or(0))
    }

    /// The graph that a query reads unless it names one.
    pub fn query_graph(&self, union: bool, budget: &Budget) -> Result<LabelledMatrices> {
        if !union || self.named_graphs.is_empty() {
            return Ok(self.default_graph.clone());
        }
        self.merges.get(Members::All, self.contents(), budget)
    }

    /// The merge of these named graphs, all of which must exist.
    pub fn merged(&self, mut names: Vec<TermId>, budget: &Budget) -> Result<LabelledMatrices> {
        names.sort_unstable();
        names.dedup();
        match names[..] {
            [] => Ok(LabelledMatrices::default()),
            [only] => Ok(self.named_graphs[&only].clone()),
            _ => self
                .merges
                .get(Members::Named(names.into()), self.contents(), budget),
        }
    }

    /// Frees the merged graphs that are kept for later queries.
    pub fn forget_merges(&self) {
        self.merges.forget();
    }

    /// The default graph, then the named ones.
    pub fn graphs(&self) -> impl Iterator<Item = (GraphId, &LabelledMatrices)> {
        self.contents().iter()
    }

    pub(super) fn contents(&self) -> Graphs<'_> {
        Graphs {
            default: &self.default_graph,
            named: &self.named_graphs,
            quad_count: self.quad_count,
        }
    }

    /// Whether an edge of any graph has this IRI as its label.
    pub fn has_predicate(&self, iri: &str) -> bool {
        let label = self.dictionary.iri_id(iri).map(Label);
        label.is_some_and(|label| self.graphs().any(|(_, graph)| graph.has_label(label)))
    }

    /// Whether a term is a node, a label or the name of any graph. The dictionary may have others too.
    pub fn uses(&self, term: TermRef<'_>) -> bool {
        self.dictionary.id(term).is_some_and(|id| {
            let uses = |(name, graph): (GraphId, &LabelledMatrices)| {
                name == Some(id) || graph.has_node(NodeId(id)) || graph.has_label(Label(id))
            };
            self.graphs().any(uses)
        })
    }

    /// The graph of that name, if it exists.
    pub fn graph(&self, name: GraphNameRef<'_>) -> Option<&LabelledMatrices> {
        match name_term(name) {
            None => Some(&self.default_graph),
            Some(term) => self.named_graphs.get(&self.dictionary.id(term)?),
        }
    }

    pub fn graph_by_id(&self, id: GraphId) -> Option<&LabelledMatrices> {
        self.contents().get(id)
    }

    pub fn graph_name(&self, id: GraphId) -> GraphName {
        self.dictionary.graph_name(id)
    }

    /// All quads, graph by graph, and within a graph subject by subject.
    pub fn quads(&self) -> impl Iterator<Item = Quad> {
        self.graphs().flat_map(move |(id, graph)| {
            (graph.edges()).map(move |edge| self.dictionary.quad(id, edge))
        })
    }

    /// The names of the graphs that have no edge.
    pub fn empty_graphs(&self) -> impl Iterator<Item = NamedOrBlankNode> {
        let empty = (self.named_graphs.iter()).filter(|(_, graph)| graph.edge_count() == 0);
        empty.map(|(&id, _)| self.dictionary.resource(id))
    }
}
