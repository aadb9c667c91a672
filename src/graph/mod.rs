//! An immutable snapshot of a dataset: a term dictionary, and labelled matrices for each graph.

mod compaction;
mod delta;
mod dictionary;
#[cfg(any(test, feature = "rocksdb"))]
mod file;
mod key;
mod merges;
mod segment;
mod snapshot;
#[cfg(test)]
mod tests;
mod transaction;
pub(crate) mod vocabulary;

pub(crate) use delta::Delta;
pub(crate) use dictionary::{Dictionary, DictionaryWriter, TermId};
pub(crate) use key::{TermView, first_unfit_for_xml, is_untagged, normalised};
pub(crate) use snapshot::{GraphId, Snapshot};
pub(crate) use transaction::{Statement, Transaction};
