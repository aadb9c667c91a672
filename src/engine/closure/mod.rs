//! The rows of the product's transitive closure, each computed once and only on demand.
//!
//! The *row* of a vertex `(state, node)` is the set of nodes at which its box can end, going on
//! from there. The row of a box's start is thus the papers' nonterminal edges out of that node,
//! and the row of a seed is its answer. A row is the union of:
//!
//! - the node itself, if the state is final;
//! - the rows of the vertices that its edges lead to;
//! - for a call, the rows of the next state at every node in the callee's row.
//!
//! Most rows depend on no cycle. [`descent`] finishes their callees first and builds each of them
//! once, in one piece. What depends on itself is left to the fixpoint in [`waves`].

mod descent;
mod expansion;
mod jobs;
mod table;
mod unknowns;
mod waves;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use descent::{Descent, Detour, Reuse};
use table::{RowWriter, Table};

use super::parallel::{WORTH_SHARING, share_out};
use super::product::{Product, Vertex};
use crate::budget::Budget;
use crate::error::{Error, Result};
use crate::matrix::{NodeId, Row, RowBuf};

/// Solving a cycle may show new ones above it. After so many rounds of descending again, the
/// fixpoint takes all that is left.
const DESCENTS: usize = 3;

/// So many seeds share their rows however large the graph is: more are likely to follow.
const MANY_SEEDS: usize = 2048;

/// How many steps an attempt may take before it gives up. Finished rows are kept either way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Fuel(pub usize);

impl Fuel {
    pub const UNLIMITED: Self = Self(usize::MAX);
    /// About the price of setting out.
    pub const LEAST: Self = Self(if cfg!(test) { 2 } else { 128 });

    /// Growing geometrically keeps all failed attempts together as cheap as the one that succeeds.
    pub fn more(self) -> Self {
        Self(self.0.saturating_mul(4))
    }
}

pub(super) enum Attempt {
    Finished,
    /// With the part of its row that was found, if there was one seed.
    OutOfFuel(RowBuf),
}

enum Stop {
    OutOfFuel,
    Failed(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

/// What all threads of one attempt share.
#[derive(Clone, Copy)]
struct Context<'a> {
    product: &'a Product,
    table: &'a Table,
    budget: &'a Budget,
    fuel: Fuel,
}

pub(super) struct Closure {
    pub product: Arc<Product>,
    table: Table,
    budget: Budget,
    /// What each worker keeps between attempts.
    workers: Vec<(RowWriter, Reuse)>,
    /// Whether every vertex on the way gets a row, for other seeds to reuse. With few seeds that
    /// would be waste: on a chain it is quadratic where one walk is linear.
    sharing: AtomicBool,
    pub finished_seeds: usize,
}

impl Closure {
    pub fn new(product: Arc<Product>, budget: &Budget) -> Self {
        Self {
            table: Table::new(
                product.machine.states().len(),
                product.graph.node_bound(),
                budget,
            ),
            product,
            budget: budget.clone(),
            workers: Vec::new(),
            sharing: AtomicBool::new(false),
            finished_seeds: 0,
        }
    }

    /// The answer for a seed, if it is finished.
    #[inline(always)]
    pub fn row(&self, seed: NodeId) -> Option<Row<'_>> {
        let seed = Vertex::seed(seed);
        self.product
            .matrix_row(seed)
            .map(Row::Sparse)
            .or_else(|| self.table.finished(seed))
    }

    /// How many entries the finished rows of `seeds` have.
    pub fn count(&self, seeds: &[NodeId]) -> u64 {
        let mut counts = Vec::new();
        let Ok(()) = share_out(
            seeds.len(),
            seeds.len() >= 4 * WORTH_SHARING,
            &mut counts,
            |_| 0,
            |count, chunk| {
                let mut stored = 0;
                let add_stored =
                    |seed| stored += self.table.finished(Vertex::seed(seed)).map_or(0, Row::len);
                *count += self.product.sift_seeds(&seeds[chunk], add_stored) + stored as u64;
                Ok::<_, std::convert::Infallible>(())
            },
        );
        counts.iter().sum()
    }

    /// How many entries the stored rows have.
    pub fn entries(&self) -> usize {
        self.workers.iter().map(|(writer, _)| writer.entries).sum()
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
        *self.sharing.get_mut() |=
            certain >= MANY_SEEDS || (certain > 1 && certain * 8 >= self.product.widest);
        let mut found = RowBuf::default();
        match self.descend_and_iterate(seeds, fuel, &mut found) {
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
        let mut unfinished = std::borrow::Cow::Borrowed(seeds);
        for round in 1..=DESCENTS {
            let mut cyclic =
                self.descend(&unfinished, fuel, (seeds.len() == 1).then_some(found))?;
            if cyclic.is_empty() {
                break;
            }
            unfinished.to_mut().retain(|&seed| self.row(seed).is_none());
            if round == DESCENTS {
                cyclic.extend(unfinished.iter().copied().map(Vertex::seed));
            }
            let context = Context {
                product: &self.product,
                table: &self.table,
                budget: &self.budget,
                fuel,
            };
            waves::solve(context, &cyclic, &mut self.workers[0].0)?;
        }
        Ok(())
    }

    /// Finishes the seeds that depend on no cycle, and returns a vertex of each cycle that it met.
    fn descend(
        &mut self,
        seeds: &[NodeId],
        fuel: Fuel,
        found: Option<&mut RowBuf>,
    ) -> Result<Vec<Vertex>, Stop> {
        let context = Context {
            product: &self.product,
            table: &self.table,
            budget: &self.budget,
            fuel,
        };
        // The first, tiny attempt is after a quick witness, which only a plain walk turns up early.
        let never = AtomicBool::new(false);
        let sharing = if fuel == Fuel::LEAST {
            &never
        } else {
            &self.sharing
        };
        let work = self
            .product
            .entries
            .min(fuel.0)
            .min(seeds.len().saturating_mul(256));
        let mut descents = Vec::new();
        let new_descent = |number| {
            let kept = self
                .workers
                .pop()
                .unwrap_or_else(|| (RowWriter::new(&self.budget), Reuse::default()));
            Descent::new(context, sharing, Detour(number), kept)
        };
        let outcome = share_out(
            seeds.len(),
            work >= WORTH_SHARING,
            &mut descents,
            new_descent,
            |descent, chunk| {
                let mut searched = Vec::new();
                context
                    .product
                    .sift_seeds(&seeds[chunk], |seed| searched.push(seed));
                searched
                    .into_iter()
                    .try_for_each(|seed| descent.solve(Vertex::seed(seed)))
            },
        );
        if let (Err(Stop::OutOfFuel), Some(found)) = (&outcome, found) {
            *found = descents[0].salvage();
        }
        let mut cyclic = Vec::new();
        self.workers.extend(
            descents
                .into_iter()
                .rev()
                .map(|descent| descent.finish(&mut cyclic)),
        );
        outcome.map(|()| cyclic)
    }
}
