//! The subset construction, and its fallback for when that would explode.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::automaton::{Automaton, Grouped, Guard, Local};
use super::minimise::minimise;
use crate::error::Result;

/// The minimal deterministic automaton of the same language or, if that construction outgrows the
/// input several times over, the input without its empty moves. Either has no useless state.
pub(super) fn reduce(mut automaton: Automaton, guard: &mut Guard) -> Result<Automaton> {
    automaton.trim();
    let mut subsets = Subsets::new(&automaton, guard);
    if let Some(deterministic) = subsets.explore(Merge::EqualLetters)? {
        return minimise(&deterministic, guard);
    }
    Ok(subsets.explore(Merge::Nothing)?.unwrap_or_default())
}

#[derive(Clone, Copy, PartialEq)]
enum Merge {
    /// The moves that read one letter lead to one subset: the result is deterministic.
    EqualLetters,
    /// Each move leads to the ε-closure of its own target: the result has no more states than the input.
    Nothing,
}

/// An ε-closure, sorted, with only the states that are final or read a letter.
type Subset = SmallVec<[Local; 4]>;

struct Subsets<'a> {
    input: &'a Automaton,
    outgoing: Grouped,
    guard: &'a mut Guard,
    stamps: Vec<u32>,
    stamp: u32,
    pending: Vec<Local>,
    steps: usize,
}

impl<'a> Subsets<'a> {
    fn new(input: &'a Automaton, guard: &'a mut Guard) -> Self {
        Self {
            input,
            outgoing: input.moves_by(|step| step.from),
            guard,
            stamps: vec![0; input.states()],
            stamp: 0,
            pending: Vec::new(),
            steps: 0,
        }
    }

    /// Runs the subset construction. Returns `None` if it grows too large, which happens only under
    /// [`Merge::EqualLetters`].
    fn explore(&mut self, merge: Merge) -> Result<Option<Automaton>> {
        let most_states = 2 * self.input.states() + 64;
        let most_steps = 64 * self.input.size() + 100_000;
        let mut output = Automaton::default();
        let mut subsets = vec![self.closure([0])?];
        let mut numbers = FxHashMap::from_iter([(subsets[0].clone(), 0)]);
        // Caches the subset of each single state, since most letters lead to one state, and many to the
        // same one.
        let mut closure_numbers = vec![None; self.input.states()];
        let (mut reads, mut members) = (Vec::new(), 0);
        while let Some(subset) = subsets.get(output.states()) {
            let from = output.add_state(
                subset
                    .iter()
                    .any(|&state| self.input.accepting[state as usize]),
            );
            reads.clear();
            for &state in subset {
                reads.extend(
                    self.outgoing
                        .at(state)
                        .iter()
                        .filter_map(|step| Some((step.letter?, step.to))),
                );
            }
            reads.sort_unstable();
            reads.dedup();
            self.steps += reads.len();
            self.guard.meter.work(reads.len())?;
            for group in reads.chunk_by(|a, b| merge == Merge::EqualLetters && a.0 == b.0) {
                let (letter, first_end) = (group[0].0, group[0].1 as usize);
                let to = match closure_numbers[first_end] {
                    Some(number) if group.len() == 1 => number,
                    _ => *numbers
                        .entry(self.closure(group.iter().map(|&(_, to)| to))?)
                        .or_insert_with_key(|subset| {
                            members += subset.len() / 8;
                            subsets.push(subset.clone());
                            subsets.len() as Local - 1
                        }),
                };
                if group.len() == 1 {
                    closure_numbers[first_end] = Some(to);
                }
                output.add_move(from, Some(letter), to);
                if merge == Merge::EqualLetters
                    && (subsets.len() > most_states || self.steps > most_steps)
                {
                    return Ok(None);
                }
                self.guard.admit(output.size() + members)?;
            }
        }
        Ok(Some(output))
    }

    fn closure(&mut self, states: impl IntoIterator<Item = Local>) -> Result<Subset> {
        self.stamp += 1;
        self.pending.extend(states);
        let mut subset = Subset::new();
        while let Some(state) = self.pending.pop() {
            if std::mem::replace(&mut self.stamps[state as usize], self.stamp) == self.stamp {
                continue;
            }
            let moves = self.outgoing.at(state);
            let before = self.pending.len();
            self.pending.extend(
                moves
                    .iter()
                    .filter(|step| step.letter.is_none())
                    .map(|step| step.to),
            );
            if self.input.accepting[state as usize] || self.pending.len() - before < moves.len() {
                subset.push(state);
            }
            self.steps += 1 + moves.len();
            self.guard.meter.work(1 + moves.len())?;
        }
        subset.sort_unstable();
        Ok(subset)
    }
}
