//! The paths of one rule, compiled for one graph.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;

use super::GraphView;
use crate::budget::Budget;
use crate::engine::{Compiled, Diagonal, Search, Tuning};
use crate::error::Result;
use crate::grammar::{Grammar, RuleId, Test, TestId};
use crate::matrix::{Direction, Label, LabelledMatrices};
use crate::rsm::{self, Alphabet, Machine};

/// The cache keeps at most `MOST_MACHINES` machines, each with at most `LARGEST_KEPT` states and
/// transitions.
const MOST_MACHINES: usize = 256;
const LARGEST_KEPT: usize = 1024;

/// A cache of the compiled machines of one grammar. Graphs with the same labels share them.
pub(super) type Machines = Arc<Mutex<FxHashMap<(RuleId, Direction, Vec<Label>), Arc<Machine>>>>;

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

    pub(super) fn search(&self, view: &GraphView, tuning: Tuning, budget: &Budget) -> Search {
        self.search_on(view.graph.clone(), view, None, tuning, budget)
    }

    /// A search whose paths use only `edges`, a subset of the graph. Its tests still see the whole graph.
    pub(super) fn search_on(
        &self,
        edges: LabelledMatrices,
        view: &GraphView,
        machines: Option<Machines>,
        tuning: Tuning,
        budget: &Budget,
    ) -> Search {
        let (start, mut compiler) = (
            self.start,
            Compiler {
                grammar: self.grammar.clone(),
                view: view.clone(),
                machines,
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

/// Compiles the machines of a search. Each test gets one *diagonal*, the set of nodes at which it
/// holds, which both directions and any enclosing tests share.
struct Compiler {
    grammar: Arc<Grammar>,
    view: GraphView,
    machines: Option<Machines>,
    tuning: Tuning,
    budget: Budget,
    diagonals: BTreeMap<TestId, Arc<Diagonal>>,
}

impl Compiler {
    /// Compiles a rule with the diagonals of its tests. The recursion is as deep as tests nest,
    /// which `Grammar::check_strata` limits.
    fn compile(&mut self, start: RuleId, direction: Direction) -> Result<Compiled> {
        let machine = self.machine(start, direction)?;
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

    fn machine(&self, start: RuleId, direction: Direction) -> Result<Arc<Machine>> {
        let compile = || {
            rsm::compile(&self.grammar, start, direction, &self.view, &self.budget).map(Arc::new)
        };
        let Some(machines) = &self.machines else {
            return compile();
        };
        let mut machines = machines.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (start, direction, self.view.labels());
        if let Some(known) = machines.get(&key) {
            return Ok(known.clone());
        }
        let machine = compile()?;
        if machines.len() < MOST_MACHINES && machine.size() <= LARGEST_KEPT {
            machines.insert(key, machine.clone());
        }
        Ok(machine)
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
