//! A SPARQL server whose property paths may be context-free.
//!
//! As a library it is one type, [`Database`]: load files or apply updates, then ask in SPARQL with
//! `PATH` rules, or with a grammar. With `default-features = false` it comes without the command and
//! its server, and so without axum, tokio, clap or an HTTP client.
//!
//! ```
//! use kronpath::{Database, PathRequest, QueryResults, QueryResultsFormat};
//!
//! let database = Database::new();
//! database.update(
//!     "PREFIX : <http://example.org/>
//!      INSERT DATA { :Wolf :in :Canids . :Canids :in :Carnivores .
//!                    :Lynx :in :Felids . :Felids :in :Carnivores }",
//! )?;
//!
//! // Up some steps, then down just as many: no regular path can say that.
//! let answer = database.query(
//!     "PREFIX : <http://example.org/>
//!      PATH :sameGeneration = :in / :sameGeneration? / ^:in
//!      SELECT ?cousin { :Wolf :sameGeneration ?cousin FILTER(?cousin != :Wolf) }",
//! )?;
//! let QueryResults::Solutions(mut rows) = answer.into_results() else {
//!     unreachable!("SELECT gives rows");
//! };
//! assert_eq!(rows.next().unwrap()?["cousin"].to_string(), "<http://example.org/Lynx>");
//!
//! // The same language as a grammar, written out as CSV.
//! let mut request = PathRequest::grammar("S -> in S in_r | in in_r");
//! request.mode = kronpath::Mode::Count;
//! let mut csv = Vec::new();
//! database.paths(&request)?.write(QueryResultsFormat::Csv, &mut csv)?;
//! assert_eq!(csv, b"count\r\n8\r\n");
//! # Ok::<(), kronpath::Error>(())
//! ```
//!
//! A [`Request`] does the same work for a program that wants to cancel it, to give data and bindings
//! from memory, or to get answers as columns.

#![cfg_attr(not(test), warn(unused_crate_dependencies))]
#![cfg_attr(
    not(feature = "server"),
    allow(
        dead_code,
        unused_imports,
        reason = "the default build finds what nothing uses"
    )
)]

mod answer;
mod budget;
#[cfg(feature = "server")]
mod cli;
mod components;
mod database;
#[cfg(feature = "server")]
mod datasets;
mod engine;
mod error;
mod grammar;
mod graph;
mod ingest;
mod mapped;
mod matrix;
mod memory;
mod paths;
mod reference;
mod rsm;
#[cfg(feature = "server")]
mod server;
mod solutions;
mod sparql;
#[cfg(test)]
mod testing;
mod threads;
mod xpath;

pub use answer::{Answer, Format, Table};
pub use budget::{Control, Limits};
#[cfg(feature = "server")]
#[doc(hidden)]
pub use cli::{run_command_line, run_with_arguments};
pub use database::{Database, Request, Source};
pub use error::{Error, ErrorKind, Result};
pub use grammar::SavedRules;
#[cfg(fuzzing)]
pub use ingest::oracle::compare_pieces_with_whole;
pub use ingest::{LoadOptions, Names};
// The name under which programs already install the allocator of the binary.
#[doc(hidden)]
pub use memory::allocator::Allocator as CountingAllocator;
pub use memory::system::default_limit as default_memory_limit;
pub use memory::{check_room as check_memory, set_limit as set_memory_limit};
pub use oxigraph::io::RdfFormat;
pub use oxigraph::model::{Literal, NamedNode, Term};
pub use oxigraph::sparql::QueryResults;
pub use oxigraph::sparql::results::QueryResultsFormat;
pub use paths::{Algorithm, Mode, PathRequest, PreparedPaths};
pub use sparql::Bindings;
#[cfg(fuzzing)]
pub use sparql::compare_with_spargebra;
