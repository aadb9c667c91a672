//! Fewer calls for the same language: boxes copied into their callers, recursion turned into loops.

use rustc_hash::FxHashMap;

use super::automaton::{Automaton, Draft, Guard, Move};
use super::determinise::reduce;
use super::{BoxId, Letter};
use crate::error::Result;

/// A round can free a box of its recursion, which lets the next round inline it, but few grammars need this
/// many. The rewrites need not reach a fixpoint: dropping one repeated call can make another. The last round
/// inlines nothing, so that it leaves every reachable box reduced.
const MOST_ROUNDS: usize = 6;

/// Copying a box that has several callers may add this many states and moves to the machine.
const COPY_ALLOWANCE: usize = 512;

/// Simplifies and reduces every box that the start can reach. Unreachable boxes are left as they are.
pub(super) fn simplify(drafts: &mut [Draft], guard: &mut Guard) -> Result<()> {
    let mut reduced = vec![false; drafts.len()];
    // The boxes whose language has the form `L*`, known from their start having been their only final state.
    let mut is_star = vec![false; drafts.len()];
    for round in 1..=MOST_ROUNDS {
        let mut changed = false;
        let calls = CallGraph::new(drafts);
        let inlined = calls.choose_inlined(drafts, round < MOST_ROUNDS);
        for &id in calls.callees_first.iter().filter(|id| !inlined[id.index()]) {
            let draft = &drafts[id.index()];
            if reduced[id.index()]
                && !draft.callees().any(|callee| inlined[callee.index()])
                && repeated_calls(&draft.automaton, &is_star).is_empty()
            {
                continue;
            }
            let mut automaton = splice(id, drafts, &inlined, guard)?;
            for at in repeated_calls(&automaton, &is_star) {
                automaton.moves[at].letter = None;
            }
            automaton = reduce(automaton, guard)?;
            if loop_instead_of_recursing(&mut automaton, id) {
                automaton = reduce(automaton, guard)?;
            }
            is_star[id.index()] |= automaton.finals().eq([0]);
            drafts[id.index()].automaton = automaton;
            (reduced[id.index()], changed) = (true, true);
        }
        let live = calls.callees_first.iter().filter(|id| !inlined[id.index()]);
        guard.admit(live.map(|id| drafts[id.index()].automaton.size()).sum())?;
        if !changed {
            break;
        }
    }
    Ok(())
}

/// The positions of the calls that come only after a call of the same `L*`, and so add nothing.
fn repeated_calls(automaton: &Automaton, is_star: &[bool]) -> Vec<usize> {
    let calls_star = |step: &Move| {
        step.letter
            .and_then(Letter::callee)
            .is_some_and(|it| is_star[it.index()])
    };
    if !automaton.moves.iter().any(calls_star) {
        return Vec::new();
    }
    let incoming = automaton.moves_by(|step| step.to);
    let is_repeated = |&at: &usize| {
        let step = &automaton.moves[at];
        calls_star(step)
            && step.from != 0
            && incoming
                .at(step.from)
                .iter()
                .all(|it| it.letter == step.letter)
    };
    (0..automaton.moves.len()).filter(is_repeated).collect()
}

/// Who calls whom, from the start box on.
pub(super) struct CallGraph {
    /// The reachable boxes, each after those it calls unless they call it back.
    pub callees_first: Vec<BoxId>,
    callers: Vec<usize>,
    /// Boxes that must stay: the start, conjunctions and their parts, and one on every cycle.
    pinned: Vec<bool>,
}

impl CallGraph {
    pub fn new(drafts: &[Draft]) -> Self {
        let mut graph = Self {
            callees_first: Vec::new(),
            callers: vec![0; drafts.len()],
            pinned: vec![false; drafts.len()],
        };
        let mut open = vec![false; drafts.len()];
        let mut stack = vec![(BoxId::START, drafts[0].callees())];
        (open[0], graph.pinned[0]) = (true, true);
        while let Some((caller, callees)) = stack.last_mut() {
            let in_conjunction = !drafts[caller.index()].conjuncts.is_empty();
            let Some(callee) = callees.next() else {
                open[caller.index()] = false;
                graph.pinned[caller.index()] |= in_conjunction;
                graph.callees_first.push(*caller);
                stack.pop();
                continue;
            };
            let at = callee.index();
            graph.callers[at] += 1;
            graph.pinned[at] |= open[at] || in_conjunction;
            if graph.callers[at] == 1 && callee != BoxId::START {
                open[at] = true;
                stack.push((callee, drafts[at].callees()));
            }
        }
        graph
    }

    /// Chooses the boxes to inline. A box is inlined if it has one caller, or if it is small and copying it
    /// repeats no work that a call would share: it calls nothing, or it is little more than an alias for
    /// one call.
    fn choose_inlined(&self, drafts: &[Draft], allowed: bool) -> Vec<bool> {
        let mut inlined = vec![false; drafts.len()];
        // The totals of each box, including the boxes that will be inlined into it.
        let mut totals = vec![Totals::default(); drafts.len()];
        for id in self
            .callees_first
            .iter()
            .map(|id| id.index())
            .filter(|&id| allowed && !self.pinned[id])
        {
            let automaton = &drafts[id].automaton;
            let letters = automaton.moves.iter().filter_map(|step| step.letter);
            let mut total = Totals {
                size: automaton.size(),
                edges: letters.filter(|letter| letter.callee().is_none()).count(),
                calls: 0,
            };
            for callee in drafts[id].callees().map(BoxId::index) {
                match inlined[callee] {
                    true => total.add(totals[callee]),
                    false => total.calls += 1,
                }
            }
            let cheap = total.calls == 0 || (total.calls == 1 && total.edges == 0);
            let growth = total.size * (self.callers[id] - 1);
            inlined[id] = growth == 0 || (cheap && growth <= COPY_ALLOWANCE);
            totals[id] = total;
        }
        inlined
    }
}

#[derive(Clone, Copy, Default)]
struct Totals {
    size: usize,
    edges: usize,
    calls: usize,
}

impl Totals {
    fn add(&mut self, other: Self) {
        self.size += other.size;
        self.edges += other.edges;
        self.calls += other.calls;
    }
}

/// The automaton of a box with a copy of each inlined callee in place of its call.
fn splice(id: BoxId, drafts: &[Draft], inlined: &[bool], guard: &mut Guard) -> Result<Automaton> {
    let mut spliced = drafts[id.index()].automaton.clone();
    // Calls that return to the same state share a copy.
    let (mut at, mut copies) = (0, FxHashMap::default());
    while let Some(&Move { from, letter, to }) = spliced.moves.get(at) {
        if let Some(callee) = letter
            .and_then(Letter::callee)
            .filter(|callee| inlined[callee.index()])
        {
            let copy = &drafts[callee.index()].automaton;
            let offset = *copies
                .entry((callee, to))
                .or_insert(spliced.states() as u32);
            spliced.moves[at] = Move {
                from,
                letter: None,
                to: offset,
            };
            if offset as usize != spliced.states() {
                continue;
            }
            spliced
                .accepting
                .resize(spliced.states() + copy.states(), false);
            copy.moves.iter().for_each(|step| {
                spliced.add_move(offset + step.from, step.letter, offset + step.to)
            });
            copy.finals()
                .for_each(|end| spliced.add_move(offset + end, None, to));
            guard.admit(spliced.size())?;
        }
        at += 1;
    }
    Ok(spliced)
}

/// Arden's rule, on an automaton with no empty moves: `X -> d | X a | b X | X c X` is `Y (c Y)*`
/// with `Y = b* d a*`. So a call that ends the box jumps to its start instead, and a call that
/// begins it is replaced by a jump from its final states. Says whether there was any such call.
fn loop_instead_of_recursing(automaton: &mut Automaton, id: BoxId) -> bool {
    let start_is_fresh = automaton.moves.iter().all(|step| step.to != 0);
    let mut goes_on = vec![false; automaton.states()];
    automaton
        .moves
        .iter()
        .for_each(|step| goes_on[step.from as usize] = true);
    let ends = |step: &Move| !goes_on[step.to as usize];
    let begins = |step: &Move| step.from == 0 && start_is_fresh;
    let replaceable =
        |step: &mut Move| step.letter == Some(Letter::Call(id)) && (ends(step) || begins(step));
    let calls: Vec<_> = automaton.moves.extract_if(.., replaceable).collect();
    let finals: Vec<_> = automaton.finals().collect();
    for call in &calls {
        if ends(call) {
            automaton.add_move(call.from, None, 0);
        } else {
            finals
                .iter()
                .for_each(|&end| automaton.add_move(end, None, call.to));
        }
    }
    !calls.is_empty()
}
