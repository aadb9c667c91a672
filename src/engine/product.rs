//! The Kronecker product of a machine and a graph, left implicit: the edges out of a vertex
//! `(state, node)` are read off the state's transitions and the node's rows in their matrices.

use std::ops::ControlFlow;

use rustc_hash::FxHashMap;

use super::components::for_each_component;
use super::leaves::Leaves;
use crate::budget::{Budget, Meter};
use crate::error::Result;
use crate::matrix::{Direction, Label, LabelledMatrices, Matrix, NodeId};
use crate::rsm::{Letter, Machine, StateId};

/// A state with more transitions than this finds them by the node's labels.
pub(super) const FEW_TRANSITIONS: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Vertex {
    pub state: StateId,
    pub node: NodeId,
}

pub(super) struct Product {
    pub machine: Machine,
    pub graph: LabelledMatrices,
    states: Vec<State>,
    /// The most non-empty rows in any matrix that the machine reads.
    pub widest: usize,
    /// The entries of all those matrices.
    pub entries: usize,
    /// Whether the machine has no calls.
    pub is_regular: bool,
    _memory: Meter,
}

/// A state's transitions, sorted by what the closure does with them. A *sink* is a final state with
/// no way on, so what reaches it is simply part of the answer.
#[derive(Default)]
pub(super) struct State {
    pub accepts: bool,
    pub is_sink: bool,
    pub reaches_loop: bool,
    pub inner_edges: Transitions,
    /// Those that lead to a sink.
    pub last_edges: Transitions,
    pub calls: Vec<Call>,
    /// The starts of the boxes whose call leads to a sink.
    pub tail_calls: Vec<StateId>,
    /// Whether its row is the intersection of its callees' rows. Its calls then lead nowhere.
    pub is_conjunction: bool,
    /// If one edge transition is the only way here, and few of its edges meet, its transpose.
    pub only_way_in: Option<Matrix>,
    pub leaves: Option<Leaves>,
}

#[derive(Clone, Copy)]
pub(super) struct Call {
    /// The start of the box.
    pub callee: StateId,
    pub next: StateId,
}

pub(super) struct Transition {
    pub matrix: Matrix,
    pub label: Label,
    pub direction: Direction,
    pub next: StateId,
}

/// Sorted by label and direction.
#[derive(Default)]
pub(super) struct Transitions {
    pub list: Vec<Transition>,
    /// If there are many: by direction, the first transition that reads each label.
    by_label: Option<Box<[FxHashMap<Label, usize>; 2]>>,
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

impl State {
    #[inline]
    pub fn has_calls(&self) -> bool {
        !(self.calls.is_empty() && self.tail_calls.is_empty())
    }

    /// Its one transition, if that is all that can happen here.
    #[inline]
    pub fn only_way_on(&self) -> Option<&Transition> {
        match (&self.inner_edges.list[..], &self.last_edges.list[..]) {
            ([only], []) | ([], [only]) if !self.accepts && !self.has_calls() => Some(only),
            _ => None,
        }
    }

    /// Its [`Self::only_way_on`], if that ends the box: the way that most brackets close.
    #[inline]
    pub fn last_step(&self) -> Option<&Transition> {
        self.only_way_on()
            .filter(|_| self.inner_edges.list.is_empty())
    }

    /// The matrix of its one last edge, if without an inner edge nothing else can happen here.
    #[inline(always)]
    fn plain_ending(&self) -> Option<&Matrix> {
        match &self.last_edges.list[..] {
            [last] if !self.accepts && !self.has_calls() && self.inner_edges.by_label.is_none() => {
                Some(&last.matrix)
            }
            _ => None,
        }
    }

    pub fn edges(&self) -> impl Iterator<Item = &Transition> {
        self.inner_edges.list.iter().chain(&self.last_edges.list)
    }

    /// The starts of the boxes that it needs.
    pub fn callees(&self) -> impl Iterator<Item = StateId> {
        let calls = self.calls.iter().map(|call| call.callee);
        calls.chain(self.tail_calls.iter().copied())
    }
}

impl Product {
    pub fn new(machine: Machine, graph: LabelledMatrices, budget: &Budget) -> Result<Self> {
        let mut memory = budget.meter();
        let mut states = Vec::with_capacity(machine.states().len());
        for id in machine.states() {
            memory.allocate(
                size_of::<State>() + machine.transitions(id).len() * size_of::<Transition>(),
            )?;
            memory.work(1)?;
            states.push(read_state(&machine, id, &graph));
        }
        for conjunction in machine.boxes() {
            let (next, state) = (
                conjunction.start(),
                &mut states[conjunction.start().index()],
            );
            state.is_conjunction = !conjunction.conjuncts.is_empty();
            state
                .calls
                .extend(conjunction.conjuncts.iter().map(|&part| Call {
                    callee: machine.start_of(part),
                    next,
                }));
        }
        let mut ways_in = vec![0_u32; states.len()];
        machine
            .boxes()
            .iter()
            .for_each(|entered| ways_in[entered.start().index()] += 1);
        let transitions = || machine.states().flat_map(|id| machine.transitions(id));
        transitions().for_each(|(_, next)| ways_in[next.index()] += 1);
        for &(letter, next) in transitions().filter(|(_, next)| ways_in[next.index()] == 1) {
            if let Letter::Edge(label, direction) = letter {
                let transpose = graph.matrix(label, direction.reversed());
                states[next.index()].only_way_in = transpose
                    .filter(|matrix| matrix.len() < 2 * matrix.filled_rows())
                    .cloned();
            }
        }
        for id in 0..states.len() {
            states[id].leaves = Leaves::of(&states[id], &states);
        }
        let successors = |state| {
            machine
                .transitions(StateId(state))
                .iter()
                .map(|(_, next)| next.0)
        };
        for_each_component(states.len(), successors, |members| {
            let mut after = members.iter().flat_map(|&state| successors(state));
            let looping = members.len() > 1
                || after.any(|next| next == members[0] || states[next as usize].reaches_loop);
            members
                .iter()
                .for_each(|&state| states[state as usize].reaches_loop = looping);
        });
        let matrices = || {
            states
                .iter()
                .flat_map(State::edges)
                .map(|edge| &edge.matrix)
        };
        Ok(Self {
            widest: matrices().map(Matrix::filled_rows).max().unwrap_or(0),
            entries: matrices().map(Matrix::len).sum(),
            is_regular: !states.iter().any(State::has_calls),
            machine,
            graph,
            states,
            _memory: memory,
        })
    }

    #[inline]
    pub fn state(&self, id: StateId) -> &State {
        &self.states[id.index()]
    }

    /// About how many nodes a path can end at: the heads of the edges that lead to a final state.
    pub fn targets_estimate(&self) -> usize {
        let machine = &self.machine;
        if machine.accepts(StateId::START) {
            return self.graph.node_count();
        }
        let transitions = machine
            .states()
            .flat_map(|state| machine.transitions(state));
        let heads = transitions
            .filter(|&&(_, next)| machine.accepts(next))
            .filter_map(|&(letter, _)| match letter {
                Letter::Edge(label, direction) => self.graph.matrix(label, direction.reversed()),
                Letter::Call(_) => None,
            });
        heads.map(|matrix| matrix.filled_rows()).sum()
    }

    /// Visits each transition that has edges at `node`, with the nodes that they lead to.
    #[inline(always)]
    pub fn for_each_edge(
        &self,
        transitions: &Transitions,
        node: NodeId,
        mut visit: impl FnMut(&Transition, &[NodeId]),
    ) {
        if let Some(by_label) = &transitions.by_label {
            let _ = self.try_by_label(&transitions.list, by_label, node, &mut |edge| {
                visit(edge, edge.matrix.row(node));
                ControlFlow::Continue(())
            });
            return;
        }
        for edge in &transitions.list {
            if let heads @ [_, ..] = edge.matrix.row(node) {
                visit(edge, heads);
            }
        }
    }

    #[inline(always)]
    pub fn has_edge(&self, transitions: &Transitions, node: NodeId) -> bool {
        match &transitions.by_label {
            None => match &transitions.list[..] {
                [] => false,
                [only] => only.matrix.has_row(node),
                several => several.iter().any(|edge| edge.matrix.has_row(node)),
            },
            Some(by_label) => self
                .try_by_label(&transitions.list, by_label, node, &mut |_| {
                    ControlFlow::Break(())
                })
                .is_break(),
        }
    }

    #[inline(never)]
    fn try_by_label(
        &self,
        list: &[Transition],
        by_label: &[FxHashMap<Label, usize>; 2],
        node: NodeId,
        visit: &mut impl FnMut(&Transition) -> ControlFlow<()>,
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
                    .try_for_each(&mut *visit)?;
            }
        }
        ControlFlow::Continue(())
    }

    /// The row of a vertex whose box can only end after one edge: the row of that edge's matrix.
    #[inline(always)]
    pub fn matrix_row(&self, Vertex { state, node }: Vertex) -> Option<&[NodeId]> {
        let state = self.state(state);
        let matrix = state.plain_ending()?;
        (!self.has_edge(&state.inner_edges, node)).then(|| matrix.row(node))
    }

    /// Hands the seeds that have no [`Self::matrix_row`] to `searched`, and returns how many
    /// entries the rows of the others have.
    pub fn sift_seeds(&self, seeds: &[NodeId], mut searched: impl FnMut(NodeId)) -> u64 {
        let start = self.state(StateId::START);
        let Some(matrix) = start.plain_ending() else {
            seeds.iter().copied().for_each(searched);
            return 0;
        };
        let mut leaves = seeds.to_vec();
        start
            .inner_edges
            .list
            .iter()
            .for_each(|edge| edge.matrix.extract_filled(&mut leaves, &mut searched));
        matrix.total_len(&leaves)
    }

    /// False only if the vertex's row is sure to be empty.
    #[inline]
    pub fn may_start(&self, Vertex { state, node }: Vertex) -> bool {
        let state = self.state(state);
        state.accepts
            || state.has_calls()
            || self.has_edge(&state.inner_edges, node)
            || self.has_edge(&state.last_edges, node)
    }
}

fn read_state(machine: &Machine, id: StateId, graph: &LabelledMatrices) -> State {
    let is_sink = |state| machine.accepts(state) && machine.transitions(state).is_empty();
    let mut state = State {
        accepts: machine.accepts(id),
        is_sink: is_sink(id),
        ..State::default()
    };
    for &(letter, next) in machine.transitions(id) {
        match letter {
            Letter::Call(callee) if is_sink(next) => {
                state.tail_calls.push(machine.start_of(callee))
            }
            Letter::Call(callee) => state.calls.push(Call {
                callee: machine.start_of(callee),
                next,
            }),
            Letter::Edge(label, direction) => {
                let edges = if is_sink(next) {
                    &mut state.last_edges
                } else {
                    &mut state.inner_edges
                };
                let matrix = graph.matrix(label, direction).cloned();
                edges.list.extend(matrix.map(|matrix| Transition {
                    matrix,
                    label,
                    direction,
                    next,
                }));
            }
        }
    }
    for edges in [&mut state.inner_edges, &mut state.last_edges] {
        if edges.list.len() > FEW_TRANSITIONS {
            let by_label = edges.by_label.insert(Box::default());
            for (at, edge) in edges.list.iter().enumerate() {
                by_label[edge.direction as usize]
                    .entry(edge.label)
                    .or_insert(at);
            }
        }
    }
    state
}
