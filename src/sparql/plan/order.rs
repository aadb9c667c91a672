//! The search for the cheapest order of a join.
//!
//! A greedy descent gives a first order, and leaves the moves that it has passed over in a queue.
//! The cheapest of those is completed next, and so on, by branch and bound. The search ends when
//! none can win any more, or when it has cost a good part of what the best order will. So a small
//! query is planned at once.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::conjunction::{
    Action, Build, Conjunction, Equality, Items, Move, Progress, near_variables,
};
use super::estimate::{Costed, Estimate};
use super::hashing::{INSERT_WORK, PROBE_WORK, hash_join};
use crate::error::Result;
use crate::matrix::Direction;
use crate::solutions::VarSet;
use crate::sparql::algebra::{Demand, Expression, Pattern};

/// The search goes on while its estimates, at this price each, cost less than the best order. The
/// price is that of one estimate, in rows listed, divided by the share of a plan's cost that the
/// search may take.
const WORK_PER_ESTIMATE: f64 = 1000.0;

/// The search for a better order makes at most this many estimates.
const MOST_ESTIMATES: usize = 2000;

/// At most this many open parts, and as many ready filters, are considered for the next move.
const MOST_CHOICES: usize = 12;

/// What each row is taken to cost the steps that are still to come.
const WORK_PER_LATER_ROW: f64 = 3.0;

/// Rows are merged if each is expected this often, and the next step costs more than merging.
const REPEATS_TO_MERGE: f64 = 4.0;

/// Merging is taken to leave at least this many rows, so a handful of rows is never merged.
const FEWEST_MERGED_ROWS: f64 = 4.0;

/// A hash join without an equality is considered only if the best lookup costs this much per row.
const WORK_TO_CONSIDER_HASHING: f64 = 12.0;

/// Lookups for up to this many rows cost less than estimating a hash join.
const FEW_ROWS: f64 = 16.0;

/// A semi-join is considered only if some lookup multiplies the rows by more than this.
const FAN_OUT_TO_CONSIDER_SEMI_JOIN: f64 = 8.0;

/// What single steps cost.
pub(super) trait Costs {
    fn part(&self, part: &Pattern, before: &Estimate, demand: &Demand) -> Result<Costed>;

    fn filter(&self, filter: &Arc<Expression>, before: &Estimate) -> Result<Costed>;

    /// The cost of finding one match of `pattern` for each row.
    fn semi_join(&self, pattern: &Pattern, before: &Estimate) -> Result<Costed>;

    /// The cost of binding all of a triple or path but its far end.
    fn end(&self, part: &Pattern, direction: Direction, before: &Estimate) -> Result<Costed>;

    /// How many steps have been costed so far, and whether that is already too many.
    fn effort(&self) -> (usize, bool);
}

#[derive(Clone)]
pub(super) struct Order {
    pub moves: Vec<Move>,
    pub cost: Costed,
}

/// The first moves of an order.
#[derive(Clone)]
struct State {
    progress: Progress,
    cost: Costed,
    trail: Option<Rc<Trail>>,
}

/// A move and those before it, which many states share.
struct Trail(Move, Option<Rc<Self>>);

pub(super) struct Search<'a, C> {
    join: &'a Conjunction<'a>,
    costs: &'a C,
    /// A memo of the best order for some items on their own, by the variables that are read of
    /// them.
    alone: FxHashMap<(Items, VarSet), Order>,
    /// The number of parts in the right side that is being ordered. A right side within it must
    /// have fewer, or the search would not end.
    parts_around: usize,
}

impl State {
    /// The priority of a state: the work so far, and the least that its rows will add to it.
    fn rank(&self) -> f64 {
        self.cost.work + WORK_PER_LATER_ROW * self.cost.after.rows
    }

    fn is_complete(&self) -> bool {
        self.progress.open == Items::default()
    }
}

impl<'a, C: Costs> Search<'a, C> {
    pub fn new(join: &'a Conjunction<'a>, costs: &'a C) -> Self {
        Self {
            join,
            costs,
            alone: FxHashMap::default(),
            parts_around: usize::MAX,
        }
    }

    /// The best order that is found for the open items. `last` is what is read of the whole join.
    pub fn order(&mut self, progress: Progress, before: &Estimate, last: &Demand) -> Result<Order> {
        let (effort, _) = self.costs.effort();
        let cost = Costed {
            work: 0.0,
            after: before.clone(),
        };
        let start = self.with_tests(
            State {
                progress,
                cost,
                trail: None,
            },
            last,
        )?;
        let (mut queue, mut seen) = (Vec::new(), FxHashSet::default());
        let mut best = self.descend(start, f64::INFINITY, &mut queue, last)?;
        while let (Some(order), Some(state)) = (&best, take_cheapest(&mut queue)) {
            let (now, is_exhausted) = self.costs.effort();
            let is_worth_it = ((now - effort) as f64) * WORK_PER_ESTIMATE < order.rank();
            if is_exhausted
                || !is_worth_it
                || now - effort > MOST_ESTIMATES
                || state.rank() >= order.rank()
            {
                break;
            }
            // The queue gives the cheapest way to each state first.
            let key = (state.progress.open.clone(), state.cost.after.bound.clone());
            if seen.insert(key) {
                best = self
                    .descend(state, order.rank(), &mut queue, last)?
                    .or(best);
            }
        }
        let State { cost, trail, .. } =
            best.expect("a descent without a bound completes its order");
        let trail = std::iter::successors(trail.as_deref(), |step| step.1.as_deref());
        let mut moves = Vec::from_iter(trail.map(|step| step.0.clone()));
        moves.reverse();
        Ok(Order { moves, cost })
    }

    /// Completes an order greedily, and queues the moves that it passes over. It gives up once the
    /// rank reaches `bound`.
    fn descend(
        &mut self,
        mut state: State,
        bound: f64,
        queue: &mut Vec<State>,
        last: &Demand,
    ) -> Result<Option<State>> {
        let is_hopeless = |state: &State| bound.is_finite() && state.rank() >= bound;
        while !state.is_complete() && !is_hopeless(&state) {
            let mut next = self.successors(&state, last)?;
            state = take_cheapest(&mut next).expect("a part can come next, or a filter is ready");
            if queue.len() < MOST_ESTIMATES / 4 {
                queue.extend(next.into_iter().filter(|other| !is_hopeless(other)));
            }
        }
        Ok(Some(state).filter(|state| !is_hopeless(state)))
    }

    fn successors(&mut self, state: &State, last: &Demand) -> Result<Vec<State>> {
        let (join, progress) = (self.join, &state.progress);
        let (parts, ends) = (self.choices(state), join.filtered_ends(progress));
        let ends = &ends[..ends.len().min(MOST_CHOICES)];
        let has_free_ends = |part: usize| {
            let ends = join.parts[part].ends().into_iter().flatten();
            !ends
                .filter_map(|end| end.variable())
                .any(|end| progress.possible.contains(end))
        };
        let implied = progress
            .open
            .filters
            .iter()
            .filter_map(|&at| join.implied(at, progress));
        let actions = (join
            .ready_filters(progress)
            .into_iter()
            .take(MOST_CHOICES)
            .map(Action::Filter))
        .chain(implied.take(MOST_CHOICES).map(Action::Implied))
        .chain(
            parts
                .iter()
                .filter_map(|&part| join.lookup(part, progress, last)),
        )
        .chain(
            ends.iter()
                .filter(|end| has_free_ends(end.0))
                .map(|end| Action::End(end.0, end.1)),
        );
        let mut next = actions
            .map(|action| self.advance(state, action, last))
            .collect::<Result<Vec<_>>>()?;
        if !progress.possible.is_empty() {
            let is_wide = |it: &State| {
                it.cost.after.rows > FAN_OUT_TO_CONSIDER_SEMI_JOIN * state.cost.after.rows
            };
            if last.ignores_repeats
                && progress.open.parts.len() <= MOST_CHOICES
                && next.iter().any(is_wide)
            {
                let mut all = Vec::from_iter(
                    parts
                        .iter()
                        .filter_map(|&part| join.unread(part, progress, last)),
                );
                all.dedup();
                for items in all {
                    next.push(self.advance(state, Action::SemiJoin(items), last)?);
                }
            }
            let is_dear = self.are_lookups_dear(state, &next);
            self.add_hash_joins(
                state,
                &parts,
                ends,
                is_dear && !self.costs.effort().1,
                last,
                &mut next,
            )?;
        }
        Ok(next)
    }

    /// Whether the cheapest of the `next` states costs much for each row, or is a product, which
    /// multiplies the cost of the lookups after it.
    fn are_lookups_dear(&self, state: &State, next: &[State]) -> bool {
        let Some(cheapest) = next
            .iter()
            .min_by(|one, other| one.rank().total_cmp(&other.rank()))
        else {
            return true;
        };
        let rows = state.cost.after.rows;
        let is_product = |step: &Trail| {
            let part = match &step.0.action {
                &Action::Part(part) => &self.join.parts[part],
                Action::Implied(leaf) => leaf,
                _ => return false,
            };
            !part.scope.possible.meets(&state.progress.possible)
        };
        let mut steps = std::iter::successors(cheapest.trail.as_deref(), |step| step.1.as_deref());
        let part = steps.find(|step| !matches!(step.0.action, Action::Filter(_)));
        cheapest.rank() - state.cost.work > WORK_TO_CONSIDER_HASHING * rows.max(FEW_ROWS)
            || (rows > FEW_ROWS && part.is_some_and(is_product))
    }

    /// The open parts to consider next. If there are too many, those that share a variable with the
    /// rows are preferred.
    fn choices(&self, state: &State) -> Vec<usize> {
        let (mut parts, progress) = (state.progress.open.parts.to_vec(), &state.progress);
        let is_first_move = state.trail.is_none() && !self.costs.effort().1;
        if parts.len() > MOST_CHOICES && !is_first_move {
            let can_come = |&at: &usize| {
                self.join.parts[at].ends().is_some()
                    || self.join.lookup(at, progress, &Demand::default()).is_some()
            };
            parts.retain(can_come);
            parts.sort_by_key(|&at| !self.join.parts[at].scope.certain.meets(&progress.certain));
            parts.truncate(MOST_CHOICES);
        }
        parts
    }

    /// Makes a move other than a hash join, after a merge if that pays.
    fn advance(&self, state: &State, action: Action, last: &Demand) -> Result<State> {
        let (join, before) = (self.join, &state.cost.after);
        let progress = join.after(&state.progress, &action);
        let demand = join.demand(&progress.open, last);
        let weigh = |before: &Estimate| match &action {
            &Action::Part(part) | &Action::Count { part, .. } => {
                self.costs.part(&join.parts[part], before, &demand)
            }
            &Action::Filter(filter) => self.costs.filter(&join.filters[filter], before),
            &Action::End(part, direction) => self.costs.end(&join.parts[part], direction, before),
            Action::Implied(leaf) => self.costs.part(leaf, before, &demand),
            Action::SemiJoin(items) => {
                let (pattern, conditions) = items.picked(join.parts, join.filters);
                self.costs.semi_join(&pattern.filter(conditions), before)
            }
            Action::HashJoin(_) => unreachable!("it has a cost of its own"),
        };
        let read_before = join.demand(&state.progress.open, last);
        let read = &state.progress.possible & &read_before.variables;
        let mut merged = None;
        if !matches!(action, Action::Filter(_))
            && before.rows > REPEATS_TO_MERGE * before.combinations(&read).max(FEWEST_MERGED_ROWS)
        {
            let distinct = before.merged(&read);
            let mut cost = weigh(&distinct)?;
            if cost.work + cost.after.rows > INSERT_WORK * distinct.rows {
                cost.work += PROBE_WORK * before.rows;
                merged = Some(cost);
            }
        }
        let merged_on = merged.is_some().then_some(read_before);
        let cost = merged.map_or_else(|| weigh(before), Ok)?;
        let step = Move {
            merged_on,
            action,
            demand,
        };
        self.with_tests(state.then(step, progress, cost), last)
    }

    /// The state after a move whose cost is known, with no merge before it.
    fn moved(&self, state: &State, action: Action, cost: Costed, last: &Demand) -> State {
        let progress = self.join.after(&state.progress, &action);
        let step = Move {
            merged_on: None,
            action,
            demand: self.join.demand(&progress.open, last),
        };
        state.then(step, progress, cost)
    }

    /// Applies the ready filters that need only ids. They cost so little that waiting never pays.
    fn with_tests(&self, mut state: State, last: &Demand) -> Result<State> {
        for at in self.join.ready_filters(&state.progress) {
            let filter = &self.join.filters[at];
            if filter.exists.is_empty() && filter.as_test().is_some() {
                let cost = self.costs.filter(filter, &state.cost.after)?;
                state = self.moved(&state, Action::Filter(at), cost, last);
            }
        }
        Ok(state)
    }

    /// Adds to `next` the hash joins whose right side is one part, one component or one end of a
    /// part.
    fn add_hash_joins(
        &mut self,
        state: &State,
        parts: &[usize],
        ends: &[(usize, Direction)],
        are_lookups_dear: bool,
        last: &Demand,
        next: &mut Vec<State>,
    ) -> Result<()> {
        let (join, progress) = (self.join, &state.progress);
        let mut filters = progress.open.filters.iter().map(|&at| &join.filters[at]);
        if !are_lookups_dear && !filters.any(|filter| filter.root.as_equality().is_some()) {
            return Ok(());
        }
        let mut sets = Vec::from_iter(parts.iter().map(|&part| SmallVec::from_slice(&[part])));
        if progress.open.parts.len() <= MOST_CHOICES {
            sets.extend(parts.iter().map(|&part| join.component(part, progress)));
        }
        sets.retain(|set| set.len() < self.parts_around);
        sets.sort_unstable();
        sets.dedup();
        for items in sets.into_iter().filter_map(|set| join.apart(set, progress)) {
            let (certain, possible) = (join.certain_in(&items), join.possible_in(&items));
            let mut rest = progress.open.clone();
            rest.parts.retain(|at| !items.parts.contains(at));
            rest.filters.retain(|at| !items.filters.contains(at));
            let elsewhere = &join.possible_in(&rest) | &progress.possible;
            let equalities = join.equalities(&(&certain | &(&possible - &elsewhere)), progress);
            let is_one_lookup = matches!(items.parts[..], [only] if join.parts[only].is_leaf())
                && (items.filters.is_empty() || certain.meets(&progress.certain))
                && !items
                    .filters
                    .iter()
                    .any(|&at| join.implied(at, progress).is_some());
            if equalities.is_empty() && (is_one_lookup || !are_lookups_dear) {
                continue;
            }
            let outside = join.demand(&rest, last);
            let demand = Demand {
                variables: &possible & &(&outside.variables | &progress.possible),
                may_stop: false,
                ..outside
            };
            let alone = self.order_alone(&items, &demand)?;
            next.push(self.hash_join(state, alone, (items, demand, equalities), last)?);
        }
        for &(part, direction) in ends {
            let near = near_variables(&join.parts[part], direction);
            let equalities = join.equalities(&near, progress);
            if !equalities.is_empty() {
                let (action, demand) = (Action::End(part, direction), Demand::of(near));
                let cost = self
                    .costs
                    .end(&join.parts[part], direction, &Estimate::unit())?;
                let moves = vec![Move {
                    merged_on: None,
                    action,
                    demand: demand.clone(),
                }];
                next.push(self.hash_join(
                    state,
                    Order { moves, cost },
                    (Items::default(), demand, equalities),
                    last,
                )?);
            }
        }
        Ok(())
    }

    fn order_alone(&mut self, items: &Items, demand: &Demand) -> Result<Order> {
        let key = (items.clone(), demand.variables.clone());
        if let Some(known) = self.alone.get(&key) {
            return Ok(known.clone());
        }
        let progress = Progress {
            open: items.clone(),
            ..Progress::default()
        };
        let around = std::mem::replace(&mut self.parts_around, items.parts.len());
        let order = self.order(progress, &Estimate::unit(), demand)?;
        self.parts_around = around;
        Ok(self.alone.entry(key).or_insert(order).clone())
    }

    fn hash_join(
        &self,
        state: &State,
        alone: Order,
        (items, demand, equalities): (Items, Demand, Vec<Equality>),
        last: &Demand,
    ) -> Result<State> {
        let cost = hash_join(&state.cost.after, &alone.cost, &demand, &equalities);
        let action = Action::HashJoin(Arc::new(Build {
            items,
            moves: alone.moves,
            demand,
            equalities,
        }));
        self.with_tests(self.moved(state, action, cost, last), last)
    }
}

impl State {
    fn then(&self, step: Move, progress: Progress, Costed { work, after }: Costed) -> Self {
        Self {
            progress,
            cost: Costed {
                work: self.cost.work + work,
                after: after.only(&step.demand.variables),
            },
            trail: Some(Rc::new(Trail(step, self.trail.clone()))),
        }
    }
}

/// Removes and returns the first of the states with the lowest rank.
fn take_cheapest(states: &mut Vec<State>) -> Option<State> {
    let cheapest = (0..states.len())
        .min_by(|&one, &other| states[one].rank().total_cmp(&states[other].rank()))?;
    Some(states.swap_remove(cheapest))
}
