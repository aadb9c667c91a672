//! Weak Chomsky normal form, with conjunction.

use rustc_hash::FxHashMap;

use crate::budget::{Budget, Meter};
use crate::error::Result;
use crate::grammar::{Expr, Grammar, RuleId, Symbol, TestId};
use crate::matrix::{Direction, Label};
use crate::rsm::Alphabet;

/// A nonterminal of the normal form.
pub(super) type Nonterminal = usize;

/// The nonterminal of the empty word. `A -> B EMPTY` stands for the unit rule `A -> B`.
const EMPTY: Nonterminal = 0;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Body {
    Empty,
    Edge(Label, Direction),
    Test(TestId),
    Pair(Nonterminal, Nonterminal),
    /// A conjunction: the pairs of nodes that both nonterminals match.
    Both(Nonterminal, Nonterminal),
}

pub(super) struct NormalForm {
    pub start: Nonterminal,
    pub nonterminals: usize,
    pub productions: Vec<(Nonterminal, Body)>,
}

impl NormalForm {
    pub fn new(
        grammar: &Grammar,
        start: RuleId,
        alphabet: &dyn Alphabet,
        budget: &Budget,
    ) -> Result<Self> {
        let mut builder = Builder {
            alphabet,
            form: Self {
                start: EMPTY,
                nonterminals: 1,
                productions: vec![(EMPTY, Body::Empty)],
            },
            rules: FxHashMap::default(),
            helpers: FxHashMap::from_iter([(Body::Empty, EMPTY)]),
            pending: Vec::new(),
            budget,
            meter: budget.meter(),
        };
        builder.form.start = builder.rule(start, Direction::Forward);
        while let Some((head, rule, direction)) = builder.pending.pop() {
            builder.define(head, &grammar.rules[rule.0].body, direction)?;
        }
        Ok(builder.form)
    }
}

struct Builder<'a> {
    alphabet: &'a dyn Alphabet,
    form: NormalForm,
    rules: FxHashMap<(RuleId, Direction), Nonterminal>,
    /// The helper nonterminals, which have one production each, keyed by its body.
    helpers: FxHashMap<Body, Nonterminal>,
    pending: Vec<(Nonterminal, RuleId, Direction)>,
    budget: &'a Budget,
    meter: Meter,
}

impl Builder<'_> {
    fn fresh(&mut self) -> Nonterminal {
        self.form.nonterminals += 1;
        self.form.nonterminals - 1
    }

    fn rule(&mut self, rule: RuleId, direction: Direction) -> Nonterminal {
        if let Some(&known) = self.rules.get(&(rule, direction)) {
            return known;
        }
        let head = self.fresh();
        self.rules.insert((rule, direction), head);
        self.pending.push((head, rule, direction));
        head
    }

    fn produce(&mut self, head: Nonterminal, body: Body) -> Result<()> {
        self.form.productions.push((head, body));
        self.budget
            .limits()
            .check_machine_size(self.form.productions.len())?;
        self.meter.work(1)?;
        self.meter.allocate(4 * size_of::<Body>())
    }

    fn define(&mut self, head: Nonterminal, expr: &Expr, direction: Direction) -> Result<()> {
        self.bodies(expr, direction)?
            .into_iter()
            .try_for_each(|body| self.produce(head, body))
    }

    /// A nonterminal with just this production.
    fn helper(&mut self, body: Body) -> Result<Nonterminal> {
        if let Body::Pair(only, EMPTY) = body {
            return Ok(only);
        }
        if let Some(&known) = self.helpers.get(&body) {
            return Ok(known);
        }
        let head = self.fresh();
        self.helpers.insert(body, head);
        self.produce(head, body).map(|()| head)
    }

    fn nonterminal(&mut self, expr: &Expr, direction: Direction) -> Result<Nonterminal> {
        let bodies = self.bodies(expr, direction)?;
        if let [only] = bodies[..] {
            return self.helper(only);
        }
        let head = self.fresh();
        bodies
            .into_iter()
            .try_for_each(|body| self.produce(head, body))
            .map(|()| head)
    }

    fn bodies(&mut self, expr: &Expr, direction: Direction) -> Result<Vec<Body>> {
        let edge = |(label, direction)| Body::Edge(label, direction);
        Ok(match expr {
            Expr::Leaf(Symbol::Missing) => Vec::new(),
            Expr::Leaf(Symbol::Edge(iri)) => Vec::from_iter(
                self.alphabet
                    .label(iri)
                    .map(|label| edge((label, direction))),
            ),
            Expr::Leaf(Symbol::Call(rule)) => vec![Body::Pair(self.rule(*rule, direction), EMPTY)],
            Expr::Leaf(Symbol::Test(test)) => vec![Body::Test(*test)],
            Expr::Test(..) => unreachable!("a grammar has its tests as symbols"),
            Expr::Except(members) => self
                .alphabet
                .all_except(members, direction)
                .into_iter()
                .map(edge)
                .collect(),
            Expr::Inverse(inner) => self.bodies(inner, direction.reversed())?,
            Expr::Choice(parts) => parts
                .iter()
                .map(|part| self.bodies(part, direction))
                .collect::<Result<Vec<_>>>()?
                .concat(),
            Expr::Sequence(parts) => vec![self.fold(parts, direction, Body::Pair)?],
            Expr::Conjunction(parts) => vec![self.fold(parts, direction, Body::Both)?],
            &Expr::Repeat { ref body, min, max } => vec![self.repeat(body, min, max, direction)?],
        })
    }

    /// Splits a long body from the right, so that equal suffixes share their nonterminals.
    fn fold(
        &mut self,
        parts: &[Expr],
        direction: Direction,
        join: fn(Nonterminal, Nonterminal) -> Body,
    ) -> Result<Body> {
        let mut parts = parts
            .iter()
            .map(|part| self.nonterminal(part, direction))
            .collect::<Result<Vec<_>>>()?;
        if direction == Direction::Forward {
            parts.reverse();
        }
        let Some((&last, earlier)) = parts.split_first() else {
            return Ok(Body::Empty);
        };
        earlier
            .iter()
            .try_fold(Body::Pair(last, EMPTY), |suffix, &part| {
                Ok(join(part, self.helper(suffix)?))
            })
    }

    fn repeat(
        &mut self,
        body: &Expr,
        min: u32,
        max: Option<u32>,
        direction: Direction,
    ) -> Result<Body> {
        let once = self.nonterminal(body, direction)?;
        let mut rest = EMPTY;
        for _ in min..max.unwrap_or(min.saturating_add(1)) {
            let optional = self.fresh();
            self.produce(optional, Body::Empty)?;
            self.produce(
                optional,
                Body::Pair(once, if max.is_none() { optional } else { rest }),
            )?;
            rest = optional;
        }
        for _ in 0..min {
            self.meter.work(1)?;
            rest = self.helper(Body::Pair(once, rest))?;
        }
        Ok(Body::Pair(rest, EMPTY))
    }
}
