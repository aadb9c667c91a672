//! The RDF dataset that one request sees.

use std::cell::{Cell, OnceCell};

use imbl::OrdMap;
use oxigraph::model::NamedNode;
use spargebra::algebra::QueryDataset;

use super::Options;
use crate::budget::{Budget, Meter};
use crate::error::Result;
use crate::graph::{Dictionary, Snapshot};
use crate::matrix::{Label, LabelledMatrices, Matrix, NodeId};
use crate::solutions::{Id, UNBOUND};

pub(super) struct Graphs {
    pub dictionary: Dictionary,
    /// Several `FROM` graphs are merged here, so that a path can cross from one to another.
    default: LabelledMatrices,
    pub named: OrdMap<Id, LabelledMatrices>,
    /// The sorted names of the named graphs, and the sum of their numbers of nodes.
    listed: OnceCell<(Vec<Id>, usize)>,
    /// An index from each node to the named graphs that contain it.
    by_node: OnceCell<(Matrix, Meter)>,
    /// How many nodes callers have looked up, which decides when `by_node` is worth building.
    searched: Cell<usize>,
}

impl Graphs {
    /// The protocol's parameters override `written`, the request's `FROM` or `USING` clauses.
    pub fn new(
        snapshot: &Snapshot,
        written: Option<QueryDataset>,
        options: &Options,
        budget: &Budget,
    ) -> Result<Self> {
        let find = |name: &NamedNode| {
            let id = snapshot.dictionary().id(name.as_ref().into())?;
            Some((id, snapshot.named_graphs().get(&id)?))
        };
        let dataset = options.dataset().or(written);
        let default = match &dataset {
            Some(dataset) => {
                let found = dataset.default.iter().filter_map(find);
                snapshot.merged(found.map(|(id, _)| id).collect(), budget)?
            }
            None => snapshot.query_graph(options.union_default_graph, budget)?,
        };
        let named = match dataset.and_then(|dataset| dataset.named) {
            Some(names) => names
                .iter()
                .filter_map(find)
                .map(|(id, graph)| (id, graph.clone()))
                .collect(),
            None => snapshot.named_graphs().clone(),
        };
        Ok(Self {
            dictionary: snapshot.dictionary().clone(),
            default,
            named,
            listed: OnceCell::new(),
            by_node: OnceCell::new(),
            searched: Cell::new(0),
        })
    }

    /// The graph of that name, or the default graph for `UNBOUND`.
    #[inline]
    pub fn get(&self, name: Id) -> Option<&LabelledMatrices> {
        if name == UNBOUND {
            Some(&self.default)
        } else {
            self.named.get(&name)
        }
    }

    /// The labels of each graph in turn.
    pub fn labels(&self) -> impl Iterator<Item = Label> {
        let graphs = std::iter::once(&self.default).chain(self.named.values());
        graphs.flat_map(|graph| graph.labels_from(Label(0)))
    }

    /// The names of the named graphs, in order.
    pub fn names(&self) -> &[Id] {
        &self.listed().0
    }

    /// The index from nodes to their graphs, for a caller that is about to look up `nodes` nodes.
    /// It is `None` until searching all graphs for each node would have cost as much as building
    /// it.
    pub fn by_node(&self, nodes: usize, budget: &Budget) -> Result<Option<&Matrix>> {
        self.searched.update(|searched| searched + nodes);
        let (names, size) = self.listed();
        if self.by_node.get().is_none()
            && self.searched.get().saturating_mul(names.len()) > 2 * size
        {
            let (mut entries, mut meter) = (Vec::new(), budget.meter());
            meter.reserve(&mut entries, *size)?;
            meter.allocate(4 * size * size_of::<Id>())?;
            for (&name, graph) in &self.named {
                meter.work(4 * (1 + graph.node_count()))?;
                entries.extend(
                    graph
                        .nodes_from(NodeId::FIRST)
                        .map(|node| (node, NodeId(name))),
                );
            }
            self.by_node
                .get_or_init(|| (Matrix::new(entries.iter().copied()), meter));
        }
        Ok(self.by_node.get().map(|(index, _)| index))
    }

    fn listed(&self) -> &(Vec<Id>, usize) {
        self.listed.get_or_init(|| {
            let size = self.named.values().map(LabelledMatrices::node_count).sum();
            (self.named.keys().copied().collect(), size)
        })
    }
}
