//! The syntax tree that every notation becomes.

use std::sync::Arc;

use oxigraph::model::Term;
use rustc_hash::{FxHashMap, FxHashSet};

use super::deriving::deriving;
use crate::error::Result;

/// A position in [`Grammar::rules`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct RuleId(pub usize);

/// A position in [`Grammar::tests`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct TestId(pub u32);

/// A grammar whose names are resolved: indexes are expanded and every terminal is an IRI.
///
/// No body has an [`Expr::Test`]: the path of each test is a rule of its own.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Grammar {
    pub rules: Vec<Rule>,
    pub tests: Vec<Test>,
    /// Interns tests: equal tests get one id, so that the states around them can merge.
    test_ids: FxHashMap<(Expr, Condition), TestId>,
}

/// A step that stays at a node, if a path from there meets a condition.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Test {
    /// The rule for the test's path. The rule's name is the whole test as it was written.
    pub path: RuleId,
    pub condition: Condition,
}

/// What a test asks of its path.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Condition {
    /// The term at which the path must end. `None` means anywhere.
    pub target: Option<Term>,
    /// Whether the test holds where there is no such path, as `![p]` does.
    pub is_negated: bool,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct WrittenTest {
    pub text: Arc<str>,
    pub condition: Condition,
}

/// A nonterminal with all its alternatives.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Rule {
    pub name: Arc<str>,
    pub body: Expr,
}

/// A leaf of a resolved expression.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Symbol {
    /// One edge with this predicate.
    Edge(Arc<str>),
    /// A terminal that fits no predicate of the graph.
    Missing,
    Call(RuleId),
    Test(TestId),
}

/// A set of paths, over symbols or, fresh from the parser, over names.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Expr<Leaf = Symbol> {
    Leaf(Leaf),
    /// A negated property set, as with SPARQL's `!`: one edge that matches none of these parts,
    /// each of which is a leaf or the inverse of a leaf.
    Except(Vec<Self>),
    /// The same paths, walked from their end.
    Inverse(Box<Self>),
    /// The parts one after another. With no parts, it matches the empty path.
    Sequence(Vec<Self>),
    /// Any one of the parts. With no parts, it matches nothing.
    Choice(Vec<Self>),
    /// The pairs that every part matches, each by a path of its own.
    Conjunction(Vec<Self>),
    /// Between `min` and `max` times; no `max` means any number.
    Repeat {
        body: Box<Self>,
        min: u32,
        max: Option<u32>,
    },
    /// A test with its path, until it is added to a [`Grammar`].
    Test(Box<Self>, Arc<WrittenTest>),
}

impl<Leaf> Expr<Leaf> {
    pub const EMPTY_PATH: Self = Self::Sequence(Vec::new());
    pub const NO_PATH: Self = Self::Choice(Vec::new());

    pub fn inverse(self) -> Self {
        match self {
            Self::Inverse(inner) => *inner,
            other => Self::Inverse(Box::new(other)),
        }
    }

    pub fn inverse_if(self, reversed: bool) -> Self {
        if reversed { self.inverse() } else { self }
    }

    pub fn repeat(self, min: u32, max: Option<u32>) -> Self {
        let body = Box::new(self);
        Self::Repeat { body, min, max }
    }

    pub fn parts(&self) -> &[Self] {
        match self {
            Self::Leaf(_) => &[],
            Self::Inverse(body) | Self::Repeat { body, .. } | Self::Test(body, _) => {
                std::slice::from_ref(body)
            }
            Self::Except(parts)
            | Self::Sequence(parts)
            | Self::Choice(parts)
            | Self::Conjunction(parts) => parts,
        }
    }

    fn parts_mut(&mut self) -> &mut [Self] {
        match self {
            Self::Leaf(_) => &mut [],
            Self::Inverse(body) | Self::Repeat { body, .. } | Self::Test(body, _) => {
                std::slice::from_mut(body)
            }
            Self::Except(parts)
            | Self::Sequence(parts)
            | Self::Choice(parts)
            | Self::Conjunction(parts) => parts,
        }
    }

    pub fn for_each_leaf<'a>(&'a self, visit: &mut impl FnMut(&'a Leaf)) {
        match self {
            Self::Leaf(leaf) => visit(leaf),
            _ => self
                .parts()
                .iter()
                .for_each(|part| part.for_each_leaf(visit)),
        }
    }

    pub fn has_inverse(&self) -> bool {
        matches!(self, Self::Inverse(_)) || self.parts().iter().any(Self::has_inverse)
    }

    /// The first member of a negated set for which `test` holds.
    pub(super) fn find_negated(&self, test: &impl Fn(&Leaf) -> bool) -> Option<&Leaf> {
        if !matches!(self, Self::Except(_)) {
            return self.parts().iter().find_map(|part| part.find_negated(test));
        }
        let mut found = None;
        self.for_each_leaf(&mut |leaf| found = found.or(Some(leaf).filter(|leaf| test(leaf))));
        found
    }

    /// Rebuilds this operator with `convert` applied to each part. A leaf has no operator, and
    /// gives `NO_PATH`.
    pub fn map_parts<Other>(
        &self,
        convert: impl FnMut(&Self) -> Result<Expr<Other>>,
    ) -> Result<Expr<Other>> {
        let mut parts = self
            .parts()
            .iter()
            .map(convert)
            .collect::<Result<Vec<_>>>()?;
        Ok(match *self {
            Self::Leaf(_) => Expr::NO_PATH,
            Self::Except(_) => Expr::Except(parts),
            Self::Sequence(_) => Expr::Sequence(parts),
            Self::Choice(_) => Expr::Choice(parts),
            Self::Conjunction(_) => Expr::Conjunction(parts),
            Self::Inverse(_) => parts.remove(0).inverse(),
            Self::Repeat { min, max, .. } => parts.remove(0).repeat(min, max),
            Self::Test(_, ref test) => Expr::Test(Box::new(parts.remove(0)), test.clone()),
        })
    }

    /// Replaces each leaf by an expression.
    pub fn substitute<Other>(
        &self,
        replace: &mut impl FnMut(&Leaf) -> Result<Expr<Other>>,
    ) -> Result<Expr<Other>> {
        match self {
            Self::Leaf(leaf) => replace(leaf),
            _ => self.map_parts(|part| part.substitute(replace)),
        }
    }
}

/// For each rule, the rules that call it.
fn callers<Leaf>(
    bodies: &[&Expr<Leaf>],
    callee: impl Fn(&Leaf) -> Option<usize>,
) -> Vec<Vec<usize>> {
    let mut callers = vec![Vec::new(); bodies.len()];
    for (rule, body) in bodies.iter().enumerate() {
        body.for_each_leaf(&mut |leaf| {
            callee(leaf)
                .into_iter()
                .for_each(|to| callers[to].push(rule))
        });
    }
    callers
}

pub(super) const NEGATED_RULE: &str = "`!` takes predicates only, and this is a rule";

/// Why a rule that derives no word is refused.
pub(super) fn never_ends(name: &str) -> String {
    format!(
        "the rule {name} can match no path, as each of its alternatives recurses for ever; give it one that ends"
    )
}

impl Symbol {
    fn callee_index(&self) -> Option<usize> {
        match *self {
            Self::Call(rule) => Some(rule.0),
            Self::Edge(_) | Self::Missing | Self::Test(_) => None,
        }
    }
}

impl Grammar {
    pub fn add(&mut self, name: impl Into<Arc<str>>, body: Expr) -> RuleId {
        let name = name.into();
        self.rules.push(Rule { name, body });
        RuleId(self.rules.len() - 1)
    }

    /// Adds an alternative to `rule`, which must have been added with a body of [`Expr::NO_PATH`].
    pub fn add_alternative(&mut self, rule: RuleId, mut alternative: Expr) {
        self.lift_tests(&mut alternative);
        if let Expr::Choice(alternatives) = &mut self.rules[rule.0].body {
            alternatives.push(alternative);
        }
    }

    fn lift_tests(&mut self, expr: &mut Expr) {
        expr.parts_mut()
            .iter_mut()
            .for_each(|part| self.lift_tests(part));
        let Expr::Test(path, written) = expr else {
            return;
        };
        let key = (
            std::mem::replace(&mut **path, Expr::NO_PATH),
            written.condition.clone(),
        );
        let id = self.test_ids.get(&key).copied().unwrap_or_else(|| {
            let (path, condition) = (self.add(written.text.clone(), key.0.clone()), key.1.clone());
            let id = TestId(self.tests.len() as u32);
            self.tests.push(Test { path, condition });
            self.test_ids.insert(key, id);
            id
        });
        *expr = Expr::Leaf(Symbol::Test(id));
    }

    /// Visits these rules once each, and all that they call or test.
    pub fn for_each_reached<'a>(
        &'a self,
        rules: impl IntoIterator<Item = RuleId>,
        mut visit: impl FnMut(RuleId, &'a Expr),
    ) {
        let (mut pending, mut seen) = (Vec::from_iter(rules), FxHashSet::default());
        while let Some(rule) = pending.pop() {
            if seen.insert(rule) {
                let body = &self.rules[rule.0].body;
                visit(rule, body);
                body.for_each_leaf(&mut |symbol| match *symbol {
                    Symbol::Call(callee) => pending.push(callee),
                    Symbol::Test(test) => pending.push(self.test(test).path),
                    Symbol::Edge(_) | Symbol::Missing => {}
                });
            }
        }
    }

    pub fn test(&self, id: TestId) -> &Test {
        &self.tests[id.0 as usize]
    }

    /// For each rule, whether it may match the empty path: always, or where its tests hold.
    pub fn nullable(&self) -> Vec<bool> {
        self.nullable_if(|_| true)
    }

    /// For each rule, whether it matches the empty path at a node where just these tests hold.
    pub(super) fn nullable_if(&self, holds: impl Fn(TestId) -> bool) -> Vec<bool> {
        let is_passed = |symbol: &Symbol| matches!(*symbol, Symbol::Test(test) if holds(test));
        deriving(&self.bodies(), true, Symbol::callee_index, is_passed)
    }

    /// For each rule, whether `&` occurs in it or in a rule that it calls, outside their tests.
    pub fn conjunctive(&self) -> Vec<bool> {
        fn within(expr: &Expr) -> bool {
            matches!(expr, Expr::Conjunction(_)) || expr.parts().iter().any(within)
        }
        let mut conjunctive: Vec<_> = self.rules.iter().map(|rule| within(&rule.body)).collect();
        let mut pending: Vec<_> = (0..conjunctive.len())
            .filter(|&rule| conjunctive[rule])
            .collect();
        if !pending.is_empty() {
            let callers = callers(&self.bodies(), Symbol::callee_index);
            while let Some(rule) = pending.pop() {
                pending.extend(
                    callers[rule]
                        .iter()
                        .filter(|&&caller| !std::mem::replace(&mut conjunctive[caller], true)),
                );
            }
        }
        conjunctive
    }

    /// For each rule, whether it derives any word at all.
    pub(super) fn productive(&self) -> Vec<bool> {
        deriving(&self.bodies(), false, Symbol::callee_index, |_| true)
    }

    fn bodies(&self) -> Vec<&Expr> {
        self.rules.iter().map(|rule| &rule.body).collect()
    }
}
