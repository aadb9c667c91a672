//! The lengths of many pairs whose searches each cover much of the graph, for a machine with no calls.
//!
//! [`Lengths`](super::lengths::Lengths) hashes every vertex again for every seed, and stores its path. Here
//! the vertices are [`Numbered`] once for all seeds. A *flood* is then a breadth-first search over arrays,
//! which keeps only lengths. It pauses at the end that was asked for, and goes on when a further one is.

use std::collections::VecDeque;
use std::sync::Arc;

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::numbered::{EndId, Numbered, VertexId};
use crate::budget::{Budget, Meter};
use crate::engine::fuel::Fuel;
use crate::engine::product::Product;
use crate::engine::tuning::Method;
use crate::error::Result;
use crate::matrix::NodeId;

/// Following this many numbered edges costs as much as one step of a search that hashes.
const EDGES_PER_STEP: usize = 16;

/// A new flood's arrays may take this many bytes for each step of its fuel. So a small search in a large
/// graph is left to hashing, which takes about as much.
const BYTES_PER_STEP: usize = 32;

/// The floods are all forgotten once they hold this many bytes.
const MOST_BYTES: usize = 128 << 20;

/// They are also forgotten once they hold one part in this many of the query's limit on memory.
const PARTS_OF_LIMIT: usize = 8;

const UNREACHED: u32 = u32::MAX;

pub(crate) struct Floods {
    numbered: Numbered,
    of_seed: FxHashMap<NodeId, Flood>,
    most_bytes: usize,
    meter: Meter,
}

#[derive(Default)]
struct Flood {
    /// The vertices that have ever been queued.
    seen: FixedBitSet,
    /// The vertices to visit, each with its distance, nearest first.
    queue: VecDeque<(VertexId, u32)>,
    /// For each end, the length of its shortest path, or else [`UNREACHED`] or nothing.
    lengths: Vec<u32>,
}

impl Floods {
    pub(in crate::engine) fn new(product: Arc<Product>, budget: &Budget) -> Self {
        let limit = budget.limits().query_memory.unwrap_or(usize::MAX);
        Self {
            numbered: Numbered::new(product, budget),
            of_seed: FxHashMap::default(),
            most_bytes: MOST_BYTES.min(limit / PARTS_OF_LIMIT),
            meter: budget.meter(),
        }
    }

    /// The length of the shortest path from `seed` to `end`. `Some(None)` means that there is no path, and
    /// `None` that no flood has come so far.
    pub(super) fn known(&self, seed: NodeId, end: NodeId) -> Option<Option<u64>> {
        let flood = self.of_seed.get(&seed)?;
        let length = (self.numbered.known_end(end)).and_then(|end| flood.length(end));
        (length.is_some() || flood.queue.is_empty()).then_some(length)
    }

    /// Whether the machine has no calls, and `seed` has a flood already or the fuel pays for one.
    pub(super) fn can_advance(&self, seed: NodeId, fuel: Fuel) -> bool {
        let product = &self.numbered.product;
        let bytes = self.numbered.vertex_count() / 8 + self.numbered.end_count() * size_of::<u32>();
        product.is_regular
            && (bytes / BYTES_PER_STEP <= fuel.0 || self.of_seed.contains_key(&seed))
            && product.methods.choose(Method::Floods)
    }

    /// Floods from `seed` while the fuel lasts, until the length to `end` is [known](Self::known).
    pub(super) fn advance(&mut self, seed: NodeId, end: NodeId, fuel: Fuel) -> Result<()> {
        let mut flood = match self.of_seed.remove(&seed) {
            Some(flood) => {
                self.meter.hold(self.meter.held() - flood.bytes())?;
                flood
            }
            None => Flood::new(self.numbered.seed(seed)),
        };
        if self.meter.held() > self.most_bytes {
            self.of_seed = FxHashMap::default();
            self.meter.release();
        }
        let end = self.numbered.end(end);
        flood.spread(end, fuel, &mut self.numbered, &mut self.meter)?;
        self.meter.allocate(flood.bytes())?;
        self.of_seed.insert(seed, flood);
        Ok(())
    }
}

impl Flood {
    fn new(seed: VertexId) -> Self {
        let mut flood = Self::default();
        flood.seen.grow_and_insert(seed as usize);
        flood.queue.push_back((seed, 0));
        flood
    }

    fn length(&self, end: EndId) -> Option<u64> {
        let length = *self.lengths.get(end as usize)?;
        (length != UNREACHED).then_some(length.into())
    }

    fn bytes(&self) -> usize {
        2 * size_of::<Self>()
            + self.seen.len() / 8
            + self.queue.capacity() * size_of::<(VertexId, u32)>()
            + self.lengths.capacity() * size_of::<u32>()
    }

    /// Gives the arrays a place for everything that has a number.
    fn fit(&mut self, numbered: &Numbered) {
        self.seen.grow(numbered.vertex_count());
        self.lengths.resize(numbered.end_count(), UNREACHED);
    }

    fn spread(
        &mut self,
        wanted: EndId,
        fuel: Fuel,
        numbered: &mut Numbered,
        meter: &mut Meter,
    ) -> Result<()> {
        self.fit(numbered);
        let mut edges_left = fuel.0.saturating_mul(EDGES_PER_STEP);
        while edges_left > 0
            && self.lengths[wanted as usize] == UNREACHED
            && let Some((vertex, distance)) = self.queue.pop_front()
        {
            let (row, price) = match numbered.known_row(vertex) {
                Some(row) => (row, 1),
                None => {
                    let row = numbered.read_row(vertex)?;
                    self.fit(numbered);
                    (row, EDGES_PER_STEP)
                }
            };
            if let Some(end) = row.end {
                let length = &mut self.lengths[end as usize];
                *length = distance.min(*length);
            }
            let heads = numbered.heads(row);
            for &head in heads {
                if !self.seen.put(head as usize) {
                    self.queue.push_back((head, distance + 1));
                }
            }
            edges_left = edges_left.saturating_sub(price * (1 + heads.len()));
            meter.work(1 + heads.len())?;
        }
        self.queue.shrink_to(2 * self.queue.len());
        Ok(())
    }
}
