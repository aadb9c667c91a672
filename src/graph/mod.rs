//! An immutable snapshot of a dataset: a term dictionary, and labelled matrices for each graph.

mod compaction;
mod delta;
mod dictionary;
mod file;
mod graphs;
mod key;
mod merges;
mod record;
mod snapshot;
mod statements;
#[cfg(test)]
mod tests;
mod tidying;
mod transaction;
pub(crate) mod vocabulary;

pub(crate) use delta::Delta;
pub(crate) use dictionary::{Dictionary, DictionaryWriter, KeyHasher, TermId};
pub(crate) use graphs::GraphId;
pub(crate) use key::{Kind, TermView, first_unfit_for_xml, is_untagged, normalised};
pub(crate) use record::Record;
pub(crate) use snapshot::Snapshot;
pub(crate) use statements::{Collector, DEFAULT_GRAPH, Place, Statements};
pub(crate) use transaction::Transaction;
