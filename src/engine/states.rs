//! The states of a machine as the product reads them: each transition with its matrix at hand.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::diagonal::{Diagonal, Diagonals};
use super::tuning::{Method, Methods};
use crate::budget::Meter;
use crate::components::for_each_component;
use crate::error::Result;
use crate::matrix::{Direction, Label, LabelledMatrices, Matrix};
use crate::rsm::{Letter, Machine, StateId};

/// A state with more than this many transitions finds them by the labels at a node. That costs a few hash
/// lookups, whereas trying a transition costs one bit test.
const FEW_TRANSITIONS: usize = 6;

/// Checking whether a node has only one incoming edge spares it a slot if so, and is wasted otherwise. The
/// check pays if nodes have fewer than this many incoming edges on average.
const MOSTLY_ONE_TAIL: usize = 2;

/// Leaves are recognised and handled one matrix at a time, so with more than this many matrices it is
/// cheaper to go vertex by vertex.
const MOST_LEAF_MATRICES: usize = 2 * FEW_TRANSITIONS;

/// Where a transition leads. `None` is a final state with no way on: the box ends there, so such a
/// state needs no vertices.
pub(super) type Next = Option<StateId>;

#[derive(Default)]
pub(super) struct State {
    pub accepts: bool,
    /// The edge transitions after which the box can continue.
    pub inner_edges: Transitions,
    /// The edge transitions that end the box.
    pub last_edges: Transitions,
    pub tests: Vec<Test>,
    pub calls: Vec<Call>,
    /// Whether its row is the intersection of its callees' rows. Each call then returns to it.
    pub is_conjunction: bool,
    /// Whether the box can take any number of transitions from here.
    pub reaches_loop: bool,
    /// The transpose of the one edge transition that leads here, if there is no other way in and few of its
    /// edges share a head.
    pub only_way_in: Option<Matrix>,
    pub leaves: Option<Leaves>,
    /// The matrix of the state's only last edge, if the state is plain. At a node with no inner edge, the
    /// row of the vertex is then just the row of this matrix.
    pub plain_ending: Option<Matrix>,
}

#[derive(Clone, Copy)]
pub(super) struct Call {
    /// The start of the box.
    pub callee: StateId,
    pub next: Next,
}

pub(super) struct Test {
    pub diagonal: Arc<Diagonal>,
    pub next: Next,
}

pub(super) struct Transition {
    pub matrix: Matrix,
    pub label: Label,
    pub direction: Direction,
    pub next: Next,
}

/// The edge transitions of a state, sorted by label and direction.
#[derive(Default)]
pub(super) struct Transitions {
    pub list: Vec<Transition>,
    /// If there are many transitions: for each direction, the index in `list` of the first that reads each
    /// label.
    pub by_label: Option<Box<[FxHashMap<Label, usize>; 2]>>,
}

/// How to recognise the *leaves* of a state: the nodes from which its box ends within an edge or two.
///
/// Most nodes of a real hierarchy are leaves. They are taken in bulk, one matrix at a time, in loops
/// tight enough for their cache misses to overlap, and their rows are never stored. Where a test holds
/// at a leaf, the leaf goes on to the next state at once.
pub(super) struct Leaves {
    /// A node with a non-empty row in any of these matrices is not a leaf.
    pub inner: Vec<Matrix>,
    /// The calls whose callee ends after one edge of the matrix, each with the state that it returns to.
    /// From that state one more edge ends the box.
    pub short_calls: Vec<(Matrix, StateId)>,
}

impl State {
    /// The state's only transition, if that reads an edge and the state is not final.
    #[inline]
    pub fn only_way_on(&self) -> Option<&Transition> {
        match (&self.inner_edges.list[..], &self.last_edges.list[..]) {
            ([only], []) | ([], [only]) if self.is_plain() => Some(only),
            _ => None,
        }
    }

    /// The [`Self::only_way_on`], if that ends the box, as the closing bracket of most grammars does.
    #[inline]
    pub fn only_last_edge(&self) -> Option<&Transition> {
        self.only_way_on().filter(|only| only.next.is_none())
    }

    /// Whether the state is *plain*: it is not final, and all its transitions read edges.
    #[inline(always)]
    pub fn is_plain(&self) -> bool {
        !self.accepts && self.calls.is_empty() && self.tests.is_empty()
    }

    pub fn edges(&self) -> impl Iterator<Item = &Transition> {
        self.inner_edges.list.iter().chain(&self.last_edges.list)
    }
}

/// Builds the `State` of each state of `machine`, indexed by its id.
pub(super) fn read(
    machine: &Machine,
    graph: &LabelledMatrices,
    diagonals: &Diagonals,
    methods: &Methods,
    memory: &mut Meter,
) -> Result<Vec<State>> {
    let mut states = Vec::with_capacity(machine.states().len());
    for id in machine.states() {
        let transitions = machine.transitions(id).len();
        memory.allocate(size_of::<State>() + transitions * size_of::<Transition>())?;
        memory.work(1)?;
        states.push(read_state(machine, id, graph, diagonals, methods));
    }
    for conjunction in machine.boxes() {
        let start = conjunction.start();
        let call = |&part| Call {
            callee: machine.start_of(part),
            next: Some(start),
        };
        let state = &mut states[start.index()];
        state.is_conjunction = !conjunction.conjuncts.is_empty();
        state.calls.extend(conjunction.conjuncts.iter().map(call));
    }
    mark_only_ways_in(machine, graph, methods, &mut states);
    mark_loops(machine, &mut states);
    for id in 0..states.len() {
        states[id].leaves = Leaves::of(&states[id], &states, methods);
        let state = &mut states[id];
        if let [last] = &state.last_edges.list[..]
            && state.is_plain()
            && state.inner_edges.by_label.is_none()
            && methods.choose(Method::MatrixRows)
        {
            state.plain_ending = Some(last.matrix.clone());
        }
    }
    Ok(states)
}

fn read_state(
    machine: &Machine,
    id: StateId,
    graph: &LabelledMatrices,
    diagonals: &Diagonals,
    methods: &Methods,
) -> State {
    let mut state = State {
        accepts: machine.accepts(id),
        ..State::default()
    };
    for &(letter, next) in machine.transitions(id) {
        let next = Some(next).filter(|&next| !machine.is_sink(next));
        match letter {
            Letter::Call(callee) => state.calls.push(Call {
                callee: machine.start_of(callee),
                next,
            }),
            Letter::Test(test) => state.tests.push(Test {
                diagonal: diagonals[&test].clone(),
                next,
            }),
            Letter::Edge(label, direction) => {
                let edges = match next {
                    Some(_) => &mut state.inner_edges,
                    None => &mut state.last_edges,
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
        if edges.list.len() > FEW_TRANSITIONS && methods.choose(Method::ByLabel) {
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

fn mark_only_ways_in(
    machine: &Machine,
    graph: &LabelledMatrices,
    methods: &Methods,
    states: &mut [State],
) {
    let transitions = || machine.states().flat_map(|id| machine.transitions(id));
    let starts = machine.boxes().iter().map(|entered| entered.start());
    let mut ways_in = vec![0_u32; states.len()];
    for state in starts.chain(transitions().map(|&(_, next)| next)) {
        ways_in[state.index()] += 1;
    }
    for &(letter, next) in transitions().filter(|(_, next)| ways_in[next.index()] == 1) {
        if let Letter::Edge(label, direction) = letter {
            let transpose = graph.matrix(label, direction.reversed());
            states[next.index()].only_way_in = transpose
                .filter(|matrix| {
                    matrix.len() < MOSTLY_ONE_TAIL * matrix.filled_rows()
                        && methods.choose(Method::OneTail)
                })
                .cloned();
        }
    }
}

fn mark_loops(machine: &Machine, states: &mut [State]) {
    let successors = |state| {
        let transitions = machine.transitions(StateId(state)).iter();
        transitions.map(|(_, next)| next.0)
    };
    for_each_component(states.len(), successors, |members| {
        let mut after = members.iter().flat_map(|&state| successors(state));
        let reaches_loop = members.len() > 1
            || after.any(|next| next == members[0] || states[next as usize].reaches_loop);
        for &state in members {
            states[state as usize].reaches_loop = reaches_loop;
        }
    });
}

impl Leaves {
    /// Returns `None` for a conjunction, if a callee might match at any node, if a test follows a test, or
    /// if recognising the leaves would take too many matrices.
    fn of(state: &State, states: &[State], methods: &Methods) -> Option<Self> {
        let callees = || state.calls.iter().map(|call| &states[call.callee.index()]);
        let edges = std::iter::once(state).chain(callees());
        let mut after_tests = state.tests.iter().filter_map(|test| test.next);
        if state.is_conjunction
            || after_tests.any(|next| !states[next.index()].tests.is_empty())
            || !callees().all(State::is_plain)
            || edges.flat_map(State::edges).count() > MOST_LEAF_MATRICES
            || !methods.choose(Method::Leaves)
        {
            return None;
        }
        let mut inner = Vec::from_iter(&state.inner_edges.list);
        let mut short_calls = Vec::new();
        for (call, callee) in std::iter::zip(&state.calls, callees()) {
            match call.next {
                Some(next)
                    if states[next.index()].only_last_edge().is_some()
                        && methods.choose(Method::ShortCalls) =>
                {
                    inner.extend(&callee.inner_edges.list);
                    let last_edges = callee.last_edges.list.iter();
                    short_calls.extend(last_edges.map(|edge| (edge.matrix.clone(), next)));
                }
                _ => inner.extend(callee.edges()),
            }
        }
        let inner = inner.into_iter().map(|edge| edge.matrix.clone()).collect();
        Some(Self { inner, short_calls })
    }
}
