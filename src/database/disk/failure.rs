//! A write that the store has reported as failed, and may have kept all the same.

use oxigraph::model::{NamedOrBlankNode, Quad};
use oxigraph::store::Store;

use crate::error::Result;
use crate::graph::{Delta, Snapshot};

pub(super) struct Failure {
    /// The data that the store has to hold: every acknowledged write, and nothing else.
    pub acknowledged: Snapshot,
    /// One change of the failed write, and whether it is an insertion. Writes are atomic, so this
    /// one change shows whether the store has kept the write.
    witness: Option<(Witness, bool)>,
}

enum Witness {
    Quad(Quad),
    Graph(NamedOrBlankNode),
}

impl Failure {
    pub fn of_write(delta: &Delta, before: &Snapshot) -> Self {
        let mut changes = (delta.inserted().map(|it| (Witness::Quad(it), true)))
            .chain(delta.removed().map(|it| (Witness::Quad(it), false)))
            .chain(delta.created_empty().map(|it| (Witness::Graph(it), true)))
            .chain(delta.dropped().map(|it| (Witness::Graph(it), false)));
        Self {
            acknowledged: before.clone(),
            witness: changes.next(),
        }
    }

    /// A flush has failed, which leaves no write in doubt.
    pub fn of_flush(acknowledged: &Snapshot) -> Self {
        Self {
            acknowledged: acknowledged.clone(),
            witness: None,
        }
    }

    pub fn was_kept(&self, store: &Store) -> Result<bool> {
        Ok(match &self.witness {
            Some((Witness::Quad(quad), adds)) => store.contains(quad)? == *adds,
            Some((Witness::Graph(name), adds)) => store.contains_named_graph(name)? == *adds,
            None => false,
        })
    }
}
