//! The length of a pair's longest path, from the derivations of all its paths.
//!
//! The items of a finished index are a grammar whose words are the paths. Their longest words are
//! worked out callees first, one strongly connected component at a time. A component that can add an
//! edge on its way round has words of any length.

use rustc_hash::FxHashMap;

use super::derivations::{Derivations, Last, Way};
use super::lengths::{EntryId, Lengths};
use crate::budget::Meter;
use crate::components::for_each_component;
use crate::engine::product::Pair;
use crate::engine::search::{Search, Side};
use crate::error::Result;
use crate::matrix::Direction;

/// The length of the longest path where a cycle makes paths of any length.
pub(crate) const UNBOUNDED: u64 = u64::MAX;

/// The longest path of each item that has been asked for, and of the items that it is made of.
pub(crate) struct Longest {
    known: FxHashMap<EntryId, u64>,
    meter: Meter,
}

impl Search {
    /// The number of edges in the longest path between two nodes of the graph, if there is any path.
    pub fn max_length(&mut self, pair: Pair) -> Result<Option<u64>> {
        self.tuning.least_fuel.deepen(|fuel| {
            for direction in Direction::BOTH {
                let (seed, end) = direction.order(pair.0, pair.1);
                let Side {
                    lengths, longest, ..
                } = self.side(direction)?;
                let invocation = lengths.open(seed)?;
                lengths.advance(u64::MAX, fuel)?;
                if lengths.horizon().is_none() {
                    lengths.prepare_for_all_ways();
                    let item = lengths.end(invocation, end);
                    return item
                        .map(|item| longest.of(item, lengths))
                        .transpose()
                        .map(Some);
                }
            }
            Ok(None)
        })
    }
}

impl Longest {
    pub fn new(meter: Meter) -> Self {
        let known = FxHashMap::default();
        Self { known, meter }
    }

    /// The length of the longest path of `item`. The search that found `item` must be finished.
    fn of(&mut self, item: EntryId, index: &Lengths) -> Result<u64> {
        // The items that are not known yet, numbered as they are met, and the ways of each.
        let (mut items, mut numbers, mut ways) =
            (Vec::new(), FxHashMap::default(), Vec::<Vec<_>>::new());
        let mut met = vec![item];
        loop {
            for part in met.drain(..).filter(|it| !self.known.contains_key(it)) {
                numbers.entry(part).or_insert_with(|| {
                    items.push(part);
                    items.len() as u32 - 1
                });
            }
            let Some(&next) = items.get(ways.len()) else {
                break;
            };
            let found = index.ways(next);
            self.meter.work(16 * (1 + found.len()))?;
            self.meter.allocate(96 + size_of_val(&found[..]))?;
            met.extend(found.iter().flat_map(parts));
            ways.push(found);
        }
        let ways_of = |number: u32| ways[number as usize].iter();
        let successors = |number| {
            ways_of(number)
                .flat_map(parts)
                .filter_map(|it| numbers.get(&it).copied())
        };
        for_each_component(items.len(), successors, |members| {
            let longest = self.of_component(members.iter().flat_map(|&it| ways_of(it)));
            self.known
                .extend(members.iter().map(|&it| (items[it as usize], longest)));
        });
        self.meter
            .hold(4 * self.known.len() * size_of::<(EntryId, u64)>())?;
        Ok(self.known[&item])
    }

    /// The greatest length in a strongly connected component, given the `ways` of all its members. Each
    /// part of a way is either known already or a member too.
    fn of_component<'a>(&self, ways: impl Iterator<Item = &'a Way<EntryId>>) -> u64 {
        let (mut longest, mut can_double) = (0, false);
        for way in ways {
            let known = parts(way).filter_map(|it| self.known.get(&it).copied());
            let outside = known.fold(
                matches!(way.last, Last::Edge(..)).into(),
                u64::saturating_add,
            );
            match parts(way).filter(|it| !self.known.contains_key(it)).count() {
                0 => longest = longest.max(outside),
                _ if outside > 0 => return UNBOUNDED,
                members => can_double |= members > 1,
            }
        }
        if can_double && longest > 0 {
            UNBOUNDED
        } else {
            longest
        }
    }
}

fn parts(way: &Way<EntryId>) -> impl Iterator<Item = EntryId> + use<> {
    let last = match way.last {
        Last::Item(item) => Some(item),
        Last::Nothing | Last::Edge(..) => None,
    };
    way.before.into_iter().chain(last)
}
