//! The terms of OWL and of its OBO annotations.

use oxigraph::model::NamedNodeRef;

macro_rules! namespace {
    ($name:ident = $namespace:literal: $($term:ident = $local:literal,)*) => {
        pub(super) const $name: &str = $namespace;
        $(pub(in crate::ingest) const $term: NamedNodeRef<'_> = NamedNodeRef::new_unchecked(concat!($namespace, $local));)*
    };
}

namespace! { OWL = "http://www.w3.org/2002/07/owl#":
    ALL_VALUES_FROM = "allValuesFrom",
    ANNOTATED_PROPERTY = "annotatedProperty",
    ANNOTATED_SOURCE = "annotatedSource",
    ANNOTATED_TARGET = "annotatedTarget",
    ANNOTATION_PROPERTY = "AnnotationProperty",
    AXIOM = "Axiom",
    CLASS = "Class",
    COMPLEMENT_OF = "complementOf",
    DATATYPE_PROPERTY = "DatatypeProperty",
    DEPRECATED = "deprecated",
    DISJOINT_WITH = "disjointWith",
    EQUIVALENT_CLASS = "equivalentClass",
    EQUIVALENT_PROPERTY = "equivalentProperty",
    HAS_VALUE = "hasValue",
    IMPORTS = "imports",
    INTERSECTION_OF = "intersectionOf",
    INVERSE_OF = "inverseOf",
    MAX_QUALIFIED_CARDINALITY = "maxQualifiedCardinality",
    MIN_QUALIFIED_CARDINALITY = "minQualifiedCardinality",
    NAMED_INDIVIDUAL = "NamedIndividual",
    OBJECT_PROPERTY = "ObjectProperty",
    ON_CLASS = "onClass",
    ON_PROPERTY = "onProperty",
    ONTOLOGY = "Ontology",
    PROPERTY_CHAIN_AXIOM = "propertyChainAxiom",
    PROPERTY_DISJOINT_WITH = "propertyDisjointWith",
    QUALIFIED_CARDINALITY = "qualifiedCardinality",
    RESTRICTION = "Restriction",
    SAME_AS = "sameAs",
    SOME_VALUES_FROM = "someValuesFrom",
    UNION_OF = "unionOf",
    VERSION_IRI = "versionIRI",
}

namespace! { OBO = "http://purl.obolibrary.org/obo/":
    DEFINITION = "IAO_0000115",
    EXPAND_ASSERTION_TO = "IAO_0000425",
    EXPAND_EXPRESSION_TO = "IAO_0000424",
    IS_ANTI_SYMMETRIC = "IAO_0000427",
    OBSOLESCENCE_REASON = "IAO_0000231",
    REPLACED_BY = "IAO_0100001",
    TERMS_MERGED = "IAO_0000227",
}

namespace! { OBO_IN_OWL = "http://www.geneontology.org/formats/oboInOwl#":
    ALTERNATIVE_ID = "hasAlternativeId",
    BROAD_SYNONYM = "hasBroadSynonym",
    CONSIDER = "consider",
    EXACT_SYNONYM = "hasExactSynonym",
    ID = "id",
    IN_SUBSET = "inSubset",
    NAMESPACE = "hasOBONamespace",
    NARROW_SYNONYM = "hasNarrowSynonym",
    RELATED_SYNONYM = "hasRelatedSynonym",
    SCOPE = "hasScope",
    SHORTHAND = "shorthand",
    SUBSET_PROPERTY = "SubsetProperty",
    SYNONYM_TYPE = "hasSynonymType",
    SYNONYM_TYPE_PROPERTY = "SynonymTypeProperty",
    XREF = "hasDbXref",
}

/// The labels that the OWL gives to its own annotation properties, by their local names.
pub(super) const LABELS: [(&str, &str); 16] = [
    ("IAO_0000115", "definition"),
    ("IAO_0100001", "term replaced by"),
    ("SubsetProperty", "subset_property"),
    ("SynonymTypeProperty", "synonym_type_property"),
    ("consider", "consider"),
    ("hasAlternativeId", "has_alternative_id"),
    ("hasBroadSynonym", "has_broad_synonym"),
    ("hasDbXref", "database_cross_reference"),
    ("hasExactSynonym", "has_exact_synonym"),
    ("hasNarrowSynonym", "has_narrow_synonym"),
    ("hasOBOFormatVersion", "has_obo_format_version"),
    ("hasOBONamespace", "has_obo_namespace"),
    ("hasRelatedSynonym", "has_related_synonym"),
    ("hasScope", "has_scope"),
    ("hasSynonymType", "has_synonym_type"),
    ("inSubset", "in_subset"),
];
