//! Every path of one pair, from an index that grows as they are read.

use super::enumeration::Enumeration;
use super::lengths::EntryId;
use super::path::Path;
use super::route::{Route, Stored};
use crate::engine::fuel::Fuel;
use crate::engine::search::Search;
use crate::error::Result;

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
    /// The current enumeration covers the paths shorter than this length. `None` if it covers all paths.
    covered: Option<u64>,
    /// The fuel for the next growth of the index. `None` before the first.
    fuel: Option<Fuel>,
}

impl AllPaths {
    /// The search that gave `route` must not be asked anything else while this cursor is in use.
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
            stored: Stored::Lengths(entry),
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
