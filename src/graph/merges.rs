//! Several graphs as one, for `FROM` clauses and the union default graph.
//!
//! A merge is built when a query first asks for it. Each write then brings it up to date at about
//! the cost of its own changes, until nobody has asked for a while.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::TermId;
use super::delta::{Delta, GraphDelta};
use super::graphs::{GraphId, Graphs};
use crate::budget::Budget;
use crate::error::Result;
use crate::matrix::{Label, LabelledMatrices};
use crate::memory::{self, Part};

/// How many merges are cached. Each one makes the writes to its graphs slower.
const MOST_MERGES: usize = 32;
const KEPT_UNUSED: Duration = Duration::from_secs(600);

/// The oldest merges are evicted while the cache has more than this many times the edges of the
/// dataset.
const MOST_COPIES: usize = 4;

/// The costs of updating a merge, in lookups of an edge in one graph: `REMOVAL_COST` to remove an
/// edge, and `REBUILD_COST` for each edge when the merge is rebuilt.
const REMOVAL_COST: usize = 30;
const REBUILD_COST: usize = 2;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Members {
    All,
    /// The ids of named graphs that exist, sorted.
    Named(Arc<[TermId]>),
}

/// The cached merges of one snapshot, least recently used first. Clones share the cache.
#[derive(Clone, Debug, Default)]
pub(super) struct Merges(Arc<Mutex<Vec<Merge>>>);

#[derive(Clone, Debug)]
struct Merge {
    members: Members,
    used: Instant,
    /// About how many edges the merge has.
    size: usize,
    /// Locked while it is built, so that it is built once.
    graph: Arc<Mutex<Option<LabelledMatrices>>>,
}

impl Merges {
    /// The merge of some graphs of `dataset`, which must be the dataset that this cache belongs to.
    pub fn get(
        &self,
        members: Members,
        dataset: Graphs<'_>,
        budget: &Budget,
    ) -> Result<LabelledMatrices> {
        let merge = self.register(members, dataset);
        let mut kept = lock(&merge.graph);
        if let Some(graph) = &*kept {
            return Ok(graph.clone());
        }
        budget.check()?;
        let mut meter = budget.meter_for(Part::Matrices);
        let graph = merge.members.build(dataset, |bytes| meter.hold(bytes))?;
        meter.release();
        *kept = memory::admit_data(0).is_ok().then(|| graph.clone());
        Ok(graph)
    }

    /// The cache for the next snapshot, `after`, with each merge updated by `delta`.
    pub fn carried(&self, after: Graphs<'_>, delta: impl FnOnce() -> Delta) -> Self {
        let delta = std::cell::LazyCell::new(delta);
        self.filter_map(|members, graph| {
            let changes = (delta.graphs.iter()).filter(|change| members.include(change.id));
            let graph = members.follow(graph, &Vec::from_iter(changes), after)?;
            Some((members.clone(), graph))
        })
    }

    /// The same merges after a compaction. `graph` renumbers a merged graph, and `term` a graph's
    /// name.
    pub fn renumbered(
        &self,
        graph: impl Fn(&LabelledMatrices) -> LabelledMatrices,
        term: impl Fn(TermId) -> TermId,
    ) -> Self {
        self.filter_map(|members, merged| {
            let members = match members {
                Members::All => Members::All,
                Members::Named(names) => Members::Named(names.iter().map(|&id| term(id)).collect()),
            };
            Some((members, graph(&merged)))
        })
    }

    /// The total edges of the merges whose patches are due to be folded.
    pub fn worn_edges(&self) -> usize {
        let merges = lock(&self.0);
        let built = merges
            .iter()
            .filter_map(|it| it.graph.try_lock().ok()?.clone());
        built
            .filter(|it| it.is_worn())
            .map(|it| it.edge_count())
            .sum()
    }

    /// A separate cache with the same merges, so that later additions to either do not show in the
    /// other.
    pub fn copied(&self) -> Self {
        self.filter_map(|members, graph| Some((members.clone(), graph)))
    }

    pub fn folded(&self) -> Self {
        self.filter_map(|members, graph| {
            let graph = if graph.is_worn() {
                graph.folded()
            } else {
                graph
            };
            Some((members.clone(), graph))
        })
    }

    pub fn forget(&self) {
        lock(&self.0).clear();
    }

    fn register(&self, members: Members, dataset: Graphs<'_>) -> Merge {
        let mut merges = lock(&self.0);
        let mut merge = match merges.iter().position(|merge| merge.members == members) {
            Some(at) => merges.remove(at),
            None => Merge {
                size: members.graphs(dataset).map(|it| it.edge_count()).sum(),
                members,
                used: Instant::now(),
                graph: Arc::default(),
            },
        };
        merge.used = Instant::now();
        let others = |merges: &[Merge]| merges.iter().map(|merge| merge.size).sum::<usize>();
        while merges.len() >= MOST_MERGES || others(&merges) > MOST_COPIES * dataset.quad_count {
            merges.remove(0);
        }
        merges.push(merge.clone());
        merge
    }

    /// A new cache with `change` applied to each recently used merge. It waits for a merge that is
    /// being built.
    fn filter_map(
        &self,
        change: impl Fn(&Members, LabelledMatrices) -> Option<(Members, LabelledMatrices)>,
    ) -> Self {
        let merges = lock(&self.0).clone();
        let wanted = (merges.into_iter()).filter(|merge| merge.used.elapsed() < KEPT_UNUSED);
        let changed = wanted.filter_map(|merge| {
            let graph = lock(&merge.graph).clone()?;
            let (members, graph) = change(&merge.members, graph)?;
            Some(Merge {
                members,
                used: merge.used,
                size: graph.edge_count(),
                graph: Arc::new(Mutex::new(Some(graph))),
            })
        });
        Self(Arc::new(Mutex::new(changed.collect())))
    }
}

impl Members {
    fn include(&self, id: GraphId) -> bool {
        match self {
            Self::All => true,
            Self::Named(names) => id.is_some_and(|id| names.binary_search(&id).is_ok()),
        }
    }

    fn graphs<'a>(
        &'a self,
        dataset: Graphs<'a>,
    ) -> Box<dyn Iterator<Item = &'a LabelledMatrices> + 'a> {
        match self {
            Self::All => Box::new(dataset.iter().map(|(_, graph)| graph)),
            Self::Named(names) => {
                Box::new(names.iter().filter_map(move |id| dataset.named.get(id)))
            }
        }
    }

    /// Builds the merge by adding the other graphs to the largest, if `reserve` grants the bytes for
    /// that.
    fn build(
        &self,
        dataset: Graphs<'_>,
        reserve: impl FnOnce(usize) -> Result<()>,
    ) -> Result<LabelledMatrices> {
        let mut graphs: Vec<_> = self.graphs(dataset).collect();
        graphs.sort_by_key(|graph| graph.edge_count());
        let mut merged = graphs.pop().cloned().unwrap_or_default();
        let added = graphs.iter().map(|graph| graph.edge_count()).sum();
        let labels = graphs.last().map_or(0, |graph| graph.label_count());
        reserve(merged.bytes_to_extend(added, labels))?;
        let mut others: BTreeMap<Label, Vec<_>> = BTreeMap::new();
        for (label, matrix) in graphs.into_iter().flat_map(LabelledMatrices::labels) {
            others.entry(label).or_default().extend(matrix.entries());
        }
        merged.extend(&Vec::from_iter(others));
        Ok(merged)
    }

    /// Updates `merged` with `changes`. Returns `None` if a member graph was dropped, or memory is
    /// short.
    fn follow(
        &self,
        mut merged: LabelledMatrices,
        changes: &[&GraphDelta],
        after: Graphs<'_>,
    ) -> Option<LabelledMatrices> {
        let admit = |bytes| memory::admit(bytes, bytes);
        let member_count = match self {
            Self::All => 1 + after.named.len(),
            Self::Named(_) if changes.iter().any(|change| !change.exists) => return None,
            Self::Named(names) => names.len(),
        };
        let removed = || changes.iter().flat_map(|change| &change.removed);
        if removed().count() * (REMOVAL_COST + member_count) > REBUILD_COST * merged.edge_count() {
            return self.build(after, admit).ok();
        }
        for &edge in removed() {
            merged.set(edge, self.graphs(after).any(|graph| graph.contains(edge)));
        }
        let (mut inserted, mut added) = (BTreeMap::<Label, Vec<_>>::new(), 0);
        for edge in changes.iter().flat_map(|change| &change.inserted) {
            (inserted.entry(edge.label).or_default()).push((edge.tail, edge.head));
            added += 1;
        }
        admit(merged.bytes_to_extend(added, inserted.len())).ok()?;
        merged.extend(&Vec::from_iter(inserted));
        Some(merged)
    }
}

/// Locks a mutex and ignores poisoning: the guarded values are replaced whole, so a panic leaves
/// them valid.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
