//! A SPARQL server whose property paths may be context-free.

mod answer;
mod budget;
mod error;
mod grammar;
mod graph;
mod ingest;
mod matrix;
mod paths;
mod sparql;
#[cfg(test)]
mod testing;

pub use answer::Answer;
pub use budget::Limits;
pub use error::{Error, ErrorKind, Result};
pub use ingest::LoadOptions;
pub use paths::{Algorithm, Mode, PathRequest};
