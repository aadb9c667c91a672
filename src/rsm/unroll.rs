//! Unrolls a machine into one that matches only its paths of at most a given number of edges.
//!
//! Each state gets a copy for each number of edges that is left, and a call divides that number between its
//! callee and what follows. So a bound on length needs no algorithm of its own, and benefits from the
//! engine's bit-parallel and interned rows.

use rustc_hash::FxHashMap;

use super::machine::{BoxId, Letter, Machine, MachineBox, StateId};
use crate::budget::Meter;
use crate::error::Result;

/// The path lengths with which a box can end from some state, as a bit set. Lengths above 63 are left out.
#[derive(Clone, Copy, Default, PartialEq)]
struct LengthSet(u64);

impl LengthSet {
    fn members(self) -> impl Iterator<Item = u32> {
        (0..u64::BITS).filter(move |length| self.0 >> length & 1 == 1)
    }

    /// Every sum of a length in `self` and a length in `other`.
    fn then(self, other: Self) -> Self {
        Self(
            self.members()
                .fold(0, |sums, length| sums | other.0 << length),
        )
    }

    /// The greatest length in the set that is at most `most`.
    fn at_most(self, most: u32) -> Option<u32> {
        (self.0 & u64::MAX >> (u64::BITS - 1 - most)).checked_ilog2()
    }
}

/// A state, and how many edges may follow it. Some path to a final state has exactly that many edges, so
/// that no two copies are equivalent.
type Counted = (StateId, u32);

impl Machine {
    /// About how many states and transitions [`Self::unroll`] makes, or `None` if `longest` is 64 or more.
    pub fn unrolled_size(&self, longest: u64) -> Option<usize> {
        let copies = (longest < u64::BITS.into()).then(|| longest as usize + 1)?;
        let transitions = self.states().flat_map(|state| self.transitions(state));
        let size = |(letter, _): &(Letter, _)| letter.callee().map_or(1, |_| copies.div_ceil(2));
        Some(copies * (self.states().len() + transitions.map(size).sum::<usize>()))
    }

    /// The machine for the paths of at most `longest` edges. [`Self::unrolled_size`] must be `Some`, and
    /// there must be no conjunction. Each state of the result is the start of a box, and is shared by all
    /// the boxes that lead to it.
    pub fn unroll(&self, longest: u32, meter: &mut Meter) -> Result<Self> {
        let lengths = self.length_sets(meter)?;
        let copy = |state: StateId, most| Some((state, lengths[state.index()].at_most(most)?));
        let mut copies: Vec<Counted> =
            vec![copy(StateId::START, longest).unwrap_or((StateId::START, 0))];
        let mut numbers = FxHashMap::from_iter([(copies[0], 0)]);
        let mut unrolled = Self::empty(self.written_states());
        while let Some(&(state, left)) = copies.get(unrolled.states().len()) {
            let mut number = |copy| {
                *numbers.entry(copy).or_insert_with(|| {
                    copies.push(copy);
                    copies.len() as u32 - 1
                })
            };
            let mut transitions = Vec::new();
            for &(letter, next) in self.transitions(state) {
                let Some(callee) = letter.callee().map(|callee| self.start_of(callee)) else {
                    let next = left
                        .checked_sub(edges_of(letter))
                        .and_then(|left| copy(next, left));
                    transitions.extend(next.map(|next| (letter, StateId(number(next)))));
                    continue;
                };
                // Skip a split in which the callee or the rest could get more edges at no cost to the
                // other: it adds no path.
                for share in lengths[callee.index()]
                    .members()
                    .take_while(|&share| share <= left)
                {
                    if let Some(next) = copy(next, left - share)
                        && copy(callee, left - next.1) == Some((callee, share))
                        && (left > 0 || !self.accepts(state))
                    {
                        let callee = BoxId(number((callee, share)));
                        transitions.push((Letter::Call(callee), StateId(number(next))));
                    }
                }
            }
            meter.work(1 + transitions.len())?;
            meter.allocate(size_of::<MachineBox>() + size_of_val(&transitions[..]))?;
            let name = self.boxes()[self.box_of(state).index()].name.clone();
            unrolled.add_box(name, Vec::new(), [(self.accepts(state), transitions)]);
        }
        Ok(unrolled)
    }

    /// The `LengthSet` of each state.
    fn length_sets(&self, meter: &mut Meter) -> Result<Vec<LengthSet>> {
        let mut lengths = vec![LengthSet::default(); self.states().len()];
        let mut is_growing = true;
        while std::mem::take(&mut is_growing) {
            for state in self.states().rev() {
                let mut all = LengthSet(self.accepts(state).into());
                for &(letter, next) in self.transitions(state) {
                    let of_callee = |callee| lengths[self.start_of(callee).index()];
                    let first = letter
                        .callee()
                        .map_or(LengthSet(1 << edges_of(letter)), of_callee);
                    all.0 |= first.then(lengths[next.index()]).0;
                }
                meter.work(16 * (1 + self.transitions(state).len()))?;
                is_growing |= std::mem::replace(&mut lengths[state.index()], all) != all;
            }
        }
        Ok(lengths)
    }
}

/// The number of edges that a letter other than a call reads.
fn edges_of(letter: Letter) -> u32 {
    u32::from(matches!(letter, Letter::Edge(..)))
}
