//! Sparse Boolean matrices over integers, the graph as the engine sees it, and sets of nodes.

mod accumulator;
mod compressed;
mod labelled;
mod patched;
mod row;
mod words;

pub(crate) use accumulator::Accumulator;
pub(crate) use labelled::{Direction, Edge, LabelEdges, LabelledMatrices};
pub(crate) use patched::Matrix;
pub(crate) use row::{Row, RowBuf};

/// A node. Rows are plain integer slices, as sprs and the word kernels want them.
pub(crate) type NodeId = u32;

/// An edge label: the number of its predicate, from the same range as the nodes.
pub(crate) type Label = u32;
