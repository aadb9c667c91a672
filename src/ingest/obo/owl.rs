//! Axioms of OWL as triples, by the standard mapping to RDF.

use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashSet};
use oxigraph::model::vocab::{rdf, rdfs};
use oxigraph::model::{
    BlankNode, GraphNameRef, LiteralRef, NamedNode, NamedNodeRef, NamedOrBlankNode,
    NamedOrBlankNodeRef, QuadRef, Term, TermRef,
};

use super::vocabulary::*;
use crate::error::Result;
use crate::ingest::Load;
use crate::ingest::blank_nodes::BlankNodes;

/// What is said of an axiom, such as the source of a definition.
pub(super) type Annotations = Vec<(NamedNode, Term)>;

pub(super) struct Owl<'a, 'load> {
    pub load: &'a mut Load<'load>,
    /// A hash of each pair of an entity and a type that has been declared.
    declared: HashSet<u64>,
    hasher: DefaultHashBuilder,
    blank_nodes: BlankNodes,
}

impl<'a, 'load> Owl<'a, 'load> {
    pub fn new(load: &'a mut Load<'load>) -> Self {
        Self {
            load,
            declared: HashSet::new(),
            hasher: DefaultHashBuilder::default(),
            blank_nodes: BlankNodes::new(),
        }
    }

    pub fn triple<'t>(
        &mut self,
        subject: impl Into<NamedOrBlankNodeRef<'t>>,
        predicate: impl Into<NamedNodeRef<'t>>,
        object: impl Into<TermRef<'t>>,
    ) -> Result<()> {
        (self.load).emit(QuadRef::new(
            subject,
            predicate,
            object,
            GraphNameRef::DefaultGraph,
        ))
    }

    /// Declares the type of an entity, unless that has been done. Returns whether the declaration
    /// is new.
    pub fn declare<'t>(
        &mut self,
        entity: impl Into<NamedNodeRef<'t>>,
        kind: NamedNodeRef<'t>,
    ) -> Result<bool> {
        let entity = entity.into();
        let is_new = self.declared.insert(self.hasher.hash_one((entity, kind)));
        if is_new {
            self.triple(entity, rdf::TYPE, kind)?;
        }
        Ok(is_new)
    }

    /// Declares an annotation property, unless it belongs to OWL or RDFS.
    pub fn declare_annotation(&mut self, property: NamedNodeRef<'_>) -> Result<()> {
        let iri = property.as_str();
        let is_standard =
            iri.starts_with(OWL) || iri.starts_with("http://www.w3.org/2000/01/rdf-schema#");
        if is_standard || !self.declare(property, ANNOTATION_PROPERTY)? {
            return Ok(());
        }
        let local = iri.strip_prefix(OBO_IN_OWL).or(iri.strip_prefix(OBO));
        let label = LABELS.iter().find(|(name, _)| Some(*name) == local);
        label.map_or(Ok(()), |(_, label)| {
            self.triple(property, rdfs::LABEL, text(label))
        })
    }

    /// Emits a triple and, if it has annotations, an `owl:Axiom` node that reifies it and carries
    /// them.
    pub fn axiom<'t>(
        &mut self,
        subject: impl Into<NamedOrBlankNodeRef<'t>>,
        predicate: NamedNodeRef<'t>,
        object: impl Into<TermRef<'t>>,
        annotations: &[(NamedNode, Term)],
    ) -> Result<()> {
        let (subject, object) = (subject.into(), object.into());
        self.triple(subject, predicate, object)?;
        if annotations.is_empty() {
            return Ok(());
        }
        let axiom = &self.node(AXIOM)?;
        self.triple(axiom, ANNOTATED_SOURCE, subject)?;
        self.triple(axiom, ANNOTATED_PROPERTY, predicate)?;
        self.triple(axiom, ANNOTATED_TARGET, object)?;
        annotations.iter().try_for_each(|(property, value)| {
            self.declare_annotation(property.as_ref())?;
            self.triple(axiom, property, value)
        })
    }

    pub fn annotate<'t>(
        &mut self,
        entity: &'t NamedNode,
        property: impl Into<NamedNodeRef<'t>>,
        value: impl Into<TermRef<'t>>,
        annotations: &[(NamedNode, Term)],
    ) -> Result<()> {
        let property = property.into();
        self.declare_annotation(property)?;
        self.axiom(entity, property, value, annotations)
    }

    /// A restriction on a property, such as `someValuesFrom` a class.
    pub fn restriction<'t>(
        &mut self,
        property: &NamedNode,
        kind: NamedNodeRef<'t>,
        filler: impl Into<TermRef<'t>>,
    ) -> Result<BlankNode> {
        let restriction = self.node(RESTRICTION)?;
        self.declare(property, OBJECT_PROPERTY)?;
        self.triple(&restriction, ON_PROPERTY, property)?;
        self.triple(&restriction, kind, filler.into())?;
        Ok(restriction)
    }

    /// The intersection or the union of some classes.
    pub fn combination(
        &mut self,
        operator: NamedNodeRef<'_>,
        classes: &[NamedOrBlankNode],
    ) -> Result<BlankNode> {
        let (class, list) = (self.node(CLASS)?, self.list(classes)?);
        self.triple(&class, operator, &list).map(|()| class)
    }

    pub fn list(&mut self, items: &[NamedOrBlankNode]) -> Result<NamedOrBlankNode> {
        items
            .iter()
            .try_rfold(rdf::NIL.into(), |rest: NamedOrBlankNode, item| {
                let cell = self.blank_nodes.fresh();
                self.triple(&cell, rdf::FIRST, item)?;
                self.triple(&cell, rdf::REST, &rest).map(|()| cell.into())
            })
    }

    /// A fresh blank node of a type.
    pub fn node(&mut self, kind: NamedNodeRef<'_>) -> Result<BlankNode> {
        let node = self.blank_nodes.fresh();
        self.triple(&node, rdf::TYPE, kind).map(|()| node)
    }
}

pub(super) fn text(value: &str) -> LiteralRef<'_> {
    LiteralRef::new_simple_literal(value)
}
