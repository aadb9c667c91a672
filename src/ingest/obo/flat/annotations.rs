//! The lines that say something of a term, a relation or an instance, with no logical meaning.

use oxigraph::model::vocab::{rdfs, xsd};
use oxigraph::model::{Literal, NamedNode, NamedNodeRef, Term, TermRef};

use super::Translator;
use super::clause::{Value, quoted_text, unescaped, xref, xrefs};
use crate::error::Result;
use crate::ingest::obo::ids::in_obo_in_owl;
use crate::ingest::obo::owl::{Annotations, text};
use crate::ingest::obo::vocabulary::*;

/// The qualifiers that change an axiom, and do not annotate it.
const LOGICAL: [&str; 7] = [
    "gci_relation",
    "gci_filler",
    "cardinality",
    "minCardinality",
    "maxCardinality",
    "all_some",
    "all_only",
];

impl Translator<'_, '_> {
    /// Translates one clause as an annotation of `entity`, whose declared type is `kind`.
    pub(super) fn annotation(
        &mut self,
        entity: &NamedNode,
        kind: NamedNodeRef<'_>,
        tag: &str,
        written: &str,
    ) -> Result<()> {
        if tag == "def" || tag.ends_with("synonym") {
            return self.definition_or_synonym(entity, tag, written.trim());
        }
        let is_xref = tag.starts_with("xref");
        let is_id = ["alt_id", "subset", "replaced_by", "consider", "use_term"].contains(&tag);
        let value = Value::of(written, !is_xref && !is_id && !tag.starts_with("is_"));
        let (plain, mut said) = (unescaped(value.text), self.annotations_of(&value));
        let (id, description, term);
        let object: TermRef<'_> = match tag {
            _ if plain.is_empty() => return Ok(()),
            _ if is_xref => {
                (id, description) = xref(value.text);
                said.extend(description.map(|it| (rdfs::LABEL.into(), Literal::from(&*it).into())));
                text(&id).into()
            }
            "subset" | "replaced_by" | "consider" | "use_term" => {
                term = Term::from(self.ids.iri(&plain));
                term.as_ref()
            }
            "alt_id" => {
                let merged = &self.ids.iri(&plain);
                self.owl.declare(merged, kind)?;
                self.owl.triple(merged, DEPRECATED, &Literal::from(true))?;
                self.owl.annotate(merged, REPLACED_BY, entity, &[])?;
                self.owl
                    .annotate(merged, OBSOLESCENCE_REASON, TERMS_MERGED, &[])?;
                text(&plain).into()
            }
            _ if (tag.starts_with("is_") || tag == "builtin")
                && let Ok(truth) = plain.to_lowercase().parse::<bool>() =>
            {
                term = Literal::from(truth).into();
                term.as_ref()
            }
            _ => text(&plain).into(),
        };
        match known_property(tag) {
            Some(property) => self.owl.annotate(entity, property, object, &said),
            None => (self.owl).annotate(entity, &self.property_of(tag), object, &said),
        }
    }

    /// Translates `"text" SCOPE type [cross-references]`, where a definition has no scope or type.
    fn definition_or_synonym(
        &mut self,
        entity: &NamedNode,
        tag: &str,
        written: &str,
    ) -> Result<()> {
        let (content, rest) = quoted_text(written).unwrap_or_else(|| {
            (self.owl.load).warn_once(
                "a definition or a synonym lacks a quote, and is read to the end of its line",
            );
            (unescaped(written.trim_start_matches('"')), "")
        });
        let rest = Value::of(rest, false);
        let mut said = self.annotations_of(&rest);
        said.extend(
            xrefs(rest.text)
                .iter()
                .map(|id| (XREF.into(), Literal::from(&**id).into())),
        );
        if tag == "def" {
            return self.owl.annotate(entity, DEFINITION, text(&content), &said);
        }
        let mut words = rest
            .text
            .split('[')
            .next()
            .unwrap_or_default()
            .split_whitespace()
            .peekable();
        // Version 1.0 has the scope in the tag, as in `exact_synonym`.
        let scope = words
            .next_if(|word| scope_of(word).is_some())
            .or(tag.strip_suffix("_synonym"));
        let property = scope.and_then(scope_of).unwrap_or(RELATED_SYNONYM);
        said.extend(
            words
                .next()
                .map(|kind| (SYNONYM_TYPE.into(), self.ids.iri(kind).into())),
        );
        self.owl.annotate(entity, property, text(&content), &said)
    }

    /// Translates `property id`, or `property "text" datatype`.
    pub(super) fn property_value(&mut self, entity: &NamedNode, written: &str) -> Result<()> {
        let value = Value::of(written, false);
        let (property, rest) = value
            .text
            .split_once(char::is_whitespace)
            .unwrap_or((value.text, ""));
        let typed = |content: &str, datatype: &str| {
            let datatype = Some(datatype)
                .filter(|name| name.contains(':'))
                .map(|name| self.ids.iri(name));
            let datatype = datatype.filter(|iri| !iri.as_str().ends_with("#langString"));
            Literal::new_typed_literal(content, datatype.unwrap_or(xsd::STRING.into())).into()
        };
        let rest = rest.trim_start();
        let object: Term = match (quoted_text(rest), rest.rsplit_once(char::is_whitespace)) {
            (Some((content, datatype)), _) => typed(&content, datatype),
            (None, Some((content, datatype))) if datatype.starts_with("xsd:") => {
                typed(&unescaped(content.trim_end()), datatype)
            }
            (None, None) if !rest.is_empty() => self.ids.iri(&unescaped(rest)).into(),
            (None, _) => typed(&unescaped(rest), ""),
        };
        let (property, said) = (
            self.ids.iri(&unescaped(property.trim_end_matches(':'))),
            self.annotations_of(&value),
        );
        self.owl.annotate(entity, &property, &object, &said)
    }

    pub(super) fn annotations_of(&self, value: &Value<'_>) -> Annotations {
        let said = value
            .qualifiers
            .iter()
            .filter(|(key, _)| !LOGICAL.contains(key));
        said.map(|(key, text)| (self.property_of(key), Literal::from(&**text).into()))
            .collect()
    }

    /// The property that a tag or a qualifier stands for.
    fn property_of(&self, tag: &str) -> NamedNode {
        match known_property(tag) {
            Some(property) => property.into(),
            None if tag.contains(':') => self.ids.iri(tag),
            None => in_obo_in_owl(tag),
        }
    }
}

/// The property of one of the tags that the format defines.
fn known_property(tag: &str) -> Option<NamedNodeRef<'static>> {
    Some(match tag {
        "id" => ID,
        "name" => rdfs::LABEL,
        "comment" => rdfs::COMMENT,
        "namespace" => NAMESPACE,
        "subset" => IN_SUBSET,
        "is_obsolete" => DEPRECATED,
        "replaced_by" => REPLACED_BY,
        "consider" | "use_term" => CONSIDER,
        "seeAlso" => rdfs::SEE_ALSO,
        "alt_id" => ALTERNATIVE_ID,
        "expand_expression_to" => EXPAND_EXPRESSION_TO,
        "expand_assertion_to" => EXPAND_ASSERTION_TO,
        "is_anti_symmetric" => IS_ANTI_SYMMETRIC,
        _ if tag.starts_with("xref") => XREF,
        _ => return None,
    })
}

/// The property of the synonyms with a scope such as `EXACT`.
pub(super) fn scope_of(word: &str) -> Option<NamedNodeRef<'static>> {
    let scopes = [
        ("exact", EXACT_SYNONYM),
        ("narrow", NARROW_SYNONYM),
        ("broad", BROAD_SYNONYM),
        ("related", RELATED_SYNONYM),
    ];
    (scopes.into_iter()).find_map(|(scope, it)| word.eq_ignore_ascii_case(scope).then_some(it))
}
