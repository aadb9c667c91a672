//! Sparse Boolean matrices over integers, the graph as the engine sees it, and sets of nodes.

mod accumulator;
mod compressed;
mod directory;
mod ids;
mod incidence;
mod labelled;
mod patched;
mod patches;
mod row;
mod shared;
mod words;

pub(crate) use accumulator::Accumulator;
pub(crate) use ids::{Label, NodeId};
pub(crate) use labelled::{Direction, Edge, LabelEdges, LabelledMatrices};
pub(crate) use patched::Matrix;
pub(crate) use row::{Row, RowBuf};
pub(crate) use shared::SharedRows;
