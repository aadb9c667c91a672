//! Which rules match at a *lone* node: a term that a request names, and that no edge touches.
//!
//! Only the empty path leads from such a node, so the grammar alone decides. `![p]` holds there,
//! `[p]` does not.

use std::sync::Arc;

use oxigraph::model::Term;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Grammar, RuleId, Test, TestId};
use crate::budget::{Budget, Meter};
use crate::error::Result;
use crate::graph::normalised;

pub(crate) struct LoneNodes {
    grammar: Arc<Grammar>,
    /// The terms that tests have as their targets, collected on first use. All other lone nodes
    /// behave alike.
    targets: Option<FxHashSet<Term>>,
    /// Whether each rule matches, cached for each target. The key `None` stands for all other terms.
    matches: FxHashMap<Option<Term>, Vec<bool>>,
    meter: Meter,
}

impl LoneNodes {
    pub fn new(grammar: Arc<Grammar>, budget: &Budget) -> Self {
        Self {
            grammar,
            targets: None,
            matches: FxHashMap::default(),
            meter: budget.meter(),
        }
    }

    /// Whether `rule` joins `node` to itself.
    pub fn matches(&mut self, rule: RuleId, node: Term) -> Result<bool> {
        let targets = self.targets.get_or_insert_with(|| {
            let tests = self.grammar.tests.iter();
            tests
                .filter_map(|test| test.condition.target.clone())
                .collect()
        });
        let node = Some(normalised(node)).filter(|node| targets.contains(node));
        if let Some(known) = self.matches.get(&node) {
            return Ok(known[rule.0]);
        }
        let solved = self.solve(node.as_ref())?;
        self.meter.allocate(solved.len())?;
        Ok(self.matches.entry(node).or_insert(solved)[rule.0])
    }

    /// Whether each rule matches at `node`. This iterates to a fixpoint: each round gets the tests
    /// of one more stratum right.
    fn solve(&mut self, node: Option<&Term>) -> Result<Vec<bool>> {
        let mut matches = vec![false; self.grammar.rules.len()];
        loop {
            let holds = |test: TestId| {
                let Test { path, condition } = self.grammar.test(test);
                let is_target = condition.target.is_none() || condition.target.as_ref() == node;
                (matches[path.0] && is_target) != condition.is_negated
            };
            let next = self.grammar.nullable_if(holds);
            self.meter.check()?;
            if next == matches {
                return Ok(next);
            }
            matches = next;
        }
    }
}
