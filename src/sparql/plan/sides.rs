//! The right sides of joins: run once on their own, or on the keys of the left.

use std::sync::Arc;

use super::estimate::Estimate;
use super::order::Costs;
use super::planner::{Planner, Planning, Stream, is_volatile_itself, seedable};
use crate::error::Result;
use crate::solutions::{Batch, VarSet};
use crate::sparql::algebra::{Demand, Exists, Expr, Expression, Node, Pattern, Triple};
use crate::sparql::physical::{Combination, Operation, Plan, Side, Table};

/// A test with this many seeds or fewer is worth reading lazily. With more, some seed is likely to
/// lack a match, and then everything is read anyway.
const FEW_SEEDS: usize = 16;

/// The distinct values of a column of seeds are counted among its first rows, this many.
const SEEDS_SAMPLED: usize = 256;

/// The plan of a right side, for the left rows that bind certain keys.
#[derive(PartialEq)]
pub(in crate::sparql) struct SidePlan {
    pub plan: Plan,
    /// Whether its rows bind anything but the tag. If not, they are only counted.
    pub has_columns: bool,
    /// Whether equal keys share one seed. They must not if the side is volatile, and need not if it
    /// is a single lookup.
    pub shares_seeds: bool,
    /// Whether more seeds might have another plan.
    pub is_provisional: bool,
}

impl Planning {
    /// Plans a right side for about `count` seeds that bind the keys in `bound`. `seeds` has some
    /// of them.
    pub fn plan_side(
        &self,
        side: &Side,
        bound: &VarSet,
        seeds: &Batch,
        count: usize,
    ) -> Result<SidePlan> {
        self.estimator.begin_plan();
        let (tagged, columns) = (bound.with([self.tag()]), &side.demand.variables - bound);
        let stream = Stream {
            columns: tagged.clone(),
            certain: tagged,
            parameters: bound & &side.parameters,
            nodes: bound & &side.nodes,
            estimate: seeds_estimate(seeds, count, bound, self),
            is_input: true,
            is_replanned: true,
            is_per_row: side.is_per_row,
        };
        let demand = Demand {
            variables: columns.with([self.tag()]),
            ignores_repeats: side.demand.ignores_repeats,
            may_stop: match side.combination.is_test() {
                true => count <= FEW_SEEDS,
                false => side.demand.may_stop && !columns.is_empty(),
            },
        };
        let pattern = match side.shared.as_ref().map(|shared| shared & bound) {
            // A MINUS removes a row only for a match that shares a variable with it.
            Some(shared)
                if !shared.meets(&side.pattern.scope.certain)
                    && !shared.meets(&stream.parameters) =>
            {
                Pattern::union(shared.iter().map(|it| {
                    side.pattern
                        .clone()
                        .filter([Expression::new(Expr::Bound(it), &[])])
                }))
            }
            _ => side.pattern.clone(),
        };
        let mut planner = Planner::new(self, stream);
        planner.join_where(&pattern, &side.conditions, &demand)?;
        let is_one_leaf = side.conditions.is_empty() && pattern.is_leaf();
        let is_one_lookup = is_one_leaf && is_one_lookup(&pattern, bound);
        Ok(SidePlan {
            plan: planner.plan,
            has_columns: !columns.is_empty(),
            shares_seeds: !(is_volatile_for_each_row(side) || is_one_lookup),
            is_provisional: !is_one_leaf,
        })
    }
}

fn seeds_estimate(seeds: &Batch, count: usize, bound: &VarSet, planning: &Planning) -> Estimate {
    let mut estimate = Estimate::of_rows(seeds, count, bound.clone());
    estimate.bind(planning.tag(), None);
    // A key may have few terms even among many seeds, such as an end that many tests share.
    for (variable, ids) in seeds
        .columns()
        .filter(|&(variable, _)| bound.contains(variable))
    {
        let distinct = rustc_hash::FxHashSet::from_iter(ids.iter().take(SEEDS_SAMPLED)).len();
        if 2 * distinct <= ids.len().min(SEEDS_SAMPLED) {
            estimate.limit_distinct(variable, distinct as f64);
        }
    }
    estimate
}

impl Planner<'_> {
    /// Appends the steps of an OPTIONAL, a MINUS or a LATERAL.
    pub fn two_sides(&mut self, pattern: &Pattern, demand: &Demand) -> Result<()> {
        let (left, mut side) = match &pattern.node {
            Node::Optional(left, right, conditions) => {
                if demand.ignores_repeats
                    && !(&right.scope.possible - &left.scope.certain).meets(&demand.variables)
                {
                    return self.join(left, demand);
                }
                let keys = Demand::of(right.scope.possible.clone())
                    .before(conditions)
                    .variables;
                (
                    left,
                    Side {
                        conditions: conditions.clone(),
                        ..side(Combination::Optional, right, keys)
                    },
                )
            }
            Node::Minus(left, right, shared) => {
                let keys = right.scope.possible.clone();
                (
                    left,
                    Side {
                        shared: Some(shared.clone()),
                        ..side(Combination::Anti, right, keys)
                    },
                )
            }
            Node::Lateral(left, right) => (
                left,
                substituted(Combination::Inner, right, &right.scope.mentioned),
            ),
            _ => unreachable!("it has two sides"),
        };
        side.keys = &(&side.keys & &left.scope.possible)
            | &(&self.stream.parameters & &pattern.scope.mentioned);
        let mut before = demand.with(side.keys.iter());
        before.ignores_repeats &= !is_volatile_for_each_row(&side);
        self.join(left, &before)?;
        let estimate = &self.stream.estimate;
        let (_, fan_out) = self
            .estimator()
            .side(&side.pattern, &side.keys, estimate, demand)?;
        let matches = match side.combination {
            Combination::Inner => {
                Estimate::unsampled(fan_out, &side.pattern.scope.certain - &estimate.bound)
            }
            Combination::Optional => Estimate::unsampled(fan_out.max(1.0), VarSet::default()),
            _ => Estimate::unsampled((1.0 - fan_out).max(0.1), VarSet::default()),
        };
        self.dependent(side, estimate.joined(&matches), demand)
    }

    /// Appends the dependent join of an EXISTS. `after` is the estimate of its output.
    pub fn exists(
        &mut self,
        combination: Combination,
        exists: &Exists,
        after: Estimate,
        demand: &Demand,
    ) -> Result<()> {
        self.dependent(
            substituted(combination, &exists.pattern, &exists.outer),
            after,
            demand,
        )
    }

    /// Keeps the solutions so far that have a match in `pattern` under the `conditions`.
    pub fn semi_join(
        &mut self,
        pattern: &Arc<Pattern>,
        conditions: Vec<Arc<Expression>>,
        demand: &Demand,
    ) -> Result<()> {
        let after = (self.estimator())
            .semi_join(
                &pattern.clone().filter(conditions.clone()),
                &self.stream.estimate,
            )?
            .after;
        let read = conditions.iter().flat_map(|it| it.variables.iter());
        let keys = pattern
            .scope
            .possible
            .with(read)
            .with((&self.stream.parameters & &pattern.scope.mentioned).iter());
        self.dependent(
            Side {
                conditions,
                ..side(Combination::Semi, pattern, keys)
            },
            after,
            demand,
        )
    }

    /// Joins with a pattern that the solutions so far must not flow through.
    pub fn join_apart(&mut self, pattern: &Arc<Pattern>, demand: &Demand) -> Result<()> {
        if is_volatile_itself(pattern) && !self.stream.is_per_row {
            return self.join_once(pattern, demand);
        }
        let keys = &seedable(pattern) & &self.stream.columns;
        if !keys.is_empty() || self.stream.correlates(pattern) {
            return self.join_by_keys(pattern, &keys, demand);
        }
        let own = Demand {
            variables: &pattern.scope.possible & &(&demand.variables | &self.stream.columns),
            may_stop: false,
            ..*demand
        };
        let (plan, _) = self.subplan(self.apart(), |planner| {
            planner.join(pattern, &own)?;
            planner.merge_if_repeated(&own)
        })?;
        self.join_with(pattern, Table::Own(plan), demand)
    }

    pub fn join_by_keys(
        &mut self,
        pattern: &Arc<Pattern>,
        keys: &VarSet,
        demand: &Demand,
    ) -> Result<()> {
        let after = self
            .estimator()
            .part(pattern, &self.stream.estimate, demand)?
            .after;
        let keys = keys | &(&self.stream.parameters & &pattern.scope.mentioned);
        let side = match &pattern.node {
            // Each row has at most one match, so only whether it has one matters.
            Node::Distinct(inner, variables)
                if variables.is_subset(&(&keys & &self.stream.certain)) =>
            {
                side(Combination::Semi, inner, keys)
            }
            _ => side(Combination::Inner, pattern, keys),
        };
        self.dependent(side, after, demand)
    }

    /// Joins with a volatile pattern, which runs once so that all its readers see the same
    /// solutions.
    fn join_once(&mut self, pattern: &Arc<Pattern>, demand: &Demand) -> Result<()> {
        let plans = &self.planning.volatile;
        let known = plans
            .borrow()
            .iter()
            .find(|(other, _)| Arc::ptr_eq(other, pattern))
            .cloned();
        let plan = match known {
            Some((_, plan)) => plan,
            None => {
                let all = Demand::of(pattern.scope.possible.clone());
                let plan = Arc::new(
                    self.subplan(Stream::start(), |planner| planner.join(pattern, &all))?
                        .0,
                );
                plans.borrow_mut().push((pattern.clone(), plan.clone()));
                plan
            }
        };
        self.join_with(pattern, Table::Shared(plan), demand)
    }

    /// Joins with a table of the solutions of `pattern`.
    fn join_with(&mut self, pattern: &Pattern, table: Table, demand: &Demand) -> Result<()> {
        let shared = &pattern.scope.possible & &self.stream.columns;
        self.stream.estimate = self
            .estimator()
            .part(pattern, &self.stream.estimate, demand)?
            .after;
        self.stream
            .bind(&pattern.scope.possible, &pattern.scope.certain);
        self.add(Operation::HashJoin(table, shared), demand)
    }

    fn dependent(&mut self, mut side: Side, after: Estimate, demand: &Demand) -> Result<()> {
        let (stream, scope) = (&self.stream, &side.pattern.scope);
        side.keys = &side.keys & &stream.columns;
        side.parameters = &side.keys & &(&side.parameters | &stream.parameters);
        side.nodes = &side.keys & &stream.nodes;
        side.is_per_row |= scope.is_volatile && stream.is_per_row;
        side.demand = match side.combination {
            // What the left binds besides the keys has to be compared afterwards.
            Combination::Inner => Demand {
                variables: &scope.possible & &(&demand.variables | &stream.columns),
                ..*demand
            },
            Combination::Optional => Demand {
                variables: &scope.possible & &demand.variables,
                ..*demand
            },
            _ => Demand::of_set(VarSet::default()),
        };
        if is_volatile_for_each_row(&side) && !matches!(side.combination, Combination::Mark(_)) {
            self.add(Operation::Unfold, &demand.with(stream.columns.iter()))?;
        }
        match side.combination {
            Combination::Inner => self.stream.bind(&scope.possible, &scope.certain),
            Combination::Optional => self.stream.bind(&scope.possible, &VarSet::default()),
            Combination::Semi | Combination::Anti => {}
            Combination::Mark(mark) => self
                .stream
                .bind(&VarSet::from_iter([mark]), &VarSet::from_iter([mark])),
        }
        self.stream.estimate = after;
        self.add(Operation::Dependent(Arc::new(side)), demand)
    }
}

/// A side that is joined with the left on `keys`.
fn side(combination: Combination, pattern: &Arc<Pattern>, keys: VarSet) -> Side {
    Side {
        combination,
        pattern: pattern.clone(),
        keys,
        parameters: VarSet::default(),
        nodes: VarSet::default(),
        conditions: Vec::new(),
        shared: None,
        demand: Demand::default(),
        is_per_row: false,
    }
}

/// A side that has the terms of the left in the place of `keys`.
fn substituted(combination: Combination, pattern: &Arc<Pattern>, keys: &VarSet) -> Side {
    Side {
        parameters: keys.clone(),
        is_per_row: pattern.scope.is_volatile,
        ..side(combination, pattern, keys.clone())
    }
}

fn is_volatile_for_each_row(side: &Side) -> bool {
    side.is_per_row
        || side
            .conditions
            .iter()
            .any(|condition| condition.is_volatile)
}

/// Whether a leaf is one row of one matrix or one test, given `bound`.
fn is_one_lookup(leaf: &Pattern, bound: &VarSet) -> bool {
    let open = &leaf.scope.possible - bound;
    match leaf.node {
        Node::Triple(Triple { ends, .. }) => {
            open.len() <= 1
                && ends
                    .iter()
                    .any(|end| end.variable().is_some_and(|end| bound.contains(end)))
        }
        Node::Path(_) => open.is_empty(),
        _ => false,
    }
}
