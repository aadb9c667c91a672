//! Operators on batches of ids.
//!
//! [`build`] makes a [`pipeline`] of a physical plan: each [`operator`] extends, filters or reorders
//! the solutions of the one before, and the first gets one empty solution. Results are pulled, so
//! LIMIT and ASK stop early.
//!
//! An operator is told which variables are still read after it. Any other variable is never listed:
//! the row that would have been repeated gets a multiplicity instead.

mod account;
mod aggregates;
mod build;
mod column;
mod cutoff;
mod dependent;
mod distinct;
mod exclusion;
mod expand;
mod filter;
mod group;
mod hash_join;
mod matches;
mod operator;
mod paths;
mod pipeline;
mod slice;
mod sort;
mod union;

pub(super) use build::Execution;
pub(super) use column::Column;
