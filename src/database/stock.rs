//! What both kinds of oxigraph store share: how they take a write, and how stock oxigraph reads them.

use oxigraph::store::{StorageError, Store};

use super::Database;
use super::storage::Storage;
use crate::answer::Answer;
use crate::budget::Budget;
use crate::error::{Error, ErrorKind, Result};
use crate::graph::Delta;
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

    /// Has stock oxigraph answer from its store, once that has every acknowledged write.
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

/// Changes a store in one of its transactions.
pub(super) fn apply(delta: &Delta, store: &Store) -> Result<(), StorageError> {
    let mut transaction = store.start_transaction()?;
    // The store's own way to empty a graph takes quadratic time, so the quads go first.
    delta.removed().for_each(|quad| transaction.remove(&quad));
    (delta.dropped()).try_for_each(|name| transaction.remove_named_graph(&name))?;
    (delta.created_empty()).for_each(|name| transaction.insert_named_graph(&name));
    delta.inserted().for_each(|quad| transaction.insert(&quad));
    transaction.commit()
}

impl From<StorageError> for Error {
    fn from(error: StorageError) -> Self {
        let cause = error.to_string();
        // These are the texts of oxigraph and RocksDB, which have no codes for them.
        let meaning = if cause.contains("invalid type id") || cause.contains("rdf-12") {
            "the store holds a term of RDF 1.2, a triple term or a text with a direction, which \
             kronpath cannot read; delete those with the program that wrote them"
        } else if cause.contains("While lock file") || cause.contains("lock hold by") {
            "the store is in use by another program; stop that first"
        } else if matches!(error, StorageError::Corruption(_)) {
            "the store is damaged; restore it from a backup"
        } else {
            "the store failed"
        };
        Self::new(ErrorKind::Io, format!("{meaning}: {cause}"))
    }
}
