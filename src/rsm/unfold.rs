//! Unfolds a loop that is called from a loop, so that the caller takes the callee's steps itself.
//!
//! In `S -> (A | r)*` with `A -> (a | c A r)*`, a call of `A` returns a whole closure, and `S` goes on
//! from every node of it. As `S -> (a | B | r)*` with `B -> c A r`, it goes on from the few ends of
//! `B`, which are the *summary edges* of program analysis. `A` then calls `B` too, so they are found once.

use super::automaton::{Automaton, Draft, Guard, Local, Move};
use super::determinise::reduce;
use super::simplify::CallGraph;
use super::{BoxId, Letter};
use crate::components::for_each_component;
use crate::error::Result;

/// Each unfolded call gives its box a state with a row for each node. A box with more than this many calls
/// of a loop, as there are between indexed brackets, keeps them, so that they share the callee's rows.
const MOST_CALLS: usize = 4;

/// At most this many loops are unfolded, since each takes a pass over the machine.
const MOST_LOOPS: usize = 8;

pub(super) fn unfold_loops(drafts: &mut Vec<Draft>, guard: &mut Guard) -> Result<()> {
    let boxes = CallGraph::new(drafts).callees_first;
    let is_loop =
        |id: &&BoxId| **id != BoxId::START && home(&drafts[id.index()].automaton).is_some();
    for callee in Vec::from_iter(boxes.iter().filter(is_loop).take(MOST_LOOPS).copied()) {
        let mut steps = None;
        for &caller in boxes.iter().filter(|&&caller| caller != callee) {
            guard.meter.work(drafts[caller.index()].automaton.size())?;
            let calls = calls_on_cycles(&drafts[caller.index()].automaton, callee);
            if !(1..=MOST_CALLS).contains(&calls.len()) {
                continue;
            }
            let Some(steps) = steps.get_or_insert_with(|| split_off_summary(drafts, callee)) else {
                break;
            };
            let is_nullable = drafts[callee.index()].automaton.accepting[0];
            let mut automaton = std::mem::take(&mut drafts[caller.index()].automaton);
            for at in calls {
                let (Move { from, to, .. }, inside) =
                    (automaton.moves[at], automaton.add_state(false));
                automaton.moves[at] = Move {
                    from: inside,
                    letter: None,
                    to,
                };
                automaton.moves.extend(is_nullable.then_some(Move {
                    from,
                    letter: None,
                    to,
                }));
                for &step in &*steps {
                    automaton.add_move(from, step, inside);
                    automaton.add_move(inside, step, inside);
                }
            }
            drafts[caller.index()].automaton = reduce(automaton, guard)?;
        }
    }
    Ok(())
}

/// The *home* state of a loop: the only final state, if it has the same moves as the start. The language is
/// then `L*` or `L+`, where `L` has the words that lead from that state back to it.
fn home(automaton: &Automaton) -> Option<Local> {
    let mut finals = automaton.finals();
    let home = finals.next().filter(|_| finals.next().is_none())?;
    let moves_of = |state| {
        automaton
            .moves
            .iter()
            .filter(move |it| it.from == state)
            .map(|it| (it.letter, it.to))
    };
    let is_start_apart = home == 0 || automaton.moves.iter().all(|step| step.to != 0);
    (is_start_apart && moves_of(0).eq(moves_of(home))).then_some(home)
}

/// For a box whose language is `L*` or `L+`, moves the words of `L` that have several letters to a new box.
/// Returns the letters that `L` then consists of, including the call of that box.
fn split_off_summary(drafts: &mut Vec<Draft>, id: BoxId) -> Option<Vec<Option<Letter>>> {
    let (call, draft) = (
        Some(Letter::Call(BoxId(drafts.len() as u32))),
        &mut drafts[id.index()],
    );
    let home = home(&draft.automaton)?;
    let mut summary = std::mem::take(&mut draft.automaton);
    summary.moves.retain(|step| home == 0 || step.from != home);
    let single = summary
        .moves
        .extract_if(.., |step| step.from == 0 && step.to == home);
    let mut steps = Vec::from_iter(single.map(|step| step.letter));
    steps.extend((!summary.moves.is_empty()).then_some(call));
    let is_nullable = home == 0;
    if is_nullable {
        let end = summary.add_state(true);
        summary.accepting[0] = false;
        (summary.moves.iter_mut().filter(|step| step.to == 0)).for_each(|step| step.to = end);
    }
    draft.automaton.accepting = if is_nullable {
        vec![true]
    } else {
        vec![false, true]
    };
    let last = Local::from(!is_nullable);
    for from in 0..=last {
        steps
            .iter()
            .for_each(|&step| draft.automaton.add_move(from, step, last));
    }
    let name = format!("{} step", draft.name).into();
    drafts.push(Draft {
        name,
        automaton: summary,
        conjuncts: Vec::new(),
    });
    Some(steps)
}

/// The positions of the calls of `callee` that an automaton can come back to.
fn calls_on_cycles(automaton: &Automaton, callee: BoxId) -> Vec<usize> {
    let is_call = |&at: &usize| automaton.moves[at].letter == Some(Letter::Call(callee));
    let mut calls = Vec::from_iter((0..automaton.moves.len()).filter(is_call));
    if !calls.is_empty() {
        let (outgoing, mut component) = (
            automaton.moves_by(|step| step.from),
            vec![0; automaton.states()],
        );
        let successors = |state| outgoing.at(state).iter().map(|step| step.to);
        for_each_component(automaton.states(), successors, |members| {
            members
                .iter()
                .for_each(|&state| component[state as usize] = members[0]);
        });
        let component = |state: Local| component[state as usize];
        calls
            .retain(|&at| component(automaton.moves[at].from) == component(automaton.moves[at].to));
    }
    calls
}
