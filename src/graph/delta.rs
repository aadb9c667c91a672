//! The difference between two snapshots, for whatever has to follow a write.

use std::collections::BTreeMap;

use oxigraph::model::{NamedOrBlankNode, Quad};

use super::Dictionary;
use super::graphs::{GraphId, Graphs};
use crate::matrix::{Edge, LabelledMatrices};
use crate::memory::{Charge, Part};

/// The part of a graph that a change may have affected.
#[derive(Debug)]
pub(super) enum Touched {
    Edges(Vec<Edge>),
    All,
}

impl Touched {
    pub fn bytes(&self) -> usize {
        let edges = match self {
            Self::Edges(edges) => edges.capacity(),
            Self::All => 0,
        };
        2 * size_of::<(GraphId, Self)>() + edges * size_of::<Edge>()
    }
}

/// The net effect of some changes. No quad is both removed and inserted, so order does not matter,
/// and replacing a graph by a near copy is a small delta.
#[derive(Debug)]
pub(crate) struct Delta {
    pub dictionary: Dictionary,
    /// The graphs that changed.
    pub graphs: Vec<GraphDelta>,
    _charge: Charge,
}

#[derive(Debug)]
pub(crate) struct GraphDelta {
    pub id: GraphId,
    pub existed: bool,
    pub exists: bool,
    /// Whether the graph had edges and all of them are among the `removed`.
    pub is_cleared: bool,
    pub removed: Vec<Edge>,
    pub inserted: Vec<Edge>,
}

impl Delta {
    /// Compares two states of a dataset where `journal` says that they may differ. `dictionary` has
    /// the terms of both.
    pub(super) fn new(
        [before, after]: [Graphs<'_>; 2],
        dictionary: &Dictionary,
        journal: &[(GraphId, Touched)],
    ) -> Self {
        // `None` stands for all edges.
        let mut candidates: BTreeMap<GraphId, Option<Vec<&[Edge]>>> = BTreeMap::new();
        for (id, touched) in journal {
            match (candidates.entry(*id).or_insert(Some(Vec::new())), touched) {
                (Some(lists), Touched::Edges(edges)) => lists.push(edges),
                (lists, _) => *lists = None,
            }
        }
        let graphs = candidates.into_iter().map(|(id, lists)| {
            let [old, new] = [before, after].map(|graphs| graphs.get(id));
            let removed = difference(old, new, lists.as_deref());
            GraphDelta {
                id,
                existed: old.is_some(),
                exists: new.is_some(),
                is_cleared: old.is_some_and(|old| old.edge_count() == removed.len())
                    && !removed.is_empty(),
                removed,
                inserted: difference(new, old, lists.as_deref()),
            }
        });
        let changed = |graph: &GraphDelta| graph.existed != graph.exists || graph.len() > 0;
        let graphs: Vec<_> = graphs.filter(changed).collect();
        let edges: usize = graphs.iter().map(GraphDelta::len).sum();
        Self {
            dictionary: dictionary.clone(),
            graphs,
            _charge: Charge::new(Part::Writes, edges * size_of::<Edge>()),
        }
    }

    pub fn removed_count(&self) -> usize {
        self.graphs.iter().map(|graph| graph.removed.len()).sum()
    }

    /// The total length of the inserted objects, which are the only terms that may be long.
    #[cfg(feature = "rocksdb")]
    pub fn inserted_text_bytes(&self) -> usize {
        let edges = self.graphs.iter().flat_map(|graph| &graph.inserted);
        (edges.map(|edge| self.dictionary.view(edge.head).text_len())).sum()
    }

    /// How many quads and graphs are added or removed.
    pub fn len(&self) -> usize {
        let changes = |graph: &GraphDelta| graph.len() + usize::from(graph.existed != graph.exists);
        self.graphs.iter().map(changes).sum()
    }

    pub fn removed(&self) -> impl Iterator<Item = Quad> {
        (self.graphs.iter()).flat_map(|graph| self.quads(graph.id, &graph.removed))
    }

    pub fn inserted(&self) -> impl Iterator<Item = Quad> {
        (self.graphs.iter()).flat_map(|graph| self.quads(graph.id, &graph.inserted))
    }

    pub fn dropped(&self) -> impl Iterator<Item = NamedOrBlankNode> {
        self.names(|graph| !graph.exists)
    }

    /// The new graphs that are empty, and so are not implied by an inserted quad.
    pub fn created_empty(&self) -> impl Iterator<Item = NamedOrBlankNode> {
        self.names(|graph| !graph.existed && graph.inserted.is_empty())
    }

    fn quads(&self, graph: GraphId, edges: &[Edge]) -> impl Iterator<Item = Quad> {
        (edges.iter()).map(move |&edge| self.dictionary.quad(graph, edge))
    }

    fn names(&self, wanted: fn(&GraphDelta) -> bool) -> impl Iterator<Item = NamedOrBlankNode> {
        let graphs = self.graphs.iter().filter(move |graph| wanted(graph));
        graphs.filter_map(|graph| Some(self.dictionary.resource(graph.id?)))
    }
}

impl GraphDelta {
    fn len(&self) -> usize {
        self.removed.len() + self.inserted.len()
    }
}

/// The edges of `graph` that `other` lacks, in order. If `candidates` is given, only those are
/// checked.
fn difference(
    graph: Option<&LabelledMatrices>,
    other: Option<&LabelledMatrices>,
    candidates: Option<&[&[Edge]]>,
) -> Vec<Edge> {
    let Some(graph) = graph else {
        return Vec::new();
    };
    let is_missing = |&edge: &Edge| other.is_none_or(|other| !other.contains(edge));
    let Some(candidates) = candidates else {
        // Capacity that is never touched takes no memory, whereas growing by doubling would.
        let mut edges = Vec::with_capacity(graph.edge_count());
        edges.extend(graph.edges().filter(is_missing));
        edges.shrink_to_fit();
        return edges;
    };
    let candidates = candidates.iter().copied().flatten().copied();
    let present = candidates.filter(|&edge| graph.contains(edge));
    let mut edges: Vec<_> = present.filter(is_missing).collect();
    edges.sort_unstable();
    edges.dedup();
    edges
}
