//! What all the operators of one request share.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use oxiri::Iri;
use rustc_hash::FxHashMap;

use super::algebra::Operand;
use super::evaluate::Patterns;
use super::graphs::Graphs;
use crate::answer::Report;
use crate::budget::Budget;
use crate::engine::Tuning;
use crate::grammar::{Grammar, LoneNodes, RuleId, Rules};
use crate::paths::{GraphView, Language, Solver};
use crate::solutions::{Id, Terms};

pub(super) struct Context {
    pub terms: Rc<Terms>,
    pub graphs: Graphs,
    pub budget: Budget,
    pub report: Report,
    pub rules: Rules,
    /// The rules, with one more for each closure.
    pub grammar: Arc<Grammar>,
    pub base_iri: Option<Iri<String>>,
    /// The ids of `false` and `true`.
    pub booleans: [Id; 2],
    /// By number, the variables of the request. Those that plans add come after them.
    pub names: Vec<String>,
    pub explain: bool,
    pub batch_rows: usize,
    pub tuning: Tuning,
    /// One for each rule and graph, alive for the whole request, so that all its uses share work.
    pub solvers: RefCell<FxHashMap<(RuleId, Id), Solver>>,
    pub lone_nodes: RefCell<LoneNodes>,
    pub patterns: RefCell<Patterns>,
}

impl Context {
    /// How many rows an operator may keep where that only saves work: a million, or fewer under a
    /// tight limit on memory.
    pub fn buffer_rows(&self) -> usize {
        let affordable = self
            .budget
            .limits()
            .query_memory
            .map_or(usize::MAX, |bytes| bytes / 1024);
        (self.batch_rows.pow(2) / 16)
            .min(affordable)
            .max(2 * self.batch_rows)
    }

    /// There is none for a graph outside the dataset.
    pub fn solver(&self, rule: RuleId, graph: Id) -> Option<Solver> {
        let mut solvers = self.solvers.borrow_mut();
        if let Some(solver) = solvers.get(&(rule, graph)) {
            return Some(solver.clone());
        }
        let view = GraphView {
            dictionary: self.graphs.dictionary.clone(),
            graph: self.graphs.get(graph)?.clone(),
        };
        let language = Language {
            grammar: self.grammar.clone(),
            start: rule,
        };
        let solver = Solver::new(&language, &view, self.tuning, &self.budget, &self.report);
        Some(solvers.entry((rule, graph)).or_insert(solver).clone())
    }

    /// An operand as `explain` shows it.
    pub fn show(&self, operand: Operand) -> String {
        const LONGEST: usize = 120;
        let mut text = match operand {
            Operand::Variable(variable) => self
                .names
                .get(variable.0 as usize)
                .cloned()
                .unwrap_or_default(),
            Operand::Term(id) => self
                .terms
                .term(id)
                .map(|term| term.to_string())
                .unwrap_or_default(),
        };
        if text.len() > LONGEST {
            text.replace_range(text.floor_char_boundary(LONGEST).., "…");
        }
        text
    }
}
