//! Translates syntax trees to automata with empty moves, in the manner of Thompson's construction.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::automaton::{Automaton, Draft, Guard, Local};
use super::{Alphabet, BoxId, Letter};
use crate::error::Result;
use crate::grammar::{Expr, Grammar, RuleId, Symbol};
use crate::matrix::Direction;

/// One draft for each box, the start's first.
pub(super) fn translate(
    grammar: &Grammar,
    start: RuleId,
    direction: Direction,
    alphabet: &dyn Alphabet,
    guard: &mut Guard,
) -> Result<Vec<Draft>> {
    let mut translator = Translator {
        grammar,
        alphabet,
        guard,
        drafts: Vec::new(),
        pending: Vec::new(),
        boxes: FxHashMap::default(),
        current: Automaton::default(),
        size: 0,
    };
    translator.rule_box(start, direction);
    while let Some((id, body, direction)) = translator.pending.pop() {
        let (start, end) = (
            translator.current.add_state(false),
            translator.current.add_state(true),
        );
        translator.connect(start, body, direction, end, id)?;
        translator.size += translator.current.size();
        translator.drafts[id.index()].automaton = std::mem::take(&mut translator.current);
    }
    Ok(translator.drafts)
}

struct Translator<'a> {
    grammar: &'a Grammar,
    alphabet: &'a dyn Alphabet,
    guard: &'a mut Guard,
    drafts: Vec<Draft>,
    pending: Vec<(BoxId, &'a Expr, Direction)>,
    boxes: FxHashMap<(RuleId, Direction), BoxId>,
    current: Automaton,
    /// The total size of the finished automata.
    size: usize,
}

impl<'a> Translator<'a> {
    fn rule_box(&mut self, rule: RuleId, direction: Direction) -> BoxId {
        if let Some(&id) = self.boxes.get(&(rule, direction)) {
            return id;
        }
        let written = &self.grammar.rules[rule.0];
        let name = match direction {
            Direction::Forward => written.name.clone(),
            Direction::Backward => format!("^{}", written.name).into(),
        };
        let id = self.new_box(name, Vec::new());
        self.pending.push((id, &written.body, direction));
        self.boxes.insert((rule, direction), id);
        id
    }

    fn new_box(&mut self, name: Arc<str>, conjuncts: Vec<BoxId>) -> BoxId {
        let automaton = Automaton::default();
        self.drafts.push(Draft {
            name,
            automaton,
            conjuncts,
        });
        BoxId(self.drafts.len() as u32 - 1)
    }

    fn conjunction_box(&mut self, parts: &'a [Expr], direction: Direction, owner: BoxId) -> BoxId {
        let owner = self.drafts[owner.index()].name.clone();
        let owner = owner.split(' ').next().unwrap_or_default();
        let mut conjuncts = Vec::new();
        for (number, part) in (1..).zip(parts) {
            let conjunct = self.new_box(format!("{owner} &{number}").into(), Vec::new());
            self.pending.push((conjunct, part, direction));
            conjuncts.push(conjunct);
        }
        let id = self.new_box(format!("{owner} &").into(), conjuncts);
        self.drafts[id.index()].automaton.add_state(false);
        id
    }

    /// Adds the paths of `expr` between two states. It adds no move into `from` or out of `to`,
    /// so that the alternatives of a choice can share both.
    fn connect(
        &mut self,
        from: Local,
        expr: &'a Expr,
        direction: Direction,
        to: Local,
        owner: BoxId,
    ) -> Result<()> {
        self.guard
            .admit(self.size + self.drafts.len() + self.current.size())?;
        match expr {
            Expr::Leaf(Symbol::Missing) => {}
            Expr::Leaf(Symbol::Edge(iri)) => {
                if let Some(label) = self.alphabet.label(iri) {
                    self.current
                        .add_move(from, Some(Letter::Edge(label, direction)), to);
                }
            }
            Expr::Leaf(Symbol::Call(rule)) => {
                let callee = self.rule_box(*rule, direction);
                self.current.add_move(from, Some(Letter::Call(callee)), to);
            }
            // A test reads no edge, so it is the same in both directions.
            Expr::Leaf(Symbol::Test(test)) => {
                self.current.add_move(from, Some(Letter::Test(*test)), to)
            }
            Expr::Test(..) => unreachable!("a grammar has its tests as symbols"),
            Expr::Conjunction(parts) => {
                let callee = self.conjunction_box(parts, direction, owner);
                self.current.add_move(from, Some(Letter::Call(callee)), to);
            }
            Expr::Except(members) => {
                for (label, direction) in self.alphabet.all_except(members, direction) {
                    self.current
                        .add_move(from, Some(Letter::Edge(label, direction)), to);
                }
            }
            Expr::Inverse(inner) => self.connect(from, inner, direction.reversed(), to, owner)?,
            Expr::Choice(parts) => {
                for part in parts {
                    self.connect(from, part, direction, to, owner)?;
                }
            }
            Expr::Sequence(parts) if parts.is_empty() => self.current.add_move(from, None, to),
            Expr::Sequence(parts) => {
                let mut reached = from;
                for (done, left) in (0..parts.len()).rev().enumerate() {
                    let part = &parts[if direction == Direction::Forward {
                        done
                    } else {
                        left
                    }];
                    let next = if left == 0 {
                        to
                    } else {
                        self.current.add_state(false)
                    };
                    self.connect(reached, part, direction, next, owner)?;
                    reached = next;
                }
            }
            &Expr::Repeat { ref body, min, max } => {
                let (mut before, mut reached) = (from, self.current.add_state(false));
                self.current.add_move(from, None, reached);
                for done in 0..max.unwrap_or(min.max(1)) {
                    if done >= min {
                        self.current.add_move(reached, None, to);
                    }
                    (before, reached) = (reached, self.current.add_state(false));
                    self.connect(before, body, direction, reached, owner)?;
                }
                self.current.add_move(reached, None, to);
                if max.is_none() {
                    self.current.add_move(reached, None, before);
                }
            }
        }
        Ok(())
    }
}
