//! The namespaces that kronpath gives out or declares in advance.

/// Where the nodes of an edge list live: node 17 is this plus `17`.
pub(crate) const NODE: &str = "urn:kronpath:node:";

/// Where the labels of an edge list live.
pub(crate) const LABEL: &str = "urn:kronpath:label:";

/// Where the OBO Foundry's terms live: `GO:0005634` is this plus `GO_0005634`.
pub(crate) const OBO: &str = "http://purl.obolibrary.org/obo/";

/// Where the built-in rules and functions live.
pub(crate) const KP: &str = "urn:kronpath:";

/// The datatype of a path's literal.
pub(crate) const RDF_JSON: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#JSON";

pub(crate) const LENGTH: &str = "urn:kronpath:length";
pub(crate) const MAX_LENGTH: &str = "urn:kronpath:maxLength";
pub(crate) const PATH: &str = "urn:kronpath:path";

/// The SPARQL functions whose arguments are a rule and two nodes.
pub(crate) const FUNCTIONS: [&str; 3] = [LENGTH, MAX_LENGTH, PATH];

/// The prefixes that every query and grammar may use without declaring them.
pub(crate) const PREFIXES: [(&str, &str); 11] = [
    ("rdf", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"),
    ("rdfs", "http://www.w3.org/2000/01/rdf-schema#"),
    ("owl", "http://www.w3.org/2002/07/owl#"),
    ("xsd", "http://www.w3.org/2001/XMLSchema#"),
    ("skos", "http://www.w3.org/2004/02/skos/core#"),
    ("math", crate::xpath::MATH),
    ("obo", OBO),
    ("oboInOwl", "http://www.geneontology.org/formats/oboInOwl#"),
    ("kp", KP),
    ("node", NODE),
    ("label", LABEL),
];

/// The prefix and the local part of an OBO term's CURIE: `GO` and `0005634` for `obo:GO_0005634`.
fn curie(iri: &str) -> Option<(&str, &str)> {
    let (prefix, local) = iri.strip_prefix(OBO)?.rsplit_once('_')?;
    let is_prefix = prefix.starts_with(|first: char| first.is_ascii_alphabetic())
        && (prefix.bytes()).all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    let is_local = local.bytes().all(|byte| byte.is_ascii_alphanumeric())
        && local.bytes().any(|byte| byte.is_ascii_digit());
    (is_prefix && is_local).then_some((prefix, local))
}

/// An IRI as people write it: with the prefix that leaves the shortest local part, or else in angle
/// brackets. `more` adds prefixes, which override the predeclared ones.
pub(crate) fn shortened(iri: &str, more: &[(String, String)]) -> String {
    let predeclared = PREFIXES
        .into_iter()
        .filter(|it| more.iter().all(|own| own.0 != it.0));
    let declared = (more.iter().map(|it| (&*it.0, &*it.1))).chain(predeclared);
    prefixed(iri, declared).unwrap_or_else(|| format!("<{iri}>"))
}

/// An IRI as an OBO CURIE or with a `declared` prefix, whichever leaves the shortest local part.
pub(crate) fn prefixed<'a>(
    iri: &'a str,
    declared: impl Iterator<Item = (&'a str, &'a str)> + Clone,
) -> Option<String> {
    let fitting = (declared.clone())
        .filter_map(|(prefix, namespace)| Some((prefix, iri.strip_prefix(namespace)?)));
    let curie = curie(iri).filter(|it| declared.clone().all(|taken| taken.0 != it.0));
    let (prefix, local) = fitting.chain(curie).min_by_key(|(_, local)| local.len())?;
    Some([prefix, ":", local].concat())
}
