//! The ontologies that the data imports. Nothing is ever fetched, so a missing one is worth a warning.

use std::collections::BTreeSet;

use oxigraph::model::vocab::rdf;

use super::fault::shortened;
use crate::error::Result;
use crate::graph::{Snapshot, Statements, Transaction};
use crate::matrix::{Direction, Edge, Label, NodeId};

const IMPORTS: &str = "http://www.w3.org/2002/07/owl#imports";
const ONTOLOGY: &str = "http://www.w3.org/2002/07/owl#Ontology";
const VERSION_IRI: &str = "http://www.w3.org/2002/07/owl#versionIRI";

/// How many imports are remembered, which is far more than any ontology has.
const MOST_IMPORTS: usize = 200;

/// The IRIs of the ontologies that the files of one write import.
#[derive(Default)]
pub(super) struct Imports(BTreeSet<String>);

impl Imports {
    pub fn note(&mut self, statements: &Statements) {
        for ontology in statements.objects_of(IMPORTS) {
            if self.0.len() < MOST_IMPORTS {
                self.0.insert(ontology.to_owned());
            }
        }
    }

    /// A warning for each imported ontology that no graph has. Call it once all files of the write are
    /// read.
    pub fn warnings(self, transaction: &mut Transaction) -> Result<Vec<String>> {
        if self.0.is_empty() {
            return Ok(Vec::new());
        }
        let snapshot = transaction.snapshot()?;
        let missing = self
            .0
            .iter()
            .filter(|iri| !spellings(iri).any(|iri| has_ontology(&snapshot, &iri)));
        let warning = |iri: &String| {
            let iri = shortened(iri, 300);
            format!(
                "the imported ontology <{iri}> is not among the data; nothing is fetched, so load its file too"
            )
        };
        Ok(missing.map(warning).collect())
    }
}

/// The IRIs that may satisfy an import, which often differs from its ontology in a final `#` or `/`,
/// or names its OBO file.
fn spellings(iri: &str) -> impl Iterator<Item = String> {
    let bare = iri.trim_end_matches(['#', '/']);
    let as_owl = bare.strip_suffix(".obo").map(|stem| format!("{stem}.owl"));
    ["", "#", "/"]
        .map(|end| [bare, end].concat())
        .into_iter()
        .chain(as_owl)
}

fn has_ontology(snapshot: &Snapshot, iri: &str) -> bool {
    let id = |iri| snapshot.dictionary().iri_id(iri);
    let Some(node) = id(iri).map(NodeId) else {
        return false;
    };
    let declaration = id(rdf::TYPE.as_str()).zip(id(ONTOLOGY));
    let declaration = declaration.map(|(label, head)| Edge {
        tail: node,
        label: Label(label),
        head: NodeId(head),
    });
    let version = id(VERSION_IRI).map(Label);
    snapshot.graphs().any(|(_, graph)| {
        declaration.is_some_and(|edge| graph.contains(edge))
            || version
                .is_some_and(|label| graph.labels_at(node, Direction::Backward).contains(&label))
    })
}
