//! The lines before the first stanza.

use oxigraph::model::NamedNode;
use oxigraph::model::vocab::rdfs;

use super::annotations::scope_of;
use super::clause::{Value, quoted_text, unescaped};
use super::{Stanza, Translator};
use crate::error::Result;
use crate::ingest::obo::ids::{in_obo_in_owl, ontology_iri};
use crate::ingest::obo::owl::text;
use crate::ingest::obo::vocabulary::*;

impl Translator<'_, '_> {
    pub(super) fn header(&mut self, header: &Stanza) -> Result<()> {
        if header.is_empty() {
            return Ok(());
        }
        if let Some(id) = header.first("ontology") {
            self.ids.ontology = id.into();
        }
        self.default_namespace = header.first("default-namespace").map(String::from);
        for declaration in header.all("idspace") {
            let mut words = declaration.split_whitespace().map(String::from);
            self.ids.spaces.extend(words.next().zip(words.next()));
        }
        let ontology = &self.ontology();
        self.owl.declare(ontology, ONTOLOGY)?;
        for (tag, written) in header.ready_clauses() {
            let value = Value::of(written, !tag.ends_with("def"));
            let plain = &*unescaped(value.text);
            match tag {
                "ontology" | "idspace" => {}
                "data-version" => {
                    let version = ontology_iri(&self.ids.ontology, Some(plain));
                    self.owl.triple(ontology, VERSION_IRI, &version)?;
                }
                "import" => self.owl.triple(ontology, IMPORTS, &ontology_iri(plain, None))?,
                "remark" => self.owl.triple(ontology, rdfs::COMMENT, text(plain))?,
                "format-version" => {
                    let property = in_obo_in_owl("hasOBOFormatVersion");
                    self.owl.annotate(ontology, &property, text(plain), &[])?;
                }
                "subsetdef" | "synonymtypedef" => self.define(tag == "subsetdef", value.text)?,
                "owl-axioms" => self.owl.load.warn_once(
                    "left out `owl-axioms`, which are in OWL's functional syntax; the ontology's OWL file has them",
                ),
                _ => {
                    if tag.starts_with("treat-xrefs-as") {
                        let warning = "the macros `treat-xrefs-as-...` are not expanded; the ontology's OWL file has their axioms";
                        self.owl.load.warn_once(warning);
                    }
                    self.owl.annotate(ontology, &in_obo_in_owl(tag), text(plain), &[])?;
                }
            }
        }
        Ok(())
    }

    pub(super) fn ontology(&self) -> NamedNode {
        ontology_iri(&self.ids.ontology, None)
    }

    /// Defines a subset or a synonym type from an id, a description, and for the latter an optional
    /// scope.
    fn define(&mut self, is_subset: bool, definition: &str) -> Result<()> {
        let (id, rest) = definition
            .split_once(char::is_whitespace)
            .unwrap_or((definition, ""));
        let (property, rest) = (&self.ids.iri(&unescaped(id)), rest.trim_start());
        let (parent, describes) = match is_subset {
            true => (SUBSET_PROPERTY, rdfs::COMMENT),
            false => (SYNONYM_TYPE_PROPERTY, rdfs::LABEL),
        };
        self.owl.declare_annotation(parent)?;
        self.owl.declare_annotation(property.as_ref())?;
        self.owl.triple(property, rdfs::SUB_PROPERTY_OF, parent)?;
        let (description, scope) = quoted_text(rest).unwrap_or((unescaped(rest), ""));
        self.owl.triple(property, describes, text(&description))?;
        scope_of(scope).map_or(Ok(()), |scope| {
            self.owl.annotate(property, SCOPE, scope, &[])
        })
    }
}
