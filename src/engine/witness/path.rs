//! A path through the graph.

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

impl Path {
    pub fn empty(source: NodeId) -> Self {
        let steps = Vec::new();
        Self { source, steps }
    }

    /// Turns a path that a search in `direction` found into a path from source to target: backward, it is
    /// reversed.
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
