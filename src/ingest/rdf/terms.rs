//! The checks on terms that a lenient parser leaves out.

use std::hash::BuildHasher;

use oxigraph::model::{BlankNode, GraphName, Literal, NamedNode, NamedOrBlankNode, Quad, Term};
use oxilangtag::LanguageTag;
use oxiri::Iri;
use rustc_hash::{FxBuildHasher, FxHashSet};
use siphasher::sip128::SipHasher13;

use super::check_expansion;
use crate::error::{Error, Result};
use crate::graph::{Statement, is_untagged};
use crate::ingest::fault::{quoted, shortened};
use crate::ingest::{Load, iri};

/// How many invalid IRIs get a warning of their own.
const EXAMPLES: usize = 3;

/// An IRI longer than this counts against the limit on expansion at each use: a long prefix,
/// namespace or base multiplies a document just as an entity does.
pub(super) const LONG_IRI_BYTES: usize = 2048;

/// Passes quads on to a load once their terms are valid.
pub(super) struct Terms<'a, 'load> {
    pub load: &'a mut Load<'load>,
    /// A hash under a random key keeps the blank nodes of different files apart, with no table.
    blank_nodes: SipHasher13,
    /// Their hashes.
    invalid_iris: FxHashSet<u64>,
    long_iri_bytes: usize,
}

impl<'a, 'load> Terms<'a, 'load> {
    pub fn new(load: &'a mut Load<'load>) -> Self {
        let key = BlankNode::default().as_ref().unique_id();
        let key = key.expect("a fresh blank node is a random number");
        Self {
            load,
            blank_nodes: SipHasher13::new_with_key(&key.to_le_bytes()),
            invalid_iris: FxHashSet::default(),
            long_iri_bytes: 0,
        }
    }

    pub fn emit(&mut self, mut quad: Quad) -> Result<()> {
        match &mut quad.subject {
            NamedOrBlankNode::NamedNode(subject) => self.check_iri(subject)?,
            NamedOrBlankNode::BlankNode(subject) => self.rename(subject),
        }
        self.check_iri(&mut quad.predicate)?;
        match &mut quad.object {
            Term::NamedNode(object) => self.check_iri(object)?,
            Term::Literal(object) => self.check_literal(object)?,
            Term::BlankNode(object) => self.rename(object),
        }
        self.check_graph(&mut quad.graph_name)?;
        self.load.emit(quad.as_ref())
    }

    /// Says that a graph exists.
    pub fn emit_graph(&mut self, mut name: GraphName) -> Result<()> {
        self.check_graph(&mut name)?;
        match &name {
            GraphName::NamedNode(iri) => self.load.say(Statement::Graph(iri.into())),
            GraphName::BlankNode(node) => self.load.say(Statement::Graph(node.into())),
            GraphName::DefaultGraph => Ok(()),
        }
    }

    pub fn finish(self) {
        let count = self.invalid_iris.len();
        if count > EXAMPLES {
            self.load.warnings.push(format!(
                "{count} invalid IRIs in all were repaired; --strict refuses them"
            ));
        }
    }

    fn check_graph(&mut self, name: &mut GraphName) -> Result<()> {
        match name {
            GraphName::NamedNode(iri) => self.check_iri(iri)?,
            GraphName::BlankNode(node) => self.rename(node),
            GraphName::DefaultGraph => {}
        }
        Ok(())
    }

    fn rename(&self, node: &mut BlankNode) {
        // So the name starts with a letter, as XML wants it to.
        const LETTER_FIRST: u128 = 0b11 << 126;
        let hash = self.blank_nodes.hash(node.as_str().as_bytes());
        *node = BlankNode::new_from_unique_id(hash.as_u128() | LETTER_FIRST);
    }

    fn check_iri(&mut self, node: &mut NamedNode) -> Result<()> {
        self.count_length(node.as_str())?;
        let Err(cause) = Iri::parse(node.as_str()) else {
            return Ok(());
        };
        let complaint = || {
            format!(
                "invalid IRI {} ({})",
                quoted(node.as_str()),
                shortened(&cause.to_string(), 100)
            )
        };
        if self.load.options.strict {
            return Err(Error::invalid(complaint()));
        }
        let repaired =
            iri::repaired(node.as_str(), self.load.base.as_deref()).ok_or_else(|| {
                Error::invalid(format!(
                    "{}: a relative IRI needs a base (--base)",
                    complaint()
                ))
            })?;
        let hash = FxBuildHasher.hash_one(node.as_str());
        if self.invalid_iris.insert(hash) && self.invalid_iris.len() <= EXAMPLES {
            self.load
                .warnings
                .push(format!("{} loaded as {}", complaint(), quoted(&repaired)));
        }
        *node = NamedNode::new_unchecked(repaired);
        Ok(())
    }

    fn count_length(&mut self, iri: &str) -> Result<()> {
        if iri.len() > LONG_IRI_BYTES {
            self.long_iri_bytes += iri.len();
            check_expansion(
                "very long IRIs",
                self.long_iri_bytes,
                self.load.limits().entity_expansion,
            )?;
        }
        Ok(())
    }

    fn check_literal(&mut self, literal: &mut Literal) -> Result<()> {
        match literal.language() {
            // `xml:lang=""` says that there is no language.
            Some("") => *literal = Literal::new_simple_literal(literal.value()),
            Some(tag) => {
                check_language(tag).map_err(Error::invalid)?;
                if tag.bytes().any(|byte| byte.is_ascii_uppercase()) {
                    *literal = Literal::new_language_tagged_literal_unchecked(
                        literal.value(),
                        tag.to_ascii_lowercase(),
                    );
                }
            }
            None if is_untagged(literal.as_ref()) => {
                return Err(Error::invalid(format!(
                    "the literal {} is an rdf:langString with no language tag",
                    quoted(literal.value())
                )));
            }
            None if literal.datatype().as_str().len() > LONG_IRI_BYTES
                || Iri::parse(literal.datatype().as_str()).is_err() =>
            {
                let mut datatype = literal.datatype().into_owned();
                self.check_iri(&mut datatype)?;
                *literal = Literal::new_typed_literal(literal.value(), datatype);
            }
            None => {}
        }
        Ok(())
    }
}

pub(super) fn check_language(tag: &str) -> Result<(), String> {
    LanguageTag::parse(tag)
        .map(drop)
        .map_err(|cause| format!("invalid language tag {}: {cause}", quoted(tag)))
}
