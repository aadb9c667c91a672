//! A machine and a graph to the pairs, and the paths, that match. It knows integers, not RDF.
//!
//! - [`product`] is the Kronecker product of the two, never built: it is read off them on demand.
//! - [`closure`] computes the rows of its transitive closure that some seed needs.
//! - [`search`] picks the direction, [`seeds`] lists where to begin, and [`pairs`] hands out the
//!   answer as it is asked for.
//! - [`witness`] finds the paths themselves, for the queries that want them.

mod closure;
mod components;
mod leaves;
mod pairs;
mod parallel;
mod product;
mod search;
mod seeds;
pub(crate) mod witness;

pub(crate) use pairs::{Appetite, Pairs};
pub(crate) use search::{Ends, Search, Side};

/// A source and a target.
pub(crate) type Pair = (crate::matrix::NodeId, crate::matrix::NodeId);
