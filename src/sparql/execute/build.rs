//! Builds the operators of a physical plan.

use std::cell::RefCell;
use std::rc::{Rc, Weak};
use std::sync::Arc;

use super::account::{Account, Subplans};
use super::cutoff::Cutoff;
use super::dependent::{Dependent, RightSide, Sides};
use super::distinct::{Distinct, Merge, Unfold};
use super::expand::Expand;
use super::filter::{Extend, Filter, Key};
use super::group::Group;
use super::hash_join::{HashJoin, Materialised};
use super::operator::Operator;
use super::paths::{PathCount, PathFirst, PathImage, PathList, PathStep, PathTest};
use super::pipeline::Pipeline;
use super::slice::Slice;
use super::sort::Sort;
use super::union::Union;
use crate::error::Result;
use crate::solutions::{Batch, VarSet};
use crate::sparql::algebra::{Demand, Pattern};
use crate::sparql::context::Context;
use crate::sparql::physical::{Operation, Plan, PlanStep, Reading, Side, Table};
use crate::sparql::plan::{Planning, SidePlan};

/// The solutions of a request's pattern, computed on demand. Its rows have no multiplicities.
pub(in crate::sparql) struct Execution {
    pipeline: Pipeline,
    _tables: Rc<Tables>,
}

/// The right sides of hash joins that other plans may have too, each with its plan.
type Tables = RefCell<Vec<(Arc<Plan>, Rc<Materialised>)>>;

#[derive(Clone)]
struct Builder {
    context: Rc<Context>,
    planning: Rc<Planning>,
    /// The shared tables. The [`Execution`] owns them, since their pipelines hold a builder and a
    /// strong reference would make a cycle.
    tables: Weak<Tables>,
}

/// The right side of one dependent join, which is planned and built when the join asks for it.
struct Deferred {
    builder: Builder,
    side: Arc<Side>,
    subplans: Subplans,
}

impl Execution {
    pub fn start(context: &Rc<Context>, pattern: &Arc<Pattern>, demand: &Demand) -> Result<Self> {
        let (planning, tables) = (Rc::new(Planning::new(context)), Rc::default());
        let plan = planning.plan(pattern, demand)?;
        let builder = Builder {
            context: context.clone(),
            planning,
            tables: Rc::downgrade(&tables),
        };
        let mut pipeline = builder.pipeline(&plan, None);
        let accounts = pipeline.accounts();
        context.report.set_plan(move || Account::json(&accounts));
        pipeline.start(Batch::new(1));
        Ok(Self {
            pipeline,
            _tables: tables,
        })
    }

    pub fn next(&mut self) -> Result<Option<Batch>> {
        self.pipeline.next()
    }
}

impl Builder {
    /// Builds the pipeline of a plan. Under a `cutoff`, it may give only some of its solutions.
    fn pipeline(&self, plan: &Plan, cutoff: Option<&Rc<Cutoff>>) -> Pipeline {
        let mut pipeline = Pipeline::new(&self.context);
        for step in &plan.steps {
            let account = Account {
                operator: step.operation.name(),
                detail: match self.context.explain {
                    true => step.operation.detail(&self.context),
                    false => String::new(),
                },
                estimated_rows: step.estimated_rows,
                ..Account::default()
            };
            let operator = self.operator(step, cutoff, &account.subplans);
            pipeline.add(operator, step.demand.variables.clone(), account);
        }
        pipeline
    }

    /// Builds a pipeline that an operator runs itself, and adds its accounts to `subplans`.
    fn subplan(&self, plan: &Plan, cutoff: Option<&Rc<Cutoff>>, subplans: &Subplans) -> Pipeline {
        let pipeline = self.pipeline(plan, cutoff);
        subplans.add(pipeline.accounts());
        pipeline
    }

    fn operator(
        &self,
        step: &PlanStep,
        cutoff: Option<&Rc<Cutoff>>,
        subplans: &Subplans,
    ) -> Box<dyn Operator> {
        let (context, demand) = (&self.context, &step.demand);
        let subplan = |plan, cutoff| self.subplan(plan, cutoff, subplans);
        let list = |variables: &VarSet| Vec::from_iter(variables.iter());
        match &step.operation {
            &Operation::Expand {
                candidates,
                target,
                exclusion,
                ..
            } => Box::new(Expand::new(
                context,
                (candidates, target, exclusion),
                demand,
                cutoff,
            )),
            &Operation::Path(traversal, reading) => {
                let step = PathStep::new(context, traversal, demand);
                match (reading, cutoff) {
                    (Reading::Test, _) => Box::new(PathTest::new(step)),
                    (Reading::Count(exclusion), _) => Box::new(PathCount::new(step, exclusion)),
                    (Reading::Pairs(far) | Reading::Image(far), Some(cutoff)) => {
                        Box::new(PathFirst::new(step, far, cutoff.clone()))
                    }
                    (Reading::Pairs(far), None) => Box::new(PathList::new(step, far)),
                    (Reading::Image(far), None) => Box::new(PathImage::new(step, far)),
                }
            }
            Operation::Filter(condition) => Box::new(Filter::new(context, condition)),
            Operation::Bind(variable, value) => Box::new(Extend::new(context, *variable, value)),
            Operation::Key(variables, value) => Box::new(Key::new(context, *variables, value)),
            Operation::HashJoin(table, shared) => {
                let right = self.table(table, subplans);
                Box::new(HashJoin::new(
                    context,
                    right,
                    shared.clone(),
                    demand,
                    cutoff,
                ))
            }
            Operation::Dependent(side) => {
                let deferred = Deferred {
                    builder: self.clone(),
                    side: side.clone(),
                    subplans: subplans.clone(),
                };
                Box::new(Dependent::new(
                    context,
                    side,
                    self.planning.tag(),
                    demand,
                    Box::new(deferred),
                ))
            }
            Operation::Union(branches) => Box::new(Union::new(
                branches
                    .iter()
                    .map(|branch| subplan(branch, cutoff))
                    .collect(),
            )),
            Operation::Group {
                input,
                keys,
                has_empty_groups,
                aggregates,
            } => Box::new(Group::new(
                context,
                subplan(input, None),
                list(keys),
                *has_empty_groups,
                aggregates,
            )),
            Operation::Sort(keys, limit) => Box::new(Sort::new(context, keys.clone(), *limit)),
            Operation::Distinct(keys) => Box::new(Distinct::new(context, list(keys))),
            Operation::Merge(keys) => Box::new(Merge::new(context, list(keys), demand)),
            Operation::Slice {
                input,
                offset,
                limit,
            } => Box::new(Slice::new(subplan(input, None), *offset, *limit)),
            Operation::Unfold => Box::new(Unfold::new(context)),
        }
    }

    fn table(&self, table: &Table, subplans: &Subplans) -> Rc<Materialised> {
        let computed = |plan| {
            Rc::new(Materialised::of(
                &self.context,
                self.subplan(plan, None, subplans),
            ))
        };
        match table {
            Table::Values(rows) => Rc::new(Materialised::Given(rows.clone())),
            Table::Own(plan) => computed(plan),
            Table::Shared(plan) => {
                let tables = self.tables.upgrade().expect("the execution is under way");
                let known = tables
                    .borrow()
                    .iter()
                    .find(|(other, _)| Arc::ptr_eq(other, plan))
                    .cloned();
                known.map(|(_, table)| table).unwrap_or_else(|| {
                    let table = computed(plan);
                    tables.borrow_mut().push((plan.clone(), table.clone()));
                    table
                })
            }
        }
    }
}

impl Sides for Deferred {
    fn plan(&self, bound: &VarSet, seeds: &Batch, count: usize) -> Result<SidePlan> {
        self.builder
            .planning
            .plan_side(&self.side, bound, seeds, count)
    }

    fn build(&self, plan: SidePlan) -> RightSide {
        let is_test = !plan.has_columns && self.side.demand.ignores_repeats;
        let is_volatile = self.side.pattern.scope.is_volatile
            || self.side.conditions.iter().any(|it| it.is_volatile);
        let cutoff =
            (is_test && !is_volatile).then(|| Rc::new(Cutoff::new(self.builder.planning.tag())));
        RightSide {
            pipeline: self
                .builder
                .subplan(&plan.plan, cutoff.as_ref(), &self.subplans),
            plan,
            cutoff,
        }
    }
}
