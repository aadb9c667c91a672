//! Undoes what a normal form does to a grammar, while its rules are still lists of productions.
//!
//! Chomsky normal form has no unit production and no empty one. Instead it copies the productions of `B`
//! wherever `A -> B` stood, and writes each production with and without each nullable symbol. Once the
//! rules are automata these copies cannot be recognised, and the engine would repeat its work for each.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::automaton::{Automaton, Draft, Guard};
use super::{BoxId, Letter};
use crate::error::Result;

/// Each fixpoint here gives up after this many rounds. Real grammars need few, and a long chain of
/// rules would need one for each.
const MOST_ROUNDS: usize = 8;

/// At most this many other rules are checked for a copy of a rule, which keeps the pass linear on a huge
/// grammar.
const MOST_CONTAINERS: usize = 64;

/// The most symbols in a production. A grammar with more is in no normal form, and the work is quadratic in
/// this length.
const LONGEST: usize = 16;

type Production = SmallVec<[Letter; 2]>;

/// The sorted productions of each box. No production is just a call of its own box.
struct Rules(Vec<Vec<Production>>);

/// Undoes the copies in `drafts`, if every rule is a plain choice of sequences. The start box keeps its
/// language; other boxes may not.
pub(super) fn denormalise(drafts: &mut [Draft], guard: &mut Guard) -> Result<()> {
    let read = (drafts.len() > 1).then(|| drafts.iter().map(productions).collect());
    let Some(mut rules) = read.flatten().map(Rules) else {
        return Ok(());
    };
    rules.merge_equal(guard)?;
    let nullable = rules.nullable(guard)?;
    let optional = rules.optional(&nullable, guard)?;
    rules.fold_copies([&optional, &nullable], guard)?;
    rules.make_nullable(&optional, guard)?;
    rules.merge_equal(guard)?;
    for (draft, productions) in std::iter::zip(drafts, &rules.0) {
        draft.automaton = automaton(productions);
    }
    Ok(())
}

/// The productions of a draft, which are its paths from state 0 to state 1. Returns `None` for a
/// conjunction, and if the paths are long or share many of their moves.
fn productions(draft: &Draft) -> Option<Vec<Production>> {
    draft.conjuncts.is_empty().then_some(())?;
    let (outgoing, moves) = (
        draft.automaton.moves_by(|step| step.from),
        draft.automaton.moves.len(),
    );
    let (mut pending, mut all, mut taken) = (vec![(0, Production::new(), 0)], Vec::new(), 0);
    while let Some((state, production, length)) = pending.pop() {
        taken += outgoing.at(state).len();
        (length <= LONGEST && taken <= 2 * moves).then_some(())?;
        for step in outgoing.at(state) {
            let longer = production.iter().copied().chain(step.letter).collect();
            match step.to {
                1 => all.push(longer),
                next => pending.push((next, longer, length + 1)),
            }
        }
    }
    Some(all)
}

fn automaton(productions: &[Production]) -> Automaton {
    let mut automaton = Automaton::default();
    let (start, end) = (automaton.add_state(false), automaton.add_state(true));
    for production in productions {
        let mut from = start;
        for &letter in &production[..production.len().saturating_sub(1)] {
            let to = automaton.add_state(false);
            automaton.add_move(std::mem::replace(&mut from, to), Some(letter), to);
        }
        automaton.add_move(from, production.last().copied(), end);
    }
    automaton
}

fn call(id: usize) -> Letter {
    Letter::Call(BoxId(id as u32))
}

fn callee(letter: &Letter) -> Option<usize> {
    letter.callee().map(BoxId::index)
}

fn consists_of(production: &Production, boxes: &[bool]) -> bool {
    production
        .iter()
        .all(|it| callee(it).is_some_and(|id| boxes[id]))
}

/// For each call of one of the `boxes` in a production, that box and the production without the call.
fn omissions<'a>(
    production: &'a Production,
    boxes: &'a [bool],
) -> impl Iterator<Item = (usize, Production)> + 'a {
    (0..production.len()).filter_map(|at| {
        let omitted = callee(&production[at]).filter(|&id| boxes[id])?;
        let mut rest = production.clone();
        rest.remove(at);
        Some((omitted, rest))
    })
}

impl Rules {
    fn has(&self, id: usize, production: &[Letter]) -> bool {
        self.0[id]
            .binary_search_by(|other| other[..].cmp(production))
            .is_ok()
    }

    fn contains(&self, whole: usize, part: usize) -> bool {
        self.0[part]
            .iter()
            .all(|production| self.has(whole, production))
    }

    /// The assumed cost of one pass over all the rules. It allows for copying each production once for each
    /// symbol.
    fn steps(&self) -> usize {
        self.0
            .iter()
            .flatten()
            .map(|production| 8 + production.len().pow(2))
            .sum()
    }

    /// Gives one box to the rules that have equal productions, or that only call one another.
    fn merge_equal(&mut self, guard: &mut Guard) -> Result<()> {
        let mut targets = Vec::from_iter(0..self.0.len());
        for round in 0..=MOST_ROUNDS {
            guard.meter.work(self.steps())?;
            self.redirect(&targets);
            if round == MOST_ROUNDS {
                break;
            }
            targets = Vec::from_iter(0..self.0.len());
            let mut firsts = FxHashMap::default();
            for (id, productions) in self.0.iter().enumerate().filter(|(_, it)| !it.is_empty()) {
                targets[id] = *firsts.entry(&productions[..]).or_insert(id);
            }
            let are_all_distinct = targets.iter().copied().eq(0..targets.len());
            if are_all_distinct && !self.take_aliases(&mut targets) {
                break;
            }
        }
        Ok(())
    }

    /// Points each rule that is one call at its callee, and returns whether there was any.
    fn take_aliases(&mut self, targets: &mut [usize]) -> bool {
        let aliased = |productions: &[Production]| match productions {
            [only] if only.len() == 1 => callee(&only[0]),
            _ => None,
        };
        if let Some(other) = aliased(&self.0[0]) {
            self.0[0] = std::mem::take(&mut self.0[other]);
            targets[other] = 0;
            return true;
        }
        for (id, target) in targets.iter_mut().enumerate() {
            *target = aliased(&self.0[id])
                .filter(|&other| aliased(&self.0[other]).is_none())
                .unwrap_or(id);
        }
        !targets.iter().copied().eq(0..targets.len())
    }

    /// Replaces each box by its entry in `targets`. Every target must map to itself.
    fn redirect(&mut self, targets: &[usize]) {
        for (id, productions) in self.0.iter_mut().enumerate() {
            for letter in productions.iter_mut().flatten() {
                *letter = callee(letter).map_or(*letter, |old| call(targets[old]));
            }
            productions.retain(|production| targets[id] == id && production[..] != [call(id)]);
            productions.sort_unstable();
            productions.dedup();
        }
    }

    /// The least fixpoint of the boxes with a production that `qualifies`, given the boxes found so far. It
    /// stops after `MOST_ROUNDS`, and so may miss some.
    fn least_set(
        &self,
        guard: &mut Guard,
        qualifies: impl Fn(usize, &Production, &[bool]) -> bool,
    ) -> Result<Vec<bool>> {
        let mut set = vec![false; self.0.len()];
        for _ in 0..MOST_ROUNDS {
            guard.meter.work(self.steps())?;
            let mut has_grown = false;
            for (id, productions) in self.0.iter().enumerate().rev() {
                let is_new = !set[id] && productions.iter().any(|it| qualifies(id, it, &set));
                set[id] |= is_new;
                has_grown |= is_new;
            }
            if !has_grown {
                break;
            }
        }
        Ok(set)
    }

    fn nullable(&self, guard: &mut Guard) -> Result<Vec<bool>> {
        self.least_set(guard, |_, production, nullable| {
            consists_of(production, nullable)
        })
    }

    /// The *optional* boxes: those that could be made nullable without any other box matching more.
    ///
    /// That pays only for boxes that will become loops, and for boxes with a production made only of
    /// optional boxes.
    fn optional(&self, nullable: &[bool], guard: &mut Guard) -> Result<Vec<bool>> {
        let is_recursion = |id, it: &Production| [it.first(), it.last()].contains(&Some(&call(id)));
        let mut optional = self.least_set(guard, |id, production, optional| {
            id != 0
                && (is_recursion(id, production)
                    || (!production.is_empty() && consists_of(production, optional)))
        })?;
        // A greatest fixpoint: dropping a box that some production needs non-empty may force others to be
        // dropped.
        for _ in 0..MOST_ROUNDS {
            let mut needed = Vec::new();
            for (id, productions) in self.0.iter().enumerate() {
                let may_be_empty = optional[id] || nullable[id];
                for production in productions {
                    let is_too_empty = !may_be_empty && consists_of(production, &optional);
                    for (omitted, rest) in omissions(production, &optional) {
                        let unit = rest.first().and_then(callee).filter(|_| rest.len() == 1);
                        guard
                            .meter
                            .work(8 * (production.len() + unit.map_or(0, |it| self.0[it].len())))?;
                        let is_there = rest.is_empty()
                            || self.has(id, &rest)
                            || unit.is_some_and(|part| self.contains(id, part));
                        needed.extend((is_too_empty || !is_there).then_some(omitted));
                    }
                }
            }
            if needed.is_empty() {
                return Ok(optional);
            }
            needed.into_iter().for_each(|id| optional[id] = false);
        }
        Ok(vec![false; optional.len()])
    }

    /// Where a rule has all the productions of a smaller rule, replaces them by a call of that rule.
    fn fold_copies(&mut self, [optional, nullable]: [&[bool]; 2], guard: &mut Guard) -> Result<()> {
        let mut owners: FxHashMap<&Production, Vec<usize>> = FxHashMap::default();
        for (id, productions) in self.0.iter().enumerate() {
            productions
                .iter()
                .for_each(|it| owners.entry(it).or_default().push(id));
        }
        let mut parts = Vec::from_iter((0..self.0.len()).filter(|&id| !self.0[id].is_empty()));
        parts.sort_by_key(|&id| std::cmp::Reverse(self.0[id].len()));
        // For each rule, which of its productions are copies, and the calls in their place.
        let mut folds = Vec::from_iter(self.0.iter().map(|it| (vec![false; it.len()], Vec::new())));
        for part in parts {
            let rarest = self.0[part]
                .iter()
                .map(|it| &owners[it])
                .min_by_key(|it| it.len());
            for &whole in rarest.into_iter().flatten().take(MOST_CONTAINERS) {
                guard.meter.work(8 * self.0[part].len())?;
                let may_call = !optional[part] || optional[whole] || nullable[whole];
                if !may_call
                    || self.0[whole].len() <= self.0[part].len()
                    || !self.contains(whole, part)
                {
                    continue;
                }
                let ((is_copy, calls), mut is_new) = (&mut folds[whole], false);
                for at in self.0[part]
                    .iter()
                    .flat_map(|it| self.0[whole].binary_search(it))
                {
                    is_new |= !std::mem::replace(&mut is_copy[at], true);
                }
                calls.extend(is_new.then(|| Production::from_slice(&[call(part)])));
            }
        }
        for (productions, (is_copy, calls)) in std::iter::zip(&mut self.0, folds) {
            let mut is_copy = is_copy.into_iter();
            productions.retain(|_| is_copy.next() == Some(false));
            productions.extend(calls);
        }
        Ok(())
    }

    /// Gives the `optional` boxes the empty production, and drops each production that is another one with
    /// a call of an optional box left out.
    fn make_nullable(&mut self, optional: &[bool], guard: &mut Guard) -> Result<()> {
        guard.meter.work(self.steps())?;
        for (id, productions) in self.0.iter_mut().enumerate() {
            let shorter = productions.iter().flat_map(|it| omissions(it, optional));
            let mut shorter = Vec::from_iter(shorter.map(|(_, rest)| rest));
            shorter.sort_unstable();
            productions.retain(|production| shorter.binary_search(production).is_err());
            let is_alias = matches!(&productions[..], [only] if only.len() == 1 && consists_of(only, optional));
            productions.extend((optional[id] && !is_alias).then(Production::new));
        }
        Ok(())
    }
}
