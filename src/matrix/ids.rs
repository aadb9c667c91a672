//! Nodes and labels. Each is the number of a term, from one range.

use bytemuck::{Pod, Zeroable};

/// The id of a node. A slice of ids has the layout of a slice of `u32`, which is how sprs and the executor
/// keep them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct NodeId(pub u32);

/// The predicate of an edge.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Label(pub u32);

impl NodeId {
    pub const FIRST: Self = Self(0);

    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// The next id, from which a scan that has reached this one resumes.
    #[inline(always)]
    pub fn after(self) -> Self {
        Self(self.0 + 1)
    }
}

impl From<NodeId> for u32 {
    #[inline(always)]
    fn from(node: NodeId) -> Self {
        node.0
    }
}

impl From<Label> for u32 {
    #[inline(always)]
    fn from(label: Label) -> Self {
        label.0
    }
}
