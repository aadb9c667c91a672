//! Compiles a grammar to a recursive state machine: one finite automaton, a *box*, for each nonterminal
//! that cannot be inlined.
//!
//! The grammar is not brought to a normal form. The passes go the other way, towards few and large boxes,
//! so that a grammar costs the same however it is written:
//!
//! 1. [`translate`] makes an automaton of each rule, in each direction that it is called in.
//! 2. [`productions`] undoes the copies that a normal form has made.
//! 3. [`simplify`] copies boxes into their callers and turns left and right recursion into loops.
//!    `S -> S S | a` becomes `a+`, and a regular language usually one box with no calls.
//! 4. [`unfold`] inlines a loop into a loop that calls it, and moves its longer steps to a box of their own.
//! 5. [`determinise`] and [`minimise`] leave each box with the fewest states.
//!
//! For a bound on the length of paths, [`unroll`] then gives the states a count of the edges left.

mod alphabet;
mod assemble;
mod automaton;
mod determinise;
mod machine;
mod minimise;
mod productions;
mod simplify;
mod translate;
mod unfold;
mod unroll;

pub(crate) use alphabet::Alphabet;
pub(crate) use machine::{BoxId, Letter, Machine, StateId};

use crate::budget::Budget;
use crate::error::Result;
use crate::grammar::{Grammar, RuleId};
use crate::matrix::Direction;

/// The machine for `start` or, backward, for the reverse of its language.
pub(crate) fn compile(
    grammar: &Grammar,
    start: RuleId,
    direction: Direction,
    alphabet: &dyn Alphabet,
    budget: &Budget,
) -> Result<Machine> {
    let mut guard = automaton::Guard::new(budget);
    let mut drafts = translate::translate(grammar, start, direction, alphabet, &mut guard)?;
    let written_states = drafts.iter().map(|draft| draft.automaton.states()).sum();
    productions::denormalise(&mut drafts, &mut guard)?;
    simplify::simplify(&mut drafts, &mut guard)?;
    unfold::unfold_loops(&mut drafts, &mut guard)?;
    Ok(Machine::assemble(&drafts, written_states))
}
