//! A box under construction.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::{BoxId, Letter};
use crate::budget::{Budget, Limits, Meter};
use crate::error::Result;

/// A state within one automaton. The start is 0.
pub(super) type Local = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Move {
    pub from: Local,
    /// `None` is an empty move (an ε-transition).
    pub letter: Option<Letter>,
    pub to: Local,
}

/// A finite automaton over edges and calls, perhaps nondeterministic and with empty moves.
#[derive(Clone, Debug, Default)]
pub(super) struct Automaton {
    pub accepting: Vec<bool>,
    pub moves: Vec<Move>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Draft {
    pub name: Arc<str>,
    pub automaton: Automaton,
    /// For a conjunction, the boxes that it intersects. Its automaton is then a single state with no moves.
    pub conjuncts: Vec<BoxId>,
}

impl Automaton {
    pub fn states(&self) -> usize {
        self.accepting.len()
    }

    pub fn size(&self) -> usize {
        self.states() + self.moves.len()
    }

    pub fn add_state(&mut self, accepting: bool) -> Local {
        self.accepting.push(accepting);
        self.states() as Local - 1
    }

    pub fn add_move(&mut self, from: Local, letter: Option<Letter>, to: Local) {
        self.moves.push(Move { from, letter, to });
    }

    pub fn finals(&self) -> impl Iterator<Item = Local> {
        (0..)
            .zip(&self.accepting)
            .filter_map(|(state, &accepting)| accepting.then_some(state))
    }

    /// The moves grouped by the state that `end` picks.
    pub fn moves_by(&self, end: fn(&Move) -> Local) -> Grouped {
        let mut starts = vec![0; self.states() + 2];
        self.moves
            .iter()
            .for_each(|step| starts[end(step) as usize + 2] += 1);
        for state in 2..starts.len() {
            starts[state] += starts[state - 1];
        }
        let mut moves = self.moves.clone();
        for step in &self.moves {
            let next = &mut starts[end(step) as usize + 1];
            moves[*next] = *step;
            *next += 1;
        }
        Grouped { starts, moves }
    }

    /// Drops the moves into states from which no final state can be reached.
    pub fn trim(&mut self) {
        let incoming = self.moves_by(|step| step.to);
        let mut alive = self.accepting.clone();
        let mut pending: Vec<_> = self.finals().collect();
        while let Some(state) = pending.pop() {
            let sources = incoming.at(state).iter().map(|step| step.from);
            pending.extend(
                sources.filter(|&from| !std::mem::replace(&mut alive[from as usize], true)),
            );
        }
        self.moves.retain(|step| alive[step.to as usize]);
    }
}

impl Draft {
    /// The boxes that this draft calls, once for each state that they return to, and then its conjuncts.
    pub fn callees(&self) -> impl Iterator<Item = BoxId> {
        let calls = self.automaton.moves.iter();
        let mut seen = FxHashSet::default();
        let calls = calls.filter_map(move |step| {
            step.letter?
                .callee()
                .filter(|&it| seen.insert((it, step.to)))
        });
        calls.chain(self.conjuncts.iter().copied())
    }
}

pub(super) struct Grouped {
    starts: Vec<usize>,
    moves: Vec<Move>,
}

impl Grouped {
    pub fn at(&self, state: Local) -> &[Move] {
        &self.moves[self.starts[state as usize]..self.starts[state as usize + 1]]
    }
}

/// Holds compilation to the request's time, memory and machine size.
pub(super) struct Guard {
    pub meter: Meter,
    limits: Limits,
}

impl Guard {
    pub fn new(budget: &Budget) -> Self {
        Self {
            meter: budget.meter(),
            limits: budget.limits().clone(),
        }
    }

    /// Checks the number of states and transitions that are held.
    pub fn admit(&mut self, size: usize) -> Result<()> {
        self.limits.check_machine_size(size)?;
        self.meter.work(1)?;
        self.meter.hold(size * 2 * size_of::<Move>())
    }
}
