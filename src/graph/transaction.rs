//! Changes that make the next snapshot out of the last.

use oxigraph::model::{GraphNameRef, NamedOrBlankNodeRef, QuadRef};
use rustc_hash::FxHashMap;

use super::delta::{Delta, Touched};
use super::dictionary::{DictionaryWriter, KeyHasher, MOST_TERMS};
use super::graphs::name_term;
use super::merges::Merges;
use super::statements::{DEFAULT_GRAPH, Place, Statements};
use super::{GraphId, Snapshot, TermId};
use crate::budget::{Budget, Meter};
use crate::error::{Error, ErrorKind, Result};
use crate::matrix::{Edge, Label, LabelEdges, LabelledMatrices, NodeId};
use crate::memory::Part;

/// The lookups of this many terms are prefetched together, so that their cache misses overlap.
const TERMS_AT_ONCE: usize = 64;

/// A write in progress. Nobody else sees it until it is committed, and dropping it rolls it back.
/// Only what adds data can fail for lack of memory, so a full database can still be emptied.
#[derive(Debug)]
pub(crate) struct Transaction {
    base: Snapshot,
    /// The last result of [`Self::snapshot`], and the length of `journal` at that time.
    shown: (Snapshot, usize),
    current: Snapshot,
    terms: DictionaryWriter,
    /// Insertions wait here, so that many of them build their matrices at once.
    waiting: FxHashMap<(GraphId, Label), Vec<(NodeId, NodeId)>>,
    waiting_count: usize,
    added: usize,
    journal: Vec<(GraphId, Touched)>,
    journal_bytes: usize,
    meter: Meter,
}

impl Transaction {
    pub fn new(base: &Snapshot, budget: &Budget) -> Self {
        Self {
            base: base.clone(),
            shown: (base.clone(), 0),
            current: base.clone(),
            terms: DictionaryWriter::new(base.dictionary.clone()),
            waiting: FxHashMap::default(),
            waiting_count: 0,
            added: 0,
            journal: Vec::new(),
            journal_bytes: 0,
            meter: budget.meter_for(Part::Writes),
        }
    }

    /// Whether the dictionary is empty: there is no data, and no term left from deleted data.
    pub fn is_blank(&self) -> bool {
        self.terms.len() == 0
    }

    /// Takes over the data of an index file without copying it. The transaction must be
    /// [blank](Self::is_blank).
    pub fn adopt(&mut self, mapped: &Snapshot) {
        self.terms = DictionaryWriter::new(mapped.dictionary.clone());
        self.current = Snapshot {
            revision: self.current.revision,
            graph_revisions: self.current.graph_revisions.clone(),
            ..mapped.clone()
        };
        // The cached merges use the ids of the dictionary that has just been replaced.
        self.shown.0.merges = Merges::default();
        self.added += mapped.quad_count + mapped.named_graphs.len();
        (mapped.graphs()).for_each(|(id, _)| self.note(id, Touched::All));
    }

    /// The hasher with which to collect the statements for [`Self::add`].
    pub fn hasher(&self) -> KeyHasher {
        self.terms.hasher()
    }

    pub fn add(&mut self, statements: &Statements) -> Result<()> {
        let mut ids = Vec::with_capacity(statements.terms.len());
        for terms in statements.terms.chunks(TERMS_AT_ONCE) {
            self.terms.prefetch_slots(terms.iter().map(|term| term.0));
            for &(digest, _) in terms {
                ids.push(self.terms.intern_key(statements.key(ids.len()), digest));
            }
        }
        let id = |place: Place| ids[place as usize];
        for &[graph, label, tail, head] in &statements.quads {
            let graph = (graph != DEFAULT_GRAPH).then(|| id(graph));
            self.insert_ids(graph, [label, tail, head].map(id));
        }
        (statements.graphs.iter()).for_each(|&graph| self.create_id(Some(id(graph))));
        self.meter.work(16 * statements.len())?;
        self.account(0)
    }

    /// Adds a quad, and its graph if that is new.
    pub fn insert(&mut self, quad: QuadRef<'_>) -> Result<()> {
        let graph = name_term(quad.graph_name).map(|name| self.terms.intern(name));
        let terms = [quad.predicate.into(), quad.subject.into(), quad.object];
        let ids = terms.map(|term| self.terms.intern(term));
        self.insert_ids(graph, ids);
        self.account(0)
    }

    #[inline]
    pub(super) fn insert_ids(&mut self, graph: GraphId, [label, tail, head]: [TermId; 3]) {
        let pairs = self.waiting.entry((graph, Label(label))).or_default();
        pairs.push((NodeId(tail), NodeId(head)));
        self.waiting_count += 1;
        self.added += 1;
    }

    /// Adds all the edges of a graph of this dataset to the graph `name`, which is created if need
    /// be.
    pub fn insert_graph(&mut self, name: GraphNameRef<'_>, edges: &LabelledMatrices) -> Result<()> {
        self.flush()?;
        self.added += edges.edge_count();
        let graph = name_term(name).map(|name| self.terms.intern(name));
        if self.change(graph, |graph| graph.edge_count()) == 0 {
            self.change(graph, |graph| graph.clone_from(edges));
            self.note(graph, Touched::All);
            return self.account(0);
        }
        self.waiting_count += edges.edge_count();
        self.account(0)?;
        for (label, matrix) in edges.labels() {
            (self.waiting).insert((graph, label), matrix.entries().collect());
        }
        Ok(())
    }

    pub fn remove(&mut self, quad: QuadRef<'_>) -> Result<()> {
        self.flush()?;
        match self.graph_id(quad.graph_name).zip(self.edge(quad)) {
            Some((id, edge)) => self.remove_edge(id, edge),
            None => Ok(()),
        }
    }

    pub(super) fn remove_edge(&mut self, id: GraphId, edge: Edge) -> Result<()> {
        self.flush()?;
        if self.change(id, |graph| graph.set(edge, false)) {
            self.suspect([edge.tail.0, edge.label.0, edge.head.0]);
            let is_unshown = self.journal.len() > self.shown.1;
            match self.journal.last_mut() {
                Some((last, Touched::Edges(edges))) if *last == id && is_unshown => {
                    edges.push(edge)
                }
                _ => self.note(id, Touched::Edges(vec![edge])),
            }
        }
        Ok(())
    }

    /// Creates an empty named graph, unless it exists.
    pub fn create(&mut self, name: NamedOrBlankNodeRef<'_>) -> Result<()> {
        let id = self.terms.intern(name.into());
        self.create_id(Some(id));
        self.account(0)
    }

    pub(super) fn create_id(&mut self, id: GraphId) {
        self.change(id, |_| ());
        self.added += 1;
        self.note(id, Touched::Edges(Vec::new()));
    }

    /// Empties a graph, if it exists.
    pub fn clear(&mut self, name: GraphNameRef<'_>) -> Result<()> {
        self.flush()?;
        (self.graph_id(name)).map_or(Ok(()), |id| self.clear_id(id, false))
    }

    /// Removes a named graph, or empties the default one.
    pub fn drop_graph(&mut self, name: GraphNameRef<'_>) -> Result<()> {
        self.flush()?;
        (self.graph_id(name)).map_or(Ok(()), |id| self.clear_id(id, true))
    }

    pub(super) fn clear_id(&mut self, id: GraphId, is_dropped: bool) -> Result<()> {
        /// If a graph's nodes are more than one in this many of all terms, the whole dictionary
        /// counts as possible garbage. The search that follows takes only a few times as long as
        /// adding up the sizes of the graph's terms would.
        const LARGE_SHARE: usize = 4;
        self.flush()?;
        let cleared = self.change(id, std::mem::take);
        match LARGE_SHARE * cleared.node_count() > self.terms.len() as usize {
            true => {
                self.current.garbage_bound +=
                    self.current.dictionary.bytes() + self.terms.unsealed_bytes()
            }
            false => self.suspect(cleared.terms()),
        }
        self.note(id, Touched::All);
        if let Some(id) = id.filter(|_| is_dropped) {
            self.current.named_graphs.remove(&id);
            self.suspect([id]);
        }
        Ok(())
    }

    /// The number of the term with this key, which is added if need be.
    pub(super) fn intern_key(&mut self, key: &str) -> TermId {
        self.terms.intern_key(key, self.hasher().digest(key))
    }

    /// The dataset with every change so far.
    pub fn snapshot(&mut self) -> Result<Snapshot> {
        // Seal first, so that the dictionary has freed its spare capacity before matrices are
        // built.
        if self.terms.len() > self.current.dictionary.len() {
            self.current.dictionary = self.terms.seal();
        }
        self.flush()?;
        let (before, known) = &self.shown;
        if *known < self.journal.len() {
            self.current.revision += 1;
            for &(id, _) in &self.journal[*known..] {
                match self.current.graph_by_id(id) {
                    Some(_) => (self.current.graph_revisions).insert(id, self.current.revision),
                    None => self.current.graph_revisions.remove(&id),
                };
                if self
                    .current
                    .graph_by_id(id)
                    .is_some_and(LabelledMatrices::is_worn)
                {
                    self.current.worn.insert(id);
                }
            }
            let after = self.current.contents();
            let delta = || {
                Delta::new(
                    [before.contents(), after],
                    &self.current.dictionary,
                    &self.journal[*known..],
                )
            };
            self.current.merges = before.merges.carried(after, delta);
            self.shown = (self.current.clone(), self.journal.len());
            self.meter.release();
        }
        Ok(self.shown.0.clone())
    }

    /// Whether the last [`Self::snapshot`] has more quads, graphs or terms than the write started
    /// with.
    pub fn has_grown(&self) -> bool {
        let [before, after] = [&self.base, &self.shown.0];
        after.quad_count > before.quad_count
            || after.named_graphs.len() > before.named_graphs.len()
            || after.dictionary.len() > before.dictionary.len()
    }

    /// An upper bound on the number of quads and graphs that the write adds.
    pub fn added(&self) -> usize {
        self.added
    }

    /// All that the write changes, up to the last [`Self::snapshot`].
    pub fn into_delta(self) -> Delta {
        let after = &self.shown.0;
        Delta::new(
            [self.base.contents(), after.contents()],
            &after.dictionary,
            &self.journal,
        )
    }

    fn flush(&mut self) -> Result<()> {
        if self.waiting.is_empty() {
            return Ok(());
        }
        self.meter.check()?;
        let mut by_graph: FxHashMap<GraphId, Vec<LabelEdges>> = FxHashMap::default();
        for ((graph, label), pairs) in std::mem::take(&mut self.waiting) {
            by_graph.entry(graph).or_default().push((label, pairs));
        }
        for (id, edges) in by_graph {
            let added: usize = edges.iter().map(|(_, pairs)| pairs.len()).sum();
            let (had, bytes) = self.change(id, |graph| {
                (
                    graph.edge_count(),
                    graph.bytes_to_extend(added, edges.len()),
                )
            });
            self.account(bytes)?;
            self.change(id, |graph| graph.extend(&edges));
            self.waiting_count -= added;
            let touched = match added >= had {
                true => Touched::All,
                false => Touched::Edges(Edge::all_of(&edges).collect()),
            };
            self.note(id, touched);
        }
        Ok(())
    }

    /// Charges the meter for one step, and for the memory that the write holds plus `extra` bytes.
    #[inline]
    fn account(&mut self, extra: usize) -> Result<()> {
        /// The overhead of a list in `waiting`: its entry in the map, and capacity for a few pairs.
        const LIST_BYTES: usize = 128;
        if self.terms.len() > MOST_TERMS {
            let message = "the data has more than four billion terms";
            return Err(Error::new(ErrorKind::OutOfMemory, message));
        }
        self.terms.pack();
        let pairs = 2 * self.waiting_count * size_of::<(NodeId, NodeId)>();
        let waiting = pairs + self.waiting.len() * LIST_BYTES;
        self.meter.work(16)?;
        (self.meter).hold(self.terms.unsealed_bytes() + waiting + self.journal_bytes + extra)
    }

    fn note(&mut self, id: GraphId, touched: Touched) {
        self.journal_bytes += touched.bytes();
        self.journal.push((id, touched));
    }

    /// Notes that these terms may have lost their last use.
    fn suspect(&mut self, terms: impl IntoIterator<Item = TermId>) {
        let bytes = terms.into_iter().map(|id| self.terms.bytes_of(id));
        self.current.garbage_bound += bytes.sum::<usize>();
    }

    /// The id of a graph, or `None` if the graph does not exist.
    fn graph_id(&self, name: GraphNameRef<'_>) -> Option<GraphId> {
        let Some(term) = name_term(name) else {
            return Some(None);
        };
        let id = Some(self.terms.id(term)?);
        self.current.graph_by_id(id).map(|_| id)
    }

    /// Applies `change` to a graph, which is created if need be, and keeps the quad count up to
    /// date.
    fn change<T>(&mut self, id: GraphId, change: impl FnOnce(&mut LabelledMatrices) -> T) -> T {
        let graph = match id {
            None => &mut self.current.default_graph,
            Some(id) => self.current.named_graphs.entry(id).or_default(),
        };
        self.current.quad_count -= graph.edge_count();
        let outcome = change(graph);
        self.current.quad_count += graph.edge_count();
        outcome
    }

    fn edge(&self, quad: QuadRef<'_>) -> Option<Edge> {
        Some(Edge {
            tail: NodeId(self.terms.id(quad.subject.into())?),
            label: Label(self.terms.id(quad.predicate.into())?),
            head: NodeId(self.terms.id(quad.object)?),
        })
    }
}
