//! A pattern to a pipeline.
//!
//! A [`Planner`] stands at the end of a pipeline, and appends what joins its solutions with a
//! pattern. It hands bindings down into the pattern only where that is the same as evaluating the
//! pattern on its own and joining afterwards; everything else becomes the right side of a join.
//!
//! - [`joins`] orders the parts of a join, by the figures of [`relations`] and [`estimate`] and the
//!   search in [`order`]. [`components`] finds those that are better joined with each other first.
//! - [`leaves`] turns triples and paths into steps.
//! - [`sides`] plans the right sides of OPTIONAL, MINUS, EXISTS and subqueries.
//! - [`modifiers`] plans groups, sorts, slices and DISTINCT.

mod components;
mod estimate;
mod joins;
mod leaves;
mod modifiers;
mod order;
mod relations;
mod sides;

use std::cell::{Cell, RefCell};
use std::rc::{Rc, Weak};

use rustc_hash::FxHashMap;

use super::algebra::{Expression, Node, Operand, Pattern};
use super::context::Context;
use super::execute::{
    Account, Demand, Extend, Filter, Materialised, Operator, Pipeline, Subplans, Unfold, Union,
};
use crate::budget::Meter;
use crate::error::Result;
use crate::solutions::{Batch, Var, VarSet};
use estimate::Estimator;

/// The pipeline for a request's pattern. Its solutions have no weights.
pub(super) struct Plan {
    pipeline: Pipeline,
    _volatile: Rc<Volatile>,
}

/// The solutions of each volatile pattern, which all the plans that ever read it must agree on.
/// Each entry keeps its pattern, so that no other gets that address.
type Volatile = RefCell<FxHashMap<*const Pattern, (Rc<Pattern>, Rc<Materialised>)>>;

impl Plan {
    pub fn next(&mut self) -> Result<Option<Batch>> {
        self.pipeline.next()
    }
}

/// A plan that gives the solutions of `pattern` as they are asked for.
pub(super) fn start(context: &Rc<Context>, pattern: &Rc<Pattern>, demand: &Demand) -> Result<Plan> {
    let volatile = Rc::default();
    let shared = Rc::new(Shared {
        context: context.clone(),
        estimator: Estimator::new(context),
        next_variable: Cell::new(context.names.len() as u32),
        meter: context.budget.meter().into(),
        volatile: Rc::downgrade(&volatile),
    });
    let mut planner = Planner::new(&shared, Stream::start());
    planner.join(pattern, demand)?;
    planner.unfold(demand);
    let accounts = planner.pipeline.accounts();
    context.report.set_plan(move || Account::json(&accounts));
    planner.pipeline.start(Batch::new(1));
    Ok(Plan {
        pipeline: planner.pipeline,
        _volatile: volatile,
    })
}

/// What all the planners of a request share. Some of them run while its pipeline does.
struct Shared {
    context: Rc<Context>,
    estimator: Estimator,
    next_variable: Cell<u32>,
    meter: RefCell<Meter>,
    /// The [`Plan`] owns these, since their pipelines lead back here.
    volatile: Weak<Volatile>,
}

/// What is known of the solutions at some point of a pipeline.
#[derive(Clone, Default)]
struct Stream {
    /// The variables that they may bind, and that are still read.
    columns: VarSet,
    certain: VarSet,
    /// Those that stand for a constant: the outer variables of an EXISTS or LATERAL. All are certain.
    parameters: VarSet,
    /// Those that are certainly nodes of the default graph.
    nodes: VarSet,
    rows: f64,
    /// About how many different terms a variable has, where that is known.
    domains: Vec<(Var, f64)>,
    /// Whether they are still the pipeline's input: one empty solution, or seeds that are all different.
    is_input: bool,
    /// Whether this pattern may have other plans, in which it would run again.
    is_replanned: bool,
    /// Whether a volatile pattern is to run anew for each row, as under LATERAL.
    is_per_row: bool,
}

impl Stream {
    fn start() -> Self {
        Self {
            rows: 1.0,
            is_input: true,
            ..Self::default()
        }
    }

    fn is_empty_solution(&self) -> bool {
        self.is_input && self.columns.is_empty()
    }

    /// The variables that a pattern must not see unless it binds them itself.
    fn joined(&self) -> VarSet {
        &self.columns - &self.parameters
    }

    fn bind(&mut self, possible: &VarSet, certain: &VarSet) {
        self.columns = &self.columns | possible;
        self.certain = &self.certain | certain;
    }
}

struct Planner {
    shared: Rc<Shared>,
    context: Rc<Context>,
    pipeline: Pipeline,
    stream: Stream,
    /// Whether more rows might have made it choose otherwise.
    is_provisional: bool,
}

/// An operator as `explain` shows it.
struct Label<F> {
    operator: &'static str,
    detail: F,
    subplans: Subplans,
}

fn label<F: FnOnce(&Context) -> String>(operator: &'static str, detail: F) -> Label<F> {
    let subplans = Subplans::default();
    Label {
        operator,
        detail,
        subplans,
    }
}

impl<F> Label<F> {
    fn running<'a>(self, pipelines: impl IntoIterator<Item = &'a Pipeline>) -> Self {
        pipelines
            .into_iter()
            .for_each(|pipeline| self.subplans.add(pipeline.accounts()));
        self
    }
}

fn show_all(context: &Context, variables: impl IntoIterator<Item = Var>) -> String {
    let names = variables
        .into_iter()
        .map(|variable| context.show(Operand::Variable(variable)));
    Vec::from_iter(names.filter(|name| !name.is_empty())).join(" ")
}

impl Planner {
    fn new(shared: &Rc<Shared>, stream: Stream) -> Self {
        Self {
            shared: shared.clone(),
            context: shared.context.clone(),
            pipeline: Pipeline::new(&shared.context),
            stream,
            is_provisional: false,
        }
    }

    /// Plans a pipeline of its own for the solutions so far. Returns it, and what comes out of it.
    fn branch(&mut self, plan: impl FnOnce(&mut Self) -> Result<()>) -> Result<(Pipeline, Stream)> {
        let mut branch = Self::new(&self.shared, self.stream.clone());
        plan(&mut branch)?;
        self.is_provisional |= branch.is_provisional;
        Ok((branch.pipeline, branch.stream))
    }

    /// Appends an operator. The stream says already what comes out of it.
    fn add(
        &mut self,
        label: Label<impl FnOnce(&Context) -> String>,
        operator: impl Operator + 'static,
        demand: &Demand,
    ) {
        let stream = &mut self.stream;
        stream.columns = &stream.columns & &demand.variables;
        stream.certain = &stream.certain & &demand.variables;
        stream.parameters = &stream.parameters & &demand.variables;
        stream.is_input = false;
        let account = Account {
            operator: label.operator,
            detail: if self.context.explain {
                (label.detail)(&self.context)
            } else {
                String::new()
            },
            estimated_rows: stream.rows,
            subplans: label.subplans,
            ..Account::default()
        };
        self.pipeline
            .add(Box::new(operator), stream.columns.clone(), account);
    }

    /// Joins the solutions so far with one part of a join.
    fn part(&mut self, pattern: &Rc<Pattern>, demand: &Demand) -> Result<()> {
        self.context.budget.check()?;
        if !self.can_hand_down(pattern) {
            return self.join_apart(pattern, demand);
        }
        match &pattern.node {
            Node::Triple(_)
            | Node::Path(_)
            | Node::Graphs(_)
            | Node::Same(..)
            | Node::Values(_) => self.leaf(pattern, None, demand),
            Node::Join(parts, filters) => self.conjunction(parts.clone(), filters.clone(), demand),
            Node::Union(branches) => self.union(branches, demand),
            Node::Optional(..) | Node::Minus(..) | Node::Lateral(..) => {
                self.two_sides(pattern, demand)
            }
            Node::Extend(inner, variable, expression) => {
                self.extend(inner, *variable, expression, demand)
            }
            Node::Group(..) | Node::Order(..) | Node::Distinct(..) | Node::Slice(..) => {
                self.modifier(pattern, demand)
            }
        }?;
        self.stream.nodes = &(&self.stream.nodes | &pattern.scope.nodes) & &self.stream.columns;
        Ok(())
    }

    /// Whether the solutions so far may flow through the operators of `pattern`. That is so if what
    /// these would see of them is certainly bound by the pattern beneath anyway.
    fn can_hand_down(&self, pattern: &Pattern) -> bool {
        let stream = &self.stream;
        let joined = stream.joined();
        let sees_only =
            |seen: &VarSet, below: &Pattern| (seen & &joined).is_subset(&below.scope.certain);
        let all_see_only = |expressions: &[Rc<Expression>], below| {
            expressions
                .iter()
                .all(|expression| sees_only(&expression.variables, below))
        };
        if is_volatile_itself(pattern) && !stream.is_per_row {
            return stream.is_empty_solution() && !stream.is_replanned;
        }
        match &pattern.node {
            Node::Path(path) => path
                .ends
                .iter()
                .filter_map(|end| end.variable())
                .all(|end| stream.certain.contains(end) || !stream.columns.contains(end)),
            Node::Triple(_)
            | Node::Graphs(_)
            | Node::Same(..)
            | Node::Values(_)
            | Node::Union(_) => true,
            Node::Join(_, filters) => all_see_only(filters, pattern),
            Node::Optional(left, right, conditions) => {
                sees_only(&right.scope.possible, left) && all_see_only(conditions, left)
            }
            Node::Minus(left, _, shared) => sees_only(shared, left),
            Node::Lateral(left, right) => sees_only(&right.scope.mentioned, left),
            Node::Extend(inner, _, expression) => sees_only(&expression.variables, inner),
            // These treat each input row on its own, so the rows must be seeds that differ.
            Node::Group(..) | Node::Order(..) | Node::Distinct(..) | Node::Slice(..) => {
                stream.is_input
                    && (&joined & &pattern.scope.mentioned).is_subset(&seedable(pattern))
            }
        }
    }

    fn union(&mut self, branches: &[Rc<Pattern>], demand: &Demand) -> Result<()> {
        let (mut pipelines, mut streams) = (Vec::new(), Vec::new());
        for branch in branches {
            let (pipeline, stream) = self.branch(|planner| planner.join(branch, demand))?;
            pipelines.push(pipeline);
            streams.push(stream);
        }
        self.stream.columns = streams
            .iter()
            .flat_map(|stream| stream.columns.iter())
            .collect();
        self.stream.certain = streams[0].certain.filter(|variable| {
            streams
                .iter()
                .all(|stream| stream.certain.contains(variable))
        });
        self.stream.rows = streams.iter().map(|stream| stream.rows).sum();
        self.add(
            label("union", |_| String::new()).running(&pipelines),
            Union::new(pipelines),
            demand,
        );
        Ok(())
    }

    fn extend(
        &mut self,
        inner: &Rc<Pattern>,
        variable: Var,
        expression: &Rc<Expression>,
        demand: &Demand,
    ) -> Result<()> {
        if !demand.variables.contains(variable) && !self.stream.columns.contains(variable) {
            return self.join(inner, demand);
        }
        let before = demand.with(&expression.variables.with([variable]));
        self.join(inner, &before_evaluating(&before, [expression]))?;
        self.bind(variable, expression, demand)
    }

    fn bind(&mut self, variable: Var, expression: &Rc<Expression>, demand: &Demand) -> Result<()> {
        self.prepare(expression, &demand.with(&VarSet::from_iter([variable])))?;
        let bound = VarSet::from_iter([variable]);
        let is_certain = expression
            .root
            .as_operand()
            .is_some_and(|operand| self.is_known(operand));
        self.stream.bind(&bound, &bound.filter(|_| is_certain));
        let operator = Extend::new(&self.context, variable, expression);
        self.add(
            label("bind", |context| show_all(context, [variable])),
            operator,
            demand,
        );
        Ok(())
    }

    fn filter(&mut self, condition: &Rc<Expression>, demand: &Demand) -> Result<()> {
        self.prepare(condition, demand)?;
        self.stream.rows *= estimate::selectivity(condition);
        let operator = Filter::new(&self.context, condition);
        self.add(
            label("filter", |context| {
                show_all(context, condition.inputs.iter())
            }),
            operator,
            demand,
        );
        Ok(())
    }

    /// Does what has to come before an expression is evaluated.
    fn prepare(&mut self, expression: &Expression, demand: &Demand) -> Result<()> {
        let mut demand = demand.with(&(&expression.variables | &expression.inputs));
        if expression.is_volatile {
            demand.ignores_repeats = false;
            self.unfold(&demand);
        }
        self.context.budget.check()?;
        for (mark, pattern) in &expression.exists {
            // Each of its operators keeps a set of the variables that are read after it.
            let bytes = 8 * size_of::<Var>() * demand.variables.len();
            self.shared.meter.borrow_mut().allocate(bytes)?;
            self.exists(*mark, pattern, &demand)?;
        }
        Ok(())
    }

    fn unfold(&mut self, demand: &Demand) {
        let operator = Unfold::new(&self.context);
        self.add(label("unfold", |_| String::new()), operator, demand);
    }

    fn new_variable(&self) -> Var {
        let next = &self.shared.next_variable;
        Var(next.replace(next.get() + 1))
    }

    /// Whether every row has a term for it.
    fn is_known(&self, operand: Operand) -> bool {
        operand
            .variable()
            .is_none_or(|variable| self.stream.certain.contains(variable))
    }
}

/// A volatile expression has a value for each repeat of a solution.
fn before_evaluating<'a>(
    demand: &Demand,
    expressions: impl IntoIterator<Item = &'a Rc<Expression>>,
) -> Demand {
    Demand {
        ignores_repeats: demand.ignores_repeats
            && expressions
                .into_iter()
                .all(|expression| !expression.is_volatile),
        ..demand.clone()
    }
}

fn is_volatile_itself(pattern: &Pattern) -> bool {
    match &pattern.node {
        Node::Join(_, filters) => filters.iter().any(|filter| filter.is_volatile),
        Node::Extend(_, _, expression) => expression.is_volatile,
        _ => false,
    }
}

/// The variables for which a pattern can be run on a set of terms, to give just its solutions with those.
fn seedable(pattern: &Pattern) -> VarSet {
    match &pattern.node {
        Node::Slice(..) => VarSet::default(),
        Node::Optional(left, ..) | Node::Lateral(left, _) | Node::Extend(left, ..) => {
            left.scope.certain.clone()
        }
        _ => pattern.scope.certain.clone(),
    }
}
