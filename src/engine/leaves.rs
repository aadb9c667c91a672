//! The vertices whose row takes no search.
//!
//! Most nodes of a real graph are leaves of its hierarchies: a box that arrives at one can only end
//! there or within an edge or two. Such vertices are dealt with in bulk, one matrix at a time, in
//! loops tight enough for their cache misses to overlap. They are never stored.

use super::product::{FEW_TRANSITIONS, State};
use crate::matrix::Matrix;
use crate::rsm::StateId;

/// How to tell a state's leaves, and what is left to do at them besides its own last edges.
pub(super) struct Leaves {
    /// A node with a row in any of these is no leaf.
    pub gates: Vec<Matrix>,
    /// Calls that are over after an edge of this matrix, with the state that one more edge ends.
    pub short_calls: Vec<(Matrix, StateId)>,
}

impl Leaves {
    /// There are none if a callee might match anywhere, or if it would take many matrices to tell.
    pub fn of(state: &State, states: &[State]) -> Option<Self> {
        let is_plain = |callee: StateId| {
            !states[callee.index()].accepts && !states[callee.index()].has_calls()
        };
        let edges = state.edges().count()
            + state
                .callees()
                .map(|callee| states[callee.index()].edges().count())
                .sum::<usize>();
        if state.is_conjunction || !state.callees().all(is_plain) || edges > 2 * FEW_TRANSITIONS {
            return None;
        }
        let mut gates: Vec<_> = state.inner_edges.list.iter().collect();
        let mut short_calls = Vec::new();
        for call in &state.calls {
            let (callee, next) = (&states[call.callee.index()], &states[call.next.index()]);
            if next.last_step().is_some() {
                gates.extend(&callee.inner_edges.list);
                short_calls.extend(
                    callee
                        .last_edges
                        .list
                        .iter()
                        .map(|edge| (edge.matrix.clone(), call.next)),
                );
            } else {
                gates.extend(callee.edges());
            }
        }
        gates.extend(
            state
                .tail_calls
                .iter()
                .flat_map(|callee| states[callee.index()].edges()),
        );
        let gates = gates.into_iter().map(|edge| edge.matrix.clone()).collect();
        Some(Self { gates, short_calls })
    }
}
