//! What a query gives back, and its bytes in each format.

mod report;

pub(crate) use report::Report;
use spareval::{QueryEvaluationError, QueryResults};

use crate::error::Error;

/// The results of a query, computed as they are read.
pub struct Answer {
    pub(crate) results: QueryResults<'static>,
    pub(crate) warnings: Vec<String>,
    /// Complete once the results have been read.
    pub(crate) report: Report,
    /// Whether the request asked for [`Report::explain`].
    pub(crate) explain: bool,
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
