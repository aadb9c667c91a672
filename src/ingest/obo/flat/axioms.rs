//! The lines with a logical meaning: the hierarchy, restrictions, and the laws of relations.

use std::borrow::Cow;

use oxigraph::model::vocab::{rdf, rdfs, xsd};
use oxigraph::model::{Literal, NamedNode, NamedNodeRef, NamedOrBlankNode};

use super::clause::{Value, xref};
use super::{Kind, Stanza, Translator};
use crate::error::{Error, Result};
use crate::ingest::fault::quoted;
use crate::ingest::obo::owl::text;
use crate::ingest::obo::vocabulary::*;

/// The tags of a relation that are one of OWL's characteristics, with its name.
const CHARACTERISTICS: [(&str, &str); 6] = [
    ("is_transitive", "Transitive"),
    ("is_symmetric", "Symmetric"),
    ("is_asymmetric", "Asymmetric"),
    ("is_reflexive", "Reflexive"),
    ("is_functional", "Functional"),
    ("is_inverse_functional", "InverseFunctional"),
];

impl Translator<'_, '_> {
    /// Translates the clauses of a term or an instance that name no relation.
    pub(super) fn translate_at_once(&mut self, stanza: &Stanza) -> Result<()> {
        let kind = if stanza.kind == Kind::Term {
            CLASS
        } else {
            NAMED_INDIVIDUAL
        };
        let entity = &self.introduce(stanza, kind)?;
        for (tag, written) in stanza.ready_clauses() {
            let predicate = match tag {
                "is_a" => rdfs::SUB_CLASS_OF,
                "instance_of" => rdf::TYPE,
                "equivalent_to" => EQUIVALENT_CLASS,
                "disjoint_from" => DISJOINT_WITH,
                _ => {
                    self.annotation(entity, kind, tag, written)?;
                    continue;
                }
            };
            let value = Value::of(written, false);
            let [id] = words(tag, &value)?;
            let (class, said) = (self.class(&id)?, self.annotations_of(&value));
            self.owl.axiom(entity, predicate, &class, &said)?;
        }
        Ok(())
    }

    /// Notes what the stanza of a relation means for the lines that use it.
    pub(super) fn learn_relation(&mut self, typedef: &Stanza) {
        let id = typedef.first("id").unwrap_or_default().into_owned();
        let holds = |tag| typedef.first(tag).is_some_and(|value| value == "true");
        self.metadata
            .extend(holds("is_metadata_tag").then(|| id.clone()));
        self.class_level
            .extend(holds("is_class_level").then(|| id.clone()));
        let xrefs = typedef
            .all("xref")
            .map(|written| xref(Value::of(written, false).text).0);
        let xrefs = Vec::from_iter(xrefs.filter(|xref| xref.contains(':')));
        let standard = xrefs
            .iter()
            .rfind(|xref| xref.starts_with("BFO:") || xref.starts_with("RO:"));
        if let Some(long) = standard.or(xrefs.first()).filter(|_| !id.contains(':')) {
            self.ids.shorthands.insert(id, long.to_string());
        }
    }

    /// Translates the clauses that have waited until all relations are known.
    pub(super) fn translate_rest(&mut self, stanza: &Stanza) -> Result<()> {
        let entity = &match stanza.kind {
            Kind::Typedef => return self.relation(stanza),
            Kind::Header => self.ontology(),
            _ => self.ids.iri(&stanza.id()?),
        };
        for (tag, written) in stanza.clauses() {
            match tag {
                "property_value" => self.property_value(entity, written)?,
                "is_a" | "relationship" => self.relationship(entity, stanza.kind, tag, written)?,
                _ => {}
            }
        }
        for (tag, operator) in [("intersection_of", INTERSECTION_OF), ("union_of", UNION_OF)] {
            let (mut classes, mut said) = (Vec::new(), Vec::new());
            for value in stanza.all(tag).map(|written| Value::of(written, false)) {
                said.extend(self.annotations_of(&value));
                classes.push(self.expression(tag, &value)?);
            }
            // OWL's own writer puts the named classes first.
            classes.sort_by_key(NamedOrBlankNode::is_blank_node);
            if !classes.is_empty() {
                let definition = self.owl.combination(operator, &classes)?;
                self.owl
                    .axiom(entity, EQUIVALENT_CLASS, &definition, &said)?;
            }
        }
        Ok(())
    }

    fn introduce(&mut self, stanza: &Stanza, kind: NamedNodeRef<'_>) -> Result<NamedNode> {
        let entity = self.ids.iri(&stanza.id()?);
        self.owl.declare(&entity, kind)?;
        if let Some(namespace) = self
            .default_namespace
            .as_ref()
            .filter(|_| stanza.first("namespace").is_none())
        {
            self.owl
                .annotate(&entity, NAMESPACE, text(namespace), &[])?;
        }
        Ok(entity)
    }

    fn relationship(
        &mut self,
        entity: &NamedNode,
        kind: Kind,
        tag: &str,
        written: &str,
    ) -> Result<()> {
        let value = Value::of(written, false);
        let said = self.annotations_of(&value);
        if tag == "relationship" {
            let [relation, target] = words(tag, &value)?;
            let is_annotation = self.metadata.contains(&*relation);
            if is_annotation || kind != Kind::Term {
                let [relation, target] = [relation, target].map(|id| self.ids.iri(&id));
                return self.owl.axiom(entity, relation.as_ref(), &target, &said);
            }
        }
        // A general class inclusion (GCI) holds only for the members of the class that have a given
        // relation.
        let mut subject = NamedOrBlankNode::from(entity.clone());
        if let Some((relation, filler)) = value
            .qualifier("gci_relation")
            .zip(value.qualifier("gci_filler"))
        {
            let condition = self.restriction(relation, filler, &Value::of("", false))?;
            subject = self
                .owl
                .combination(INTERSECTION_OF, &[subject, condition])?
                .into();
        }
        let class = self.expression(tag, &value)?;
        self.owl.axiom(&subject, rdfs::SUB_CLASS_OF, &class, &said)
    }

    /// The class expression of a value, which is either a class, or a relation and a class.
    fn expression(&mut self, tag: &str, value: &Value<'_>) -> Result<NamedOrBlankNode> {
        match words(tag, value) {
            Ok([id, _]) if tag == "is_a" => Ok(self.class(&id)?.into()),
            Ok([relation, id]) if relation == "is_a" => Ok(self.class(&id)?.into()),
            Ok([relation, id]) => self.restriction(&relation, &id, value),
            Err(_) => words(tag, value).and_then(|[id]| Ok(self.class(&id)?.into())),
        }
    }

    fn restriction(
        &mut self,
        relation: &str,
        id: &str,
        value: &Value<'_>,
    ) -> Result<NamedOrBlankNode> {
        let (property, class) = (&self.ids.iri(relation), &self.class(id)?);
        let number = |name| {
            value
                .qualifier(name)
                .and_then(|digits| digits.parse::<u64>().ok())
        };
        let [exact, least, most] = ["cardinality", "minCardinality", "maxCardinality"].map(number);
        let [has_some, has_only] =
            ["all_some", "all_only"].map(|name| value.qualifier(name) == Some("true"));
        let mut parts = Vec::new();
        if exact == Some(0) || most == Some(0) {
            let others = self.owl.node(CLASS)?;
            self.owl.triple(&others, COMPLEMENT_OF, class)?;
            return Ok(self
                .owl
                .restriction(property, ALL_VALUES_FROM, &others)?
                .into());
        }
        let bounds = [
            (QUALIFIED_CARDINALITY, exact),
            (MIN_QUALIFIED_CARDINALITY, least),
            (MAX_QUALIFIED_CARDINALITY, most),
        ];
        for (kind, count) in bounds
            .into_iter()
            .filter_map(|(kind, count)| Some((kind, count?)))
        {
            let count = Literal::new_typed_literal(count.to_string(), xsd::NON_NEGATIVE_INTEGER);
            let restriction = self.owl.restriction(property, kind, &count)?;
            self.owl.triple(&restriction, ON_CLASS, class)?;
            parts.push(restriction.into());
        }
        if parts.is_empty() {
            let some = if self.class_level.contains(relation) {
                HAS_VALUE
            } else {
                SOME_VALUES_FROM
            };
            for kind in [
                (has_some || !has_only).then_some(some),
                has_only.then_some(ALL_VALUES_FROM),
            ]
            .into_iter()
            .flatten()
            {
                parts.push(self.owl.restriction(property, kind, class)?.into());
            }
        }
        match parts.len() {
            1 => Ok(parts.remove(0)),
            _ => Ok(self.owl.combination(INTERSECTION_OF, &parts)?.into()),
        }
    }

    fn class(&mut self, id: &str) -> Result<NamedNode> {
        let class = self.ids.iri(id);
        self.owl.declare(&class, CLASS).map(|_| class)
    }

    fn relation(&mut self, typedef: &Stanza) -> Result<()> {
        let id = typedef.id()?;
        let kind = if self.metadata.contains(&*id) {
            ANNOTATION_PROPERTY
        } else {
            OBJECT_PROPERTY
        };
        let property = &self.introduce(typedef, kind)?;
        if self.ids.shorthands.contains_key(&*id) {
            self.owl.annotate(property, SHORTHAND, text(&id), &[])?;
        }
        for (tag, written) in typedef.clauses() {
            let value = Value::of(written, false);
            let other = || words(tag, &value).map(|[id]| self.ids.iri(&id));
            let law = CHARACTERISTICS
                .iter()
                .find(|(name, _)| *name == tag && value.text == "true");
            let (predicate, object): (_, NamedOrBlankNode) = match tag {
                "is_a" => (rdfs::SUB_PROPERTY_OF, other()?.into()),
                "inverse_of" => (INVERSE_OF, other()?.into()),
                "equivalent_to" => (EQUIVALENT_PROPERTY, other()?.into()),
                "disjoint_from" => (PROPERTY_DISJOINT_WITH, other()?.into()),
                "domain" => (rdfs::DOMAIN, other()?.into()),
                "range" => (rdfs::RANGE, other()?.into()),
                "transitive_over" => (
                    PROPERTY_CHAIN_AXIOM,
                    self.owl.list(&[property.clone().into(), other()?.into()])?,
                ),
                "holds_over_chain" | "equivalent_to_chain" => {
                    let chain = words::<2>(tag, &value)?.map(|id| self.ids.iri(&id).into());
                    (PROPERTY_CHAIN_AXIOM, self.owl.list(&chain)?)
                }
                _ if let Some((_, name)) = law => (
                    rdf::TYPE,
                    NamedNode::new_unchecked(format!("{OWL}{name}Property")).into(),
                ),
                _ => {
                    match tag {
                        "property_value" => self.property_value(property, written),
                        "relationship" => self.relationship(property, Kind::Typedef, tag, written),
                        _ => self.annotation(property, kind, tag, written),
                    }?;
                    continue;
                }
            };
            let said = self.annotations_of(&value);
            self.owl.axiom(property, predicate, &object, &said)?;
        }
        Ok(())
    }
}

/// The first `N` words of a value. Some files have the name of a term after them without a `!`.
fn words<'a, const N: usize>(tag: &str, value: &Value<'a>) -> Result<[Cow<'a, str>; N]> {
    let mut all = value.words();
    let words = [(); N].map(|()| all.next().unwrap_or_default());
    if words.iter().all(|word| !word.is_empty()) {
        return Ok(words);
    }
    let line = quoted(&format!("{tag}: {}", value.text));
    Err(Error::invalid(format!(
        "in this stanza, {line} lacks an id"
    )))
}
