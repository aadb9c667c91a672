//! The manifests of the W3C test suites.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use oxigraph::io::{RdfFormat, RdfParser};
use oxigraph::model::{Graph, NamedNode, NamedOrBlankNodeRef, Term, Triple};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

const PREFIXES: [(&str, &str); 8] = [
    ("rdf:", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"),
    ("rdfs:", "http://www.w3.org/2000/01/rdf-schema#"),
    (
        "mf:",
        "http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#",
    ),
    (
        "qt:",
        "http://www.w3.org/2001/sw/DataAccess/tests/test-query#",
    ),
    (
        "dawgt:",
        "http://www.w3.org/2001/sw/DataAccess/tests/test-dawg#",
    ),
    ("ut:", "http://www.w3.org/2009/sparql/tests/test-update#"),
    ("ht:", "http://www.w3.org/2011/http#"),
    ("cnt:", "http://www.w3.org/2011/content#"),
];

/// The tests that a manifest lists, and those of the manifests that it includes.
pub fn entries(path: &Path) -> Vec<Node> {
    let parser = RdfParser::from_format(RdfFormat::Turtle).with_base_iri(file_iri(path));
    let quads = parser
        .unwrap()
        .for_reader(std::fs::File::open(path).unwrap());
    let graph: Rc<Graph> = Rc::new(quads.map(|quad| Triple::from(quad.unwrap())).collect());
    let root = graph.subject_for_predicate_object(&expand("rdf:type"), &expand("mf:Manifest"));
    let manifest = Node {
        term: root.unwrap().into(),
        graph: graph.clone(),
    };
    let included = manifest
        .list("mf:include")
        .into_iter()
        .flat_map(|other| entries(&other.path()));
    manifest
        .list("mf:entries")
        .into_iter()
        .chain(included)
        .collect()
}

/// The `file:` IRI of an absolute path.
pub fn file_iri(path: &Path) -> String {
    const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
        .remove(b'/')
        .remove(b'.')
        .remove(b'-')
        .remove(b'_');
    format!(
        "file://{}",
        utf8_percent_encode(path.to_str().unwrap(), ESCAPED)
    )
}

/// A term in a manifest. Properties are prefixed names, such as `mf:action`.
#[derive(Clone)]
pub struct Node {
    pub term: Term,
    graph: Rc<Graph>,
}

impl Node {
    pub fn all(&self, property: &str) -> Vec<Self> {
        let subject: NamedOrBlankNodeRef<'_> = match &self.term {
            Term::NamedNode(iri) => iri.into(),
            Term::BlankNode(node) => node.into(),
            Term::Literal(_) => return Vec::new(),
        };
        let objects = self
            .graph
            .objects_for_subject_predicate(subject, &expand(property));
        let node = |term: oxigraph::model::TermRef<'_>| Self {
            term: term.into(),
            graph: self.graph.clone(),
        };
        objects.map(node).collect()
    }

    pub fn get(&self, property: &str) -> Option<Self> {
        self.all(property).pop()
    }

    /// The value of a property that must be there.
    #[track_caller]
    pub fn the(&self, property: &str) -> Self {
        self.get(property)
            .unwrap_or_else(|| panic!("{} has no {property}", self.term))
    }

    /// The members of the RDF list that is the property's value, if any.
    pub fn list(&self, property: &str) -> Vec<Self> {
        let cells = std::iter::successors(self.get(property), |cell| cell.get("rdf:rest"));
        cells.filter_map(|cell| cell.get("rdf:first")).collect()
    }

    /// An IRI, a label or a literal's value.
    pub fn text(&self) -> &str {
        match &self.term {
            Term::NamedNode(iri) => iri.as_str(),
            Term::BlankNode(node) => node.as_str(),
            Term::Literal(literal) => literal.value(),
        }
    }

    /// What follows the last `#` or `/` of an IRI.
    pub fn local_name(&self) -> &str {
        self.text().rsplit(['#', '/']).next().unwrap()
    }

    /// The file that a `file:` IRI names.
    pub fn path(&self) -> PathBuf {
        let path = percent_decode_str(self.text().strip_prefix("file://").unwrap());
        path.decode_utf8().unwrap().into_owned().into()
    }
}

fn expand(name: &str) -> NamedNode {
    let expanded = PREFIXES
        .iter()
        .find_map(|(prefix, namespace)| Some(format!("{namespace}{}", name.strip_prefix(prefix)?)));
    NamedNode::new_unchecked(expanded.as_deref().unwrap_or(name))
}
