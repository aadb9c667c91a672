//! Operators on batches of ids.
//!
//! A plan is a [`Pipeline`]: each [`Operator`] extends, filters or reorders the solutions of the one
//! before, and the first gets one empty solution. Results are pulled, so LIMIT and ASK stop early.
//!
//! An operator is told which variables are still read after it. One that is not read is never
//! listed: the row that would have been repeated gets a weight instead.

mod account;
mod aggregates;
mod column;
mod dependent;
mod distinct;
mod expand;
mod filter;
mod group;
mod hash_join;
mod matches;
mod paths;
mod pipeline;
mod slice;
mod sort;
mod union;

pub(super) use account::{Account, Subplans};
pub(super) use column::Column;
pub(super) use dependent::{Combination, Dependent, RightSide};
pub(super) use distinct::{Distinct, Merge, Unfold};
pub(super) use expand::{Candidates, Expand};
pub(super) use filter::{Extend, Filter};
pub(super) use group::Group;
pub(super) use hash_join::{HashJoin, Materialised};
pub(super) use paths::{Exclusion, PathCount, PathImage, PathList, PathStep, PathTest};
pub(super) use pipeline::Pipeline;
pub(super) use slice::Slice;
pub(super) use sort::Sort;
pub(super) use union::Union;

use super::context::Context;
use crate::error::Result;
use crate::solutions::{Batch, VarSet};

/// A *run* is any number of `push`es and then one `finish`, each followed by `pull`s until there is
/// nothing more. After it, or after `abandon`, the operator is ready for another.
pub(super) trait Operator {
    /// The batch is not empty, and its terms are held until the pulls after it are over.
    fn push(&mut self, batch: Batch) -> Result<()>;

    /// A batch may be empty. One call takes a bounded time, or else watches the budget itself.
    fn pull(&mut self) -> Result<Option<Batch>>;

    fn finish(&mut self) -> Result<()> {
        Ok(())
    }

    /// Drops the rest of the run.
    fn abandon(&mut self);
}

/// What is read of an operator's solutions.
#[derive(Clone, Debug, Default)]
pub(super) struct Demand {
    pub variables: VarSet,
    /// Whether it makes no difference how often a solution comes.
    pub ignores_repeats: bool,
    /// Whether the reader may stop after a few, as under LIMIT or ASK.
    pub may_stop: bool,
}

impl Demand {
    /// All solutions, with these variables.
    pub fn of(variables: VarSet) -> Self {
        Self {
            variables,
            ..Self::default()
        }
    }

    pub fn with(&self, more: &VarSet) -> Self {
        Self {
            variables: &self.variables | more,
            ..*self
        }
    }
}

/// How many rows to make next. For a reader that may stop it starts small, so that the work stays
/// within a constant factor of what is read.
struct Pace {
    next: usize,
    most: usize,
}

impl Pace {
    fn new(demand: &Demand, most: usize) -> Self {
        let next = if demand.may_stop { most.min(4) } else { most };
        Self { next, most }
    }

    fn of_batches(demand: &Demand, context: &Context) -> Self {
        Self::new(demand, context.batch_rows)
    }

    fn step(&mut self) -> usize {
        let size = self.next;
        self.next = self.most.min(4 * size);
        size
    }
}
