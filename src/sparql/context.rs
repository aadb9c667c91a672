//! What all the operators of one request share.

use std::cell::RefCell;
use std::collections::hash_map::Entry;
use std::rc::Rc;
use std::sync::Arc;

use oxiri::Iri;
use rustc_hash::FxHashMap;

use super::algebra::{Operand, Path};
use super::evaluate::Patterns;
use super::graphs::Graphs;
use crate::answer::Report;
use crate::budget::Budget;
use crate::engine::Tuning;
use crate::error::Result;
use crate::grammar::{Grammar, LoneNodes, RuleId, Rules};
use crate::matrix::LabelledMatrices;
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
    pub solvers: RefCell<FxHashMap<SolverKey, Solver>>,
    /// By a rule and a graph, the edges that lie on cycles of those which the rule reads.
    pub cycles: RefCell<FxHashMap<(RuleId, Id), LabelledMatrices>>,
    pub lone_nodes: RefCell<LoneNodes>,
    pub patterns: RefCell<Patterns>,
}

/// A rule, a graph, and the rule to whose cycles it is confined.
pub(super) type SolverKey = (RuleId, Id, Option<RuleId>);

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
    pub fn solver(&self, rule: RuleId, graph: Id) -> Result<Option<Solver>> {
        self.solver_on(rule, graph, None)
    }

    /// The same for a path, which may be confined to cycles.
    pub fn solver_of(&self, path: Path, graph: Id) -> Result<Option<Solver>> {
        self.solver_on(path.rule, graph, path.on_cycle_of)
    }

    /// Whether the cycles to which a path is confined have been found already.
    pub fn has_cycles_of(&self, path: Path) -> bool {
        matches!((path.on_cycle_of, path.graph), (Some(rule), Operand::Term(graph))
            if self.cycles.borrow().contains_key(&(rule, graph)))
    }

    fn solver_on(
        &self,
        rule: RuleId,
        graph: Id,
        on_cycle_of: Option<RuleId>,
    ) -> Result<Option<Solver>> {
        let key = (rule, graph, on_cycle_of);
        if let Some(solver) = self.solvers.borrow().get(&key) {
            return Ok(Some(solver.clone()));
        }
        let Some(whole) = self.graphs.get(graph) else {
            return Ok(None);
        };
        self.budget.check()?;
        let view = GraphView {
            dictionary: self.graphs.dictionary.clone(),
            graph: whole.clone(),
        };
        let language = |start| Language {
            grammar: self.grammar.clone(),
            start,
        };
        let edges = match on_cycle_of.map(|around| (around, graph)) {
            Some(cycles) => match self.cycles.borrow_mut().entry(cycles) {
                Entry::Occupied(known) => known.get().clone(),
                Entry::Vacant(place) => {
                    let edges =
                        language(cycles.0).edges_on_cycles(&view, self.tuning, &self.budget)?;
                    place.insert(edges).clone()
                }
            },
            None => whole.clone(),
        };
        let solver = Solver::on_edges(
            edges,
            (&language(rule), &view),
            self.tuning,
            &self.budget,
            &self.report,
        );
        self.solvers.borrow_mut().insert(key, solver.clone());
        Ok(Some(solver))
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
