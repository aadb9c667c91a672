//! The shortest paths of all the pairs between some ends.

use super::from_seeds::FromSeeds;
use super::route::Route;
use crate::engine::pairs::{Evaluation, Pairs};
use crate::engine::product::Pair;
use crate::engine::search::{Endpoints, Search};
use crate::error::Result;

/// A cursor over the pairs of a [`Search`] with their lengths.
pub(crate) struct Routes {
    method: RouteSource,
    longest: u64,
}

enum RouteSource {
    /// Both ends are bound: few pairs are left, and each is searched for from both its ends.
    Between(Pairs, Vec<Pair>),
    FromSeeds(FromSeeds),
}

impl Routes {
    pub fn new(
        search: &mut Search,
        ends: Endpoints,
        longest: u64,
        evaluation: Evaluation,
    ) -> Result<Self> {
        let ends = ends.within(&search.graph);
        let method = if let (Some(from), Some(to)) = (&ends.from, &ends.to) {
            match (&from[..], &to[..]) {
                // A search that keeps to `longest` can end sooner than one for any path.
                (&[source], &[target]) => {
                    RouteSource::Between(Pairs::none(), vec![(source, target)])
                }
                _ => RouteSource::Between(Pairs::new(search, ends, evaluation)?, Vec::new()),
            }
        } else {
            RouteSource::FromSeeds(FromSeeds::new(search, ends, longest, evaluation)?)
        };
        Ok(Self { method, longest })
    }

    /// Adds the next routes to `routes`, which must be empty. It stays empty only when no routes are left.
    pub fn fill(&mut self, search: &mut Search, routes: &mut Vec<Route>) -> Result<()> {
        match &mut self.method {
            RouteSource::FromSeeds(seeds) => {
                while routes.is_empty() && seeds.advance(search, routes)? {}
            }
            RouteSource::Between(pairs, buffered) => {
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
