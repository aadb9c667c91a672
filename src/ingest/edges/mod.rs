//! Graphs given as edges between named or numbered nodes.

mod facts;
mod graphviz;
mod matrix_market;
mod names;
mod table;

pub(super) use facts::read as read_facts;
pub(super) use graphviz::{is_graphviz, read as read_graphviz};
pub(super) use matrix_market::read as read_matrix;
use names::Edge;
pub(super) use table::{Flags as TableFlags, read as read_table};

fn is_number(field: &str) -> bool {
    !field.is_empty() && field.bytes().all(|byte| byte.is_ascii_digit())
}
