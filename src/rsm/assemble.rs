//! Assembles the drafts of boxes into one machine.

use super::automaton::{Draft, Move};
use super::machine::{BoxId, Letter, Machine, StateId};
use super::simplify::CallGraph;

impl Machine {
    /// Numbers the reachable drafts and their states.
    pub(super) fn assemble(drafts: &[Draft], written_states: usize) -> Self {
        let mut order = CallGraph::new(drafts).callees_first;
        order.reverse();
        let mut numbers = vec![BoxId::START; drafts.len()];
        (0..)
            .zip(&order)
            .for_each(|(number, draft)| numbers[draft.index()] = BoxId(number));
        let mut machine = Self::empty(written_states);
        for draft in order.iter().map(|id| &drafts[id.index()]) {
            let (offset, outgoing) = (
                machine.states().len() as u32,
                draft.automaton.moves_by(|step| step.from),
            );
            let transition = |step: &Move| {
                let letter = step.letter?;
                let call = letter
                    .callee()
                    .map(|callee| Letter::Call(numbers[callee.index()]));
                Some((call.unwrap_or(letter), StateId(offset + step.to)))
            };
            let states = (0..).zip(&draft.automaton.accepting);
            machine.add_box(
                draft.name.clone(),
                draft
                    .conjuncts
                    .iter()
                    .map(|part| numbers[part.index()])
                    .collect(),
                states.map(|(state, &accepts)| {
                    (accepts, outgoing.at(state).iter().filter_map(transition))
                }),
            );
        }
        machine
    }
}
