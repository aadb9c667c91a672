//! The interface of an index from which paths are read.

use std::hash::Hash;

use crate::matrix::{Direction, Label, NodeId};

/// An index of paths, as a grammar whose terminals are edges. An *item* stands for a set of paths
/// between two fixed nodes, which is not empty.
pub(crate) trait Derivations {
    type Item: Copy + Eq + Hash;

    /// The nodes that the item's paths begin and end at.
    fn ends(&self, item: Self::Item) -> (NodeId, NodeId);

    /// The length of the item's shortest path.
    fn length(&self, item: Self::Item) -> u64;

    /// The last step in the derivation of a shortest path. Following these steps never leads in a circle.
    fn best_way(&self, item: Self::Item) -> Way<Self::Item>;

    fn ways(&self, item: Self::Item) -> Vec<Way<Self::Item>>;
}

/// One way to make a path of an item: a path of `before`, if there is one, and then `last`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Way<Item> {
    pub before: Option<Item>,
    pub last: Last<Item>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Last<Item> {
    Nothing,
    Edge(Label, Direction),
    Item(Item),
}
