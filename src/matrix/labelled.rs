//! An edge-labelled graph as one matrix and its transpose for each label.

use std::io::{Seek, Write};
use std::sync::Arc;

use imbl::OrdMap;
use rayon::prelude::*;

use super::compressed::Compressed;
use super::ids::{Label, NodeId};
use super::incidence::labels_at_nodes;
use super::patched::Matrix;
use crate::error::Result;
use crate::mapped::{Reader, Writer};

/// Which way an edge is walked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Direction {
    Forward,
    Backward,
}

impl Direction {
    pub const BOTH: [Self; 2] = [Self::Forward, Self::Backward];

    pub fn reversed(self) -> Self {
        Self::BOTH[1 - self as usize]
    }

    /// Returns `(first, second)`, swapped if the direction is backward.
    pub fn order<T>(self, first: T, second: T) -> (T, T) {
        match self {
            Self::Forward => (first, second),
            Self::Backward => (second, first),
        }
    }
}

/// An edge from `tail` to `head`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Edge {
    pub tail: NodeId,
    pub label: Label,
    pub head: NodeId,
}

impl Edge {
    pub fn all_of(edges: &[LabelEdges]) -> impl Iterator<Item = Self> {
        edges.iter().flat_map(|&(label, ref pairs)| {
            (pairs.iter()).map(move |&(tail, head)| Self { tail, label, head })
        })
    }
}

/// A label with the `(tail, head)` pairs of its edges.
pub(crate) type LabelEdges = (Label, Vec<(NodeId, NodeId)>);

/// One graph. Cloning takes constant time, and a change never shows in an earlier clone.
#[derive(Clone, Debug, Default)]
pub(crate) struct LabelledMatrices {
    /// Each label's matrix and its transpose, indexed by [`Direction`]. A label with no edge has no entry.
    matrices: OrdMap<Label, Arc<[Matrix; 2]>>,
    /// For each [`Direction`], the matrix from each node to the labels of its edges, so that nothing has to
    /// try thousands of labels at a node.
    labels: Arc<[Matrix; 2]>,
    edge_count: usize,
    node_count: usize,
    node_bound: NodeId,
    /// How many edges have been set or cleared since its matrices were last free of patches.
    changes: usize,
}

impl LabelledMatrices {
    /// Takes each label once, with its `(tail, head)` pairs in any order and with repeats.
    pub fn new(edges: &[LabelEdges]) -> Self {
        let size = edges.iter().map(|(_, pairs)| pairs.len()).sum();
        Self::of_matrices(build_each(edges, size, |(_, pairs)| both_ways(pairs)).into())
    }

    fn of_matrices(matrices: OrdMap<Label, Arc<[Matrix; 2]>>) -> Self {
        let incidence = |direction: Direction| {
            let sides = matrices
                .iter()
                .map(|(&label, both)| (label, &both[direction as usize]));
            labels_at_nodes(&Vec::from_iter(sides))
        };
        let edge_count = matrices.values().map(|both| both[0].len()).sum();
        let (outgoing, incoming) = join(
            edge_count,
            || incidence(Direction::Forward),
            || incidence(Direction::Backward),
        );
        let only_heads = incoming.rows().filter(|&node| !outgoing.has_row(node));
        let last = outgoing.filled().last().max(incoming.filled().last());
        Self {
            edge_count,
            node_count: outgoing.filled_rows() + only_heads.count(),
            node_bound: last.map_or(NodeId::FIRST, NodeId::after),
            matrices,
            labels: Arc::new([outgoing, incoming]),
            changes: 0,
        }
    }

    /// The same nodes with only the given `edges`. [`Self::labels_at`] still gives the labels of the whole
    /// graph.
    pub fn with_only(&self, edges: &[LabelEdges]) -> Self {
        let edge_count = edges.iter().map(|(_, pairs)| pairs.len()).sum();
        let matrices = build_each(edges, edge_count, |(_, pairs)| both_ways(pairs));
        Self {
            matrices: matrices.into_iter().collect(),
            edge_count,
            ..self.clone()
        }
    }

    /// The matrix of a label, or its transpose. There is none for a label with no edge.
    pub fn matrix(&self, label: Label, direction: Direction) -> Option<&Matrix> {
        Some(&self.matrices.get(&label)?[direction as usize])
    }

    /// Every label that has an edge, in order, with its forward matrix.
    pub fn labels(&self) -> impl Iterator<Item = (Label, &Matrix)> {
        self.matrices.iter().map(|(&label, both)| (label, &both[0]))
    }

    /// The labels from `from` on that have an edge, in order.
    pub fn labels_from(&self, from: Label) -> impl Iterator<Item = Label> {
        self.matrices.range(from..).map(|(&label, _)| label)
    }

    pub fn has_label(&self, label: Label) -> bool {
        self.matrices.contains_key(&label)
    }

    pub fn label_count(&self) -> usize {
        self.matrices.len()
    }

    /// The labels of the edges that leave `node` (forward) or enter it (backward), in order.
    #[inline]
    pub fn labels_at(&self, node: NodeId, direction: Direction) -> &[Label] {
        bytemuck::must_cast_slice(self.labels[direction as usize].row(node))
    }

    /// Where the edges with this label lead from `tail`, in order.
    fn heads(&self, tail: NodeId, label: Label) -> &[NodeId] {
        let matrix = self.matrix(label, Direction::Forward);
        matrix.map_or(&[], |matrix| matrix.row(tail))
    }

    /// Appends the edges that leave `tail` to three columns: their tails, labels and heads.
    pub fn list_edges(&self, tail: NodeId, [tails, labels, heads]: [&mut Vec<u32>; 3]) {
        for &label in self.labels_at(tail, Direction::Forward) {
            heads.extend(self.heads(tail, label).iter().map(|head| head.0));
            labels.resize(heads.len(), label.0);
        }
        tails.resize(heads.len(), tail.0);
    }

    /// The first node at or after `from` that an edge leaves.
    pub fn next_tail(&self, from: NodeId) -> Option<NodeId> {
        self.labels[Direction::Forward as usize].next_row(from)
    }

    pub fn contains(&self, edge: Edge) -> bool {
        let matrix = self.matrix(edge.label, Direction::Forward);
        matrix.is_some_and(|matrix| matrix.contains(edge.tail, edge.head))
    }

    /// Whether any edge touches `node`.
    pub fn has_node(&self, node: NodeId) -> bool {
        self.labels.iter().any(|labels| labels.has_row(node))
    }

    /// The nodes from `from` on, in order.
    pub fn nodes_from(&self, from: NodeId) -> impl Iterator<Item = NodeId> + use<> {
        let mut sides = self
            .labels
            .each_ref()
            .map(|labels| labels.rows_from(from).peekable());
        std::iter::from_fn(move || {
            let node = sides
                .iter_mut()
                .filter_map(|rows| rows.peek().copied())
                .min()?;
            sides.iter_mut().for_each(|rows| _ = rows.next_if_eq(&node));
            Some(node)
        })
    }

    /// Every edge, in order.
    pub fn edges(&self) -> impl Iterator<Item = Edge> {
        let tails = self.labels[Direction::Forward as usize].entries();
        tails.flat_map(|(tail, NodeId(label))| {
            let label = Label(label);
            (self.heads(tail, label).iter()).map(move |&head| Edge { tail, label, head })
        })
    }

    /// The term id of each node and of each label.
    pub fn terms(&self) -> impl Iterator<Item = u32> {
        let nodes = self.nodes_from(NodeId::FIRST).map(u32::from);
        nodes.chain(self.matrices.keys().map(|label| label.0))
    }

    pub fn edge_count(&self) -> usize {
        self.edge_count
    }

    /// The number of nodes that have at least one edge.
    pub fn node_count(&self) -> usize {
        self.node_count
    }

    /// A number above every node.
    pub fn node_bound(&self) -> NodeId {
        self.node_bound
    }

    /// The same graph with each id mapped by `number`, which must keep their order and leave the ids below
    /// `from` unchanged.
    pub fn renumbered(&self, from: u32, number: impl Fn(u32) -> u32) -> Self {
        let last_label = self.matrices.get_max().map(|(label, _)| label.0);
        if self.node_bound.0 <= from && last_label < Some(from) {
            return self.clone();
        }
        let node = |node: NodeId| NodeId(number(node.0));
        let both = |both: &[Matrix; 2]| {
            Arc::new(both.each_ref().map(|matrix| {
                Matrix::new((matrix.entries()).map(|(row, column)| (node(row), node(column))))
            }))
        };
        let matrices = self.matrices.iter();
        let matrices = matrices.map(|(label, it)| (Label(number(label.0)), both(it)));
        Self::of_matrices(matrices.collect())
    }

    /// Whether it has enough patches to slow its reads, and for folding them to pay.
    pub fn is_worn(&self) -> bool {
        /// Folding is due after one change for every this many edges, so each change pays for rebuilding
        /// that many.
        const EDGES_PER_CHANGE: usize = 256;
        self.changes > 64 + self.edge_count / EDGES_PER_CHANGE
    }

    /// The same graph without patches.
    pub fn folded(&self) -> Self {
        if self.changes == 0 {
            return self.clone();
        }
        let folded = |both: &[Matrix; 2]| Arc::new(both.each_ref().map(Matrix::folded));
        let matrices = self
            .matrices
            .iter()
            .map(|(&label, both)| (label, folded(both)));
        Self::of_matrices(matrices.collect())
    }

    /// Adds edges, given as for [`Self::new`]: a few one by one, many by building their labels anew.
    pub fn extend(&mut self, edges: &[LabelEdges]) {
        let added: usize = edges.iter().map(|(_, pairs)| pairs.len()).sum();
        if self.edge_count == 0 {
            *self = Self::new(edges);
        } else if self.are_few(added) {
            Edge::all_of(edges).for_each(|edge| _ = self.set(edge, true));
        } else {
            let rebuilt = |(label, pairs): &LabelEdges| {
                let old = self.matrix(*label, Direction::Forward).into_iter();
                let all = old.flat_map(Matrix::entries).chain(pairs.iter().copied());
                both_ways(&Vec::from_iter(all))
            };
            let mut matrices = self.matrices.clone();
            matrices.extend(build_each(edges, self.edge_count + added, rebuilt));
            *self = Self::of_matrices(matrices);
        }
    }

    /// About the most memory that [`Self::extend`] takes to add `added` edges with `labels` distinct labels.
    pub fn bytes_to_extend(&self, added: usize, labels: usize) -> usize {
        /// The memory of an edge in four matrices, and in the lists that those are built from.
        const BUILT_EDGE_BYTES: usize = 32;
        const PATCHED_EDGE_BYTES: usize = 1024;
        let edges = match self.edge_count > 0 && self.are_few(added) {
            true => added * PATCHED_EDGE_BYTES,
            false => (self.edge_count + added) * BUILT_EDGE_BYTES,
        };
        edges + 2 * (labels + 1) * Compressed::OVERHEAD_BYTES
    }

    /// Whether patching in `added` edges is cheaper than rebuilding. A patch costs about as much as
    /// building 64 edges.
    fn are_few(&self, added: usize) -> bool {
        added <= 16 + self.edge_count / 64
    }

    /// Adds or removes an edge, and says whether that changed anything.
    pub fn set(&mut self, edge: Edge, present: bool) -> bool {
        if self.contains(edge) == present {
            return false;
        }
        let Edge { tail, label, head } = edge;
        let ends_in = |graph: &Self| {
            usize::from(graph.has_node(tail)) + usize::from(head != tail && graph.has_node(head))
        };
        let ends_before = ends_in(self);
        let both = Arc::make_mut(self.matrices.entry(label).or_default());
        let labels = Arc::make_mut(&mut self.labels);
        for (side, (from, to)) in [(tail, head), (head, tail)].into_iter().enumerate() {
            both[side].set(from, to, present);
            labels[side].set(from, NodeId(label.0), both[side].row_len(from) > 0);
        }
        if both[0].len() == 0 {
            self.matrices.remove(&label);
        }
        self.node_count = self.node_count + ends_in(self) - ends_before;
        self.edge_count = self.edge_count + usize::from(present) - usize::from(!present);
        self.node_bound = self.node_bound.max(tail.max(head).after());
        self.changes += 1;
        true
    }
}

/// A graph in an index file.
impl LabelledMatrices {
    pub fn write(&self, out: &mut Writer<'_, impl Write + Seek>) -> Result<()> {
        let graph = self.folded();
        for number in [
            graph.node_count,
            graph.node_bound.index(),
            graph.matrices.len(),
        ] {
            out.count(number);
        }
        for (label, both) in &graph.matrices {
            out.number(label.0.into());
            both.iter().try_for_each(|matrix| matrix.write(out))?;
        }
        graph.labels.iter().try_for_each(|matrix| matrix.write(out))
    }

    /// Reads the next graph of an index file. `terms` is the number of terms in the file.
    pub fn read(input: &mut Reader, terms: u32) -> Self {
        let (node_count, node_bound) = (input.number(), NodeId(input.number()));
        input.ensure(node_count <= node_bound.index() && node_bound.0 <= terms);
        let both = |input: &mut Reader, columns| {
            Arc::new([(); 2].map(|()| Matrix::from(Compressed::read(input, [node_bound, columns]))))
        };
        let mut matrices = OrdMap::new();
        for _ in 0..input.number::<u32>() {
            let (label, both) = (Label(input.number()), both(input, node_bound));
            input.ensure(label.0 < terms && both[0].len() == both[1].len() && both[0].len() > 0);
            matrices.insert(label, both);
        }
        Self {
            edge_count: matrices.values().map(|both| both[0].len()).sum(),
            labels: both(input, NodeId(terms)),
            matrices,
            node_count,
            node_bound,
            changes: 0,
        }
    }

    /// Checks every part of the graph that is mapped from a file.
    pub fn verify(&self) {
        let all = self.matrices.values().chain([&self.labels]);
        all.flat_map(|both| both.iter()).for_each(Matrix::verify);
    }
}

/// Building fewer than this many edges takes less time than waking another thread, or waiting for it to
/// finish a query's task.
const PARALLEL_EDGES: usize = 1 << 12;

fn join<T: Send>(
    edges: usize,
    a: impl FnOnce() -> T + Send,
    b: impl FnOnce() -> T + Send,
) -> (T, T) {
    match edges < PARALLEL_EDGES {
        true => (a(), b()),
        false => rayon::join(a, b),
    }
}

/// Applies `build` to each label that has a pair, in parallel if `size`, the total number of edges, is large.
fn build_each<T: Send>(
    edges: &[LabelEdges],
    size: usize,
    build: impl Fn(&LabelEdges) -> T + Sync,
) -> Vec<(Label, T)> {
    let built = |it: &LabelEdges| (!it.1.is_empty()).then(|| (it.0, build(it)));
    match size < PARALLEL_EDGES {
        true => edges.iter().filter_map(built).collect(),
        false => edges.par_iter().filter_map(built).collect(),
    }
}

/// The matrix of some `(tail, head)` pairs, and its transpose.
fn both_ways(pairs: &[(NodeId, NodeId)]) -> Arc<[Matrix; 2]> {
    let both = join(
        pairs.len(),
        || Matrix::new(pairs.iter().copied()),
        || Matrix::new(pairs.iter().map(|&(tail, head)| (head, tail))),
    );
    Arc::new(both.into())
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;

    fn assert_holds(graph: &LabelledMatrices, model: &BTreeSet<Edge>) {
        assert_eq!(&graph.edges().collect::<BTreeSet<_>>(), model);
        assert_eq!(graph.edge_count(), model.len());
        let nodes: BTreeSet<_> = model.iter().flat_map(|e| [e.tail, e.head]).collect();
        assert_eq!(graph.node_count(), nodes.len());
        assert!(graph.nodes_from(NodeId::FIRST).eq(nodes));
        for edge in model {
            let transpose = graph.matrix(edge.label, Direction::Backward).unwrap();
            let into_head = model.iter().filter(|e| e.head == edge.head);
            let tails = into_head
                .clone()
                .filter(|e| e.label == edge.label)
                .map(|e| &e.tail);
            assert!(transpose.row(edge.head).iter().eq(tails));
            let labels: BTreeSet<_> = into_head.map(|e| &e.label).collect();
            assert!(
                graph
                    .labels_at(edge.head, Direction::Backward)
                    .iter()
                    .eq(labels)
            );
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]

        #[test]
        fn changes_match_a_set_and_leave_clones_alone(
            stride in prop::sample::select(vec![1, 7, 100_000]),
            loaded in prop::collection::vec((0..8_u32, 0..3_u32, 0..8_u32), 0..60),
            changes in prop::collection::vec(((0..9_u32, 0..4_u32, 0..9_u32), any::<bool>()), 0..80),
        ) {
            let edge = |(tail, label, head)| Edge { tail: NodeId(tail * stride), label: Label(label), head: NodeId(head * stride) };
            let loaded: Vec<_> = loaded.into_iter().map(edge).collect();
            let pairs_of = |label| loaded.iter().filter(|e| e.label == label).map(|e| (e.tail, e.head)).collect();
            let original = LabelledMatrices::new(&[0, 1, 2].map(Label).map(|label| (label, pairs_of(label))));
            let (mut graph, mut model) = (original.clone(), BTreeSet::from_iter(loaded.clone()));
            for (triple, present) in changes {
                let changed = if present { model.insert(edge(triple)) } else { model.remove(&edge(triple)) };
                assert_eq!(graph.set(edge(triple), present), changed);
                assert_holds(&graph, &model);
            }
            assert_holds(&original, &loaded.into_iter().collect());
        }
    }
}
