use proptest::prelude::*;

use super::*;
use crate::testing::seeded;

const TRIPLE: &str = "<e:s> <e:p> <e:o>";

const SYNTAXES: [(&str, &str, &str); 7] = [
    (
        "ttl",
        "text/turtle",
        "# note\n@prefix e: <e:> . e:s e:p e:o .",
    ),
    ("nt", "application/n-triples", "<e:s> <e:p> <e:o> ."),
    ("nq", "application/n-quads", "<e:s> <e:p> <e:o> .\n"),
    (
        "trig",
        "application/trig",
        "PREFIX e: <e:>\n{ e:s e:p e:o }",
    ),
    ("n3", "text/n3", "@prefix e: <e:> . e:s e:p e:o ."),
    (
        "jsonld",
        "application/ld+json",
        r#"{"@id": "e:s", "e:p": {"@id": "e:o"}}"#,
    ),
    (
        "rdf",
        "application/rdf+xml",
        r#"<r:Description xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#" r:about="e:s"><p xmlns="e:" r:resource="e:o"/></r:Description>"#,
    ),
];

fn strict() -> LoadOptions {
    LoadOptions {
        strict: true,
        ..LoadOptions::default()
    }
}

#[test]
fn every_syntax_is_read_by_name_by_media_type_and_by_content() {
    for (extension, media_type, text) in SYNTAXES {
        assert_eq!(quads(&format!("a.{extension}"), text), [TRIPLE]);
        assert_eq!(
            upload_with("", text, &in_format(media_type)).unwrap().quads,
            [TRIPLE]
        );
        assert_eq!(
            upload_with("", text, &in_format("text/plain"))
                .unwrap()
                .quads,
            [TRIPLE]
        );
        for misleading in [
            "",
            "a.OWL",
            "a.ttl",
            "a.nt",
            "a.txt",
            "a.json",
            "a.download",
        ] {
            assert_eq!(
                upload(misleading, text).unwrap().quads,
                [TRIPLE],
                "{misleading}: {text}"
            );
        }
    }
}

#[test]
fn a_stated_format_is_obeyed() {
    let turtle = SYNTAXES[0].2;
    assert!(upload_with("a.ttl", turtle, &in_format("rdf")).is_err());
    assert!(upload_with("", turtle, &in_format("application/n-triples")).is_err());
    assert!(upload_with("a.owl", turtle, &in_format("application/rdf+xml")).is_ok());
    assert!(
        ["Turtle", ".nt", "csv.gz", "text/csv; charset=utf-8"]
            .into_iter()
            .all(knows_format)
    );
    assert!(!["pdf", "image/png", ""].into_iter().any(knows_format));
}

#[test]
fn the_given_graph_replaces_only_the_default_one() {
    let options = LoadOptions {
        graph: Some(NamedNode::new_unchecked("e:given")),
        ..LoadOptions::default()
    };
    let loaded = upload_with(
        "a.nt",
        format!("{TRIPLE} .\n{TRIPLE} <e:own> .\n"),
        &options,
    )
    .unwrap();
    assert_eq!(
        loaded.quads,
        [format!("{TRIPLE} <e:given>"), format!("{TRIPLE} <e:own>")]
    );
    assert_eq!(
        loaded.warnings,
        ["a.nt: read as N-Quads, though its name says N-Triples"]
    );
    assert_eq!(
        upload_with("a.csv", "0 1 a", &options).unwrap().quads,
        ["<0> <a> <1> <e:given>"]
    );
}

#[test]
fn blank_nodes_belong_to_their_file() {
    let text = "_:b <e:p> _:b .";
    let first = quads("a.ttl", text).concat();
    assert_eq!(first.split(' ').next(), first.split(' ').next_back());
    assert_ne!(first, quads("a.ttl", text).concat());
}

#[test]
fn relative_iris_are_resolved_against_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("my data#1.ttl");
    fs::write(&path, "<#s> <e:p> <e:o> .").unwrap();
    let quad = from_path(&path).unwrap().quads.concat();
    assert!(
        quad.starts_with("<file:///") && quad.contains("/my%20data%231.ttl#s>"),
        "{quad}"
    );
    assert_refused("a.ttl", "<#s> <e:p> <e:o> .", "needs a base");
}

#[test]
fn invalid_iris_are_repaired_unless_strict() {
    for (written, loaded) in [
        ("e:a b", "e:a%20b"),
        (r"e:\u0000\u003e\u000ax", "e:%00%3E%0Ax"),
        ("e:100%#a#b%20", "e:100%25#a%23b%20"),
        ("http://host:port/[é]", "http://host%3Aport/%5Bé%5D"),
    ] {
        let text = format!("<e:s> <e:p> \"x\"^^<{written}> .\n<{written}> <e:p> <e:o> .");
        let Loaded { quads, warnings } = upload("a.nt", &text).unwrap();
        assert!(quads.iter().all(|quad| quad.contains(loaded)), "{quads:?}");
        assert!(
            warnings.len() == 1 && warnings[0].contains(loaded),
            "{warnings:?}"
        );
        assert_eq!(
            upload_with("a.nt", &text, &strict()).unwrap_err().column(),
            Some(18)
        );
    }
    let json = r#"{"@id": "e:a b", "e:p": 1}"#;
    assert_eq!(upload("", json).unwrap().quads.len(), 1);
    assert!(upload_with("", json, &strict()).is_err());
}

#[test]
fn many_invalid_iris_give_few_warnings() {
    let text = String::from_iter((0..500).map(|number| format!("<e:s> <e:p> <e:o {number}> .\n")));
    let warnings = upload("", text).unwrap().warnings;
    assert_eq!(warnings.len(), 4);
    assert!(warnings[3].starts_with("500 invalid IRIs"));
}

#[test]
fn what_is_really_broken_is_refused() {
    for (object, expected) in [
        (
            "\"open .\ne:s e:p \" .",
            "line 2, column 16: the line ends inside a string",
        ),
        (
            "<e:a, <e:b> .",
            "line 2, column 15: the `>` that closes an IRI is missing",
        ),
        (
            "\"x\"@abcdefghijk .",
            "line 2, column 24: invalid language tag",
        ),
        (
            "e:a\\b .",
            "line 2, column 13: this character may not follow a backslash",
        ),
        ("?o .", "line 2, column 9: variables"),
        ("<< e:s e:p e:o >> .", "RDF-star"),
        (
            "x:o .\ne:s e:p \"open\n",
            "line 2, column 9: The prefix x: has not been declared",
        ),
        ("e:o", "line 2, column 12: Unexpected end"),
        (
            "\"x\"^^<http://www.w3.org/1999/02/22-rdf-syntax-ns#langString> .",
            "no language tag",
        ),
    ] {
        assert_refused(
            "a.ttl",
            format!("@prefix e: <e:> .\ne:s e:p {object}"),
            expected,
        );
    }
    assert_refused("a.json", "{\"e:p\":\n [1, }", "line 2, column 6");
    assert_refused("a.ttl", "this is no Turtle", "line 1, column 1");
}

#[test]
fn every_kind_of_token_passes_the_scanner() {
    let text = r##"@prefix e: <e:> . # it's <open "
        e:s e:p "", '', "\"#<", '"', """a""b\"""
        c""", '''it's''', """""", "x"@en-GB, e:it\'s\#, <e:#it's> ."##;
    assert_eq!(
        quads("a.ttl", text),
        upload_with("a.ttl", text, &strict()).unwrap().quads
    );
    let arrows = "<e:a> <= <e:b> .
<e:a> <- <e:p> <e:b> .
";
    assert_refused("a.n3", arrows, "only with --strict");
    assert_eq!(
        upload_with("a.n3", arrows, &strict()).unwrap().quads.len(),
        2
    );
}

#[test]
fn json_keys_that_mean_nothing_are_left_out() {
    let text = r#"{"@id": "e:s", "e:p": {"@id": "e:o"}, "note": {"@id": "e:x", "e:p": 1}}"#;
    let Loaded { quads, warnings } = upload("a.jsonld", text).unwrap();
    assert_eq!(quads, [TRIPLE]);
    assert!(warnings[0].ends_with("such as `note`"));
}

#[test]
fn other_syntaxes_of_owl_are_named() {
    assert_refused(
        "a.owl",
        "Prefix(:=<e:>)\nOntology()",
        "OWL functional syntax, which is not RDF: save it as",
    );
    assert_refused("a.omn", "Prefix: e: <e:>\nOntology:", "Manchester");
}

#[test]
fn data_without_triples_gets_a_warning() {
    for (name, text) in [
        ("", ""),
        ("a.csv", "\n"),
        ("a.ttl", "# nothing"),
        ("a.json", r#"{"name": 1, "_:p": 2}"#),
    ] {
        assert!(
            upload(name, text)
                .unwrap()
                .warnings
                .concat()
                .contains("holds no triples")
        );
    }
}

#[test]
fn a_remote_context_is_not_fetched() {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let url = format!("http://{}/context", listener.local_addr().unwrap());
    for context in [
        format!("\"{url}\""),
        format!("{{\"@version\": 1.1, \"@import\": \"{url}\"}}"),
    ] {
        assert_refused(
            "",
            format!("{{\"@context\": {context}, \"e:p\": 1}}"),
            "never fetched",
        );
    }
    assert!(listener.accept().is_err());
}

#[test]
fn deep_nesting_overflows_no_stack() {
    let nested = |open: &str, inner: &str, close: &str, depth: usize| {
        [open.repeat(depth), inner.into(), close.repeat(depth)].concat()
    };
    for name in ["a.ttl", "a.n3"] {
        let text = format!("<e:s> <e:p> {} .", nested("[ <e:p> (", "1", ") ]", 5_000));
        assert_eq!(quads(name, text).len(), 15_001);
    }
    assert_eq!(quads("", nested("{\"e:p\":", "1", "}", 128)).len(), 128);
    assert_too_large("", nested("{\"e:p\":", "1", "}", 100_000), "--max-nesting");
    let scoped = nested("{\"p\": {\"@id\": \"e:p\", \"@context\":", "{}", "}}", 60);
    assert_eq!(
        quads("", format!("{{\"@context\": {scoped}, \"p\": 1}}")).len(),
        1
    );
}

#[test]
fn a_context_can_exhaust_neither_stack_nor_time() {
    let document = |terms: usize, nodes: usize| {
        let chain =
            String::from_iter((0..terms).map(|term| format!("\"t{term}\": \"t{}\",", term + 1)));
        let graph = "{\"@context\": {}},".repeat(nodes);
        format!("{{\"@context\": {{{chain} \"t{terms}\": \"e:p\"}}, \"t0\": [{graph} 1]}}")
    };
    assert!(quads("", document(19_999, 0)).concat().contains("<e:p>"));
    assert_too_large("", document(20_000, 0), "more than 20000 terms");
    assert_too_large("", document(10_000, 10_000), "changed too often");
}

#[test]
fn a_long_prefix_counts_against_the_limit_on_expansion() {
    let prefix = format!("e:{}/", "x".repeat(10_000));
    let turtle = format!("@prefix : <{prefix}> . {}", "[] :p 1 .".repeat(200));
    let json = format!(
        r#"{{"@context": {{"@vocab": "{prefix}"}}, "p": [{} 1]}}"#,
        "1,".repeat(100_000)
    );
    for text in [turtle, json] {
        assert_too_large(
            "",
            text,
            "very long IRIs expand to more than the limit of 1 MB",
        );
    }
}

proptest! {
    #![proptest_config(seeded(2_000))]

    #[test]
    fn any_iri_can_be_repaired(invalid in "(http://|e:)?[a1:/@#?%\\[\\] <\0é\u{e000}\u{ffff}.]{0,8}") {
        let repaired = iri::repaired(&invalid, Some("http://base/")).unwrap();
        prop_assert!(NamedNode::new(&repaired).is_ok(), "{repaired}");
    }
}

#[test]
fn empty_graphs_are_reported_and_move_no_error() {
    let trig = "<e:a> {} GRAPH <e:b> { # {}\n } {} <e:c> { <e:s> <e:p> '{}' }";
    let expected = ["<e:a> {}", "<e:b> {}", "<e:s> <e:p> \"{}\" <e:c>"];
    let strict = LoadOptions {
        strict: true,
        ..LoadOptions::default()
    };
    assert_eq!(quads("a.trig", trig), expected);
    assert_eq!(
        upload_with("a.trig", trig, &strict).unwrap().quads,
        expected
    );
    assert_refused(
        "a.trig",
        "<e:a> {}\n<e:a> {} <e:b> {} !",
        "line 2, column 19",
    );
    assert_refused("a.trig", "<e:a> {} <e:b> ;{}", "line 1, column 16");

    let json = r#"[{"@id": "e:a", "@graph": [ ]},
        {"@id": "e:s", "e:p": {"@type": "@json", "@value": {"@graph": []}}}]"#;
    let loaded = quads("a.jsonld", json);
    assert_eq!((loaded.len(), &*loaded[0]), (2, "<e:a> {}"));
    assert!(loaded[1].contains(r#""{\"@graph\":[]}""#), "{loaded:?}");
}
