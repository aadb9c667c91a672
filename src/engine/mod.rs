//! Finds the pairs of nodes, and the paths, of a graph that match a machine. It knows integers, not RDF.
//!
//! - [`product`] is the Kronecker product of the two, never built: it is read off them on demand,
//!   through the machine's [`states`].
//! - A test is a [`diagonal`] matrix in that product, which a [`subsearch`] computes.
//! - [`closure`] computes the rows of its transitive closure that some seed needs. Begin there.
//! - [`search`] picks the direction, [`seeds`] lists where to begin, and [`pairs`] hands out the
//!   answer as it is asked for.
//! - [`rows`] hands it out as sets instead, and [`probes`] only says whether there are paths. Where
//!   rows would cost too much, they use a plain [`walk`] or the [`ranks`] of the graph's components.
//! - [`glimpses`] stop after a few steps, for estimates and for a first match.
//! - [`witness`] finds the paths themselves, for the queries that want them.
//!
//! Where no method is always best, several run by iterative deepening: each in turn gets an allowance of
//! steps, its [`fuel`], which grows until one finishes. [`tuning`] lists the methods that can be switched
//! off.

mod closure;
mod diagonal;
mod fuel;
mod glimpses;
mod pairs;
mod parallel;
mod probes;
mod product;
mod ranks;
mod rows;
mod search;
mod seeds;
mod states;
mod subsearch;
mod tuning;
mod walk;
pub(crate) mod witness;

pub(crate) use diagonal::Diagonal;
pub(crate) use pairs::{Evaluation, Pairs};
pub(crate) use product::{Compiled, Pair};
pub(crate) use search::{Endpoints, Search, Side};
#[cfg(test)]
pub(crate) use tuning::Method;
pub(crate) use tuning::Tuning;
