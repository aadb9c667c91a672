//! Drives the index of lengths: as far as a question needs, and from the cheaper end.

use super::derivations::Derivations;
use super::enumeration::Enumeration;
use super::layers::LinkId;
use super::lengths::EntryId;
use super::path::Path;
use super::shortest::shortest_path;
use crate::engine::fuel::Fuel;
use crate::engine::pairs::{Evaluation, Pairs};
use crate::engine::product::Pair;
use crate::engine::search::{Ends, Search, Side};
use crate::engine::seeds::Seeds;
use crate::error::Result;
use crate::matrix::{Direction, NodeId};

/// A pair with the length of its shortest path. It holds until the search is asked something else.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Route {
    pub pair: Pair,
    pub length: u64,
    direction: Direction,
    place: Place,
}

/// Which index has the path.
#[derive(Clone, Copy, Debug)]
enum Place {
    Layers(LinkId),
    Lengths(EntryId),
}

impl Search {
    /// The shortest way between two nodes of the graph, if it has at most `longest` edges.
    pub fn route(&mut self, pair: Pair, longest: u64) -> Result<Option<Route>> {
        let known = self.sides().find_map(|(direction, side)| {
            let (seed, end) = direction.order(pair.0, pair.1);
            side.lengths
                .usable_invocation(seed)
                .and_then(|invocation| side.lengths.end(invocation, end))
                .map(|_| direction)
        });
        self.tuning.least_fuel.race(|direction, fuel| {
            if known.is_some_and(|known| known != direction) {
                return Ok(None);
            }
            let (seed, end) = direction.order(pair.0, pair.1);
            let lengths = &mut self.side(direction)?.lengths;
            let invocation = lengths.open(seed)?;
            if known.is_none() {
                lengths.advance(longest, fuel)?;
            }
            let route = lengths.end(invocation, end).map(|entry| Route {
                pair,
                length: lengths.length(entry),
                direction,
                place: Place::Lengths(entry),
            });
            let is_final =
                route.is_some() || lengths.horizon().is_none_or(|horizon| horizon > longest);
            Ok(is_final.then(|| route.filter(|route| route.length <= longest)))
        })
    }

    pub fn shortest_path(&mut self, route: Route) -> Result<Path> {
        let budget = self.budget.clone();
        let (side, direction) = (self.side(route.direction)?, route.direction);
        let path = match route.place {
            Place::Layers(link) => {
                side.layers
                    .path(direction.order(route.pair.0, route.pair.1).0, link, &budget)
            }
            Place::Lengths(entry) => shortest_path(&side.lengths, entry, &budget),
        };
        Ok(path?.facing(direction))
    }
}

/// A cursor over the pairs of a [`Search`] with their lengths.
pub(crate) struct Routes {
    plan: Plan,
    longest: u64,
}

enum Plan {
    /// Both ends are bound: few pairs are left, and each is searched for from both its ends.
    Between(Pairs, Vec<Pair>),
    FromSeeds(FromSeeds),
}

struct FromSeeds {
    direction: Direction,
    seeds: Seeds,
    /// Taken from `seeds`, in reverse. The last is the one being searched from.
    batch: Vec<NodeId>,
    batch_size: usize,
    /// How many of its ends have been handed out.
    read: usize,
    fuel: Fuel,
    least_fuel: Fuel,
    /// Whether the shortcut applies, and has not failed yet.
    by_layers: bool,
}

impl Routes {
    pub fn new(
        search: &mut Search,
        ends: Ends,
        longest: u64,
        evaluation: Evaluation,
    ) -> Result<Self> {
        let ends = ends.within(&search.graph);
        let plan = if let (Some(from), Some(to)) = (&ends.from, &ends.to) {
            match (&from[..], &to[..]) {
                // A search that keeps to `longest` can end sooner than one for any path.
                (&[source], &[target]) => Plan::Between(Pairs::none(), vec![(source, target)]),
                _ => Plan::Between(Pairs::new(search, ends, evaluation)?, Vec::new()),
            }
        } else {
            let direction = search.direction(&ends)?;
            let fuel = if evaluation == Evaluation::Eager {
                Fuel::UNLIMITED
            } else {
                search.tuning.least_fuel
            };
            Plan::FromSeeds(FromSeeds {
                by_layers: evaluation == Evaluation::Eager
                    && longest == u64::MAX
                    && ends.from.is_none()
                    && ends.to.is_none(),
                direction,
                seeds: Seeds::new(
                    ends.facing(direction).0,
                    search.side(direction)?.closure.product(),
                ),
                batch: Vec::new(),
                batch_size: 1,
                read: 0,
                fuel,
                least_fuel: fuel,
            })
        };
        Ok(Self { plan, longest })
    }

    /// Adds the next routes to `routes`, which is empty. It stays so only at the end.
    pub fn fill(&mut self, search: &mut Search, routes: &mut Vec<Route>) -> Result<()> {
        match &mut self.plan {
            Plan::FromSeeds(seeds) => {
                while routes.is_empty() && seeds.advance(search, self.longest, routes)? {}
            }
            Plan::Between(pairs, buffered) => {
                while routes.is_empty() {
                    if buffered.is_empty() {
                        pairs.fill(search, buffered)?;
                        buffered.reverse();
                    }
                    let Some(pair) = buffered.pop() else { break };
                    routes.extend(search.route(pair, self.longest)?);
                }
            }
        }
        Ok(())
    }
}

impl FromSeeds {
    /// Says whether more may follow.
    fn advance(
        &mut self,
        search: &mut Search,
        longest: u64,
        routes: &mut Vec<Route>,
    ) -> Result<bool> {
        if self.batch.is_empty() {
            self.batch = self.seeds.take(self.batch_size, &search.graph);
            self.batch.reverse();
            self.batch_size = self.batch_size.saturating_mul(2);
        }
        let Some(&seed) = self.batch.last() else {
            return Ok(false);
        };
        let direction = self.direction;
        let Side {
            layers, lengths, ..
        } = search.side(direction)?;
        if self.by_layers
            && let Some(ends) = layers.solve(seed)?
        {
            routes.extend(ends.map(|id| {
                let (pair, length) = (
                    direction.order(seed, layers.link(id).node),
                    layers.link(id).length.into(),
                );
                Route {
                    pair,
                    length,
                    direction,
                    place: Place::Layers(id),
                }
            }));
            self.batch.pop();
            return Ok(true);
        }
        self.by_layers = false;
        let invocation = lengths.open(seed)?;
        lengths.advance(longest, self.fuel)?;
        let new = lengths
            .ends_of(invocation)
            .get(self.read..)
            .unwrap_or_default();
        self.read += new.len();
        routes.extend(
            new.iter()
                .filter(|&&entry| lengths.length(entry) <= longest)
                .map(|&entry| {
                    let (pair, length) = (
                        direction.order(seed, lengths.ends(entry).1),
                        lengths.length(entry),
                    );
                    Route {
                        pair,
                        length,
                        direction,
                        place: Place::Lengths(entry),
                    }
                }),
        );
        if lengths.horizon().is_none_or(|horizon| horizon > longest) {
            self.batch.pop();
            (self.read, self.fuel) = (0, self.least_fuel);
        } else {
            self.fuel = self.fuel.more();
        }
        Ok(true)
    }
}

/// A cursor over every path of one pair, shortest first.
///
/// The index covers the paths up to some length. When those are used up it is grown, by a multiple
/// of what it has cost so far, and the enumeration begins again and skips what it has given.
pub(crate) struct AllPaths {
    route: Route,
    longest: u64,
    enumeration: Option<Enumeration<EntryId>>,
    /// The paths shorter than this were given by earlier enumerations.
    given: u64,
    /// The paths shorter than this are covered by the current one. `None` if all are.
    covered: Option<u64>,
    /// For growing the index the next time, once it has been grown.
    fuel: Option<Fuel>,
}

impl AllPaths {
    /// The search must be asked nothing else until this is done with.
    pub fn new(route: Route, longest: u64) -> Self {
        Self {
            route,
            longest,
            enumeration: None,
            given: 0,
            covered: Some(route.length),
            fuel: None,
        }
    }

    pub fn next(&mut self, search: &mut Search) -> Result<Option<Path>> {
        let Route {
            direction,
            place: Place::Lengths(entry),
            ..
        } = self.route
        else {
            self.route = search
                .route(self.route.pair, u64::MAX)?
                .expect("the pair has a path");
            return self.next(search);
        };
        let (budget, least_fuel) = (search.budget.clone(), search.tuning.least_fuel);
        let lengths = &mut search.side(direction)?.lengths;
        loop {
            while let Some(path) = self
                .enumeration
                .as_mut()
                .map_or(Ok(None), |paths| paths.next(lengths))?
            {
                if path.steps.len() as u64 >= self.given {
                    return Ok(Some(path.facing(direction)));
                }
            }
            let Some(given) = self.covered.filter(|&covered| covered <= self.longest) else {
                return Ok(None);
            };
            lengths.prepare_for_all_ways();
            lengths.advance(given, Fuel::UNLIMITED)?;
            let fuel = self.fuel.unwrap_or(least_fuel);
            lengths.advance(self.longest, fuel)?;
            (self.given, self.covered, self.fuel) = (given, lengths.horizon(), Some(fuel.more()));
            let longest = self
                .covered
                .map_or(u64::MAX, |covered| covered - 1)
                .min(self.longest);
            self.enumeration = Some(Enumeration::new(lengths, entry, longest, &budget));
        }
    }
}
