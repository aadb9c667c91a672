//! The Kronecker product of a machine and a graph, left implicit: the edges out of a vertex
//! `(state, node)` are read off the state's transitions and the node's rows in their matrices.

use std::ops::ControlFlow;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::diagonal::Diagonals;
use super::fuel::Fuel;
use super::states::{self, Next, State, Transition, Transitions};
use super::tuning::{Methods, Tuning};
use crate::budget::{Budget, Meter};
use crate::error::Result;
use crate::matrix::{Direction, Label, LabelledMatrices, Matrix, NodeId};
use crate::rsm::{Letter, Machine, StateId};

/// A search reads an edge, lists its head, and visits that.
const STEPS_PER_EDGE: usize = 3;

/// A source and a target.
pub(crate) type Pair = (NodeId, NodeId);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Vertex {
    pub state: StateId,
    pub node: NodeId,
}

/// One way to continue from a vertex.
pub(super) enum Move<'a> {
    /// The vertex's box can end here.
    Accept,
    /// A box begins at this vertex, and the caller goes on wherever that ends.
    Call(Vertex, Next),
    /// A test holds at the vertex's node, so the state changes and the node stays the same.
    Pass(Next),
    /// A transition reads the edges to these heads, of which there is at least one.
    Edges(&'a Transition, &'a [NodeId]),
}

/// A machine, and a diagonal for each test that it reads.
#[derive(Clone)]
pub(crate) struct Compiled {
    pub machine: Arc<Machine>,
    pub diagonals: Diagonals,
}

pub(super) struct Product {
    pub machine: Arc<Machine>,
    pub diagonals: Diagonals,
    pub graph: LabelledMatrices,
    states: Vec<State>,
    pub methods: Methods,
    /// The most non-empty rows in any matrix that the machine reads.
    pub widest: usize,
    /// The total number of entries in the matrices that the machine reads, counted once for each transition.
    pub entries: usize,
    /// Whether the machine has no calls.
    pub is_regular: bool,
    budget: Budget,
    _memory: Meter,
}

impl Vertex {
    /// Where the search from a seed begins.
    pub fn seed(node: NodeId) -> Self {
        StateId::START.at(node)
    }
}

impl StateId {
    #[inline]
    pub(super) fn at(self, node: NodeId) -> Vertex {
        Vertex { state: self, node }
    }
}

impl Product {
    pub fn new(
        Compiled { machine, diagonals }: Compiled,
        graph: LabelledMatrices,
        tuning: &Tuning,
        budget: &Budget,
    ) -> Result<Self> {
        let (methods, mut memory) = (Methods::new(tuning), budget.meter());
        let states = states::read(&machine, &graph, &diagonals, &methods, &mut memory)?;
        let matrices = || {
            let edges = states.iter().flat_map(State::edges);
            edges.map(|edge| &edge.matrix)
        };
        Ok(Self {
            widest: matrices().map(Matrix::filled_rows).max().unwrap_or(0),
            entries: matrices().map(Matrix::len).sum(),
            is_regular: states.iter().all(|state| state.calls.is_empty()),
            machine,
            diagonals,
            budget: budget.clone(),
            graph,
            states,
            methods,
            _memory: memory,
        })
    }

    /// Enough fuel for a search that follows each edge once.
    pub fn one_walk(&self) -> Fuel {
        Fuel(STEPS_PER_EDGE * (1 + self.entries))
    }

    /// Returns the error of any test whose search has failed. `step` cannot report such an error, so its
    /// results are valid only after this check.
    #[inline]
    pub fn check_tests(&self) -> Result<()> {
        self.budget.check_failure()
    }

    /// The row of `vertex` in the papers' `M₁ ⊗ M₂`: a transition `state -a-> next` and an edge
    /// `node -a-> head` make an edge to `(next, head)`. Where `a` is a box, its edges are what is
    /// being computed, so the visitor gets the call and looks them up itself.
    ///
    /// The moves come in the order of [`Move`], and the edges that end the box come last.
    #[inline(always)]
    pub fn step<'a>(&'a self, vertex: Vertex, mut visit: impl FnMut(Move<'a>)) {
        let (state, node) = (self.state(vertex.state), vertex.node);
        if state.accepts {
            visit(Move::Accept);
        }
        for call in &state.calls {
            visit(Move::Call(call.callee.at(node), call.next));
        }
        for test in state
            .tests
            .iter()
            .filter(|test| test.diagonal.contains(node))
        {
            visit(Move::Pass(test.next));
        }
        for transitions in [&state.inner_edges, &state.last_edges] {
            if let Some(by_label) = &transitions.by_label {
                let _ = self.try_by_label(&transitions.list, by_label, node, &mut |edge| {
                    visit(Move::Edges(edge, edge.matrix.row(node)));
                    ControlFlow::Continue(())
                });
                continue;
            }
            for edge in &transitions.list {
                if let heads @ [_, ..] = edge.matrix.row(node) {
                    visit(Move::Edges(edge, heads));
                }
            }
        }
    }

    /// The calls of a [`Self::step`] after which the box continues, without those that cannot match.
    #[inline]
    pub fn inner_calls(&self, vertex: Vertex) -> impl Iterator<Item = (Vertex, StateId)> {
        let calls = self.state(vertex.state).calls.iter();
        calls
            .filter_map(move |call| Some((call.callee.at(vertex.node), call.next?)))
            .filter(|&(callee, _)| self.may_start(callee))
    }

    #[inline]
    pub fn state(&self, id: StateId) -> &State {
        &self.states[id.index()]
    }

    /// False only if the vertex's row is sure to be empty.
    #[inline]
    pub fn may_start(&self, Vertex { state, node }: Vertex) -> bool {
        let state = self.state(state);
        !state.is_plain()
            || self.has_edge(&state.inner_edges, node)
            || self.has_edge(&state.last_edges, node)
    }

    /// The row of a vertex whose box can only end after one edge: the row of that edge's matrix.
    #[inline(always)]
    pub fn matrix_row(&self, Vertex { state, node }: Vertex) -> Option<&[NodeId]> {
        let state = self.state(state);
        let matrix = state.plain_ending.as_ref()?;
        (!self.has_edge(&state.inner_edges, node)).then(|| matrix.row(node))
    }

    /// Hands the seeds that have no [`Self::matrix_row`] to `searched`, and returns the others.
    pub fn sift_seeds(&self, seeds: &[NodeId], mut searched: impl FnMut(NodeId)) -> Vec<NodeId> {
        let start = self.state(StateId::START);
        if start.plain_ending.is_none() {
            seeds.iter().copied().for_each(searched);
            return Vec::new();
        }
        let mut leaves = seeds.to_vec();
        for edge in &start.inner_edges.list {
            edge.matrix.extract_filled(&mut leaves, &mut searched);
        }
        leaves
    }

    /// About how many nodes a path can end at.
    pub fn targets_estimate(&self) -> usize {
        match self.may_end(StateId::START) {
            true => self.graph.node_count(),
            false => self.last_heads(),
        }
    }

    /// Whether the box may end from state `id` without reading an edge. It assumes that every test holds,
    /// and that a second test in a row leads to the end.
    fn may_end(&self, id: StateId) -> bool {
        let ends_after = |next: &State| next.accepts || !next.tests.is_empty();
        let mut tests = self.state(id).tests.iter();
        self.machine.accepts(id)
            || tests.any(|test| test.next.is_none_or(|next| ends_after(self.state(next))))
    }

    /// The number of distinct heads, summed over the edge transitions after which the box may end.
    pub fn last_heads(&self) -> usize {
        let machine = &self.machine;
        let transitions = machine
            .states()
            .flat_map(|state| machine.transitions(state));
        let heads = transitions
            .filter(|&&(_, next)| self.may_end(next))
            .filter_map(|&(letter, _)| match letter {
                Letter::Edge(label, direction) => self.graph.matrix(label, direction.reversed()),
                Letter::Test(_) | Letter::Call(_) => None,
            });
        heads.map(|matrix| matrix.filled_rows()).sum()
    }

    #[inline(always)]
    fn has_edge(&self, transitions: &Transitions, node: NodeId) -> bool {
        match (&transitions.by_label, &transitions.list[..]) {
            (None, []) => false,
            (None, [only]) => only.matrix.has_row(node),
            (None, several) => several.iter().any(|edge| edge.matrix.has_row(node)),
            (Some(by_label), list) => self
                .try_by_label(list, by_label, node, &mut |_| ControlFlow::Break(()))
                .is_break(),
        }
    }

    #[inline(never)]
    fn try_by_label<'a>(
        &self,
        list: &'a [Transition],
        by_label: &[FxHashMap<Label, usize>; 2],
        node: NodeId,
        visit: &mut impl FnMut(&'a Transition) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        for (direction, firsts) in
            std::iter::zip(Direction::BOTH, by_label).filter(|(_, firsts)| !firsts.is_empty())
        {
            for &label in self.graph.labels_at(node, direction) {
                let from_first = firsts.get(&label).map_or(&[][..], |&first| &list[first..]);
                let reads_label =
                    |edge: &&Transition| (edge.label, edge.direction) == (label, direction);
                from_first
                    .iter()
                    .take_while(reads_label)
                    .filter(|edge| edge.matrix.has_row(node))
                    .try_for_each(&mut *visit)?;
            }
        }
        ControlFlow::Continue(())
    }
}
