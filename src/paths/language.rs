//! The paths of one rule, compiled for one graph.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::GraphView;
use crate::budget::Budget;
use crate::engine::{Compiled, Diagonal, Search, Tuning};
use crate::error::Result;
use crate::grammar::{Grammar, RuleId, Test, TestId};
use crate::matrix::{Direction, LabelledMatrices};
use crate::rsm;

/// The paths that one rule of a grammar matches.
#[derive(Clone, Debug)]
pub(crate) struct Language {
    pub grammar: Arc<Grammar>,
    pub start: RuleId,
}

impl Language {
    pub fn name(&self) -> Arc<str> {
        self.grammar.rules[self.start.0].name.clone()
    }

    /// The graph with only those of the edges that this language reads which lie on a cycle of them.
    pub fn edges_on_cycles(
        &self,
        view: &GraphView,
        tuning: Tuning,
        budget: &Budget,
    ) -> Result<LabelledMatrices> {
        self.search(view, tuning, budget).edges_on_cycles()
    }

    pub(super) fn search(&self, view: &GraphView, tuning: Tuning, budget: &Budget) -> Search {
        self.search_on(view.graph.clone(), view, tuning, budget)
    }

    pub(super) fn search_on(
        &self,
        edges: LabelledMatrices,
        view: &GraphView,
        tuning: Tuning,
        budget: &Budget,
    ) -> Search {
        let (start, mut compiler) = (
            self.start,
            Compiler {
                grammar: self.grammar.clone(),
                view: view.clone(),
                tuning,
                budget: budget.clone(),
                diagonals: BTreeMap::new(),
            },
        );
        Search::new(edges, tuning, budget, move |direction| {
            compiler.compile(start, direction)
        })
    }
}

/// Both directions, and the tests within tests, share one diagonal for each test.
struct Compiler {
    grammar: Arc<Grammar>,
    view: GraphView,
    tuning: Tuning,
    budget: Budget,
    diagonals: BTreeMap<TestId, Arc<Diagonal>>,
}

impl Compiler {
    /// It recurses as deep as tests nest, which is limited.
    fn compile(&mut self, start: RuleId, direction: Direction) -> Result<Compiled> {
        let machine = rsm::compile(&self.grammar, start, direction, &self.view, &self.budget)?;
        let mut diagonals = BTreeMap::new();
        for test in machine.tests() {
            if !self.diagonals.contains_key(&test) {
                let diagonal = Arc::new(self.diagonal(test)?);
                self.diagonals.insert(test, diagonal);
            }
            diagonals.insert(test, self.diagonals[&test].clone());
        }
        Ok(Compiled { machine, diagonals })
    }

    fn diagonal(&mut self, test: TestId) -> Result<Diagonal> {
        self.budget.check()?;
        let (grammar, graph, budget) = (
            self.grammar.clone(),
            self.view.graph.clone(),
            self.budget.clone(),
        );
        let Test { path, condition } = grammar.test(test);
        let target = match condition
            .target
            .as_ref()
            .map(|term| self.view.node(term.as_ref()))
        {
            Some(None) => return Ok(Diagonal::unreachable(condition.is_negated)),
            target => target.flatten(),
        };
        Diagonal::new(
            (target, condition.is_negated),
            &graph,
            self.tuning,
            &budget,
            |direction| self.compile(*path, direction),
        )
    }
}
