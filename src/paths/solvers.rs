//! The solvers of one request, so that all uses of a rule in a graph share their work.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::language::Machines;
use super::{GraphView, Language, Solver};
use crate::answer::Report;
use crate::budget::Budget;
use crate::engine::Tuning;
use crate::error::Result;
use crate::grammar::{Grammar, RuleId};
use crate::graph::Dictionary;
use crate::matrix::LabelledMatrices;

/// A graph is *small* if it has at most this many edges. Setting up its solver then costs more than
/// solving.
const SMALL_GRAPH_EDGES: usize = 256;

/// The most solvers of small graphs that are kept. If thousands were kept, each would be out of the
/// CPU cache by its next use.
const MOST_SMALL: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct SolverKey {
    pub rule: RuleId,
    /// The id of the graph's name.
    pub graph: u32,
    /// If set, paths may use only the edges that lie on a cycle in the subgraph that this rule reads.
    pub on_cycle_of: Option<RuleId>,
}

pub(crate) struct Solvers {
    grammar: Arc<Grammar>,
    dictionary: Dictionary,
    tuning: Tuning,
    budget: Budget,
    report: Report,
    large: FxHashMap<SolverKey, Solver>,
    small: FxHashMap<SolverKey, Solver>,
    machines: Machines,
    /// For a rule and a graph, the edges that lie on a cycle in the subgraph that the rule reads.
    cycles: FxHashMap<(RuleId, u32), LabelledMatrices>,
}

impl Solvers {
    pub fn new(
        grammar: &Arc<Grammar>,
        dictionary: &Dictionary,
        tuning: Tuning,
        budget: &Budget,
        report: &Report,
    ) -> Self {
        Self {
            grammar: grammar.clone(),
            dictionary: dictionary.clone(),
            tuning,
            budget: budget.clone(),
            report: report.clone(),
            large: FxHashMap::default(),
            small: FxHashMap::default(),
            machines: Machines::default(),
            cycles: FxHashMap::default(),
        }
    }

    /// Returns the solver for `key`, and creates it if need be. `graph` is the graph that the key names.
    pub fn get(&mut self, key: SolverKey, graph: &LabelledMatrices) -> Result<Solver> {
        if let Some(known) = self.large.get(&key).or_else(|| self.small.get(&key)) {
            return Ok(known.clone());
        }
        self.budget.check()?;
        let view = GraphView {
            dictionary: self.dictionary.clone(),
            graph: graph.clone(),
        };
        let edges = match key.on_cycle_of {
            Some(around) => self.edges_on_cycles(around, key.graph, &view)?,
            None => graph.clone(),
        };
        let (language, is_small) = (
            self.language(key.rule),
            graph.edge_count() <= SMALL_GRAPH_EDGES,
        );
        let machines = is_small.then(|| self.machines.clone());
        let search = language.search_on(edges, &view, machines, self.tuning, &self.budget);
        let solver = Solver::of(search, &language, &view, &self.report);
        if self.small.len() == MOST_SMALL {
            self.small.clear();
        }
        let kept = if is_small {
            &mut self.small
        } else {
            &mut self.large
        };
        kept.insert(key, solver.clone());
        Ok(solver)
    }

    /// Whether the cycles of the edges that a rule reads have been found already.
    pub fn has_cycles_of(&self, rule: RuleId, graph: u32) -> bool {
        self.cycles.contains_key(&(rule, graph))
    }

    fn edges_on_cycles(
        &mut self,
        rule: RuleId,
        graph: u32,
        view: &GraphView,
    ) -> Result<LabelledMatrices> {
        let language = self.language(rule);
        let edges = match self.cycles.entry((rule, graph)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => place.insert(
                language
                    .search(view, self.tuning, &self.budget)
                    .edges_on_cycles()?,
            ),
        };
        Ok(edges.clone())
    }

    fn language(&self, start: RuleId) -> Language {
        Language {
            grammar: self.grammar.clone(),
            start,
        }
    }
}
