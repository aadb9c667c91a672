//! An immutable snapshot of a dataset: a term dictionary, and labelled matrices for each graph.

mod dictionary;
mod key;
mod snapshot;
mod transaction;
pub(crate) mod vocabulary;

pub(crate) use dictionary::{Dictionary, DictionaryWriter, TermId};
pub(crate) use key::TermView;
pub(crate) use snapshot::{GraphId, Snapshot};
pub(crate) use transaction::{Change, Journal, Transaction};
