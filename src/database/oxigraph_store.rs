//! What the oxigraph stores in memory and on disk share: how they take a write, and their errors.

use oxigraph::store::{StorageError, Store};

use crate::error::{Error, ErrorKind};
use crate::graph::Delta;

/// Applies a delta to a store in one transaction.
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
        // oxigraph and RocksDB have no error codes for these cases, so we match on their messages.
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
