//! Takes seeds through the descent, and their cycles through the fixpoint.

use std::borrow::Cow;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::attempt::{Known, Stop};
use super::descent::Descent;
use super::fixpoint::Fixpoint;
use super::row_id::{RowId, Slot};
use super::sharing::{self, Walks};
use super::store::Writer;
use crate::budget::Budget;
use crate::engine::fuel::Fuel;
use crate::engine::parallel::share_out;
use crate::engine::product::{Product, Vertex};
use crate::engine::tuning::{Method, Tuning};
use crate::error::Result;
use crate::matrix::{NodeId, Row, RowBuf};
use crate::rsm::StateId;

/// Solving a cycle may reveal new cycles that depend on it. After this many descents, the fixpoint takes
/// all the seeds that are left: it is slower for each row, but never starts over.
const DESCENTS: usize = 3;

/// The assumed cost of a seed, for deciding whether a batch is worth several threads.
const STEPS_PER_SEED: usize = 256;

/// Adding up the lengths of this many finished rows is taken to cost a step.
const SEEDS_COUNTED_PER_STEP: usize = 4;

pub(in crate::engine) enum Attempt {
    Finished,
    /// Holds the part of the seed's row that was found, if there was only one seed.
    OutOfFuel(RowBuf),
}

/// The rows that have been worked out. Between attempts only a paused fixpoint has open slots.
pub(in crate::engine) struct Closure {
    known: Known,
    /// The state that each thread keeps between attempts.
    writers: Vec<Writer>,
    walks: Vec<Walks>,
    /// Whether every vertex gets a row; see [`sharing`]. Once set, it stays set.
    is_sharing: AtomicBool,
    paused: Option<Paused>,
    pub finished_seeds: usize,
}

/// An attempt that has run out of fuel in a cycle. The next one goes on from there if it has the same
/// seeds.
struct Paused {
    seeds: Vec<NodeId>,
    round: usize,
    fixpoint: Fixpoint,
}

impl Closure {
    pub fn new(product: Arc<Product>, tuning: Tuning, budget: &Budget) -> Self {
        Self {
            known: Known::new(product, tuning, budget),
            writers: Vec::new(),
            walks: Vec::new(),
            is_sharing: AtomicBool::new(false),
            paused: None,
            finished_seeds: 0,
        }
    }

    pub fn product(&self) -> &Arc<Product> {
        &self.known.product
    }

    /// The answer for a seed, if it is finished.
    #[inline(always)]
    pub fn row(&self, seed: NodeId) -> Option<Row<'_>> {
        self.known
            .context(Fuel::UNLIMITED)
            .finished(Vertex::seed(seed))
    }

    /// How many entries the finished rows of `seeds` have.
    pub fn count(&self, seeds: &[NodeId]) -> u64 {
        let Known {
            product,
            table,
            store,
            tuning,
            ..
        } = &self.known;
        let mut counts = Vec::new();
        let Ok(()) = share_out(
            seeds.len(),
            tuning.is_worth_threads(seeds.len() / SEEDS_COUNTED_PER_STEP),
            &mut counts,
            |_| 0,
            |count, chunk| {
                let mut stored = 0;
                let leaves = product.sift_seeds(&seeds[chunk], |seed| {
                    let row = table.get(Vertex::seed(seed)).finished();
                    stored += row.map_or(0, |row| store.row(row).len() as u64);
                });
                let last_edges = product.state(StateId::START).plain_ending.as_ref();
                *count += stored + last_edges.map_or(0, |matrix| matrix.total_len(&leaves));
                Ok::<_, std::convert::Infallible>(())
            },
        );
        counts.iter().map(|count| **count).sum()
    }

    /// How many entries have been derived and stored.
    pub fn entries(&self) -> usize {
        self.writers.iter().map(|writer| writer.entries).sum()
    }

    /// Gives every vertex a row from now on.
    pub fn share(&mut self) {
        *self.is_sharing.get_mut() = true;
    }

    /// Stores the row of a seed that was computed outside this closure.
    pub fn learn(&mut self, seed: NodeId, row: RowBuf) -> Result<()> {
        self.abandon()?;
        if self.writers.is_empty() {
            self.writers.push(Writer::new(&self.known.budget));
        }
        let row = (self.known.store).insert(&mut self.writers[0], row, RowId::EMPTY)?;
        self.finished_seeds += 1;
        self.known
            .table
            .set(Vertex::seed(seed), Slot::Finished(row))
    }

    fn abandon(&mut self) -> Result<()> {
        (self.paused.take()).map_or(Ok(()), |paused| paused.fixpoint.close(&mut self.known))
    }

    /// Works on the rows of `seeds`, which are nodes of the graph.
    pub fn solve(&mut self, seeds: &[NodeId], fuel: Fuel) -> Result<Attempt> {
        if seeds.iter().all(|&seed| self.row(seed).is_some()) {
            return Ok(Attempt::Finished);
        }
        let certain = self.finished_seeds
            + if fuel == Fuel::UNLIMITED {
                seeds.len()
            } else {
                0
            };
        *self.is_sharing.get_mut() |= sharing::pays_for(certain, &self.known.product);
        let mut found = RowBuf::default();
        let outcome = self.descend_and_iterate(seeds, fuel, &mut found);
        self.known.product.check_tests()?;
        match outcome {
            Ok(()) => {
                self.finished_seeds += seeds.len();
                Ok(Attempt::Finished)
            }
            Err(Stop::OutOfFuel) => Ok(Attempt::OutOfFuel(found)),
            Err(Stop::Failed(error)) => Err(error),
        }
    }

    fn descend_and_iterate(
        &mut self,
        seeds: &[NodeId],
        fuel: Fuel,
        found: &mut RowBuf,
    ) -> Result<(), Stop> {
        let mut resumed = self.paused.take_if(|paused| paused.seeds == seeds);
        self.abandon()?;
        let mut unfinished = Cow::Borrowed(seeds);
        for round in resumed.as_ref().map_or(1, |paused| paused.round)..=DESCENTS {
            let mut fixpoint = match resumed.take() {
                Some(paused) => paused.fixpoint,
                None => {
                    let found = (seeds.len() == 1).then_some(&mut *found);
                    let mut cyclic = self.descend(&unfinished, fuel, found)?;
                    if cyclic.is_empty() {
                        break;
                    }
                    unfinished.to_mut().retain(|&seed| self.row(seed).is_none());
                    if round == DESCENTS || !self.product().methods.choose(Method::Redescent) {
                        cyclic.extend(unfinished.iter().copied().map(Vertex::seed));
                    }
                    Fixpoint::new(&self.known, cyclic)
                }
            };
            let outcome = fixpoint.run(&mut self.known, fuel, &mut self.writers);
            if let Ok(false) = outcome {
                let seeds = seeds.to_vec();
                self.paused = Some(Paused {
                    seeds,
                    round,
                    fixpoint,
                });
                return Err(Stop::OutOfFuel);
            }
            fixpoint.close(&mut self.known)?;
            outcome?;
        }
        Ok(())
    }

    /// Finishes the seeds that depend on no cycle, and returns a vertex of each cycle that the descent met.
    fn descend(
        &mut self,
        seeds: &[NodeId],
        fuel: Fuel,
        found: Option<&mut RowBuf>,
    ) -> Result<Vec<Vertex>, Stop> {
        let context = self.known.context(fuel);
        // The first, tiny attempt looks for a quick match, which only a plain walk turns up early.
        let never = AtomicBool::new(false);
        let is_sharing = if fuel == context.tuning.least_fuel {
            &never
        } else {
            &self.is_sharing
        };
        let work =
            (context.product.entries.min(fuel.0)).min(seeds.len().saturating_mul(STEPS_PER_SEED));
        let mut descents = Vec::new();
        let new_descent = |thread| {
            let writer = self
                .writers
                .pop()
                .unwrap_or_else(|| Writer::new(context.budget));
            Descent::new(
                context,
                is_sharing,
                thread,
                (writer, self.walks.pop().unwrap_or_default()),
            )
        };
        let outcome = share_out(
            seeds.len(),
            context.tuning.is_worth_threads(work),
            &mut descents,
            new_descent,
            |descent, chunk| {
                let mut searched = Vec::new();
                context
                    .product
                    .sift_seeds(&seeds[chunk], |seed| searched.push(seed));
                (searched.into_iter()).try_for_each(|seed| descent.solve(Vertex::seed(seed)))
            },
        );
        if let (Err(Stop::OutOfFuel), Some(found)) = (&outcome, found) {
            *found = descents[0].salvage();
        }
        let mut cyclic = Vec::new();
        for descent in descents.into_iter().rev() {
            let (writer, walks) = descent.into_inner().finish(&mut cyclic);
            self.writers.push(writer);
            self.walks.push(walks);
        }
        outcome.map(|()| cyclic)
    }
}
