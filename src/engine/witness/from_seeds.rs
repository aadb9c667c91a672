//! The shortest paths from one seed after another.
//!
//! A reader that may stop should pay only for the routes that it reads, but one seed may need the whole
//! graph before its next end is certain. So a seed whose ends stop coming is put off in favour of the
//! others. *New* seeds then run on little fuel and *old* seeds, which have been put off, on ever more. The
//! two kinds alternate so that they waste about the same number of steps.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::derivations::Derivations;
use super::layers::Outcome;
use super::route::{Route, Stored};
use crate::budget::Meter;
use crate::engine::fuel::Fuel;
use crate::engine::pairs::Evaluation;
use crate::engine::search::{Endpoints, Search, Side};
use crate::engine::seeds::Seeds;
use crate::error::Result;
use crate::matrix::{Direction, NodeId};

/// A seed keeps its turn while its routes cost at most this many steps each. A higher price would hold on
/// to expensive seeds, and a lower one would throw away searches that are going well.
const STEPS_PER_ROUTE: usize = 32;

/// A search that is put off is forgotten. To keep many seeds from all failing on the same part of the
/// graph, an old seed gets at least one step of fuel for every this many steps that old seeds have wasted.
/// A higher number tries more seeds, and wastes more.
const WASTE_PER_STEP: usize = 4;

/// [`Layers`](super::layers::Layers) begins by clearing an array with a place for each node. Clearing this
/// many places counts as one step.
const PLACES_PER_STEP: usize = 64;

pub(super) struct FromSeeds {
    direction: Direction,
    longest: u64,
    seeds: Seeds,
    /// The seeds that have been taken from `seeds` and not yet started, in reverse order.
    batch: Vec<NodeId>,
    batch_size: usize,
    current: Option<Seed>,
    put_off: VecDeque<Seed>,
    first_fuel: Fuel,
    steps: usize,
    /// How many steps the routes so far have saved against `STEPS_PER_ROUTE` each. Negative if they cost more.
    savings: isize,
    /// The steps of the turns that ended in putting off a seed: first for new seeds, then for old ones.
    waste: [usize; 2],
    /// Whether the `Layers` shortcut applies, and has not given up yet.
    by_layers: bool,
    memory: Meter,
}

/// A seed whose ends are not all known yet.
struct Seed {
    node: NodeId,
    /// The ends that have been handed out.
    given: FxHashSet<NodeId>,
    /// How many of the ends in the index have been looked at.
    read: usize,
    fuel: Fuel,
    /// Whether it has been put off before.
    is_old: bool,
}

impl FromSeeds {
    /// At most one of the `ends` is bound.
    pub fn new(
        search: &mut Search,
        ends: Endpoints,
        longest: u64,
        evaluation: Evaluation,
    ) -> Result<Self> {
        let direction = search.direction(&ends)?;
        let (seeds, _) = ends.facing(direction);
        Ok(Self {
            direction,
            longest,
            by_layers: longest == u64::MAX && seeds.is_none(),
            seeds: Seeds::new(seeds, search.side(direction)?.closure.product()),
            batch: Vec::new(),
            batch_size: 1,
            current: None,
            put_off: VecDeque::new(),
            first_fuel: match evaluation {
                Evaluation::Eager => Fuel::UNLIMITED,
                Evaluation::Lazy => search.tuning.least_fuel,
            },
            steps: 0,
            savings: 0,
            waste: [0; 2],
            memory: search.budget.meter(),
        })
    }

    /// Gives one seed a turn, and adds its new routes to `routes`, which must be empty. Returns whether
    /// more may follow.
    pub fn advance(&mut self, search: &mut Search, routes: &mut Vec<Route>) -> Result<bool> {
        let Some(mut seed) = self.current.take().or_else(|| self.next_seed(search)) else {
            return Ok(false);
        };
        let before = self.steps;
        let is_finished = self.take_turn(search, &mut seed, routes)?;
        let (steps, price) = (self.steps - before, STEPS_PER_ROUTE * routes.len());
        self.savings += price as isize - steps as isize;
        if is_finished {
            return Ok(true);
        }
        self.memory
            .allocate(size_of::<Seed>() + 3 * size_of::<NodeId>() * routes.len())?;
        let ends = routes
            .iter()
            .map(|route| self.direction.order(route.pair.0, route.pair.1).1);
        seed.given.extend(ends);
        seed.fuel = seed.fuel.more();
        if steps <= price {
            self.current = Some(seed);
        } else {
            self.waste[usize::from(seed.is_old)] += steps;
            self.put_off.push_back(Seed {
                read: 0,
                is_old: true,
                ..seed
            });
        }
        Ok(true)
    }

    /// Searches from `seed` with its fuel, and returns whether all its routes have been found.
    fn take_turn(
        &mut self,
        search: &mut Search,
        seed: &mut Seed,
        routes: &mut Vec<Route>,
    ) -> Result<bool> {
        let places = search.graph.node_bound().index();
        let side = search.side(self.direction)?;
        let savings = self.savings.max(0) as usize;
        let fuel = seed.fuel;
        if self.by_layers && self.steps.max(fuel.0) >= places / PLACES_PER_STEP {
            // What the shortcut finishes is never lost, so it may spend half the savings.
            if self.by_layers(side, seed, Fuel(fuel.0.max(savings / 2)), routes)? {
                return Ok(true);
            }
            if self.by_layers && savings > fuel.0 {
                return Ok(false);
            }
        }
        self.by_lengths(side, seed, fuel, routes)
    }

    fn next_seed(&mut self, search: &Search) -> Option<Seed> {
        if self.batch.is_empty() {
            self.batch = self.seeds.take(self.batch_size, &search.graph);
            self.batch.reverse();
            self.batch_size = self.batch_size.saturating_mul(2);
        }
        let [new_waste, old_waste] = self.waste;
        if (self.batch.is_empty() || old_waste < new_waste)
            && let Some(seed) = self.put_off.pop_front()
        {
            let fuel = Fuel(seed.fuel.0.max(old_waste / WASTE_PER_STEP));
            return Some(Seed { fuel, ..seed });
        }
        Some(Seed {
            node: self.batch.pop()?,
            given: FxHashSet::default(),
            read: 0,
            fuel: self.first_fuel,
            is_old: false,
        })
    }

    /// Adds all the seed's new routes and returns true, or adds none and returns false.
    fn by_layers(
        &mut self,
        side: &mut Side,
        seed: &Seed,
        fuel: Fuel,
        routes: &mut Vec<Route>,
    ) -> Result<bool> {
        let before = side.layers.steps;
        let outcome = side.layers.solve(seed.node, fuel)?;
        self.steps += side.layers.steps - before;
        self.by_layers = !matches!(outcome, Outcome::GivenUp);
        let Outcome::Finished(ends) = outcome else {
            return Ok(false);
        };
        routes.extend(ends.filter_map(|id| {
            let link = side.layers.link(id);
            self.route(seed, link.node, link.length.into(), Stored::Layers(id))
        }));
        Ok(true)
    }

    /// Adds the seed's routes that are new, nearest first, and says whether that is all.
    fn by_lengths(
        &mut self,
        side: &mut Side,
        seed: &mut Seed,
        fuel: Fuel,
        routes: &mut Vec<Route>,
    ) -> Result<bool> {
        let (before, lengths) = (side.lengths.steps, &mut side.lengths);
        let invocation = lengths.open(seed.node)?;
        lengths.advance(self.longest, fuel)?;
        self.steps += lengths.steps - before;
        let new = &lengths.ends_of(invocation)[seed.read..];
        seed.read += new.len();
        routes.extend(new.iter().filter_map(|&entry| {
            let (end, length) = (lengths.ends(entry).1, lengths.length(entry));
            self.route(seed, end, length, Stored::Lengths(entry))
        }));
        Ok(lengths
            .horizon()
            .is_none_or(|horizon| horizon > self.longest))
    }

    #[inline]
    fn route(&self, seed: &Seed, end: NodeId, length: u64, stored: Stored) -> Option<Route> {
        (length <= self.longest && !seed.given.contains(&end)).then(|| Route {
            pair: self.direction.order(seed.node, end),
            length,
            direction: self.direction,
            stored,
        })
    }
}
