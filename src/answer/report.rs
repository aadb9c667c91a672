//! What the engine did for one request.

use std::time::Duration;

#[derive(Clone, Debug, Default)]
pub(crate) struct Report;

impl Report {
    /// All from the grammar's text to the finished answer, less printing.
    pub fn engine_time(&self) -> Duration {
        todo!()
    }

    pub fn explain(&self) -> serde_json::Value {
        todo!()
    }
}
