//! Changes that make the next snapshot out of the last, and the record of them for the store.

use std::sync::{Arc, OnceLock};

use oxigraph::model::{GraphName, GraphNameRef, NamedOrBlankNodeRef, Quad, QuadRef};
use rustc_hash::FxHashMap;

use super::dictionary::DictionaryWriter;
use super::snapshot::name_term;
use super::{GraphId, Snapshot, TermId};
use crate::matrix::{Edge, Label, LabelEdges, LabelledMatrices, NodeId};

/// A write in progress. It shows nowhere until it is finished; dropping it undoes it.
#[derive(Debug)]
pub(crate) struct Transaction {
    snapshot: Snapshot,
    union: Option<LabelledMatrices>,
    terms: DictionaryWriter,
    /// Insertions wait here, so that many of them build their matrices at once.
    inserted: FxHashMap<(GraphId, Label), Vec<(NodeId, NodeId)>>,
    journal: Vec<Entry>,
}

#[derive(Debug)]
enum Entry {
    Insert(GraphId, Vec<LabelEdges>),
    Remove(GraphId, Edge),
    Create(TermId),
    Clear(GraphId),
    Drop(TermId),
}

/// What a transaction did, in order.
#[derive(Debug)]
pub(crate) struct Journal(Vec<Entry>);

/// One step of a [`Journal`], in terms.
#[derive(Debug)]
pub(crate) enum Change {
    Insert(Quad),
    Remove(Quad),
    Create(GraphName),
    Clear(GraphName),
    Drop(GraphName),
}

impl Transaction {
    pub fn new(base: &Snapshot) -> Self {
        Self {
            snapshot: base.clone(),
            // With no named graph the union is the default graph itself: nothing to keep current.
            union: base
                .union
                .get()
                .filter(|_| !base.named_graphs.is_empty())
                .cloned(),
            terms: DictionaryWriter::new(base.dictionary.clone()),
            inserted: FxHashMap::default(),
            journal: Vec::new(),
        }
    }

    /// Adds a quad, and its graph if that is new.
    pub fn insert(&mut self, quad: QuadRef<'_>) {
        let graph = name_term(quad.graph_name).map(|name| self.terms.intern(name));
        let label = Label(self.terms.intern(quad.predicate.into()));
        let ends = (
            NodeId(self.terms.intern(quad.subject.into())),
            NodeId(self.terms.intern(quad.object)),
        );
        self.inserted.entry((graph, label)).or_default().push(ends);
    }

    /// Adds all the edges of a graph of this dataset to the one named, which then exists.
    pub fn insert_graph(&mut self, name: GraphNameRef<'_>, edges: &LabelledMatrices) {
        let graph = name_term(name).map(|name| self.terms.intern(name));
        self.graph_mut(graph);
        self.journal.extend(graph.map(Entry::Create));
        for (label, matrix) in edges.labels() {
            let pairs = self.inserted.entry((graph, label)).or_default();
            pairs.extend(matrix.entries());
        }
    }

    pub fn remove(&mut self, quad: QuadRef<'_>) {
        self.flush();
        let Some((id, edge)) = self.graph_id(quad.graph_name).zip(self.edge(quad)) else {
            return;
        };
        if self.graph_mut(id).set(edge, false) {
            self.journal.push(Entry::Remove(id, edge));
            if let Some(union) = &mut self.union {
                union.set(
                    edge,
                    self.snapshot
                        .graphs()
                        .any(|(_, graph)| graph.contains(edge)),
                );
            }
        }
    }

    /// Makes a named graph exist, though it be empty.
    pub fn create(&mut self, name: NamedOrBlankNodeRef<'_>) {
        let id = self.terms.intern(name.into());
        self.graph_mut(Some(id));
        self.journal.push(Entry::Create(id));
    }

    /// Empties a graph, if it exists.
    pub fn clear(&mut self, name: GraphNameRef<'_>) {
        self.flush();
        if let Some(id) = self.graph_id(name) {
            *self.graph_mut(id) = LabelledMatrices::default();
            self.union = None;
            self.journal.push(Entry::Clear(id));
        }
    }

    /// Removes a named graph, or empties the default one.
    pub fn drop_graph(&mut self, name: GraphNameRef<'_>) {
        self.clear(name);
        if let Some(Some(id)) = self.graph_id(name) {
            self.snapshot.named_graphs.remove(&id);
            self.journal.push(Entry::Drop(id));
        }
    }

    /// The dataset with every change so far.
    pub fn snapshot(&mut self) -> Snapshot {
        self.flush();
        self.snapshot.dictionary = self.terms.seal();
        self.snapshot.union = Arc::new(
            self.union
                .clone()
                .map_or_else(OnceLock::new, OnceLock::from),
        );
        self.snapshot.clone()
    }

    pub fn finish(mut self) -> (Snapshot, Journal) {
        (self.snapshot(), Journal(self.journal))
    }

    fn flush(&mut self) {
        let mut by_graph: FxHashMap<GraphId, Vec<LabelEdges>> = FxHashMap::default();
        for ((graph, label), pairs) in std::mem::take(&mut self.inserted) {
            by_graph.entry(graph).or_default().push((label, pairs));
        }
        if let Some(union) = &mut self.union {
            let mut by_label: FxHashMap<Label, Vec<_>> = FxHashMap::default();
            for (label, pairs) in by_graph.values().flatten() {
                by_label.entry(*label).or_default().extend(pairs);
            }
            union.extend(&Vec::from_iter(by_label));
        }
        for (graph, edges) in by_graph {
            self.graph_mut(graph).extend(&edges);
            self.journal.push(Entry::Insert(graph, edges));
        }
    }

    /// The number of a graph that exists.
    fn graph_id(&self, name: GraphNameRef<'_>) -> Option<GraphId> {
        let Some(term) = name_term(name) else {
            return Some(None);
        };
        let id = self.terms.id(term)?;
        self.snapshot
            .named_graphs
            .contains_key(&id)
            .then_some(Some(id))
    }

    fn graph_mut(&mut self, id: GraphId) -> &mut LabelledMatrices {
        match id {
            None => &mut self.snapshot.default_graph,
            Some(id) => self.snapshot.named_graphs.entry(id).or_default(),
        }
    }

    fn edge(&self, quad: QuadRef<'_>) -> Option<Edge> {
        Some(Edge {
            tail: NodeId(self.terms.id(quad.subject.into())?),
            label: Label(self.terms.id(quad.predicate.into())?),
            head: NodeId(self.terms.id(quad.object)?),
        })
    }
}

impl Journal {
    /// Hands each change to `apply`. `result` is the snapshot that came with this journal.
    pub fn replay<E>(
        &self,
        result: &Snapshot,
        mut apply: impl FnMut(Change) -> Result<(), E>,
    ) -> Result<(), E> {
        let quad = |graph, edge| result.triple(edge).in_graph(result.graph_name(graph));
        self.0.iter().try_for_each(|entry| match *entry {
            Entry::Insert(graph, ref edges) => edges.iter().try_for_each(|&(label, ref pairs)| {
                let mut edges = pairs.iter().map(|&(tail, head)| Edge { tail, label, head });
                edges.try_for_each(|edge| apply(Change::Insert(quad(graph, edge))))
            }),
            Entry::Remove(graph, edge) => apply(Change::Remove(quad(graph, edge))),
            Entry::Create(name) => apply(Change::Create(result.graph_name(Some(name)))),
            Entry::Clear(graph) => apply(Change::Clear(result.graph_name(graph))),
            Entry::Drop(name) => apply(Change::Drop(result.graph_name(Some(name)))),
        })
    }
}
