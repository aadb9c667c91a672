//! The namespaces that kronpath gives out or declares in advance.

/// Where the nodes of an edge list live: node 17 is this plus `17`.
pub(crate) const NODE: &str = "urn:kronpath:node:";

/// Where the labels of an edge list live.
pub(crate) const LABEL: &str = "urn:kronpath:label:";

/// The prefixes that every query and grammar may use without declaring them.
pub(crate) const PREFIXES: [(&str, &str); 9] = [
    ("rdf", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"),
    ("rdfs", "http://www.w3.org/2000/01/rdf-schema#"),
    ("owl", "http://www.w3.org/2002/07/owl#"),
    ("xsd", "http://www.w3.org/2001/XMLSchema#"),
    ("skos", "http://www.w3.org/2004/02/skos/core#"),
    ("math", crate::xpath::MATH),
    ("kp", "urn:kronpath:"),
    ("node", NODE),
    ("label", LABEL),
];
