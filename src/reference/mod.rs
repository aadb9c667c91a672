//! The papers' algorithms as they are written, on sprs matrices.
//!
//! They solve all pairs whatever is asked, and all but [`incremental`] use naive evaluation: each round
//! redoes the work of the last. They are here to be read beside the papers, to check the engine, and to be
//! compared with it. The papers' grammars have no tests on nodes: here each test is one more label, whose
//! matrix is diagonal.

mod bit_matrix;
mod cells;
mod incremental;
mod kronecker;
mod matrix;
mod normal_form;
mod sparse;

pub(crate) use cells::{AllMiddles, BestMiddle, Cell, PathCell, Reachable};
pub(crate) use incremental::incremental_kronecker;
pub(crate) use kronecker::explicit_kronecker;
pub(crate) use matrix::MatrixIndex;
pub(crate) use sparse::NumberedGraph;
