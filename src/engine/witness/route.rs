//! The shortest path of one pair, from the cheaper end.

use super::derivations::Derivations;
use super::halves::Halves;
use super::layers::LinkId;
use super::lengths::{EntryId, Lengths};
use super::path::Path;
use super::shortest::shortest_path;
use crate::engine::fuel::Fuel;
use crate::engine::product::Pair;
use crate::engine::search::Search;
use crate::error::Result;
use crate::matrix::Direction;

/// A pair with the length of its shortest path. It is valid only until the search is asked something else.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Route {
    pub pair: Pair,
    pub length: u64,
    pub(super) direction: Direction,
    pub(super) stored: Stored,
}

/// Which index has the path.
#[derive(Clone, Copy, Debug)]
pub(super) enum Stored {
    Layers(LinkId),
    Lengths(EntryId),
}

/// `Some(None)` means that there is no path, and `None` that the fuel ran out first.
type Verdict<T> = Option<Option<T>>;

impl Search {
    /// The shortest route between two nodes of the graph, if it has at most `longest` edges.
    pub fn route(&mut self, pair: Pair, longest: u64) -> Result<Option<Route>> {
        if let Some(route) = self.known_route(pair) {
            return Ok((route.length <= longest).then_some(route));
        }
        self.tuning.least_fuel.deepen(|fuel| {
            from_either_end(|direction| self.try_route(direction, pair, longest, fuel))
        })
    }

    /// The length of the shortest path between two nodes. That takes less than finding the path.
    pub fn length(&mut self, pair: Pair) -> Result<Option<u64>> {
        let budget = self.budget.clone();
        self.tuning.least_fuel.deepen(|fuel| {
            let side = self.side(Direction::Forward)?;
            let halves = (side.halves)
                .get_or_insert_with(|| Halves::new(side.closure.product().clone(), &budget));
            match halves
                .length(pair, fuel)?
                .or_else(|| self.known_length(pair))
            {
                None => from_either_end(|direction| self.try_length(direction, pair, fuel)),
                known => Ok(known),
            }
        })
    }

    /// The route of a pair that an earlier search has settled.
    fn known_route(&self, pair: Pair) -> Option<Route> {
        (self.sides()).find_map(|(direction, side)| side.lengths.route(direction, pair))
    }

    fn known_length(&self, pair: Pair) -> Verdict<u64> {
        let flooded = self.sides().find_map(|(direction, side)| {
            let (seed, end) = direction.order(pair.0, pair.1);
            side.floods.known(seed, end)
        });
        flooded.or_else(|| Some(Some(self.known_route(pair)?.length)))
    }

    fn try_length(&mut self, direction: Direction, pair: Pair, fuel: Fuel) -> Result<Verdict<u64>> {
        let (seed, end) = direction.order(pair.0, pair.1);
        let floods = &mut self.side(direction)?.floods;
        if floods.can_advance(seed, fuel) {
            floods.advance(seed, end, fuel)?;
            return Ok(floods.known(seed, end));
        }
        let attempt = self.try_route(direction, pair, u64::MAX, fuel)?;
        Ok(attempt.map(|route| Some(route?.length)))
    }

    fn try_route(
        &mut self,
        direction: Direction,
        pair: Pair,
        longest: u64,
        fuel: Fuel,
    ) -> Result<Verdict<Route>> {
        let lengths = &mut self.side(direction)?.lengths;
        lengths.open(direction.order(pair.0, pair.1).0)?;
        lengths.advance(longest, fuel)?;
        let route = lengths.route(direction, pair);
        let is_final = route.is_some() || lengths.horizon().is_none_or(|horizon| horizon > longest);
        Ok(is_final.then(|| route.filter(|route| route.length <= longest)))
    }

    pub fn shortest_path(&mut self, route: Route) -> Result<Path> {
        let budget = self.budget.clone();
        let (side, direction) = (self.side(route.direction)?, route.direction);
        let path = match route.stored {
            Stored::Layers(link) => {
                side.layers
                    .path(direction.order(route.pair.0, route.pair.1).0, link, &budget)
            }
            Stored::Lengths(entry) => shortest_path(&side.lengths, entry, &budget),
        };
        Ok(path?.facing(direction))
    }
}

impl Lengths {
    /// The route of a pair that is settled in this index, which searches in `direction`.
    fn route(&self, direction: Direction, pair: Pair) -> Option<Route> {
        let (seed, end) = direction.order(pair.0, pair.1);
        let entry = self.end(self.usable_invocation(seed)?, end)?;
        Some(Route {
            pair,
            length: self.length(entry),
            direction,
            stored: Stored::Lengths(entry),
        })
    }
}

/// Makes an attempt forward and, if that runs out of fuel, one backward.
fn from_either_end<T>(
    mut attempt: impl FnMut(Direction) -> Result<Verdict<T>>,
) -> Result<Verdict<T>> {
    match attempt(Direction::Forward)? {
        None => attempt(Direction::Backward),
        found => Ok(found),
    }
}
