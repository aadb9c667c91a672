//! The end of a plan in the making, and what is known of the solutions there.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use super::costs::Estimator;
use super::estimate::Estimate;
use crate::budget::Meter;
use crate::error::Result;
use crate::solutions::{Var, VarSet};
use crate::sparql::algebra::{Demand, Node, Operand, Pattern};
use crate::sparql::context::Context;
use crate::sparql::physical::{Operation, Plan, PlanStep};

/// What all the plans of a request share. Some of them are made while it runs.
pub(in crate::sparql) struct Planning {
    pub(super) context: Rc<Context>,
    pub(super) estimator: Estimator,
    /// The one plan of each volatile pattern, since all its readers must see the same solutions.
    pub(super) volatile: RefCell<Vec<(Arc<Pattern>, Arc<Plan>)>>,
    meter: RefCell<Meter>,
}

/// What is known of the solutions at some point of a plan.
#[derive(Clone)]
pub(super) struct Stream {
    /// The variables that the solutions may bind, and that are still read.
    pub columns: VarSet,
    pub certain: VarSet,
    /// The outer variables of an EXISTS or LATERAL, which stand for constants. All are certain.
    pub parameters: VarSet,
    /// The variables that are certainly nodes of the default graph.
    pub nodes: VarSet,
    pub estimate: Estimate,
    /// Whether the solutions are still the plan's input: one empty solution, or distinct seeds.
    pub is_input: bool,
    /// Whether this pattern may have other plans, in which it would run again.
    pub is_replanned: bool,
    /// Whether a volatile pattern is to run anew for each row, as under LATERAL.
    pub is_per_row: bool,
}

pub(super) struct Planner<'a> {
    pub planning: &'a Planning,
    pub plan: Plan,
    pub stream: Stream,
    /// The first number that no variable of this plan has.
    next_variable: u32,
}

impl Planning {
    pub fn new(context: &Rc<Context>) -> Self {
        Self {
            context: context.clone(),
            estimator: Estimator::new(context),
            volatile: RefCell::default(),
            meter: context.budget.meter().into(),
        }
    }

    /// The *tag*: the variable that holds the number of each seed of a right side.
    pub fn tag(&self) -> Var {
        Var(self.context.names.len() as u32)
    }
}

impl Stream {
    pub fn start() -> Self {
        Self {
            columns: VarSet::default(),
            certain: VarSet::default(),
            parameters: VarSet::default(),
            nodes: VarSet::default(),
            estimate: Estimate::unit(),
            is_input: true,
            is_replanned: false,
            is_per_row: false,
        }
    }

    pub fn is_empty_solution(&self) -> bool {
        self.is_input && self.columns.is_empty()
    }

    pub fn bind(&mut self, possible: &VarSet, certain: &VarSet) {
        self.columns = &self.columns | possible;
        self.certain = &self.certain | certain;
    }

    /// Whether every row has a term for `operand`.
    pub fn is_known(&self, operand: Operand) -> bool {
        operand
            .variable()
            .is_none_or(|variable| self.certain.contains(variable))
    }

    /// Whether a pattern would mean something else on its own than with the parameters in place.
    pub fn correlates(&self, pattern: &Pattern) -> bool {
        let scope = &pattern.scope;
        self.parameters.meets(&scope.correlating)
            || (&self.parameters - &self.nodes).meets(&scope.lone)
            || (self.is_per_row && scope.is_volatile)
    }

    /// Whether the solutions so far may flow through the operators of `pattern`. They may if each
    /// of their variables that those operators read is certainly bound by the pattern beneath
    /// anyway.
    pub fn can_enter(&self, pattern: &Pattern) -> bool {
        let joined = &self.columns - &self.parameters;
        let sees_only =
            |seen: &VarSet, below: &Pattern| (seen & &joined).is_subset(&below.scope.certain);
        if is_volatile_itself(pattern) && !self.is_per_row {
            return self.is_empty_solution() && !self.is_replanned;
        }
        match &pattern.node {
            Node::Path(path) => {
                let mut ends = path.ends.iter().filter_map(|end| end.variable());
                ends.all(|end| self.certain.contains(end) || !self.columns.contains(end))
            }
            Node::Triple(_)
            | Node::Graphs(_)
            | Node::Same(..)
            | Node::Values(..)
            | Node::Union(_) => true,
            Node::Join(_, filters) => filters.iter().all(|it| sees_only(&it.variables, pattern)),
            Node::Optional(left, right, conditions) => {
                sees_only(&right.scope.possible, left)
                    && conditions.iter().all(|it| sees_only(&it.variables, left))
            }
            Node::Minus(left, _, shared) => sees_only(shared, left),
            Node::Lateral(left, right) => sees_only(&right.scope.mentioned, left),
            Node::Extend(inner, _, expression) => sees_only(&expression.variables, inner),
            // These treat each input row on its own, so the rows must be seeds that differ.
            Node::Group(..) | Node::Order(..) | Node::Distinct(..) | Node::Slice(..) => {
                self.is_input && (&joined & &pattern.scope.mentioned).is_subset(&seedable(pattern))
            }
        }
    }
}

impl<'a> Planner<'a> {
    pub fn new(planning: &'a Planning, stream: Stream) -> Self {
        Self {
            planning,
            plan: Plan::default(),
            stream,
            next_variable: planning.tag().0 + 1,
        }
    }

    pub fn context(&self) -> &'a Rc<Context> {
        &self.planning.context
    }

    pub fn estimator(&self) -> &'a Estimator {
        &self.planning.estimator
    }

    /// Makes a plan of its own that starts from `stream`. Returns it, and what comes out of it.
    pub fn subplan(
        &mut self,
        stream: Stream,
        plan: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<(Plan, Stream)> {
        let mut planner = Self {
            next_variable: self.next_variable,
            ..Self::new(self.planning, stream)
        };
        plan(&mut planner)?;
        self.next_variable = planner.next_variable;
        Ok((planner.plan, planner.stream))
    }

    /// Appends an operation. The caller has already updated the stream to describe its output.
    pub fn add(&mut self, operation: Operation, demand: &Demand) -> Result<()> {
        let (stream, read) = (&mut self.stream, &demand.variables);
        stream.columns = &stream.columns & read;
        stream.certain = &stream.certain & read;
        stream.parameters = &stream.parameters & read;
        stream.nodes = &stream.nodes & read;
        stream.estimate = std::mem::replace(&mut stream.estimate, Estimate::unit()).only(read);
        stream.is_input = false;
        let mut meter = self.planning.meter.borrow_mut();
        meter.work(64 + read.len())?;
        meter.allocate(size_of::<PlanStep>() + 4 * size_of::<Var>() * stream.columns.len())?;
        self.plan.steps.push(PlanStep {
            operation,
            demand: Demand {
                variables: stream.columns.clone(),
                ..*demand
            },
            estimated_rows: stream.estimate.rows,
        });
        Ok(())
    }

    pub fn new_variable(&mut self) -> Var {
        self.next_variable += 1;
        Var(self.next_variable - 1)
    }
}

pub(super) fn is_volatile_itself(pattern: &Pattern) -> bool {
    match &pattern.node {
        Node::Join(_, filters) => filters.iter().any(|filter| filter.is_volatile),
        Node::Extend(_, _, expression) => expression.is_volatile,
        _ => false,
    }
}

/// The variables that can seed a pattern: run on a set of terms for them, it gives exactly its
/// solutions with those terms.
pub(super) fn seedable(pattern: &Pattern) -> VarSet {
    match &pattern.node {
        Node::Slice(..) => VarSet::default(),
        Node::Optional(left, ..) | Node::Lateral(left, _) | Node::Extend(left, ..) => {
            left.scope.certain.clone()
        }
        _ => pattern.scope.certain.clone(),
    }
}
