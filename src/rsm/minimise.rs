//! Hopcroft's minimisation, for a deterministic automaton whose missing moves reject.

use std::ops::Range;

use super::automaton::{Automaton, Guard, Local};
use crate::error::Result;

/// Merges the states that accept the same words. Every state must lead to a final one.
pub(super) fn minimise(automaton: &Automaton, guard: &mut Guard) -> Result<Automaton> {
    let incoming = automaton.moves_by(|step| step.to);
    let mut classes = Partition::new(automaton.states());
    classes.split_off(automaton.finals());
    // A split gives the new block number to the smaller half, so going through the blocks in order visits
    // each state only a logarithmic number of times.
    let (mut splitter, mut arrivals) = (0, Vec::new());
    while splitter < classes.blocks.len() {
        arrivals.clear();
        for &state in &classes.states[classes.blocks[splitter].clone()] {
            arrivals.extend(
                incoming
                    .at(state)
                    .iter()
                    .map(|step| (step.letter, step.from)),
            );
        }
        guard.meter.work(arrivals.len())?;
        arrivals.sort_unstable();
        for same_letter in arrivals.chunk_by(|a, b| a.0 == b.0) {
            classes.split_off(same_letter.iter().map(|&(_, from)| from));
        }
        splitter += 1;
    }

    let mut minimal = Automaton::default();
    let mut numbers = vec![None; classes.blocks.len()];
    let mut speaks_for_class = vec![false; automaton.states()];
    let mut renumbered = Vec::new();
    for (state, &accepting) in automaton.accepting.iter().enumerate() {
        renumbered.push(*numbers[classes.block_of[state]].get_or_insert_with(|| {
            speaks_for_class[state] = true;
            minimal.add_state(accepting)
        }));
    }
    for step in automaton
        .moves
        .iter()
        .filter(|step| speaks_for_class[step.from as usize])
    {
        minimal.add_move(
            renumbered[step.from as usize],
            step.letter,
            renumbered[step.to as usize],
        );
    }
    Ok(minimal)
}

/// States in an order where each block is a range, with its marked states at the front.
struct Partition {
    states: Vec<Local>,
    place: Vec<usize>,
    block_of: Vec<usize>,
    blocks: Vec<Range<usize>>,
    marked: Vec<usize>,
    touched: Vec<usize>,
}

impl Partition {
    fn new(states: usize) -> Self {
        Self {
            states: (0..states as Local).collect(),
            place: (0..states).collect(),
            block_of: vec![0; states],
            blocks: Vec::from_iter(std::iter::once(0..states)),
            marked: vec![0; states],
            touched: Vec::new(),
        }
    }

    /// Splits the given states, which must be distinct, from the other states of their blocks.
    fn split_off(&mut self, states: impl Iterator<Item = Local>) {
        for state in states {
            let (block, place) = (self.block_of[state as usize], self.place[state as usize]);
            let front = self.blocks[block].start + self.marked[block];
            self.states.swap(front, place);
            self.place[self.states[place] as usize] = place;
            self.place[state as usize] = front;
            self.touched
                .extend((self.marked[block] == 0).then_some(block));
            self.marked[block] += 1;
        }
        while let Some(block) = self.touched.pop() {
            let Range { start, end } = self.blocks[block];
            let middle = start + std::mem::take(&mut self.marked[block]);
            if middle == end {
                continue;
            }
            let mut halves = [start..middle, middle..end];
            halves.sort_by_key(Range::len);
            let [smaller, larger] = halves;
            for &state in &self.states[smaller.clone()] {
                self.block_of[state as usize] = self.blocks.len();
            }
            self.blocks[block] = larger;
            self.blocks.push(smaller);
        }
    }
}
