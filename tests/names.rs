//! Names as people write them: CURIEs, `--prefix`, and the warnings about a slip.

#![cfg(feature = "server")]

mod common;

use common::{Ran, Scratch, Server, rows, run};
use serde_json::json;

const ONTOLOGY: &str = "ontology: go\n\n[Term]\nid: GO:0005634\nname: nucleus\nis_a: GO:0043226\n\n[Term]\nid: GO:0043226\n";
const ORGANELLE: &str = "http://purl.obolibrary.org/obo/GO_0043226";

fn on_ontology(command: &str, arguments: &[&str]) -> Ran {
    let scratch = Scratch::new();
    let files = [
        scratch.file("go.obo", ONTOLOGY),
        scratch.file("g.csv", "from,to,label\nP:1,GO:7,annotated"),
    ];
    run(&[&[command, &files[0], &files[1]], arguments].concat())
}

fn query(text: &str) -> Ran {
    on_ontology("query", &["--query", text])
}

#[test]
fn a_curie_is_a_name_wherever_one_can_stand() {
    let scratch = Scratch::new();
    let rules = scratch.file("x.rules", "PATH <e:up> = [() = GO:0005634] / kp:isA");
    for (command, arguments) in [
        (
            "query",
            &["--query", "SELECT ?y { GO:0005634 rdfs:subClassOf ?y }"][..],
        ),
        (
            "query",
            &[
                "--query",
                "SELECT ?y { obo:GO_0005634 kp:isA ?y . ?y oboInOwl:id [] }",
            ],
        ),
        (
            "query",
            &[
                "--query",
                "SELECT ?y { VALUES ?y { GO:0043226 } FILTER(?y != GO:0005634) }",
            ],
        ),
        (
            "query",
            &["--query", "SELECT ?y { ?x <e:up> ?y }", "--rules", &rules],
        ),
        (
            "query",
            &[
                "--query",
                "SELECT ?y { g:0005634 kp:isA ?y }",
                "--prefix",
                "g=http://purl.obolibrary.org/obo/GO_",
            ],
        ),
        (
            "paths",
            &[
                "--regex",
                "subClassOf",
                "--from",
                "GO:0005634",
                "--to",
                "GO:0043226",
            ],
        ),
        ("paths", &["--regex", "isA [() = GO:0043226]"]),
        (
            "paths",
            &[
                "--regex",
                "s:subClassOf",
                "--to",
                "g:0043226",
                "--prefix",
                "g=http://purl.obolibrary.org/obo/GO_",
                "--prefix",
                "s=http://www.w3.org/2000/01/rdf-schema#",
            ],
        ),
    ] {
        let ran = on_ontology(command, arguments);
        assert_eq!(ran.stderr, "", "{arguments:?}");
        let found = rows(&ran.json());
        assert!(
            found.len() == 1 && found[0].ends_with(ORGANELLE),
            "{arguments:?}: {found:?}"
        );
    }
}

#[test]
fn a_declaration_outranks_a_curie_and_an_unknown_one_is_an_error() {
    assert_eq!(
        rows(&query("PREFIX GO: <e:> SELECT (GO:0005634 AS ?x) {}").json()),
        ["e:0005634"]
    );
    query("ASK { GO:0005635 ?p ?o }").failed(1, "line 1, column 7: the prefix `GO:` is not declared before this point, and the data has no `obo:GO_0005635`");
    query("ASK { P:1 ?p ?o }").failed(1, "the data has `node:P:1`");
}

#[test]
fn a_server_knows_the_curies_of_what_is_loaded_later() {
    let server = Server::start(&["--prefix", "e=http://e/"]);
    let ask = "SELECT ?y { GO:0005634 kp:isA|e:p ?y }";
    server.query(ask).problem(400, "not declared");
    server
        .post("/store?default", "text/obo", ONTOLOGY)
        .expect(200);
    server
        .update("INSERT DATA { GO:0005634 e:p e:o }")
        .expect(204);
    let mut found = server.query(ask).rows();
    found.sort();
    assert_eq!(found, ["http://e/o", ORGANELLE]);
    assert_eq!(
        server.get("/stats").json()["prefixes"],
        json!({ "e": "http://e/" })
    );
}

#[test]
fn a_slip_gets_a_warning_with_the_nearest_name() {
    for (pattern, nearest) in [
        ("?x kp:partof ?y", "kp:partOf"),
        ("?x kp:is_a+ ?y", "kp:isA"),
        ("?x rdfs:subclassOf* ?y", "rdfs:subClassOf"),
        ("?x rdf:label ?y", "rdfs:label"),
        ("?x label:anotated/kp:isA ?y", "label:annotated"),
        ("OPTIONAL { ?x rdfs:lable ?y }", "rdfs:label"),
        ("BIND(kp:length(kp:isAClosur, 1, 1) AS ?n)", ":isAClosure"),
    ] {
        let said = query(&format!("SELECT * {{ {pattern} }}")).stderr;
        assert!(
            said.contains(nearest) && said.lines().count() == 1,
            "{pattern}: {said}"
        );
    }
    let in_rule = query("PATH <e:up> = rdfs:subclassOf+ ASK { ?x <e:up> ?y }").stderr;
    assert!(in_rule.contains("nearest: rdfs:subClassOf"), "{in_rule}");
    for pattern in [
        "?x skos:broader ?y",
        "?x kp:partOf ?y",
        "?x obo:RO_0002211 ?y",
    ] {
        assert_eq!(
            query(&format!("ASK {{ {pattern} }}")).stderr,
            "",
            "{pattern}"
        );
    }
}

#[test]
fn a_table_for_people_shows_curies_and_other_formats_do_not() {
    let shown = |format| {
        on_ontology(
            "query",
            &[
                "--query",
                "SELECT ?y { ?x kp:isA ?y }",
                "--results-format",
                format,
            ],
        )
        .stdout
    };
    assert!(shown("table").contains("GO:0043226"), "{}", shown("table"));
    assert!(shown("csv").contains(ORGANELLE));
}
