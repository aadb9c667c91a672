//! OBO Graphs JSON: an ontology as nodes and edges. The document is held in memory.

mod model;

use json_event_parser::{JsonEvent, SliceJsonParser};
use model::{Document, Edge, Graph, LogicalDefinition, Meta, PropertyValue, Xref};
use oxigraph::model::vocab::{rdf, rdfs};
use oxigraph::model::{Literal, NamedNode, NamedNodeRef, NamedOrBlankNode, Term};
use rustc_hash::FxHashMap;
use serde_json::Value;

use super::ids::{Ids, in_obo_in_owl, is_iri, ontology_iri};
use super::owl::{Annotations, Owl, text};
use super::vocabulary::*;
use crate::error::{Error, Result};
use crate::ingest::Load;
use crate::ingest::fault::json_error;
use crate::ingest::text::Text;
use crate::memory::Part;

/// About how many bytes a JSON member or array item takes once it is parsed, besides its text.
const ITEM_BYTES: usize = 100;

/// Whether the start of a JSON text has the top-level key `graphs`, and is not JSON-LD that merely
/// happens to have that key.
pub(in crate::ingest) fn is_obo_graphs(start: &str) -> bool {
    let (mut json, mut depth) = (SliceJsonParser::new(start.as_bytes()), 0);
    let (mut has_graphs, mut has_context) = (false, false);
    while let Ok(event) = json.parse_next() {
        match event {
            JsonEvent::StartObject | JsonEvent::StartArray => depth += 1,
            JsonEvent::EndObject | JsonEvent::EndArray => depth -= 1,
            JsonEvent::ObjectKey(key) if depth == 1 => {
                has_graphs |= key == "graphs";
                has_context |= key == "@context";
            }
            JsonEvent::ObjectKey(key) if has_graphs && ["lbl", "sub"].contains(&&*key) => {
                return true;
            }
            JsonEvent::Eof => break,
            _ => {}
        }
    }
    has_graphs && !has_context
}

struct Translator<'a, 'load> {
    owl: Owl<'a, 'load>,
    ids: Ids,
    /// The OWL type of each node that is not a class.
    kinds: FxHashMap<&'a str, NamedNodeRef<'static>>,
}

pub(in crate::ingest) fn read(mut text: Text<'_>, load: &mut Load<'_>) -> Result<()> {
    let (json, mut meter) = (text.peek(usize::MAX)?, load.budget.meter_for(Part::Writes));
    meter.hold(memchr::memchr2_iter(b'{', b',', json.as_bytes()).count() * ITEM_BYTES)?;
    let document: Document =
        serde_json::from_str(json).map_err(|error| json_error(&error, json, "OBO Graphs JSON"))?;
    drop(text);
    let mut translator = Translator {
        owl: Owl::new(load),
        ids: Ids::default(),
        kinds: FxHashMap::default(),
    };
    document
        .graphs
        .iter()
        .try_for_each(|graph| translator.graph(graph))
}

impl<'a> Translator<'a, '_> {
    fn graph(&mut self, graph: &'a Graph) -> Result<()> {
        if !graph.id.is_empty() {
            let short = graph.id.strip_prefix(OBO).unwrap_or(&graph.id);
            self.ids.ontology = short.trim_end_matches(".owl").into();
            let ontology = &ontology_iri(&graph.id, None);
            self.owl.declare(ontology, ONTOLOGY)?;
            if !graph.meta.version.is_empty() {
                let version = ontology_iri(&self.ids.ontology, Some(&graph.meta.version));
                self.owl.triple(ontology, VERSION_IRI, &version)?;
            }
            self.meta(ontology, &graph.meta)?;
        }
        for node in &graph.nodes {
            let entity = &self.iri(&node.id, "a node has no `id`")?;
            let kind = match (node.r#type.as_str(), node.property_type.as_str()) {
                ("CLASS", _) => Some(CLASS),
                ("INDIVIDUAL", _) => Some(NAMED_INDIVIDUAL),
                ("PROPERTY", "ANNOTATION") => Some(ANNOTATION_PROPERTY),
                ("PROPERTY", "DATA") => Some(DATATYPE_PROPERTY),
                ("PROPERTY", _) => Some(OBJECT_PROPERTY),
                _ => None,
            };
            if let Some(kind) = kind {
                self.owl.declare(entity, kind)?;
                self.kinds
                    .extend((kind != CLASS).then_some((node.id.as_str(), kind)));
            }
            if !node.lbl.is_empty() {
                self.owl.triple(entity, rdfs::LABEL, text(&node.lbl))?;
                // The JSON leaves out the short id that the OWL has.
                let short = entity
                    .as_str()
                    .strip_prefix(OBO)
                    .filter(|_| kind == Some(CLASS));
                if let Some((prefix, local)) = short.and_then(|id| id.rsplit_once('_')) {
                    self.owl
                        .annotate(entity, ID, text(&format!("{prefix}:{local}")), &[])?;
                }
            }
            self.meta(entity, &node.meta)?;
        }
        graph
            .edges
            .iter()
            .try_for_each(|edge| self.edge(edge, SOME_VALUES_FROM))?;
        (graph.logical_definition_axioms.iter()).try_for_each(|it| self.definition(it))?;
        self.laws(graph)
    }

    fn meta(&mut self, entity: &NamedNode, meta: &Meta) -> Result<()> {
        let definition = meta
            .definition
            .iter()
            .map(|value| (DEFINITION.into(), value));
        let synonyms = meta.synonyms.iter().map(|synonym| {
            let name = synonym
                .pred
                .rsplit(['#', ':'])
                .next()
                .filter(|name| !name.is_empty());
            (in_obo_in_owl(name.unwrap_or("hasRelatedSynonym")), synonym)
        });
        for (property, value) in definition.chain(synonyms) {
            let mut said = sources(&value.xrefs);
            let kind = Some(&value.synonym_type).filter(|kind| !kind.is_empty());
            said.extend(kind.map(|kind| (SYNONYM_TYPE.into(), self.ids.iri(kind).into())));
            self.owl
                .annotate(entity, &property, &literal(&value.val), &said)?;
        }
        for xref in &meta.xrefs {
            let said = match xref {
                Xref::Described {
                    lbl: Some(label), ..
                } => vec![(rdfs::LABEL.into(), Literal::from(&**label).into())],
                _ => Vec::new(),
            };
            self.owl.annotate(entity, XREF, text(xref.id()), &said)?;
        }
        for value in &meta.basic_property_values {
            let (property, object) = self.property_value(value)?;
            self.owl
                .annotate(entity, &property, &object, &sources(&value.xrefs))?;
        }
        (meta.comments.iter())
            .try_for_each(|comment| self.owl.triple(entity, rdfs::COMMENT, text(comment)))?;
        (meta.subsets.iter())
            .try_for_each(|id| self.owl.annotate(entity, IN_SUBSET, &self.ids.iri(id), &[]))?;
        if meta.deprecated {
            self.owl.triple(entity, DEPRECATED, &Literal::from(true))?;
        }
        Ok(())
    }

    /// The JSON does not tell an IRI from a text, so a value that is a valid IRI is taken as one.
    fn property_value(&self, value: &PropertyValue) -> Result<(NamedNode, Term)> {
        let property = self.iri(&value.pred, "a property value has no `pred`")?;
        let names_a_term =
            [REPLACED_BY, CONSIDER, OBSOLESCENCE_REASON].contains(&property.as_ref());
        let object = match value.val.as_str() {
            Some(id)
                if (names_a_term && id.contains(':'))
                    || (is_iri(id) && NamedNode::new(id).is_ok()) =>
            {
                self.ids.iri(id).into()
            }
            _ => literal(&value.val).into(),
        };
        Ok((property, object))
    }

    /// Translates an edge. Between classes, any relation but `is_a` becomes a restriction of the
    /// kind `restriction`.
    fn edge(&mut self, edge: &Edge, restriction: NamedNodeRef<'_>) -> Result<()> {
        const CAUSE: &str = "an edge lacks `sub`, `pred` or `obj`";
        let (subject, object) = (&self.iri(&edge.sub, CAUSE)?, &self.iri(&edge.obj, CAUSE)?);
        let (relation, kind) = (
            self.iri(&edge.pred, CAUSE)?,
            self.kinds.get(edge.sub.as_str()).copied(),
        );
        let mut said = Annotations::new();
        if let Some(meta) = &edge.meta {
            said.extend(sources(&meta.xrefs));
            for value in &meta.basic_property_values {
                said.push(self.property_value(value)?);
            }
        }
        let is_annotation = self.kinds.get(edge.pred.as_str()) == Some(&ANNOTATION_PROPERTY);
        let predicate = match edge.pred.as_str() {
            "is_a" | "subClassOf" if kind.is_none() => rdfs::SUB_CLASS_OF,
            "is_a" if kind == Some(NAMED_INDIVIDUAL) => rdf::TYPE,
            "is_a" | "subPropertyOf" => rdfs::SUB_PROPERTY_OF,
            "inverseOf" => INVERSE_OF,
            "type" => rdf::TYPE,
            _ if kind.is_some()
                || is_annotation
                || relation.as_str().starts_with("http://www.w3.org/") =>
            {
                relation.as_ref()
            }
            _ => {
                let restriction = self.owl.restriction(&relation, restriction, object)?;
                return self
                    .owl
                    .axiom(subject, rdfs::SUB_CLASS_OF, &restriction, &said);
            }
        };
        self.owl.axiom(subject, predicate, object, &said)
    }

    fn definition(&mut self, definition: &LogicalDefinition) -> Result<()> {
        const CAUSE: &str = "a logical definition lacks an id";
        // Without the missing restriction, the definition would claim more than the ontology does.
        if definition.restrictions.iter().any(Option::is_none) {
            self.owl
                .load
                .warn_once("left out the logical definitions of which the JSON lacks a part");
            return Ok(());
        }
        let mut classes = self.all(&definition.genus_ids);
        for part in definition.restrictions.iter().flatten() {
            let (property, filler) = (
                self.iri(&part.property_id, CAUSE)?,
                self.iri(&part.filler_id, CAUSE)?,
            );
            classes.push(
                self.owl
                    .restriction(&property, SOME_VALUES_FROM, &filler)?
                    .into(),
            );
        }
        let class = self.iri(&definition.defined_class_id, CAUSE)?;
        let intersection = self.owl.combination(INTERSECTION_OF, &classes)?;
        self.owl.triple(&class, EQUIVALENT_CLASS, &intersection)
    }

    /// Translates the axioms of equivalence, domain, range and property chains.
    fn laws(&mut self, graph: &Graph) -> Result<()> {
        const CAUSE: &str = "an axiom has no `predicateId`";
        for set in &graph.equivalent_nodes_sets {
            let predicate = match set
                .node_ids
                .first()
                .and_then(|id| self.kinds.get(id.as_str()))
            {
                None => EQUIVALENT_CLASS,
                Some(&kind) if kind == NAMED_INDIVIDUAL => SAME_AS,
                Some(_) => EQUIVALENT_PROPERTY,
            };
            (self.all(&set.node_ids).windows(2))
                .try_for_each(|two| self.owl.triple(&two[0], predicate, &two[1]))?;
        }
        for axiom in &graph.domain_range_axioms {
            let property = &self.iri(&axiom.predicate_id, CAUSE)?;
            for (predicate, ids) in [
                (rdfs::DOMAIN, &axiom.domain_class_ids),
                (rdfs::RANGE, &axiom.range_class_ids),
            ] {
                (self.all(ids).iter())
                    .try_for_each(|class| self.owl.triple(property, predicate, class))?;
            }
            (axiom.all_values_from_edges.iter())
                .try_for_each(|edge| self.edge(edge, ALL_VALUES_FROM))?;
        }
        for axiom in &graph.property_chain_axioms {
            let (property, chain) = (
                self.iri(&axiom.predicate_id, CAUSE)?,
                self.all(&axiom.chain_predicate_ids),
            );
            let chain = self.owl.list(&chain)?;
            self.owl.triple(&property, PROPERTY_CHAIN_AXIOM, &chain)?;
        }
        Ok(())
    }

    fn iri(&self, id: &str, cause_if_empty: &str) -> Result<NamedNode> {
        let iri = (!id.is_empty()).then(|| self.ids.iri(id));
        iri.ok_or_else(|| Error::invalid(cause_if_empty))
    }

    fn all(&self, ids: &[String]) -> Vec<NamedOrBlankNode> {
        ids.iter().map(|id| self.ids.iri(id).into()).collect()
    }
}

fn sources(xrefs: &[Xref]) -> Annotations {
    (xrefs.iter())
        .map(|xref| (XREF.into(), Literal::from(xref.id()).into()))
        .collect()
}

fn literal(value: &Value) -> Literal {
    match value {
        Value::String(text) => text.as_str().into(),
        Value::Bool(truth) => (*truth).into(),
        Value::Null => "".into(),
        other => other.to_string().into(),
    }
}
