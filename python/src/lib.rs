//! `kronpath._native`: the public library, and its answers as typed columns.
//!
//! The Python sources in `kronpath/` check the arguments and know other people's packages. This crate
//! does what has to be quick or free of the GIL.

mod arrow;
mod bindings;
mod column;
mod database;
mod edges;
mod errors;
mod jobs;
mod numpy;
mod value;

use std::ffi::OsString;

use pyo3::prelude::*;

#[global_allocator]
static ALLOCATOR: kronpath::CountingAllocator = kronpath::CountingAllocator;

/// Runs the `kronpath` command, and returns its exit status.
#[pyfunction]
fn run_command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| kronpath::run_with_arguments(arguments))
}

#[pyfunction]
fn set_memory_limit(bytes: Option<usize>) {
    kronpath::set_memory_limit(bytes);
}

#[pyfunction]
fn default_memory_limit() -> Option<usize> {
    kronpath::default_memory_limit()
}

#[pyfunction]
fn check_memory(bytes: f64) -> errors::Outcome<()> {
    Ok(kronpath::check_memory(bytes as usize)?)
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        arrow::{ArrowTable, arrow_stream},
        check_memory,
        column::{Column, sorted_pairs},
        database::{Database, Prepared},
        default_memory_limit,
        edges::Edges,
        numpy::{Buffer, sparse_matrix},
        run_command, set_memory_limit,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
