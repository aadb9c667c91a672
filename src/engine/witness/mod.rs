//! The paths themselves: one shortest for a pair, or all of them in order of length.
//!
//! Both are read off an index of [`derivations`]. The default index is [`lengths`]; the matrix algorithm
//! brings its own. [`layers`] is a shortcut for the shortest paths of many seeds, and takes the same
//! [`dijkstra`] step. [`halves`] and [`floods`] are shortcuts for the lengths of many pairs, and [`longest`]
//! finds the greatest length.

mod all_paths;
mod derivations;
mod dijkstra;
mod enumeration;
pub(super) mod floods;
mod from_seeds;
pub(super) mod halves;
pub(super) mod layers;
pub(super) mod lengths;
pub(super) mod longest;
mod numbered;
mod path;
mod route;
mod routes;
mod shortest;

pub(crate) use all_paths::AllPaths;
pub(crate) use derivations::{Derivations, Last, Way};
pub(crate) use enumeration::Enumeration;
pub(crate) use longest::UNBOUNDED;
pub(crate) use path::Path;
#[cfg(test)]
pub(crate) use path::Step;
pub(crate) use route::Route;
pub(crate) use routes::Routes;
pub(crate) use shortest::shortest_path;
