//! What all the operators of one request share.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use oxiri::Iri;

use super::algebra::{Operand, Path};
use super::evaluate::Patterns;
use super::graphs::Graphs;
use crate::answer::Report;
use crate::budget::Budget;
use crate::error::Result;
use crate::grammar::{Grammar, LoneNodes, RuleId, Rules};
use crate::paths::{Solver, SolverKey, Solvers};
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
    /// The name of each variable of the request, by its number. The variables that plans add have
    /// higher numbers, and no names.
    pub names: Vec<String>,
    pub explain: bool,
    pub batch_rows: usize,
    pub solvers: RefCell<Solvers>,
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

    /// How many seeds an operator gathers for one search. The engine's threads need many at once to
    /// be worth waking.
    pub fn seed_rows(&self) -> usize {
        self.buffer_rows().min(16 * self.batch_rows)
    }

    /// The solver for a rule in a graph, or `None` if the graph is not in the dataset.
    pub fn solver(&self, rule: RuleId, graph: Id) -> Result<Option<Solver>> {
        self.solver_by(SolverKey {
            rule,
            graph,
            on_cycle_of: None,
        })
    }

    /// The solver for a path in a graph, on the edges of cycles alone if the path is confined to
    /// them.
    pub fn solver_of(&self, path: Path, graph: Id) -> Result<Option<Solver>> {
        self.solver_by(path.solver_key(graph))
    }

    fn solver_by(&self, key: SolverKey) -> Result<Option<Solver>> {
        let solver = |graph| self.solvers.borrow_mut().get(key, graph);
        self.graphs.get(key.graph).map(solver).transpose()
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
