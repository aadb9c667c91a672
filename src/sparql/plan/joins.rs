//! The steps of a join, in the order that the search has found.

use std::sync::Arc;

use super::conjunction::{Action, Build, Conjunction, MOST_FILTERS, Move};
use super::estimate::Costed;
use super::hashing::hash_join;
use super::order::{Costs, Order, Search};
use super::planner::{Planner, Stream};
use crate::error::Result;
use crate::solutions::{Var, VarSet};
use crate::sparql::algebra::{Demand, Expression, Node, Pattern};
use crate::sparql::normal::cases;
use crate::sparql::physical::{Operation, Table};

/// A join that costs less is not worth planning again for each case of a disjunction.
const LEAST_WORK_TO_SPLIT: f64 = 1000.0;

/// A join is split if its cases together cost less than this share of it. The margin is wide, since
/// estimates are rough.
const SPLIT_SHARE: f64 = 0.5;

impl Planner<'_> {
    /// Joins the solutions so far with those of `pattern`.
    pub fn join(&mut self, pattern: &Arc<Pattern>, demand: &Demand) -> Result<()> {
        self.join_where(pattern, &[], demand)
    }

    /// Joins the solutions so far with those of `pattern`, and keeps those that meet the
    /// `conditions`.
    pub fn join_where(
        &mut self,
        pattern: &Arc<Pattern>,
        conditions: &[Arc<Expression>],
        demand: &Demand,
    ) -> Result<()> {
        match &pattern.node {
            Node::Join(parts, filters) if self.stream.can_enter(pattern) => {
                self.conjunction(parts, &[filters, conditions].concat(), demand)
            }
            _ => self.conjunction(std::slice::from_ref(pattern), conditions, demand),
        }
    }

    pub fn conjunction(
        &mut self,
        parts: &[Arc<Pattern>],
        filters: &[Arc<Expression>],
        demand: &Demand,
    ) -> Result<()> {
        let (mut placed, mut last) = filters.split_at(filters.len().min(MOST_FILTERS));
        // There is nothing to choose for a leaf with no filter, or for any other part that comes first.
        let only = match parts {
            [only] if only.is_leaf() => Some(only).filter(|_| filters.is_empty()),
            [only] => Some(only).filter(|_| self.stream.is_empty_solution()),
            _ => None,
        };
        if only.is_some() {
            (placed, last) = (&[], filters);
        }
        let before_last = demand.before(last);
        match only {
            Some(only) => self.part(only, &before_last)?,
            None => self.cheapest_join(parts, placed, &before_last)?,
        }
        for (done, filter) in (1..).zip(last) {
            self.filter(
                filter,
                if done == last.len() {
                    demand
                } else {
                    &before_last
                },
            )?;
        }
        Ok(())
    }

    fn cheapest_join(
        &mut self,
        parts: &[Arc<Pattern>],
        filters: &[Arc<Expression>],
        demand: &Demand,
    ) -> Result<()> {
        let whole = self.order(parts, filters, demand)?;
        for (at, filter) in filters
            .iter()
            .enumerate()
            .filter(|_| whole.cost.work > LEAST_WORK_TO_SPLIT)
        {
            let Some(mut cases) =
                cases(filter).filter(|_| !parts.iter().any(|part| part.scope.is_volatile))
            else {
                continue;
            };
            let mut work = 0.0;
            for case in &mut cases {
                case.extend([&filters[..at], &filters[at + 1..]].concat());
                work += self.order(parts, case, demand)?.cost.work;
            }
            if work < SPLIT_SHARE * whole.cost.work && !self.estimator().effort().1 {
                return self.union(&cases, demand, |it, case| {
                    it.conjunction(parts, case, demand)
                });
            }
        }
        self.follow(&whole.moves, parts, filters)
    }

    fn order(
        &self,
        parts: &[Arc<Pattern>],
        filters: &[Arc<Expression>],
        demand: &Demand,
    ) -> Result<Order> {
        let stream = &self.stream;
        let join = Conjunction {
            parts,
            filters,
            parameters: &stream.parameters,
            can_stand_alone: &|part| !part.scope.is_volatile && !stream.correlates(part),
        };
        let start = join.start(&stream.certain, &stream.columns);
        Search::new(&join, self.estimator()).order(start, &stream.estimate, demand)
    }

    fn follow(
        &mut self,
        moves: &[Move],
        parts: &[Arc<Pattern>],
        filters: &[Arc<Expression>],
    ) -> Result<()> {
        for Move {
            merged_on,
            action,
            demand,
        } in moves
        {
            merged_on.as_ref().map_or(Ok(()), |read| self.merge(read))?;
            match action {
                &Action::Part(part) => self.part(&parts[part], demand),
                &Action::Count {
                    part,
                    direction,
                    exclusion,
                    ..
                } => self.leaf(&parts[part], Some((direction, exclusion)), demand),
                &Action::Filter(filter) => self.filter(&filters[filter], demand),
                &Action::End(part, direction) => self.end(&parts[part], direction, demand),
                Action::Implied(leaf) => self.part(leaf, demand),
                Action::SemiJoin(items) => {
                    let (pattern, conditions) = items.picked(parts, filters);
                    self.semi_join(&pattern, conditions, demand)
                }
                Action::HashJoin(build) => self.build_and_probe(build, parts, filters, demand),
            }?;
        }
        Ok(())
    }

    fn build_and_probe(
        &mut self,
        build: &Build,
        parts: &[Arc<Pattern>],
        filters: &[Arc<Expression>],
        demand: &Demand,
    ) -> Result<()> {
        let Build {
            items,
            moves,
            equalities,
            ..
        } = build;
        if demand.may_stop && equalities.is_empty() && !self.stream.is_input {
            // The reader may stop long before a hash table would pay. A dependent join is planned
            // again as the rows come.
            let (own, filters) = items.picked(parts, filters);
            let own = own.filter(filters);
            return self.join_by_keys(&own, &own.scope.certain, demand);
        }
        let keys = Vec::from_iter(
            equalities
                .iter()
                .map(|_| [(); 3].map(|()| self.new_variable())),
        );
        let with_keys = |demand: &Demand| demand.with(keys.iter().flatten().copied());
        let (plan, right) = self.subplan(self.apart(), |planner| {
            planner.follow(moves, parts, filters)?;
            planner.merge_if_repeated(&build.demand)?;
            std::iter::zip(&keys, equalities).try_for_each(|(&key, equality)| {
                planner.key(key, &equality.sides[1], &with_keys(&build.demand))
            })
        })?;
        let checks = Vec::from_iter(equalities.iter().map(|it| filters[it.filter].clone()));
        let before_checks = demand.before(&checks);
        for (&key, equality) in std::iter::zip(&keys, equalities) {
            self.key(
                key,
                &equality.sides[0],
                &with_keys(&before_checks).with(right.columns.iter()),
            )?;
        }
        let table = Costed {
            work: 0.0,
            after: right.estimate.clone(),
        };
        self.stream.estimate =
            hash_join(&self.stream.estimate, &table, &build.demand, equalities).after;
        let shared = &right.columns & &self.stream.columns;
        self.stream.bind(&right.columns, &right.certain);
        self.add(
            Operation::HashJoin(Table::Own(plan), shared),
            &before_checks,
        )?;
        // Different values may have equal hashes, so each equality is checked after the join.
        for (done, check) in (1..).zip(&checks) {
            let demand = if done == checks.len() {
                demand
            } else {
                &before_checks
            };
            self.add(Operation::Filter(check.clone()), demand)?;
        }
        Ok(())
    }

    fn key(&mut self, key: [Var; 3], value: &Arc<Expression>, demand: &Demand) -> Result<()> {
        self.stream
            .bind(&VarSet::from_iter(key), &VarSet::default());
        self.add(Operation::Key(key, value.clone()), demand)
    }

    /// The start of a plan that runs on its own.
    pub fn apart(&self) -> Stream {
        Stream {
            is_replanned: self.stream.is_replanned,
            ..Stream::start()
        }
    }
}
