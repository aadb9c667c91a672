//! The papers' algorithms as they are written, on sprs matrices.
//!
//! They solve all pairs whatever is asked, and redo in each round what the last one did. They are
//! here to be read beside the papers, to check the engine, and to be compared with it.

mod cells;
mod kronecker;
mod matrix;
mod normal_form;
mod sparse;

pub(crate) use cells::{AllMiddles, BestMiddle, Cell, PathCell, Reachable};
pub(crate) use kronecker::explicit_kronecker;
pub(crate) use matrix::MatrixIndex;
