//! One solver for each language and graph, alive for the whole query, so that probes share work.

use std::sync::{Mutex, PoisonError};

use rustc_hash::FxHashMap;

use super::graphs::Graphs;
use crate::answer::Report;
use crate::budget::Budget;
use crate::grammar::RuleId;
use crate::graph::GraphId;
use crate::paths::{GraphView, Language, Solver};

pub(super) struct Solvers {
    pub graphs: Graphs,
    made: Mutex<FxHashMap<(RuleId, GraphId), Solver>>,
    budget: Budget,
    report: Report,
}

impl Solvers {
    pub fn new(graphs: Graphs, budget: &Budget, report: &Report) -> Self {
        Self {
            graphs,
            made: Mutex::default(),
            budget: budget.clone(),
            report: report.clone(),
        }
    }

    /// There is none for a graph outside the dataset. All languages asked for number their rules alike.
    pub fn get(&self, language: &Language, graph: GraphId) -> Option<Solver> {
        let mut made = self.made.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(solver) = made.get(&(language.start, graph)) {
            return Some(solver.clone());
        }
        let view = GraphView {
            dictionary: self.graphs.dictionary.clone(),
            graph: self.graphs.get(graph)?.clone(),
        };
        let solver = Solver::new(language, &view, &self.budget, &self.report);
        made.insert((language.start, graph), solver.clone());
        Some(solver)
    }
}
