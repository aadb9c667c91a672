//! The finished machine.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use crate::grammar::TestId;
use crate::matrix::{Direction, Label};

/// A box of a machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct BoxId(pub u32);

/// A state of a machine. States are numbered consecutively across all boxes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct StateId(pub u32);

/// What a transition reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Letter {
    Edge(Label, Direction),
    /// Reads no edge, and can be taken only at a node where the test holds.
    Test(TestId),
    Call(BoxId),
}

/// A recursive state machine with no empty moves, in which every state leads to a final one.
#[derive(Clone, Debug)]
pub(crate) struct Machine {
    boxes: Vec<MachineBox>,
    accepting: Vec<bool>,
    transitions: Vec<(Letter, StateId)>,
    /// Where each state's transitions start in `transitions`, followed by their total number.
    starts: Vec<usize>,
    written_states: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct MachineBox {
    pub name: Arc<str>,
    /// The ids of the box's states. The first is its start.
    states: Range<u32>,
    /// The boxes that a conjunction intersects. If there are any, this box matches the pairs that all of
    /// them match, and has no transitions.
    pub conjuncts: Vec<BoxId>,
}

impl BoxId {
    pub const START: Self = Self(0);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl StateId {
    /// The start of the start box.
    pub const START: Self = Self(0);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl Letter {
    pub fn callee(self) -> Option<BoxId> {
        match self {
            Self::Call(callee) => Some(callee),
            Self::Edge(..) | Self::Test(_) => None,
        }
    }
}

impl MachineBox {
    pub fn start(&self) -> StateId {
        StateId(self.states.start)
    }

    pub fn states(&self) -> impl Iterator<Item = StateId> + use<> {
        self.states.clone().map(StateId)
    }
}

impl Machine {
    pub(super) fn empty(written_states: usize) -> Self {
        Self {
            boxes: Vec::new(),
            accepting: Vec::new(),
            transitions: Vec::new(),
            starts: vec![0],
            written_states,
        }
    }

    /// Appends a box. `states` gives its states in order, each as whether it is final and its transitions.
    pub(super) fn add_box(
        &mut self,
        name: Arc<str>,
        conjuncts: Vec<BoxId>,
        states: impl IntoIterator<Item = (bool, impl IntoIterator<Item = (Letter, StateId)>)>,
    ) {
        let start = self.states().len() as u32;
        for (accepts, transitions) in states {
            let first = self.transitions.len();
            self.transitions.extend(transitions);
            self.transitions[first..].sort_unstable();
            self.starts.push(self.transitions.len());
            self.accepting.push(accepts);
        }
        let states = start..self.states().len() as u32;
        self.boxes.push(MachineBox {
            name,
            states,
            conjuncts,
        });
    }

    pub fn boxes(&self) -> &[MachineBox] {
        &self.boxes
    }

    pub fn box_of(&self, state: StateId) -> BoxId {
        BoxId(
            self.boxes
                .partition_point(|earlier| earlier.states.end <= state.0) as u32,
        )
    }

    pub fn start_of(&self, id: BoxId) -> StateId {
        self.boxes[id.index()].start()
    }

    pub fn states(&self) -> impl ExactSizeIterator<Item = StateId> + DoubleEndedIterator + use<> {
        (0..self.accepting.len() as u32).map(StateId)
    }

    /// How many states the rules had as written, before any simplifying or minimising.
    pub fn written_states(&self) -> usize {
        self.written_states
    }

    /// The number of its states and transitions.
    pub fn size(&self) -> usize {
        self.accepting.len() + self.transitions.len()
    }

    pub fn accepts(&self, state: StateId) -> bool {
        self.accepting[state.index()]
    }

    /// The tests that any transition reads.
    pub fn tests(&self) -> BTreeSet<TestId> {
        let test = |&(letter, _): &(Letter, StateId)| match letter {
            Letter::Test(test) => Some(test),
            _ => None,
        };
        self.transitions.iter().filter_map(test).collect()
    }

    /// Whether `state` is final and has no transitions.
    pub fn is_sink(&self, state: StateId) -> bool {
        self.accepts(state) && self.transitions(state).is_empty()
    }

    /// The transitions of `state`, sorted by letter: edges by label, then tests, then calls.
    pub fn transitions(&self, state: StateId) -> &[(Letter, StateId)] {
        &self.transitions[self.starts[state.index()]..self.starts[state.index() + 1]]
    }
}
