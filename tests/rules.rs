//! Saved rules, by command and over HTTP, and those that `queries/rules` ships.

#![cfg(feature = "server")]

mod common;

use common::{Scratch, Server, corpus_path, rows, run};
use serde_json::json;

const CHAIN: &str = "0 1 a\n1 2 a\n2 3 b\n3 4 b\n";

fn short(mut rows: Vec<String>) -> String {
    rows.sort();
    let text = rows.join(", ").replace("urn:kronpath:node:", "");
    text.replace("http://purl.obolibrary.org/obo/", "")
}

/// The chain with two files of rules, of which the first calls the second.
fn arguments(scratch: &Scratch) -> [String; 5] {
    let balanced =
        "PREFIX : <http://e/>\n# brackets\npath :balanced = :open / :balanced? / label:b .";
    let open = "\u{feff}BASE <http://e/>\r\nPREFIX label: <urn:other:> PREFIX : <urn:kronpath:label:>\r\nPATH <open> = :a\r\nPATH <open> = label:a / [() 'x']";
    [
        scratch.file("chain.csv", CHAIN),
        "--rules".into(),
        scratch.file("balanced.rules", balanced),
        "--rules".into(),
        scratch.file("open.rules", open),
    ]
}

#[test]
fn a_saved_rule_works_wherever_the_requests_own_would() {
    let scratch = Scratch::new();
    let server = Server::start(&arguments(&scratch).each_ref().map(String::as_str));
    let ask = |query: &str| {
        short(
            server
                .query(&format!("PREFIX e: <http://e/> {query}"))
                .rows(),
        )
    };
    assert_eq!(ask("SELECT ?x ?y { ?x e:balanced ?y }"), "0 4, 1 3");
    assert_eq!(ask("SELECT ?y { node:0 e:open+/label:b ?y }"), "3");
    assert_eq!(
        ask("SELECT (kp:length(e:balanced, node:0, node:4) AS ?n) {}"),
        "4"
    );
    assert_eq!(
        ask("PATH e:mine = label:a / [e:balanced] SELECT ?x ?y { ?x e:mine ?y }"),
        "0 1"
    );
    // The request's own `open` is not the one that the saved rule calls.
    assert_eq!(
        ask("PATH e:open = label:b SELECT ?x { ?x e:open ?y }"),
        "2, 3"
    );
    assert_eq!(
        ask("PATH e:open = label:b SELECT ?x { ?x e:balanced ?y }"),
        "0, 1"
    );
    server.query("ASK { ?x :balanced ?y }").expect(400);
    let copy = "INSERT { ?x label:c ?y } WHERE { ?x <http://e/balanced> ?y }";
    server
        .post("/update", "application/sparql-update", copy)
        .expect(204);
    assert_eq!(ask("SELECT ?x ?y { ?x label:c ?y }"), "0 4, 1 3");
}

#[test]
fn a_saved_rule_is_a_terminal_of_grammar_text() {
    let scratch = Scratch::new();
    let arguments = arguments(&scratch);
    let paths = |grammar: &str| {
        run(&[
            &["paths", "--grammar", grammar][..],
            &arguments.each_ref().map(String::as_str),
        ]
        .concat())
    };
    for (grammar, expected) in [
        ("S -> <http://e/balanced> b", "1 4"),
        ("PREFIX e: <http://e/>\nS -> e:open e:balanced", "0 3"),
        ("S -> balanced_r", "3 1, 4 0"),
        ("S -> open balanced\nopen -> a_r", "1 4, 2 3"),
    ] {
        let ran = paths(grammar);
        assert_eq!(ran.stderr, "");
        assert_eq!(short(rows(&ran.json())), expected, "{grammar}");
    }
    paths("S -> !open_r").failed(1, "`!` takes predicates only");
}

#[test]
fn the_listed_texts_need_no_declarations() {
    let scratch = Scratch::new();
    let server = Server::start(&arguments(&scratch).each_ref().map(String::as_str));
    let expected = json!([
        { "name": "http://e/balanced", "text": "PATH <http://e/balanced> = <http://e/open> / <http://e/balanced>? / label:b ." },
        { "name": "http://e/open", "text": "PATH <http://e/open> = <urn:kronpath:label:a>\nPATH <http://e/open> = <urn:other:a> / [() 'x']" },
    ]);
    assert_eq!(server.get("/rules").json()["rules"], expected);
    assert_eq!(Server::start(&[]).get("/rules").json()["rules"], json!([]));
}

#[test]
fn a_fault_stops_the_command_with_its_file_and_place() {
    let scratch = Scratch::new();
    let good = scratch.file("good.rules", "PREFIX e: <e:> PATH e:good = e:p / e:bad?");
    for (text, message) in [
        (
            "PATH <e:a> = <e:p>\nSELECT * {}",
            "line 2, column 1: expected PREFIX, BASE or PATH",
        ),
        (
            "\nPATH e:a = <e:p>",
            "line 2, column 6: the prefix `e:` is not declared",
        ),
        (
            "PREFIX e: <e:>\nPATH e:a = e:p / e:100%",
            "line 2, column 18: <e:100%> is not a valid IRI",
        ),
        (
            "PATH <e:a> = <e:p> / <e:a>",
            "line 1, column 6: the rule <e:a> can match no path",
        ),
        (
            "PATH <e:bad> = [<e:bad>]",
            "line 1, column 6: the rule <e:bad> reaches itself through a test",
        ),
        (
            "PATH <e:a> = !<e:good>",
            "line 1, column 15: `!` takes predicates only",
        ),
    ] {
        let bad = scratch.file("bad.rules", text);
        for command in [
            &["serve", "--bind", "127.0.0.1:0"][..],
            &["query", "--query", "ASK {}"],
            &["paths", "--regex", "a"],
        ] {
            run(&[command, &["--rules", &good, "--rules", &bad]].concat())
                .failed(1, &format!("bad.rules: {message}"));
        }
    }
    run(&["query", "--query", "ASK {}", "--rules", "absent.rules"]).failed(1, "absent.rules");
}

#[test]
fn the_obo_rules_follow_their_relations() {
    let scratch = Scratch::new();
    let stanzas = [
        "[Term]\nid: X:kind\nis_a: X:part",
        "[Term]\nid: X:part\nrelationship: part_of X:whole\nrelationship: near X:brake",
        "[Term]\nid: X:pedal\nrelationship: member_of X:brake\nrelationship: has_part X:kind",
        "[Typedef]\nid: member_of\nis_a: part_of",
        "[Typedef]\nid: has_part",
        "[Term]\nid: X:whole\nis_a: X:top",
        "[Term]\nid: X:brake\nis_a: X:top\nrelationship: RO:0002212 X:part",
        "[Typedef]\nid: part_of",
    ];
    for xref in ["", "\nxref: BFO:0000050"] {
        let file = scratch.file(
            "x.obo",
            format!("ontology: x\n\n{}{xref}\n", stanzas.join("\n\n")),
        );
        let server = Server::start(&[&file]);
        for (rule, expected) in [
            ("isA", "brake top, kind part, whole top"),
            ("partOf", "part whole, pedal brake"),
            ("hasPart", "pedal kind"),
            ("regulates", "brake part"),
            ("isAClosure", "brake top, kind part, whole top"),
            (
                "isAPartOfClosure",
                "brake top, kind part, kind top, kind whole, part top, part whole, pedal brake, pedal top, whole top",
            ),
            (
                "partOfClosure",
                "kind top, kind whole, part top, part whole, pedal brake, pedal top",
            ),
            ("regulatesClosure", "brake part, brake top, brake whole"),
            (
                "sameGeneration",
                "brake brake, brake whole, kind kind, whole brake, whole whole",
            ),
        ] {
            let found = server
                .query(&format!("SELECT ?x ?y {{ ?x kp:{rule} ?y }}"))
                .rows();
            assert_eq!(short(found).replace("X_", ""), expected, "{rule}");
        }
    }
}

#[test]
fn a_built_in_rule_gives_way_to_any_other_meaning_of_its_name() {
    let scratch = Scratch::new();
    let ontology = scratch.file("x.ttl", "@prefix n: <urn:kronpath:node:> . n:0 <http://www.w3.org/2000/01/rdf-schema#subClassOf> n:1 ; <e:p> n:2 .");
    let stated = scratch.file(
        "stated.nt",
        "<urn:kronpath:node:0> <urn:kronpath:isA> <urn:kronpath:node:3> .",
    );
    let saved = scratch.file("x.rules", "PATH kp:isA = <e:p>");
    let caller = scratch.file("y.rules", "PATH <e:up> = kp:isA");
    let ask = |more: &[&str], rule: &str, path: &str| {
        let query = format!("{rule} SELECT ?y {{ node:0 {path} ?y }}");
        short(rows(
            &run(&[&["query", &ontology, "--query", &query], more].concat()).json(),
        ))
    };
    assert_eq!(ask(&[], "", "kp:isA"), "1");
    assert_eq!(ask(&["--rules", &caller], "", "<e:up>"), "1");
    for (more, rule, expected) in [
        (&[][..], "PATH kp:isA = <e:p>", "2"),
        (&["--rules", &saved], "", "2"),
        (&[&stated], "", "3"),
    ] {
        assert_eq!(ask(more, rule, "kp:isA"), expected);
        assert_eq!(ask(more, rule, "kp:isAClosure"), "1");
    }
    let by_grammar = run(&["paths", &ontology, "--regex", "isA_r"]);
    assert_eq!(short(rows(&by_grammar.json())), "1 0");
    let listed =
        |arguments: &[&str]| Server::start(arguments).get("/rules").json()["built_in"].to_string();
    assert!(listed(&[]).contains("PATH kp:isA ="));
    assert!(!listed(&["--rules", &saved]).contains("PATH kp:isA ="));
}

#[test]
#[ignore = "needs KRONPATH_CORPUS"]
fn the_sequence_ontology_has_the_same_closure_in_each_format() {
    let query = "SELECT (COUNT(*) AS ?n) { ?x kp:isAPartOfClosure ?y }";
    for format in ["obo", "json", "owl"] {
        let file = corpus_path(&format!("obo/so.{format}.gz"));
        assert_eq!(
            rows(&run(&["query", &file, "--query", query]).json()),
            ["18997"],
            "{format}"
        );
    }
}

#[test]
#[ignore = "needs KRONPATH_CORPUS"]
fn on_the_gene_ontology_tests_find_what_inserted_edges_do() {
    let server = Server::start(&[&corpus_path("graphs/go_owl.nt.gz"), "--index-only"]);
    let insert = "INSERT { ?x <e:up> ?y } WHERE {
        { ?x rdfs:subClassOf ?y FILTER(isIRI(?y)) } UNION
        { ?x rdfs:subClassOf [ owl:onProperty <http://purl.obolibrary.org/obo/BFO_0000050> ; owl:someValuesFrom ?y ] } }";
    server
        .post("/update", "application/sparql-update", insert)
        .expect(204);
    for query in [
        "SELECT ?x { ?x STEPS <http://purl.obolibrary.org/obo/GO_0005634> } ORDER BY ?x",
        "SELECT ?y (COUNT(*) AS ?n) { ?x STEPS ?y } GROUP BY ?y ORDER BY ?y",
    ] {
        let [tested, inserted] = ["kp:isAPartOfClosure", "<e:up>+"]
            .map(|path| server.query(&query.replace("STEPS", path)).rows());
        assert!(tested.len() > 100 && tested == inserted, "{query}");
    }
}
