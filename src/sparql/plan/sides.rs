//! The right sides of joins: run once on their own, or on the keys of the left.

use std::rc::Rc;

use super::{Planner, Stream, before_evaluating, is_volatile_itself, label, seedable, show_all};
use crate::error::Result;
use crate::solutions::{Var, VarSet};
use crate::sparql::algebra::{Expression, Node, Pattern, Triple};
use crate::sparql::execute::{Combination, Demand, Dependent, HashJoin, Materialised, RightSide};

/// So few seeds are worth stopping early for: with more, one of them will lack a match anyway.
const FEW_SEEDS: usize = 16;

/// A right side that is planned while the query runs.
struct Side {
    combination: Combination,
    pattern: Rc<Pattern>,
    /// The variables of the left that it is given.
    keys: VarSet,
    /// Whether those stand for constants in it, rather than being joined with it.
    substitutes: bool,
    /// Those of an OPTIONAL.
    conditions: Vec<Rc<Expression>>,
    /// For a MINUS, the variables of which it must share one.
    shared: Option<VarSet>,
}

impl Side {
    fn new(combination: Combination, pattern: &Rc<Pattern>, keys: VarSet) -> Self {
        Self {
            combination,
            pattern: pattern.clone(),
            keys,
            substitutes: false,
            conditions: Vec::new(),
            shared: None,
        }
    }

    /// What to match for the left rows that bind `bound`.
    fn pattern_for(&self, bound: &VarSet, parameters: &VarSet) -> Rc<Pattern> {
        match self.shared.as_ref().map(|shared| shared & bound) {
            Some(shared)
                if !shared.meets(&self.pattern.scope.certain) && !shared.meets(parameters) =>
            {
                Pattern::union(shared.iter().map(|variable| self.pattern.binding(variable)))
            }
            _ => self.pattern.clone(),
        }
    }
}

impl Planner {
    /// OPTIONAL, MINUS or LATERAL.
    pub(super) fn two_sides(&mut self, pattern: &Pattern, demand: &Demand) -> Result<()> {
        let (left, mut side) = match &pattern.node {
            Node::Optional(left, right, conditions) => {
                let read = conditions
                    .iter()
                    .flat_map(|condition| condition.variables.iter());
                let side = Side::new(
                    Combination::Optional,
                    right,
                    right.scope.possible.with(read),
                );
                (
                    left,
                    Side {
                        conditions: conditions.clone(),
                        ..side
                    },
                )
            }
            Node::Minus(left, right, shared) => {
                let side = Side::new(Combination::Minus, right, right.scope.possible.clone());
                (
                    left,
                    Side {
                        shared: Some(shared.clone()),
                        ..side
                    },
                )
            }
            Node::Lateral(left, right) => {
                let side = Side::new(Combination::Inner, right, right.scope.mentioned.clone());
                (
                    left,
                    Side {
                        substitutes: true,
                        ..side
                    },
                )
            }
            _ => unreachable!("it has two sides"),
        };
        let adds_nothing =
            !(&side.pattern.scope.possible - &left.scope.certain).meets(&demand.variables);
        if side.combination == Combination::Optional && demand.ignores_repeats && adds_nothing {
            return self.join(left, demand);
        }
        side.keys = &(&side.keys & &left.scope.possible)
            | &(&self.stream.parameters & &pattern.scope.mentioned);
        let mut before = before_evaluating(&demand.with(&side.keys), &side.conditions);
        let is_per_row = side.substitutes && side.pattern.scope.is_volatile;
        before.ignores_repeats &= !is_per_row;
        self.join(left, &before)?;
        self.dependent(side, demand)
    }

    pub(super) fn exists(
        &mut self,
        mark: Var,
        pattern: &Rc<Pattern>,
        demand: &Demand,
    ) -> Result<()> {
        let side = Side::new(
            Combination::Mark(mark),
            pattern,
            pattern.scope.mentioned.clone(),
        );
        self.dependent(
            Side {
                substitutes: true,
                ..side
            },
            demand,
        )
    }

    /// Joins with a pattern that the solutions so far must not flow through.
    pub(super) fn join_apart(&mut self, pattern: &Rc<Pattern>, demand: &Demand) -> Result<()> {
        if is_volatile_itself(pattern) && !self.stream.is_per_row {
            return self.join_once(pattern, demand);
        }
        let keys = &seedable(pattern) & &self.stream.columns;
        if keys.is_empty() && !self.is_correlated(pattern) {
            return self.hash_join(pattern, demand);
        }
        self.join_by_keys(pattern, keys, demand)
    }

    pub(super) fn join_by_keys(
        &mut self,
        pattern: &Rc<Pattern>,
        keys: VarSet,
        demand: &Demand,
    ) -> Result<()> {
        let keys = &keys | &(&self.stream.parameters & &pattern.scope.mentioned);
        self.dependent(Side::new(Combination::Inner, pattern, keys), demand)
    }

    /// Whether a pattern would mean something else on its own than with the parameters in place.
    pub(super) fn is_correlated(&self, pattern: &Pattern) -> bool {
        let (
            Stream {
                parameters,
                nodes,
                is_per_row,
                ..
            },
            scope,
        ) = (&self.stream, &pattern.scope);
        parameters.meets(&scope.correlating)
            || (parameters - nodes).meets(&scope.lone)
            || (*is_per_row && scope.is_volatile)
    }

    pub(super) fn hash_join(&mut self, pattern: &Rc<Pattern>, demand: &Demand) -> Result<()> {
        let stream = Stream {
            is_replanned: self.stream.is_replanned,
            ..Stream::start()
        };
        let own = Demand {
            variables: &pattern.scope.possible & &(&demand.variables | &self.stream.columns),
            ignores_repeats: demand.ignores_repeats,
            may_stop: false,
        };
        let mut planner = Self::new(&self.shared, stream);
        planner.join(pattern, &own)?;
        if !pattern.is_unique_on(&own.variables) && own.variables != pattern.scope.possible {
            planner.merge(&own);
        }
        let accounts = planner.pipeline.accounts();
        let right = Rc::new(Materialised::of(&self.context, planner.pipeline));
        self.join_with_table("hash join", pattern, right, accounts, demand)
    }

    /// A volatile pattern has one set of solutions, whoever reads it.
    fn join_once(&mut self, pattern: &Rc<Pattern>, demand: &Demand) -> Result<()> {
        let key = Rc::as_ptr(pattern);
        let volatile = self.shared.volatile.upgrade().expect("the plan is running");
        let known = volatile.borrow().get(&key).cloned();
        let (right, accounts) = match known {
            Some((_, right)) => (right, Vec::new()),
            None => {
                let mut planner = Self::new(&self.shared, Stream::start());
                planner.join(pattern, &Demand::of(pattern.scope.possible.clone()))?;
                let accounts = planner.pipeline.accounts();
                (
                    Rc::new(Materialised::of(&self.context, planner.pipeline)),
                    accounts,
                )
            }
        };
        volatile
            .borrow_mut()
            .insert(key, (pattern.clone(), right.clone()));
        self.join_with_table("hash join", pattern, right, accounts, demand)
    }

    pub(super) fn join_with_table(
        &mut self,
        name: &'static str,
        pattern: &Rc<Pattern>,
        right: Rc<Materialised>,
        accounts: Vec<Rc<crate::sparql::execute::Account>>,
        demand: &Demand,
    ) -> Result<()> {
        let shared = &pattern.scope.possible & &self.stream.columns;
        self.stream.rows *= self
            .shared
            .estimator
            .estimate(pattern, &self.stream.certain)?
            .rows;
        self.stream
            .bind(&pattern.scope.possible, &pattern.scope.certain);
        let operator = HashJoin::new(&self.context, right, shared.clone(), demand);
        let shown = if accounts.is_empty() {
            &pattern.scope.possible
        } else {
            &shared
        };
        let label = label(name, |context| show_all(context, shown.iter()));
        if !accounts.is_empty() {
            label.subplans.add(accounts);
        }
        self.add(label, operator, demand);
        Ok(())
    }

    fn dependent(&mut self, mut side: Side, demand: &Demand) -> Result<()> {
        side.keys = &side.keys & &self.stream.columns;
        let scope = &side.pattern.scope;
        let is_per_row = scope.is_volatile && (side.substitutes || self.stream.is_per_row);
        let has_volatile_condition = side
            .conditions
            .iter()
            .any(|condition| condition.is_volatile);
        if (is_per_row || has_volatile_condition)
            && !matches!(side.combination, Combination::Mark(_))
        {
            self.unfold(&demand.with(&self.stream.columns));
        }
        let tag = self.new_variable();
        let (outer, combination, keys) = (self.stream.clone(), side.combination, side.keys.clone());
        let is_only_a_test = matches!(combination, Combination::Minus | Combination::Mark(_));
        // What the left binds besides the keys has to be compared afterwards.
        let wanted = match combination {
            Combination::Inner => &scope.possible & &(&demand.variables | &outer.columns),
            Combination::Optional => &scope.possible & &demand.variables,
            Combination::Minus | Combination::Mark(_) => VarSet::default(),
        };
        let name = match combination {
            Combination::Inner => "dependent join",
            Combination::Optional => "optional",
            Combination::Minus => "minus",
            Combination::Mark(_) => "exists",
        };
        let fan_out = self
            .shared
            .estimator
            .estimate(&side.pattern, &outer.certain)?
            .rows;
        match combination {
            Combination::Inner => self.stream.bind(&scope.possible, &scope.certain),
            Combination::Optional => self.stream.bind(&scope.possible, &VarSet::default()),
            Combination::Minus => {}
            Combination::Mark(mark) => self
                .stream
                .bind(&VarSet::from_iter([mark]), &VarSet::from_iter([mark])),
        }
        self.stream.rows *= match combination {
            Combination::Inner => fan_out,
            Combination::Optional => fan_out.max(1.0),
            Combination::Minus => 0.5,
            Combination::Mark(_) => 1.0,
        };
        let label = label(name, |context| show_all(context, keys.iter()));
        let (shared, subplans, of_left) =
            (self.shared.clone(), label.subplans.clone(), demand.clone());
        let plan = move |bound: &VarSet, seeds: usize| {
            let stream = Stream {
                columns: bound.with([tag]),
                certain: bound.with([tag]),
                parameters: if side.substitutes {
                    bound.clone()
                } else {
                    bound & &outer.parameters
                },
                nodes: bound & &outer.nodes,
                rows: seeds as f64,
                domains: Vec::new(),
                is_input: true,
                is_replanned: true,
                is_per_row,
            };
            let columns = &wanted - bound;
            let demand = Demand {
                variables: columns.with([tag]),
                ignores_repeats: is_only_a_test || of_left.ignores_repeats,
                may_stop: if is_only_a_test {
                    seeds <= FEW_SEEDS
                } else {
                    of_left.may_stop && !columns.is_empty()
                },
            };
            let pattern = side.pattern_for(bound, &stream.parameters);
            let mut planner = Self::new(&shared, stream);
            planner.join_where(&pattern, &side.conditions, &demand)?;
            subplans.add(planner.pipeline.accounts());
            let is_one_lookup = side.conditions.is_empty() && is_one_lookup(&pattern, bound);
            Ok(RightSide {
                pipeline: planner.pipeline,
                has_columns: !columns.is_empty(),
                shares_seeds: !(is_per_row || has_volatile_condition || is_one_lookup),
                is_provisional: planner.is_provisional,
            })
        };
        let operator = Dependent::new(
            &self.context,
            combination,
            keys.clone(),
            tag,
            demand,
            Box::new(plan),
        );
        self.add(label, operator, demand);
        Ok(())
    }
}

/// Whether a pattern is one row of one matrix or one test, given `bound`.
fn is_one_lookup(pattern: &Pattern, bound: &VarSet) -> bool {
    let open = &pattern.scope.possible - bound;
    match pattern.node {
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
