//! What a query gives back, and its bytes in each format.
//!
//! The writers work on ids. [`cells`] serialises a term once for each place (such as a column) that
//! it stands in, so a row is a few copies into a large [`buffer`], which a [`Sink`] sends while the
//! next one fills.

mod buffer;
mod cells;
mod decode;
mod escape;
mod export;
mod format;
mod quads;
mod rdf;
mod report;
mod results;
mod table;
mod terminal;
#[cfg(test)]
mod tests;

pub(crate) use buffer::{CHUNK_BYTES, Sink};
pub(crate) use export::Export;
pub use format::Format;
use oxigraph::model::Variable;
pub(crate) use report::{Explained, Report, milliseconds};
pub(crate) use results::json_term;
use spareval::QueryResults;
pub use table::Table;
pub(crate) use terminal::printable;

use crate::solutions::Solutions;

/// The results of a query, computed as they are read, on the thread that asked.
pub struct Answer {
    pub(crate) body: Body,
    pub(crate) export: Export,
    /// The warnings that are known before any row is read. Later ones go to `report`.
    pub(crate) warnings: Vec<String>,
    /// What the engine did. It is complete once the results have been read.
    pub(crate) report: Report,
    /// Whether the request asked for [`Report::explain`].
    pub(crate) explain: bool,
}

pub(crate) enum Body {
    Boolean(bool),
    /// Rows, with a name for each column.
    Solutions(Vec<Variable>, Solutions),
    /// Triples or quads: the first columns are a subject, a predicate, an object and perhaps a
    /// graph's name.
    Graph(Solutions),
}

impl Answer {
    /// What looked wrong with the request without being an error, such as a label that no edge has.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The rows, the boolean or the triples.
    pub fn into_results(self) -> QueryResults<'static> {
        self.body.into()
    }

    pub(crate) fn of_body(body: Body, export: Export) -> Self {
        Self {
            body,
            export,
            warnings: Vec::new(),
            report: Report::new(Default::default()),
            explain: false,
        }
    }

    pub(crate) fn is_graph(&self) -> bool {
        matches!(self.body, Body::Graph(_))
    }
}
