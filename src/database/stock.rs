//! Queries that stock oxigraph answers from its own store (`engine=oxigraph`).

use oxigraph::store::Store;

use super::Database;
use super::storage::Storage;
use crate::answer::Answer;
use crate::budget::Budget;
use crate::error::{Error, Result};
use crate::sparql;

impl Database {
    /// Why the data is not in an oxigraph store now, if it is not.
    pub(crate) fn why_no_store(&self) -> Option<String> {
        match self.store_quads {
            None => Some("this server keeps only an index".into()),
            Some(most) => (self.snapshot().quad_count() > most)
                .then(|| format!("the data has more than {most} quads (--store-quads)")),
        }
    }

    pub(crate) fn has_outgrown_store(&self) -> bool {
        self.store_quads.is_some() && self.why_no_store().is_some()
    }

    /// Runs a query on stock oxigraph, once its store has every acknowledged write.
    pub(crate) fn query_stock(
        &self,
        text: &str,
        options: sparql::Options,
        budget: &Budget,
    ) -> Result<Answer> {
        sparql::query_stock(
            || self.store(budget),
            text,
            &self.completed(options, &self.checked_snapshot()?),
            budget,
        )
    }

    fn store(&self, budget: &Budget) -> Result<Store> {
        let mut turn = self.state.0.turn_within(budget)?;
        let promise = match (self.why_no_store(), &mut turn.storage) {
            (None, Storage::Memory(follower)) => follower.lend(&self.snapshot())?,
            (None, Storage::Oxigraph(disk)) => return disk.store().cloned(),
            (why, _) => {
                let why = why.unwrap_or_else(|| "it is closed".into());
                return Err(Error::invalid(format!(
                    "there is no oxigraph store to ask: {why}"
                )));
            }
        };
        drop(turn);
        promise.wait(budget)
    }
}
