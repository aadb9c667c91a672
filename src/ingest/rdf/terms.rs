//! The checks on terms that a lenient parser leaves out.

use std::hash::BuildHasher;

use oxigraph::model::{BlankNode, GraphName, Literal, NamedNode, NamedOrBlankNode, Quad, Term};
use oxilangtag::LanguageTag;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::check_expansion;
use crate::budget::Meter;
use crate::error::{Error, Result};
use crate::graph::{Statements, is_untagged};
use crate::ingest::blank_nodes::BlankNodes;
use crate::ingest::fault::{quoted, shortened};
use crate::ingest::load::Setting;
use crate::ingest::{Load, iri};
use crate::memory::Part;

/// How many invalid IRIs get a warning of their own.
const EXAMPLES: usize = 3;

/// An IRI longer than this counts against the limit on expansion at each use: a long prefix,
/// namespace or base multiplies a document just as an entity does.
pub(super) const LONG_IRI_BYTES: usize = 2048;

/// Passes quads on to a load once their terms are valid.
pub(in crate::ingest) struct Terms<'a, 'load> {
    pub load: &'a mut Load<'load>,
    pub(super) blank_nodes: BlankNodes,
    /// The hashes of the invalid IRIs that have been repaired.
    invalid_iris: FxHashSet<u64>,
    /// The hashes of the first few repaired IRIs, each with its warning.
    examples: Vec<(u64, String)>,
    long_iri_bytes: usize,
}

/// What another thread needs to read a piece of the document.
pub(super) struct Template<'load> {
    setting: Setting<'load>,
    blank_nodes: BlankNodes,
}

/// The result of parsing a piece, held back until all earlier pieces are accepted.
pub(super) struct Found {
    statements: Vec<Statements>,
    invalid_iris: FxHashSet<u64>,
    examples: Vec<(u64, String)>,
    long_iri_bytes: usize,
    _memory: Meter,
}

impl Template<'_> {
    pub fn read<T>(
        &self,
        parse: impl FnOnce(&mut Terms<'_, '_>) -> Option<T>,
    ) -> Option<(Found, T)> {
        let mut memory = self.setting.allowance.budget.meter_for(Part::Writes);
        let mut statements = Vec::new();
        let mut keep = |more: Statements| {
            memory.allocate(more.bytes())?;
            statements.push(more);
            memory.check()
        };
        let mut load = self.setting.load(&mut keep);
        let mut terms = Terms::with(&mut load, self.blank_nodes.clone());
        let parsed = parse(&mut terms)?;
        let Terms {
            invalid_iris,
            examples,
            long_iri_bytes,
            ..
        } = terms;
        load.flush().ok()?;
        let found = Found {
            statements,
            invalid_iris,
            examples,
            long_iri_bytes,
            _memory: memory,
        };
        Some((found, parsed))
    }
}

impl<'a, 'load> Terms<'a, 'load> {
    pub fn new(load: &'a mut Load<'load>) -> Self {
        Self::with(load, BlankNodes::new())
    }

    fn with(load: &'a mut Load<'load>, blank_nodes: BlankNodes) -> Self {
        Self {
            load,
            blank_nodes,
            invalid_iris: FxHashSet::default(),
            examples: Vec::new(),
            long_iri_bytes: 0,
        }
    }

    pub(super) fn template(&self) -> Template<'load> {
        Template {
            setting: self.load.setting(),
            blank_nodes: self.blank_nodes.clone(),
        }
    }

    pub(super) fn has_room_for(&self, found: &Found) -> bool {
        self.long_iri_bytes + found.long_iri_bytes <= self.load.limits().entity_expansion
    }

    /// Accepts the result of a piece that another thread has parsed, as if it had been parsed here.
    pub(super) fn take_in(&mut self, found: Found) -> Result<()> {
        let new = (found.examples.into_iter()).filter(|it| !self.invalid_iris.contains(&it.0));
        self.examples.extend(new);
        self.examples.truncate(EXAMPLES);
        self.invalid_iris.extend(found.invalid_iris);
        self.long_iri_bytes += found.long_iri_bytes;
        self.load.allowance.note_parsed();
        (found.statements.into_iter()).try_for_each(|it| self.load.pass_on(it))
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

    /// Records that a graph exists, even if it gets no quads.
    pub fn emit_graph(&mut self, mut name: GraphName) -> Result<()> {
        self.check_graph(&mut name)?;
        match &name {
            GraphName::NamedNode(iri) => self.load.emit_graph(iri.into()),
            GraphName::BlankNode(node) => self.load.emit_graph(node.into()),
            GraphName::DefaultGraph => Ok(()),
        }
    }

    pub fn finish(self) {
        (self.load.warnings).extend(self.examples.into_iter().map(|(_, warning)| warning));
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
        let mut label = String::with_capacity(40);
        self.blank_nodes.rename(node.as_str(), &mut label);
        *node = BlankNode::new_unchecked(label);
    }

    fn check_iri(&mut self, node: &mut NamedNode) -> Result<()> {
        self.count_length(node.as_str())?;
        let Err(cause) = iri::check(node.as_str()) else {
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
            let warning = format!("{} loaded as {}", complaint(), quoted(&repaired));
            self.examples.push((hash, warning));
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
                || iri::check(literal.datatype().as_str()).is_err() =>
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
