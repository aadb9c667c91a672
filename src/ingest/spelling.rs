//! The plain names by which programs give and get nodes.

use std::sync::Arc;

use oxigraph::model::{BlankNode, NamedNode, Term};
use percent_encoding::percent_decode_str;

use super::iri;
use crate::error::Result;
use crate::graph::Snapshot;
use crate::graph::vocabulary::{LABEL, NODE, OBO, PREFIXES, prefixed};
use crate::mapped::guarded;

/// The names of the nodes in one state of a database, as people write them.
///
/// `node:Ann%20Lee` is `Ann Lee`, `obo:GO_0005634` is `GO:0005634`, and a blank node is `_:` and its
/// label. Any other IRI is shortened by the database's own prefixes, or stays whole.
#[derive(Clone, Debug)]
pub struct Names {
    snapshot: Snapshot,
    prefixes: Arc<[(String, String)]>,
}

impl Names {
    pub(crate) fn new(snapshot: Snapshot, prefixes: Arc<[(String, String)]>) -> Self {
        Self { snapshot, prefixes }
    }

    /// The name of a node, or the text of a literal.
    pub fn name(&self, term: &Term) -> String {
        let iri = match term {
            Term::NamedNode(iri) => iri.as_str(),
            Term::BlankNode(node) => return node.to_string(),
            Term::Literal(literal) => return literal.value().to_owned(),
        };
        let prefixes = self.prefixes.iter().map(|it| (&*it.0, &*it.1));
        (iri.strip_prefix(NODE).and_then(|local| decoded(local, iri)))
            .or_else(|| prefixed(iri, prefixes))
            .unwrap_or_else(|| iri.to_owned())
    }

    /// The term of the data that has this name. It may also have a predeclared prefix, or be an IRI
    /// in angle brackets.
    pub fn find(&self, name: &str) -> Result<Option<Term>> {
        self.find_in(NODE, name)
    }

    /// Like [`Self::find`], but a name that the data lacks gives the term that a new node would get.
    pub fn node(&self, name: &str) -> Result<Term> {
        self.term_in(NODE, name)
    }

    /// The IRI of the label with this name. A label is never a blank node.
    pub(super) fn label(&self, name: &str) -> Result<NamedNode> {
        Ok(NamedNode::try_from(self.term_in(LABEL, name)?).unwrap_or_else(|_| plain(LABEL, name)))
    }

    fn term_in(&self, namespace: &str, name: &str) -> Result<Term> {
        let new = || {
            self.as_iri(name)
                .unwrap_or_else(|| plain(namespace, name))
                .into()
        };
        Ok(self.find_in(namespace, name)?.unwrap_or_else(new))
    }

    /// Looks up a name. One with a colon has several readings, and the first that the data uses is
    /// taken.
    fn find_in(&self, namespace: &str, name: &str) -> Result<Option<Term>> {
        if self.snapshot.dictionary().len() == 0 {
            return Ok(None);
        }
        let used = |term: Term| self.snapshot.uses(term.as_ref()).then_some(term);
        let as_iri = |iri| used(NamedNode::new_unchecked(iri).into());
        let with_colon = |(prefix, local)| match prefix {
            "_" => used(BlankNode::new(local).ok()?.into()),
            _ => (self.as_iri(name).and_then(|iri| used(iri.into())))
                .or_else(|| as_iri([OBO, prefix, "_", local].concat()))
                .or_else(|| as_iri(name.to_owned())),
        };
        guarded(|| {
            Ok((name.split_once(':').and_then(with_colon))
                .or_else(|| used(plain(namespace, name).into())))
        })
    }

    /// The IRI that a name stands for whatever the data is, if it has a known prefix or the form of an
    /// IRI.
    fn as_iri(&self, name: &str) -> Option<NamedNode> {
        let (prefix, local) = name.split_once(':')?;
        let own = self.prefixes.iter().rev().map(|it| (&*it.0, &*it.1));
        let iri = match own.chain(PREFIXES).find(|it| it.0 == prefix) {
            _ if name.starts_with('<') => name.get(1..)?.strip_suffix('>')?.to_owned(),
            _ if local.starts_with("//") || prefix == "urn" => name.to_owned(),
            declared => [declared?.1, local].concat(),
        };
        NamedNode::new(iri).ok()
    }
}

fn plain(namespace: &str, name: &str) -> NamedNode {
    let mut iri = namespace.to_owned();
    iri::push_name(&mut iri, name);
    NamedNode::new_unchecked(iri)
}

/// The name that encodes to exactly this IRI, if there is one. `local` is the IRI without its
/// namespace.
fn decoded(local: &str, iri: &str) -> Option<String> {
    if iri::is_word(local) {
        return Some(local.to_owned());
    }
    let name = percent_decode_str(local).decode_utf8().ok()?;
    (plain(NODE, &name) == iri).then(|| name.into_owned())
}
