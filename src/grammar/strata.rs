//! Stratification of tests. A test needs the rules in it fully evaluated, so no rule may depend on
//! itself through a test.

use std::collections::VecDeque;

use super::{Grammar, RuleId, Symbol, TestId};
use crate::budget::Limits;
use crate::components::for_each_component;
use crate::error::{Error, ErrorKind};

/// How many levels of the nesting limit one nested test counts for. A test runs its search on the
/// stack of the search that meets it, which may be the small stack of a rayon thread.
const BRACKETS_PER_TEST: usize = 4;

/// The most rules of a cycle that an error message names.
const MOST_NAMED: usize = 12;

/// The dependency graph: for each rule, the rules that it calls (`false`) and the paths of its
/// tests (`true`).
struct Needs(Vec<Vec<(RuleId, bool)>>);

impl Grammar {
    /// Refuses a rule that reaches itself through a test, and tests that nest too deep. The error
    /// comes with the rule at which to report it.
    pub(super) fn check_strata(&self, limits: &Limits) -> Result<(), (RuleId, Error)> {
        if self.tests.is_empty() {
            return Ok(());
        }
        let needs = Needs::of(self);
        let deepest = limits.nesting.div_ceil(BRACKETS_PER_TEST);
        let mut strata = vec![None; self.rules.len()];
        for members in needs.components() {
            let mut stratum = 0;
            for &rule in &members {
                for &(needed, is_test) in &needs.0[rule.0] {
                    match strata[needed.0] {
                        Some(below) => stratum = stratum.max(below + usize::from(is_test)),
                        None if is_test => return Err(self.circle(&needs, needed)),
                        None => {}
                    }
                }
            }
            if stratum > deepest {
                let message = format!(
                    "tests nest deeper than {deepest}, a quarter of the limit on brackets (--max-nesting)"
                );
                return Err((members[0], Error::new(ErrorKind::TooLarge, message)));
            }
            members
                .iter()
                .for_each(|rule| strata[rule.0] = Some(stratum));
        }
        Ok(())
    }

    /// The tests that `start` needs, each after those that it needs itself.
    pub fn tests_under(&self, start: RuleId) -> Vec<TestId> {
        if self.tests.is_empty() {
            return Vec::new();
        }
        let needs = Needs::of(self);
        let (reached_from, mut test_of) = (needs.search(start), vec![None; self.rules.len()]);
        for (id, test) in (0..).zip(&self.tests) {
            test_of[test.path.0] = reached_from[test.path.0].map(|_| TestId(id));
        }
        let rules = needs.components().into_iter().flatten();
        rules.filter_map(|rule| test_of[rule.0]).collect()
    }

    fn circle(&self, needs: &Needs, test: RuleId) -> (RuleId, Error) {
        let reached_from = needs.search(test);
        let back = |rule: &RuleId| reached_from[rule.0].filter(|&before| before != test);
        let mut circle = Vec::from_iter(std::iter::successors(Some(test), back));
        circle.reverse();
        // Start the cycle at its lowest rule, which is a written one: the path of a test is
        // numbered after the rule that contains it.
        let first = circle.iter().enumerate().min_by_key(|&(_, rule)| rule);
        let first = first.map_or(0, |(at, _)| at);
        circle.rotate_left(first);
        let mut names = Vec::from_iter(circle.iter().map(|rule| &*self.rules[rule.0].name));
        if names.len() > MOST_NAMED {
            names.splice(MOST_NAMED.., ["…"]);
        }
        let (name, round) = (names[0], names.join(" -> "));
        let message = format!(
            "the rule {name} reaches itself through a test, in the circle {round} -> {name}"
        );
        (circle[0], Error::invalid(message))
    }
}

impl Needs {
    fn of(grammar: &Grammar) -> Self {
        let mut needs = vec![Vec::new(); grammar.rules.len()];
        for (rule, needs) in std::iter::zip(&grammar.rules, &mut needs) {
            rule.body.for_each_leaf(&mut |symbol| match *symbol {
                Symbol::Call(callee) => needs.push((callee, false)),
                Symbol::Test(test) => needs.push((grammar.test(test).path, true)),
                Symbol::Edge(_) | Symbol::Missing => {}
            });
        }
        Self(needs)
    }

    /// The strongly connected components, each after all the components that it depends on.
    fn components(&self) -> Vec<Vec<RuleId>> {
        let mut components = Vec::new();
        let needed = |rule: u32| self.0[rule as usize].iter().map(|(rule, _)| rule.0 as u32);
        for_each_component(self.0.len(), needed, |members| {
            components.push(members.iter().map(|&rule| RuleId(rule as usize)).collect());
        });
        components
    }

    /// Breadth-first search: for each rule that `start` needs, directly or not, its predecessor on
    /// a shortest path from `start`.
    fn search(&self, start: RuleId) -> Vec<Option<RuleId>> {
        let (mut reached_from, mut queue) = (vec![None; self.0.len()], VecDeque::from([start]));
        while let Some(rule) = queue.pop_front() {
            for &(needed, _) in &self.0[rule.0] {
                if reached_from[needed.0].is_none() {
                    reached_from[needed.0] = Some(rule);
                    queue.push_back(needed);
                }
            }
        }
        reached_from
    }
}
