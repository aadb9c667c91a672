//! A rule or closure from its *near* end, which is bound, to its *far* end.
//!
//! The engine has a set of far ends for each near one, and these operators differ in how little of
//! it they take apart:
//!
//! | The far end is | The near end is | Operator |
//! |---|---|---|
//! | bound | | [`PathTest`] |
//! | not read afterwards | | [`PathCount`] |
//! | read | read | [`PathList`] |
//! | read | not read afterwards | [`PathImage`] |
//! | read until a first match | | [`PathFirst`] |

mod count;
mod first;
mod image;
mod list;

use std::rc::Rc;

use rustc_hash::FxHashSet;

pub(super) use count::{PathCount, PathTest};
pub(super) use first::PathFirst;
pub(super) use image::PathImage;
pub(super) use list::PathList;

use super::column::Column;
use crate::error::Result;
use crate::matrix::{Direction, NodeId};
use crate::paths::Solver;
use crate::solutions::{Batch, Id, Var};
use crate::sparql::algebra::Demand;
use crate::sparql::algebra::{Operand, Path};
use crate::sparql::context::Context;
use crate::sparql::physical::Traversal;

#[derive(Clone)]
pub(super) struct PathStep {
    context: Rc<Context>,
    path: Path,
    direction: Direction,
    has_constant_end: bool,
    demand: Demand,
}

/// The rows of a batch that read one graph.
struct Part {
    graph: Id,
    solver: Solver,
    rows: Batch,
}

impl PathStep {
    pub fn new(context: &Rc<Context>, traversal: Traversal, demand: &Demand) -> Self {
        Self {
            context: context.clone(),
            path: traversal.path,
            direction: traversal.direction,
            has_constant_end: traversal.has_constant_end,
            demand: demand.clone(),
        }
    }

    fn near(&self) -> Operand {
        self.direction.order(self.path.ends[0], self.path.ends[1]).0
    }

    fn seeds(&self, batch: &Batch) -> Vec<NodeId> {
        Column::of(self.near(), batch).nodes(0..batch.len())
    }

    /// Whether a near end that is no node of the graph still matches itself, by the empty path.
    fn is_lone(&self, seed: NodeId, graph: Id) -> Result<bool> {
        let context = &self.context;
        let is_outside = || {
            context
                .graphs
                .get(graph)
                .is_some_and(|graph| !graph.has_node(seed))
        };
        let may_be_lone = self.path.is_nullable && self.has_constant_end && is_outside();
        match may_be_lone.then(|| context.terms.term(seed.0)).flatten() {
            Some(term) => context
                .lone_nodes
                .borrow_mut()
                .matches(self.path.rule, term),
            None => Ok(false),
        }
    }

    /// The `seeds` for which [`Self::is_lone`] holds.
    fn lone_among(
        &self,
        seeds: impl IntoIterator<Item = NodeId>,
        graph: Id,
    ) -> Result<FxHashSet<NodeId>> {
        let mut lone = FxHashSet::default();
        if self.path.is_nullable && self.has_constant_end {
            for seed in seeds {
                lone.extend(self.is_lone(seed, graph)?.then_some(seed));
            }
        }
        Ok(lone)
    }

    /// These rows of `input`, each with a far end.
    fn output(&self, input: &Batch, rows: &[u32], far: Var, ends: Vec<NodeId>) -> Batch {
        let mut output = input.gather(rows, |variable| self.demand.variables.contains(variable));
        output.set_nodes(far, ends);
        output
    }
}

/// A batch that is handed out graph by graph.
#[derive(Default)]
struct Parts {
    batch: Batch,
    /// The rows that are left, in descending order of their graphs. It is `None` if all rows are in
    /// one graph.
    rows: Option<Vec<u32>>,
}

impl Parts {
    fn new(step: &PathStep, batch: Batch) -> Self {
        let graphs = step
            .path
            .graph
            .variable()
            .and_then(|graph| batch.get(graph));
        let rows = graphs
            .filter(|graphs| graphs.iter().any(|&graph| graph != graphs[0]))
            .map(|graphs| {
                let mut rows = Vec::from_iter(0..batch.len() as u32);
                rows.sort_by_key(|&row| std::cmp::Reverse(graphs[row as usize]));
                rows
            });
        Self { batch, rows }
    }

    fn next(&mut self, step: &PathStep) -> Result<Option<Part>> {
        while let Some(rows) = self.next_rows(step) {
            let graph = Column::of(step.path.graph, &rows).at(0);
            if let Some(solver) = step.context.solver_of(step.path, graph)? {
                return Ok(Some(Part {
                    graph,
                    solver,
                    rows,
                }));
            }
        }
        Ok(None)
    }

    fn next_rows(&mut self, step: &PathStep) -> Option<Batch> {
        let Some(rows) = &mut self.rows else {
            return std::mem::take(&mut self.batch).non_empty();
        };
        let graph = |&row: &u32| Column::of(step.path.graph, &self.batch).at(row as usize);
        let last = graph(rows.last()?);
        let first = rows.partition_point(|row| graph(row) > last);
        Some(self.batch.gather(&rows.split_off(first), |_| true))
    }
}
