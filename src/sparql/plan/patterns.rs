//! The plan of a whole pattern, and the choice of steps for each kind of node.

use std::sync::Arc;

use super::estimate::Estimate;
use super::expressions;
use super::order::Costs;
use super::planner::{Planner, Planning, Stream};
use crate::error::Result;
use crate::solutions::{Var, VarSet};
use crate::sparql::algebra::{Demand, Expression, Node, Pattern, Test};
use crate::sparql::physical::{Combination, Operation, Plan};

impl Planning {
    /// The plan for a request's pattern. Its rows have no multiplicities.
    pub fn plan(&self, pattern: &Arc<Pattern>, demand: &Demand) -> Result<Plan> {
        let mut planner = Planner::new(self, Stream::start());
        planner.join(pattern, demand)?;
        planner.add(Operation::Unfold, demand)?;
        Ok(planner.plan)
    }
}

impl Planner<'_> {
    /// Joins the solutions so far with one part of a join.
    pub fn part(&mut self, pattern: &Arc<Pattern>, demand: &Demand) -> Result<()> {
        self.context().budget.check()?;
        if !self.stream.can_enter(pattern) {
            return self.join_apart(pattern, demand);
        }
        match &pattern.node {
            Node::Triple(_)
            | Node::Path(_)
            | Node::Graphs(_)
            | Node::Same(..)
            | Node::Values(..) => self.leaf(pattern, None, demand),
            Node::Join(parts, filters) => self.conjunction(parts, filters, demand),
            Node::Union(branches) => {
                self.union(branches, demand, |it, branch| it.join(branch, demand))
            }
            Node::Optional(..) | Node::Minus(..) | Node::Lateral(..) => {
                self.two_sides(pattern, demand)
            }
            Node::Extend(inner, variable, expression) => {
                self.extend(inner, *variable, expression, demand)
            }
            Node::Group(inner, keys, aggregates) => self.group(inner, keys, aggregates, demand),
            Node::Order(inner, keys) => self.sort(inner, keys, None, demand),
            Node::Distinct(inner, variables) => self.distinct(inner, variables, demand),
            &Node::Slice(ref inner, offset, limit) => self.slice(inner, offset, limit, demand),
        }?;
        self.stream.nodes = &(&self.stream.nodes | &pattern.scope.nodes) & &self.stream.columns;
        Ok(())
    }

    /// Gives the solutions so far to one plan for each branch.
    pub fn union<T>(
        &mut self,
        branches: &[T],
        demand: &Demand,
        plan: impl Fn(&mut Self, &T) -> Result<()>,
    ) -> Result<()> {
        let (mut plans, mut streams) = (Vec::new(), Vec::new());
        for branch in branches {
            let (plan, stream) =
                self.subplan(self.stream.clone(), |planner| plan(planner, branch))?;
            plans.push(plan);
            streams.push(stream);
        }
        let in_all = |variable| {
            streams
                .iter()
                .all(|stream| stream.certain.contains(variable))
        };
        self.stream.columns = streams
            .iter()
            .flat_map(|stream| stream.columns.iter())
            .collect();
        self.stream.certain = streams[0].certain.filter(in_all);
        let estimates = Vec::from_iter(streams.into_iter().map(|stream| stream.estimate));
        self.stream.estimate = Estimate::united(&estimates);
        self.add(Operation::Union(plans), demand)
    }

    fn extend(
        &mut self,
        inner: &Arc<Pattern>,
        variable: Var,
        expression: &Arc<Expression>,
        demand: &Demand,
    ) -> Result<()> {
        if !demand.reads(variable) && !self.stream.columns.contains(variable) {
            return self.join(inner, demand);
        }
        let with_variable = demand.with([variable]);
        self.join(inner, &with_variable.before([expression]))?;
        self.prepare(expression, &with_variable)?;
        let bound = VarSet::from_iter([variable]);
        let is_certain = (expression.root.as_operand()).is_some_and(|it| self.stream.is_known(it));
        self.stream.bind(&bound, &bound.filter(|_| is_certain));
        self.stream.estimate =
            expressions::bind(self.context(), variable, expression, &self.stream.estimate)?.after;
        self.add(Operation::Bind(variable, expression.clone()), demand)
    }

    pub fn filter(&mut self, condition: &Arc<Expression>, demand: &Demand) -> Result<()> {
        let after = self
            .estimator()
            .filter(condition, &self.stream.estimate)?
            .after;
        if let Some((Test::Exists(exists), holds)) =
            condition.as_test().filter(|_| !condition.is_volatile)
        {
            let combination = if holds {
                Combination::Semi
            } else {
                Combination::Anti
            };
            return self.exists(combination, exists, after, demand);
        }
        self.prepare(condition, demand)?;
        self.stream.estimate = after;
        self.add(Operation::Filter(condition.clone()), demand)
    }

    /// Appends what an expression needs first: a row for each repeat if it is volatile, and the
    /// mark of each EXISTS.
    fn prepare(&mut self, expression: &Arc<Expression>, demand: &Demand) -> Result<()> {
        let demand = demand.before([expression]).with(expression.inputs.iter());
        if expression.is_volatile {
            self.add(Operation::Unfold, &demand)?;
        }
        for exists in &expression.exists {
            let after = self.stream.estimate.clone();
            self.exists(Combination::Mark(exists.mark), exists, after, &demand)?;
        }
        Ok(())
    }
}
