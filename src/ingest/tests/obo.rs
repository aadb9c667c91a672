//! OBO flat files and OBO Graphs JSON, beside the OWL that they stand for.

use oxigraph::io::{RdfFormat, RdfParser};
use oxigraph::model::Graph;
use oxigraph::model::dataset::CanonicalizationAlgorithm;

use super::*;

const PREFIXES: &str = "PREFIX : <http://purl.obolibrary.org/obo/> PREFIX x: <http://purl.obolibrary.org/obo/x#>
    PREFIX oio: <http://www.geneontology.org/formats/oboInOwl#> PREFIX owl: <http://www.w3.org/2002/07/owl#>
    PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>";

/// The triples of a Turtle text for comparison, without declarations, ids, and what is said of the
/// vocabulary itself.
fn canonical(turtle: &str) -> Vec<String> {
    let quads = RdfParser::from_format(RdfFormat::Turtle)
        .for_slice(turtle)
        .map(Result::unwrap);
    let mut graph = Graph::from_iter(quads.map(oxigraph::model::Triple::from).filter(|triple| {
        let (subject, predicate) = (triple.subject.to_string(), triple.predicate.as_str());
        let is_declaration = predicate.ends_with("#type")
            && triple.subject.is_named_node()
            && [
                "#Class>",
                "#ObjectProperty>",
                "#AnnotationProperty>",
                "#Ontology>",
            ]
            .iter()
            .any(|kind| triple.object.to_string().ends_with(kind));
        !(is_declaration
            || predicate.ends_with("#id")
            || subject.contains("oboInOwl")
            || subject.contains("IAO_"))
    }));
    graph.canonicalize(CanonicalizationAlgorithm::Unstable);
    let mut lines = Vec::from_iter(graph.iter().map(|triple| triple.to_string()));
    lines.sort();
    lines
}

#[track_caller]
fn assert_means(document: &str, turtle: &str) -> Vec<String> {
    let Loaded { quads, warnings } = upload("", document).unwrap();
    let loaded = String::from_iter(quads.iter().map(|quad| format!("{quad} .\n")));
    assert_eq!(
        canonical(&loaded),
        canonical(&format!("{PREFIXES} {turtle}"))
    );
    warnings
}

const TERM: &str = r#":X_1 rdfs:label "wing" ; :IAO_0000115 "A \"limb\"." ; oio:hasExactSynonym "ala" ; oio:hasDbXref "W:1" ;
        oio:inSubset x:slim ; rdfs:subClassOf :X_2, [a owl:Restriction ; owl:onProperty :BFO_0000050 ; owl:someValuesFrom :X_3] ;
        owl:equivalentClass [a owl:Class ; owl:intersectionOf (:X_2 [a owl:Restriction ; owl:onProperty x:has ; owl:someValuesFrom :X_4])] .
    [a owl:Axiom ; owl:annotatedSource :X_1 ; owl:annotatedProperty :IAO_0000115 ; owl:annotatedTarget "A \"limb\"." ; oio:hasDbXref "P:1,2", "P:3"] .
    :X_5 owl:deprecated true ; :IAO_0100001 :X_1 ."#;

#[test]
fn both_forms_give_the_official_owl() {
    let flat = r#"ontology: x
        [Term]
        id: X:1
        name: wing ! a comment
        def: "A \"limb\"." [P:1\,2, P:3 "a, paper"]
        synonym: "ala" EXACT []
        xref: W:1
        subset: slim
        is_a: X:2 ! limb
        relationship: part_of X:3 ! bird
        intersection_of: has X:4
        intersection_of: X:2

        [Term]
        id: X:5
        is_obsolete: true
        replaced_by: X:1

        [Typedef]
        id: part_of
        xref: OBO_REL:part_of
        xref: BFO:0000050"#;
    let relation = r#":BFO_0000050 oio:shorthand "part_of" ; oio:hasDbXref "OBO_REL:part_of", "BFO:0000050" ."#;
    assert_eq!(assert_means(flat, &[TERM, relation].concat()), [""; 0]);

    let json = r#"{"graphs": [{"id": "OBO/x.owl", "meta": null, "nodes": [
        {"id": "OBO/X_1", "lbl": "wing", "type": "CLASS", "meta": {"definition": {"val": "A \"limb\".", "xrefs": ["P:1,2", "P:3"]},
            "synonyms": [{"pred": "hasExactSynonym", "val": "ala"}], "xrefs": [{"val": "W:1"}], "subsets": ["OBO/x#slim"]}},
        {"id": "X:5", "meta": {"deprecated": true, "basicPropertyValues": [{"pred": "OBO/IAO_0100001", "val": "X:1"}]}}],
        "edges": [{"sub": "X:1", "pred": "is_a", "obj": "X:2"}, {"sub": "X:1", "pred": "BFO:0000050", "obj": "X:3"}],
        "logicalDefinitionAxioms": [{"definedClassId": "X:1", "genusIds": ["X:2"], "restrictions": [{"propertyId": "has", "fillerId": "X:4"}]}]}]}"#;
    assert_eq!(
        assert_means(
            &json.replace("OBO/", "http://purl.obolibrary.org/obo/"),
            TERM
        ),
        [""; 0]
    );
}

#[test]
fn qualifiers_change_or_annotate_an_axiom() {
    assert_means(
        r#"ontology: x
        idspace: E http://e/
        [Term]
        id: E:1
        is_a: X:2 {gci_relation="in", gci_filler="X:3"} ! only there
        is_a: X:4 {source="a } b"}
        relationship: has X:5 {cardinality="2"}
        relationship: lacks X:6 {all_only="true"}
        relationship: see A:b_c
        property_value: rdfs:seeAlso "3" xsd:integer
        [Typedef]
        id: see
        is_metadata_tag: true
        [Typedef]
        id: in
        is_transitive: true
        transitive_over: has"#,
        r#"[a owl:Class ; owl:intersectionOf (<http://e/1> [a owl:Restriction ; owl:onProperty x:in ; owl:someValuesFrom :X_3])] rdfs:subClassOf :X_2 .
        <http://e/1> rdfs:subClassOf :X_4, [a owl:Restriction ; owl:onProperty x:lacks ; owl:allValuesFrom :X_6],
            [a owl:Restriction ; owl:onProperty x:has ; owl:qualifiedCardinality 2 ; owl:onClass :X_5] ;
            x:see <http://purl.obolibrary.org/obo/A#_b_c> ; rdfs:seeAlso 3 .
        [a owl:Axiom ; owl:annotatedSource <http://e/1> ; owl:annotatedProperty rdfs:subClassOf ; owl:annotatedTarget :X_4 ; oio:source "a } b"] .
        x:see oio:is_metadata_tag true . x:in a owl:TransitiveProperty ; owl:propertyChainAxiom (x:in x:has) ."#,
    );
}

#[test]
fn old_and_sloppy_files_load() {
    let warnings = assert_means(
        "! no header\r[Term]\rname: 5\" N-{[x]}yl!\rid: X:1\rexact_synonym: \"a\" []\rsynonym: \"the \"big\" one\" []\r\
         xref_analog: EC 1.1\rcomment: one \\\r two\rstray words\rdef: \"open\r[Other]\rid: X:2",
        r#":X_1 rdfs:label "5\" N-{[x]}yl!" ; oio:hasExactSynonym "a" ; oio:hasRelatedSynonym "the \"big\" one" ;
            oio:hasDbXref "EC 1.1" ; rdfs:comment "one two" ; :IAO_0000115 "open" ."#,
    );
    for part in [
        "`stray words` in line 10",
        "lacks a quote",
        "stanzas other than",
    ] {
        assert!(warnings.concat().contains(part), "{warnings:?}");
    }
}

#[test]
fn what_cannot_be_meant_is_refused_with_its_place() {
    for (text, expected) in [
        (
            "[Term]\nid: X:1\n\n[Term]\nname: x\n",
            "line 4, column 1: this stanza has no `id`",
        ),
        (
            "[Term]\nid: X:1\n\nid: X:2\n",
            "line 1, column 1: this stanza has more than one",
        ),
        (
            "[Term]\nid: X:1\n[Term]\nid: X:2\nrelationship: part_of\n",
            "line 3, column 1: in this stanza, `relationship: part_of` lacks",
        ),
        ("[Term]\nid: X:1\n[Ter", "line 3, column 1"),
        (
            r#"{"graphs": [{"edges": [{"sub": "X:1"}]}]}"#,
            "an edge lacks",
        ),
        (
            r#"{"graphs": [{"nodes": 3}]}"#,
            "line 1, column 23: in OBO Graphs JSON",
        ),
    ] {
        assert_refused("", text, expected);
    }
}

#[test]
fn a_url_may_hold_any_number_of_exclamation_marks() {
    let url = format!("{}/{}", "a".repeat(900_000), "!".repeat(900_000));
    let loaded = quads(
        "x.obo",
        format!("[Term]\nid: X:1\nxref: {url} ! a comment\n"),
    );
    assert!(
        loaded
            .iter()
            .any(|quad| quad.contains(&format!("\"{url}\"")))
    );
}
