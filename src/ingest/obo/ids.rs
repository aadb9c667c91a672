//! OBO's identifiers as IRIs.

use oxigraph::model::NamedNode;
use rustc_hash::FxHashMap;

use super::vocabulary::{OBO, OBO_IN_OWL};
use crate::graph::vocabulary::PREFIXES;
use crate::ingest::iri;

/// The prefixes that files use without an `idspace`, besides the ones that are predeclared for
/// queries.
const USUAL: [(&str, &str); 3] = [
    ("dc", "http://purl.org/dc/elements/1.1/"),
    ("dcterms", "http://purl.org/dc/terms/"),
    ("foaf", "http://xmlns.com/foaf/0.1/"),
];

pub(super) struct Ids {
    /// The id of the ontology, under which the ids without a prefix live.
    pub ontology: String,
    pub spaces: FxHashMap<String, String>,
    /// For a relation such as `part_of`, the id that it is short for.
    pub shorthands: FxHashMap<String, String>,
}

impl Default for Ids {
    fn default() -> Self {
        let standard = PREFIXES
            .into_iter()
            .filter(|(_, iri)| is_iri(iri) && !iri.starts_with("urn:"));
        Self {
            ontology: "TEMP".into(),
            spaces: standard
                .chain(USUAL)
                .map(|(prefix, iri)| (prefix.into(), iri.into()))
                .collect(),
            shorthands: FxHashMap::default(),
        }
    }
}

impl Ids {
    pub fn iri(&self, id: &str) -> NamedNode {
        if is_iri(id) {
            return valid(id);
        }
        let Some((prefix, local)) = id.split_once(':') else {
            return match self.shorthands.get(id) {
                Some(long) => self.iri(long),
                None if is_iri(&self.ontology) => valid(&format!("{}#{id}", self.ontology)),
                None => joined(&self.ontology, "#", id),
            };
        };
        match self.spaces.get(prefix) {
            Some(namespace) => valid(&[namespace, local].concat()),
            // `A:B_C` must not become what `A_B:C` does.
            None if local.contains('_') => joined(prefix, "#_", local),
            None => joined(prefix, "_", local),
        }
    }
}

/// The IRI of the ontology with this id, or of one of its versions.
pub(super) fn ontology_iri(id: &str, version: Option<&str>) -> NamedNode {
    match version {
        Some(version) if is_iri(version) => valid(version),
        Some(version) if is_iri(id) => valid(&format!("{id}/{version}")),
        Some(version) => valid(&format!("{OBO}{id}/{version}/{id}.owl")),
        None if is_iri(id) => valid(id),
        None => valid(&format!(
            "{OBO}{}.owl",
            id.trim_end_matches(".obo").trim_end_matches(".owl")
        )),
    }
}

/// The term of oboInOwl with this local name.
pub(super) fn in_obo_in_owl(name: &str) -> NamedNode {
    let mut text = OBO_IN_OWL.to_owned();
    iri::push_name(&mut text, name);
    NamedNode::new_unchecked(text)
}

pub(super) fn is_iri(id: &str) -> bool {
    ["http:", "https:", "ftp:", "urn:", "file:", "mailto:"]
        .iter()
        .any(|scheme| id.starts_with(scheme))
}

fn joined(prefix: &str, separator: &str, local: &str) -> NamedNode {
    let mut text = String::with_capacity(OBO.len() + prefix.len() + 2 + local.len());
    text.push_str(OBO);
    iri::push_name(&mut text, prefix);
    text.push_str(separator);
    iri::push_name(&mut text, local);
    NamedNode::new_unchecked(text)
}

/// The nearest valid IRI.
fn valid(text: &str) -> NamedNode {
    let repaired = || iri::repaired(text, Some(OBO)).map(NamedNode::new_unchecked);
    (NamedNode::new(text).ok().or_else(repaired)).unwrap_or_else(|| joined("", "", text))
}
