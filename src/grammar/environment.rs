//! What names mean before a request declares anything.

use std::sync::Arc;

use oxigraph::model::NamedNodeRef;

use crate::graph::Snapshot;
use crate::graph::vocabulary::{NODE, OBO};

#[derive(Clone, Debug, Default)]
pub(crate) struct Environment {
    /// The prefixes of `--prefix`, each with its namespace. They outrank the predeclared ones.
    pub prefixes: Arc<[(String, String)]>,
    pub data: Data,
}

/// The data, which decides what an undeclared prefix means.
#[derive(Clone, Debug, Default)]
pub(crate) enum Data {
    #[default]
    None,
    /// The data is not loaded yet, and so may turn out to have any term.
    Pending,
    Loaded(Box<Snapshot>),
}

impl Environment {
    /// Whether any graph uses this IRI.
    pub fn has_iri(&self, iri: &str) -> bool {
        match &self.data {
            Data::None => false,
            Data::Pending => true,
            Data::Loaded(snapshot) => snapshot.uses(NamedNodeRef::new_unchecked(iri).into()),
        }
    }

    pub fn has_predicate(&self, iri: &str) -> bool {
        matches!(&self.data, Data::Loaded(snapshot) if snapshot.has_predicate(iri))
    }

    /// The IRI of a CURIE such as `GO:0005634`, if the data has it.
    pub(super) fn expand_curie(&self, prefix: &str, local: &str) -> Option<String> {
        Some([OBO, prefix, "_", local].concat())
            .filter(|iri| !prefix.is_empty() && self.has_iri(iri))
    }

    /// What someone who writes an undeclared prefix may have meant, as the end of a message.
    pub(super) fn hint(&self, prefix: &str, local: &str) -> String {
        if self.has_iri(&[NODE, prefix, ":", local].concat()) {
            format!("; the data has `node:{prefix}:{local}`")
        } else if !prefix.is_empty() && local.ends_with(|last: char| last.is_ascii_digit()) {
            format!(", and the data has no `obo:{prefix}_{local}`")
        } else {
            String::new()
        }
    }
}
