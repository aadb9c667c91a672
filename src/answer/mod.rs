//! What a query gives back, and its bytes in each format.

mod buffer;
mod format;
mod report;
mod table;
mod xml;

pub use format::Format;
pub(crate) use format::write_quads;
pub(crate) use report::{Explained, Report};
use spareval::{QueryEvaluationError, QueryResults};
pub(crate) use table::printable;

use crate::error::Error;

/// The results of a query, computed as they are read, on the thread that asked.
pub struct Answer {
    pub(crate) results: QueryResults<'static>,
    pub(crate) warnings: Vec<String>,
    /// Complete once the results have been read.
    pub(crate) report: Report,
    /// Whether the request asked for [`Report::explain`].
    pub(crate) explain: bool,
}

impl Answer {
    /// What looked wrong with the request without being an error, such as a label that no edge has.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The rows, the boolean or the triples.
    pub fn into_results(self) -> QueryResults<'static> {
        self.results
    }

    pub(crate) fn is_graph(&self) -> bool {
        matches!(self.results, QueryResults::Graph(_))
    }
}

impl From<QueryEvaluationError> for Error {
    fn from(error: QueryEvaluationError) -> Self {
        match error {
            QueryEvaluationError::Dataset(cause) => cause
                .downcast()
                .map_or_else(|other| Self::invalid(other.to_string()), |ours| *ours),
            other => Self::invalid(other.to_string()),
        }
    }
}

impl From<Error> for QueryEvaluationError {
    fn from(error: Error) -> Self {
        Self::Dataset(Box::new(error))
    }
}
