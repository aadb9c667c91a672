//! The pairs that a search matches, computed only about as far as they are read.

use super::closure::Attempt;
use super::fuel::Fuel;
use super::product::Pair;
use super::search::{Endpoints, Search};
use super::seeds::Seeds;
use crate::budget::Meter;
use crate::error::Result;
use crate::matrix::{Direction, NodeId, Row, RowBuf, SharedRows};

/// With both ends bound, up to this many combinations are each tested on their own. A test
/// stops at its first path, but only rows share their work.
const FEW_COMBINATIONS: usize = 64;

/// About how many pairs are handed over at a time: enough to spread the cost of a call, and
/// few enough to stay in the cache.
const PORTION: usize = 4096;

/// Whether an answer is computed in full before it is read, or while it is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Evaluation {
    /// Every seed at once, for a reader that wants all.
    Eager,
    /// In growing batches, for one that may stop, as under `LIMIT` or `ASK`.
    Lazy,
}

/// A cursor over the pairs of a [`Search`], each once, in no promised order.
pub(crate) struct Pairs(PairSource);

enum PairSource {
    Tested(Vec<Pair>),
    BySeed(BySeed),
}

/// The rows of the seeds, one after another.
struct BySeed {
    direction: Direction,
    seeds: Seeds,
    /// The sorted nodes that a pair may end at. `None` allows any node.
    allowed_ends: Option<Vec<NodeId>>,
    /// The seeds that have been taken from `seeds`. Those before index `read` have been handed out in full,
    /// and those before index `solved` have finished rows.
    batch: Vec<NodeId>,
    read: usize,
    solved: usize,
    batch_size: usize,
    fuel: Fuel,
    /// The ends of the seed at `read` that were handed out before its row was finished.
    handed_out: RowBuf,
}

impl Pairs {
    pub fn new(search: &mut Search, ends: Endpoints, evaluation: Evaluation) -> Result<Self> {
        let ends = ends.within(&search.graph);
        if let (Some(from), Some(to)) = (&ends.from, &ends.to)
            && from.len().saturating_mul(to.len()) <= FEW_COMBINATIONS
        {
            let mut pairs = Vec::new();
            for (source, target) in from
                .iter()
                .flat_map(|&source| to.iter().map(move |&target| (source, target)))
            {
                pairs.extend(search.connects(source, target)?.then_some((source, target)));
            }
            return Ok(Self(PairSource::Tested(pairs)));
        }
        let direction = search.direction(&ends)?;
        let (seeds, allowed_ends) = ends.facing(direction);
        let (batch_size, fuel) = match evaluation {
            Evaluation::Eager => (usize::MAX, Fuel::UNLIMITED),
            Evaluation::Lazy => (1, search.tuning.least_fuel),
        };
        Ok(Self(PairSource::BySeed(BySeed {
            direction,
            seeds: Seeds::new(seeds, search.side(direction)?.closure.product()),
            allowed_ends,
            batch: Vec::new(),
            read: 0,
            solved: 0,
            batch_size,
            fuel,
            handed_out: RowBuf::default(),
        })))
    }

    pub(super) fn none() -> Self {
        Self(PairSource::Tested(Vec::new()))
    }

    /// Under [`Evaluation::Eager`], does the work for all pairs without listing them. Otherwise it does
    /// nothing.
    pub fn prepare(&mut self, search: &mut Search) -> Result<()> {
        match &mut self.0 {
            PairSource::BySeed(rows) if rows.fuel == Fuel::UNLIMITED => {
                rows.solve_batch(search).map(drop)
            }
            _ => Ok(()),
        }
    }

    /// Adds the next pairs to `pairs`, which must be empty. It stays empty only when no pairs are left.
    pub fn fill(&mut self, search: &mut Search, pairs: &mut Vec<Pair>) -> Result<()> {
        match &mut self.0 {
            PairSource::Tested(tested) => pairs.append(tested),
            PairSource::BySeed(rows) => {
                let direction = rows.direction;
                while pairs.is_empty()
                    && rows.advance(search, |seed, ends| {
                        ends.for_each(|end| pairs.push(direction.order(seed, end)));
                        pairs.len() < PORTION
                    })?
                {}
            }
        }
        Ok(())
    }

    /// All the pairs of an [eager](Evaluation::Eager) cursor, as the rows of their first nodes in
    /// the direction of the search.
    pub fn keep(self, search: &mut Search, meter: &mut Meter) -> Result<(Direction, SharedRows)> {
        let mut kept = SharedRows::default();
        let mut rows = match self.0 {
            PairSource::BySeed(rows) => rows,
            PairSource::Tested(tested) => {
                for (source, target) in tested {
                    kept.push(source, Row::One(target), false, meter)?;
                }
                return Ok((Direction::Forward, kept));
            }
        };
        let (is_lasting, mut outcome) = (rows.allowed_ends.is_none(), Ok(()));
        while rows.advance(search, |seed, ends| {
            let work = if is_lasting { 16 } else { 16 + ends.len() };
            outcome = (meter.work(work)).and_then(|()| kept.push(seed, ends, is_lasting, meter));
            outcome.is_ok()
        })? {
            outcome.clone()?;
        }
        Ok((rows.direction, kept))
    }

    /// How many pairs are left, without listing them.
    pub fn count(self, search: &mut Search) -> Result<u64> {
        let mut count = 0;
        match self.0 {
            PairSource::Tested(tested) => count = tested.len() as u64,
            PairSource::BySeed(mut rows)
                if rows.allowed_ends.is_none() && rows.fuel == Fuel::UNLIMITED =>
            {
                rows.solve_batch(search)?;
                count = search
                    .side(rows.direction)?
                    .closure
                    .count(&rows.batch[rows.read..]);
            }
            PairSource::BySeed(mut rows) => {
                while rows.advance(search, |_, ends| {
                    count += ends.len() as u64;
                    true
                })? {}
            }
        }
        Ok(count)
    }
}

impl BySeed {
    /// Calls `take` with each seed and its new ends until it returns false. Returns whether more may follow.
    fn advance(
        &mut self,
        search: &mut Search,
        mut take: impl FnMut(NodeId, Row<'_>) -> bool,
    ) -> Result<bool> {
        search.budget.check()?;
        let attempt = self.solve_batch(search)?;
        let closure = &search.side(self.direction)?.closure;
        let first_unread = self.read;
        while let Some(&seed) = self.batch.get(self.read)
            && let Some(row) = closure.row(seed)
        {
            self.read += 1;
            let wants_more = if self.allowed_ends.is_none() && self.handed_out.is_empty() {
                take(seed, row)
            } else {
                let new = self.select(row);
                self.handed_out = RowBuf::default();
                take(seed, Row::Sparse(&new))
            };
            if !wants_more {
                return Ok(true);
            }
        }
        if let Attempt::OutOfFuel(found) = attempt
            && self.read == first_unread
        {
            let new = self.select(found.as_row());
            take(self.batch[self.read], Row::Sparse(&new));
            self.handed_out.extend(&RowBuf::Sparse(new.into()));
        }
        Ok(!self.batch.is_empty())
    }

    /// Makes sure that the next seed has a row, if the fuel allows. The batch is empty once no seeds are left.
    fn solve_batch(&mut self, search: &mut Search) -> Result<Attempt> {
        if self.read == self.batch.len() {
            (self.batch, self.read, self.solved) =
                (self.seeds.take(self.batch_size, &search.graph), 0, 0);
        }
        if self.read < self.solved {
            return Ok(Attempt::Finished);
        }
        let end = self
            .batch
            .len()
            .min(self.read.saturating_add(self.batch_size));
        let seeds = &self.batch[self.read..end];
        // Only a walk turns up some ends before its row is finished.
        let closure = &mut search.side(self.direction)?.closure;
        let attempt = match self.fuel <= closure.product().one_walk().more() {
            true => closure.solve(seeds, self.fuel)?,
            false => search
                .finish_rows(self.direction, seeds)
                .map(|()| Attempt::Finished)?,
        };
        match attempt {
            Attempt::Finished => {
                (self.solved, self.batch_size) = (end, self.batch_size.saturating_mul(2))
            }
            Attempt::OutOfFuel(_) => (self.batch_size, self.fuel) = (1, self.fuel.more()),
        }
        Ok(attempt)
    }

    /// The ends in `row` that are allowed and have not been handed out.
    fn select(&self, row: Row<'_>) -> Vec<NodeId> {
        let mut ends = match &self.allowed_ends {
            Some(allowed) if allowed.len() < row.len() => allowed
                .iter()
                .copied()
                .filter(|&end| row.contains(end))
                .collect(),
            Some(allowed) => row
                .to_vec()
                .into_iter()
                .filter(|end| allowed.binary_search(end).is_ok())
                .collect(),
            None => row.to_vec(),
        };
        ends.retain(|&end| !self.handed_out.as_row().contains(end));
        ends
    }
}
