//! The two forms of OBO ontologies, as the OWL that the OBO Foundry publishes for them.
//!
//! Both [`flat`] files and OBO [`graphs`] in JSON turn [`ids`] into IRIs and state [`owl`] axioms.

mod flat;
mod graphs;
mod ids;
mod owl;
mod vocabulary;

pub(super) use flat::{is_obo, read as read_flat};
pub(super) use graphs::{is_obo_graphs, read as read_graphs};
pub(super) use vocabulary::{EXACT_SYNONYM, RELATED_SYNONYM};
