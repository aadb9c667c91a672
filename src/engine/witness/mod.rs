//! The paths themselves: one shortest for a pair, or all of them in order of length.
//!
//! Both are read off an index of [`Derivations`]. The default one is [`Lengths`]; the matrix
//! algorithm brings its own. [`Layers`] is a shortcut for the shortest paths of all pairs.

mod enumeration;
mod layers;
mod lengths;
mod routes;
mod shortest;

pub(crate) use enumeration::Enumeration;
pub(super) use layers::Layers;
pub(super) use lengths::Lengths;
pub(crate) use routes::{AllPaths, Route, Routes};
pub(crate) use shortest::shortest_path;

use std::hash::Hash;

use crate::matrix::{Direction, Label, NodeId};

/// One edge of a path, and the node that it leads to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Step {
    pub label: Label,
    pub direction: Direction,
    pub to: NodeId,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Path {
    pub source: NodeId,
    pub steps: Vec<Step>,
}

/// An index of paths, as a grammar whose terminals are edges. An *item* stands for a set of paths
/// between two fixed nodes, which is not empty.
pub(crate) trait Derivations {
    type Item: Copy + Eq + Hash;

    /// The nodes that its paths begin and end at.
    fn ends(&self, item: Self::Item) -> (NodeId, NodeId);

    /// The length of its shortest path.
    fn length(&self, item: Self::Item) -> u64;

    /// The way to a shortest path. Following these never leads in a circle.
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

impl Path {
    pub fn empty(source: NodeId) -> Self {
        let steps = Vec::new();
        Self { source, steps }
    }

    /// The path as a search in `direction` means it: backward, walked from its other end.
    pub fn facing(mut self, direction: Direction) -> Self {
        if direction == Direction::Backward {
            for step in &mut self.steps {
                std::mem::swap(&mut step.to, &mut self.source);
                step.direction = step.direction.reversed();
            }
            self.steps.reverse();
        }
        self
    }
}
