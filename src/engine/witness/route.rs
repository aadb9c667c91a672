//! The shortest path of one pair, from the cheaper end.

use super::derivations::Derivations;
use super::halves::Halves;
use super::layers::LinkId;
use super::lengths::EntryId;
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

impl Search {
    /// The shortest route between two nodes of the graph, if it has at most `longest` edges.
    pub fn route(&mut self, pair: Pair, longest: u64) -> Result<Option<Route>> {
        (self.tuning.least_fuel).deepen(|fuel| self.try_route(pair, longest, fuel))
    }

    /// The length of the shortest path between two nodes, for which a bidirectional search may be enough.
    pub fn length(&mut self, pair: Pair) -> Result<Option<u64>> {
        let budget = self.budget.clone();
        self.tuning.least_fuel.deepen(|fuel| {
            let side = self.side(Direction::Forward)?;
            let halves = (side.halves)
                .get_or_insert_with(|| Halves::new(side.closure.product().clone(), &budget));
            match halves.length(pair, fuel)? {
                None => Ok(self
                    .try_route(pair, u64::MAX, fuel)?
                    .map(|route| Some(route?.length))),
                known => Ok(known),
            }
        })
    }

    /// Makes one attempt from each end. `Some(None)` means that there is no route, and `None` that both
    /// attempts ran out of fuel.
    fn try_route(&mut self, pair: Pair, longest: u64, fuel: Fuel) -> Result<Option<Option<Route>>> {
        let known = self.sides().find_map(|(direction, side)| {
            let (seed, end) = direction.order(pair.0, pair.1);
            side.lengths
                .usable_invocation(seed)
                .and_then(|invocation| side.lengths.end(invocation, end))
                .map(|_| direction)
        });
        let mut attempt = |direction: Direction| {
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
                stored: Stored::Lengths(entry),
            });
            let is_final =
                route.is_some() || lengths.horizon().is_none_or(|horizon| horizon > longest);
            Ok(is_final.then(|| route.filter(|route| route.length <= longest)))
        };
        match attempt(Direction::Forward)? {
            None => attempt(Direction::Backward),
            found => Ok(found),
        }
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
