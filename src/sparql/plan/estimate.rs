//! About how many solutions a pattern has, and what they cost.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::order::Join;
use super::relations::{Relation, TYPICAL_DEGREE};
use crate::error::Result;
use crate::grammar::RuleId;
use crate::matrix::{Direction, NodeId};
use crate::solutions::{Id, VarSet};
use crate::sparql::algebra::{Expression, Node, Operand, Pattern, Test};
use crate::sparql::context::Context;
use crate::sparql::execute::Demand;

/// The share of rows that is taken to pass a test of two bound ends.
const PASSING: f64 = 0.5;

/// What a pair costs the engine, against listing it.
const ENGINE_WORK_PER_PAIR: f64 = 0.25;

/// Joins within more joins than this are taken as written, since ordering them all is exponential.
const DEEPEST_ORDERED: usize = 4;

/// More than can ever be done, and far from overflow.
const MOST: f64 = 1e30;

/// For one row that the pattern is joined with.
#[derive(Clone, Copy)]
pub(super) struct Estimate {
    pub rows: f64,
    pub work: f64,
}

/// For all the rows that one part of a join gets.
pub(super) struct Step {
    pub fan_out: f64,
    /// The rows that it makes, given what is read afterwards, and how many of them differ.
    pub listed: f64,
    pub different: f64,
    pub work: f64,
}

/// A pattern, and those of its variables that are bound.
type Question = (*const Pattern, VarSet);

pub(super) struct Estimator {
    pub(super) context: Rc<Context>,
    /// Each entry keeps its pattern, so that no other gets that address.
    known: RefCell<FxHashMap<Question, (Rc<Pattern>, Estimate)>>,
    pub(super) paths: RefCell<FxHashMap<(RuleId, Id), Relation>>,
    depth: Cell<usize>,
}

/// The share of rows that a filter is taken to keep.
pub(super) fn selectivity(filter: &Expression) -> f64 {
    match filter.as_test() {
        Some((Test::IsTrue(_) | Test::Bound(_), _)) => 0.5,
        Some((_, false)) => 0.9,
        _ => 0.1,
    }
}

impl Estimator {
    pub fn new(context: &Rc<Context>) -> Self {
        Self {
            context: context.clone(),
            known: RefCell::default(),
            paths: RefCell::default(),
            depth: Cell::new(0),
        }
    }

    pub fn estimate(&self, pattern: &Rc<Pattern>, bound: &VarSet) -> Result<Estimate> {
        let key = (Rc::as_ptr(pattern), &pattern.scope.mentioned & bound);
        if let Some((_, estimate)) = self.known.borrow().get(&key) {
            return Ok(*estimate);
        }
        let mut estimate = self.work_out(pattern, &key.1)?;
        // Only a part that cannot come yet may be infinitely dear.
        if !matches!(pattern.node, Node::Same(..)) {
            (estimate.rows, estimate.work) = (estimate.rows.min(MOST), estimate.work.min(MOST));
        }
        self.known
            .borrow_mut()
            .insert(key, (pattern.clone(), estimate));
        Ok(estimate)
    }

    /// Joining so many `rows` with a part. Without a `demand` all its variables are read.
    pub fn step(
        &self,
        part: &Rc<Pattern>,
        bound: &VarSet,
        rows: f64,
        demand: Option<&Demand>,
    ) -> Result<Step> {
        let estimate = self.estimate(part, bound)?;
        let (fan_out, mut listed, mut work) =
            (estimate.rows, rows * estimate.rows, rows * estimate.work);
        let mut different = listed;
        if let (Some(demand), Some(ends)) = (demand, part.ends()) {
            let (relation, is_path) = (self.relation(part)?, matches!(part.node, Node::Path(_)));
            let read = &(bound | &part.scope.certain) & &demand.variables;
            let new = &read - bound;
            let only_end = (0..2).find(|&end| read.iter().map(Operand::Variable).eq([ends[end]]));
            let is_free = |end: Operand| end.variable().is_some_and(|end| !bound.contains(end));
            let searched = if is_path && !demand.ignores_repeats {
                ENGINE_WORK_PER_PAIR * listed
            } else {
                0.0
            };
            let graphs = self.graph_count(part, bound);
            if let Some(end) = only_end {
                different = listed.min(graphs * relation.ends[end]);
            }
            if ends.iter().all(|&end| is_free(end))
                && ends[0] != ends[1]
                && new.len() < (&part.scope.certain - bound).len()
            {
                // The nodes of one end, each with a count.
                let end = usize::from(ends[1].variable().is_some_and(|end| new.contains(end)));
                if ends[1 - end]
                    .variable()
                    .is_some_and(|other| !new.contains(other))
                {
                    listed = listed.min(rows * graphs * relation.ends[end]);
                    work = rows + 2.0 * listed + searched;
                }
            } else if new.is_empty() && ends.iter().any(|&end| is_free(end)) {
                listed = listed.min(rows);
                work = rows + searched;
            } else if is_path
                && only_end.is_some()
                && !new.is_empty()
                && ends.iter().all(|end| end.variable().is_some())
            {
                // An image. If repeats count, it pays only where seeds share their sets.
                listed = if demand.ignores_repeats {
                    different
                } else {
                    different.max(listed / 2.0)
                };
                work = rows + TYPICAL_DEGREE * listed.min(different) + listed;
            }
            different = different.min(listed);
        }
        Ok(Step {
            fan_out,
            listed,
            different,
            work,
        })
    }

    fn work_out(&self, pattern: &Pattern, bound: &VarSet) -> Result<Estimate> {
        let of = |rows: f64| Estimate {
            rows,
            work: 1.0 + rows,
        };
        let then = |first: Estimate, right: &Rc<Pattern>, left: &Pattern, keep: fn(f64) -> f64| {
            let second = self.estimate(right, &(bound | &left.scope.certain))?;
            Ok::<_, crate::Error>(Estimate {
                rows: first.rows * keep(second.rows),
                work: first.work + first.rows * second.work,
            })
        };
        Ok(match &pattern.node {
            Node::Triple(_) | Node::Path(_) => self.of_edges(pattern, bound)?,
            Node::Graphs(name) if bound.contains(*name) => of(1.0),
            Node::Graphs(_) => of(self.context.graphs.named.len() as f64),
            Node::Same(..) => of([f64::INFINITY, 1.0, PASSING][bound.len()]),
            Node::Values(rows) if bound.meets(&pattern.scope.certain) => {
                of(PASSING.min(rows.len() as f64))
            }
            Node::Values(rows) => of(rows.len() as f64),
            Node::Join(parts, filters) => self.of_join(parts, filters, bound)?,
            Node::Union(branches) => {
                let mut sum = Estimate {
                    rows: 0.0,
                    work: 0.0,
                };
                for branch in branches {
                    let Estimate { rows, work } = self.estimate(branch, bound)?;
                    (sum.rows, sum.work) = (sum.rows + rows, sum.work + work);
                }
                sum
            }
            Node::Optional(left, right, _) => {
                then(self.estimate(left, bound)?, right, left, |rows| {
                    rows.max(1.0)
                })?
            }
            Node::Minus(left, right, _) => {
                then(self.estimate(left, bound)?, right, left, |_| PASSING)?
            }
            Node::Lateral(left, right) => {
                then(self.estimate(left, bound)?, right, left, |rows| rows)?
            }
            Node::Extend(inner, variable, _) => {
                let inner = self.estimate(inner, bound)?;
                // A join on the value keeps about one row, but all are made.
                let rows = if bound.contains(*variable) {
                    inner.rows.min(1.0)
                } else {
                    inner.rows
                };
                Estimate {
                    rows,
                    work: inner.work + inner.rows,
                }
            }
            Node::Order(inner, _) | Node::Distinct(inner, _) => self.estimate(inner, bound)?,
            Node::Group(inner, keys, _) => {
                let inner = self.estimate(inner, bound)?;
                let rows = if keys.is_subset(bound) {
                    1.0
                } else {
                    inner.rows / 2.0
                };
                Estimate { rows, ..inner }
            }
            Node::Slice(inner, _, limit) => {
                let inner = self.estimate(inner, &VarSet::default())?;
                let rows = inner
                    .rows
                    .min(limit.map_or(f64::INFINITY, |limit| limit as f64));
                if bound.is_empty() {
                    Estimate { rows, ..inner }
                } else {
                    of(rows.min(1.0))
                }
            }
        })
    }

    fn of_join(
        &self,
        parts: &[Rc<Pattern>],
        filters: &[Rc<Expression>],
        bound: &VarSet,
    ) -> Result<Estimate> {
        let depth = self.depth.replace(self.depth.get() + 1);
        let estimate = if depth < DEEPEST_ORDERED {
            let order = self.order(Join {
                parts,
                filters,
                bound,
                rows: 1.0,
                demand: None,
            });
            order.map(|order| Estimate {
                rows: order.solutions,
                work: order.work,
            })
        } else {
            // A join is taken to be no larger than its smallest part.
            let smallest = Estimate {
                rows: f64::INFINITY,
                work: 0.0,
            };
            parts.iter().try_fold(smallest, |smallest, part| {
                let rows = smallest.rows.min(self.estimate(part, bound)?.rows);
                Ok(Estimate {
                    rows,
                    work: 1.0 + rows * parts.len() as f64,
                })
            })
        };
        self.depth.set(depth);
        estimate
    }

    fn of_edges(&self, pattern: &Pattern, bound: &VarSet) -> Result<Estimate> {
        let (relation, ends) = (
            self.relation(pattern)?,
            pattern.ends().unwrap_or([Operand::DEFAULT_GRAPH; 2]),
        );
        let is_free = ends.map(|end| end.variable().is_some_and(|end| !bound.contains(end)));
        let graphs = self.graph_count(pattern, bound);
        let (rows, searched) = match is_free {
            [true, true] if ends[0] == ends[1] => {
                (graphs * relation.ends[0].sqrt(), graphs * relation.ends[0])
            }
            [true, true] => (graphs * relation.pairs, graphs),
            [false, false] => (PASSING.min(relation.pairs), 0.0),
            [_, free_target] => {
                let direction = if free_target {
                    Direction::Forward
                } else {
                    Direction::Backward
                };
                match direction.order(ends[0], ends[1]).0 {
                    Operand::Term(node) => (
                        graphs * self.reach(pattern, NodeId(node), direction, relation)?,
                        graphs,
                    ),
                    // A node is taken to be in few graphs.
                    Operand::Variable(_) => (relation.reach(direction), 0.0),
                }
            }
        };
        let for_a_path = if matches!(pattern.node, Node::Path(_)) {
            TYPICAL_DEGREE + ENGINE_WORK_PER_PAIR * rows
        } else {
            0.0
        };
        Ok(Estimate {
            rows,
            work: 1.0 + rows + searched + for_a_path,
        })
    }
}
