//! `kronpath query` and `kronpath paths`, as a shell runs them.

#![cfg(feature = "server")]

mod common;

use std::io::{Read, Write};
use std::process::Stdio;

use common::{Ran, Scratch, kronpath, rows, run};
use serde_json::Value;

const BRACKETS: &str = "S -> a S b | a b";
const BALANCED: &str = "PATH <e:s> = label:a / <e:s>? / label:b SELECT ?to { node:0 <e:s> ?to }";

/// Runs a command on four edges that spell `a a b b`.
fn on_chain(arguments: &[&str]) -> Ran {
    let scratch = Scratch::new();
    run(&[
        arguments,
        &[&scratch.file("chain.csv", "0 1 a\n1 2 a\n2 3 b\n3 4 b\n")],
    ]
    .concat())
}

#[test]
fn paths_takes_its_ends_mode_and_start() {
    let pairs = |flags: &[&str]| {
        let mut pairs = rows(&on_chain(&[&["paths"], flags].concat()).json());
        pairs.sort();
        pairs.join(", ").replace("urn:kronpath:node:", "")
    };
    assert_eq!(pairs(&["--grammar", BRACKETS]), "0 4, 1 3");
    assert_eq!(
        pairs(&["--grammar", BRACKETS, "--mode", "count", "--threads", "1"]),
        "2"
    );
    assert_eq!(
        pairs(&[
            "--grammar",
            BRACKETS,
            "--algorithm",
            "matrix",
            "--to",
            "node:3"
        ]),
        "1 3"
    );
    assert_eq!(
        pairs(&["--grammar", "S -> a\nT -> b b", "--start", "T"]),
        "2 4"
    );
    assert_eq!(
        pairs(&["--regex", "a|b", "--from", "node:0", "--from", "node:3"]),
        "0 1, 3 4"
    );
    assert_eq!(pairs(&["--regex", "a a", "--graph", "e:g"]), "0 2");
    assert_eq!(
        pairs(&["--regex", "a|b", "--limit", "3"])
            .split(',')
            .count(),
        3
    );
}

#[test]
fn a_question_may_come_from_a_file_as_editors_save_it_or_from_a_pipe() {
    let scratch = Scratch::new();
    let utf16 = format!("\u{feff}{BALANCED}\r\n");
    let utf16: Vec<_> = utf16.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let answer = on_chain(&["query", "--query-file", &scratch.file("q.rq", utf16)]);
    assert_eq!(rows(&answer.json()), ["urn:kronpath:node:4"]);
    let grammar = scratch.file("g.cfg", format!("\u{feff}{BRACKETS}\r\n"));
    assert_eq!(
        rows(&on_chain(&["paths", "--grammar-file", &grammar]).json()).len(),
        2
    );

    let mut command = kronpath();
    command.args(["query", "--query-file", "-"]);
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    child
        .stdin
        .take()
        .unwrap()
        .write_all(b"SELECT (6 * 7 AS ?n) {}")
        .unwrap();
    assert_eq!(
        rows(&Ran::from(child.wait_with_output().unwrap()).json()),
        ["42"]
    );
}

#[test]
fn results_come_in_the_format_asked_for() {
    let ask = |query, format| on_chain(&["query", "--query", query, "--results-format", format]);
    assert_eq!(ask(BALANCED, "csv").stdout, "to\r\nurn:kronpath:node:4\r\n");
    assert_eq!(ask(BALANCED, "tsv").stdout, "?to\n<urn:kronpath:node:4>\n");
    assert!(
        ask(BALANCED, "xml")
            .stdout
            .contains("<uri>urn:kronpath:node:4</uri>")
    );
    ask(BALANCED, "ttl").failed(1, "not a graph");
    ask(BALANCED, "pdf").failed(2, "json, xml, csv, tsv");

    let construct = "CONSTRUCT { <e:s> <e:p> 1 } {}";
    assert_eq!(
        on_chain(&["query", "--query", construct]).stdout,
        "<e:s> <e:p> 1 .\n"
    );
    assert_eq!(ask(construct, "json").json()[0]["@id"], "e:s");
    ask(construct, "csv").failed(1, "RDF format");
}

#[test]
fn xml_keeps_a_carriage_return_and_refuses_what_it_cannot_hold() {
    for form in ["SELECT ?o", "CONSTRUCT { <e:s> <e:p> ?o }"] {
        let as_xml = |text| {
            let query = format!("{form} {{ BIND('{text}' AS ?o) }}");
            run(&["query", "--query", &query, "--results-format", "xml"])
        };
        assert!(as_xml(r"a\r\nb").stdout.contains(">a&#13;\nb<"));
        as_xml(r"a\u001Bb").failed(1, "U+001B");
    }
}

#[test]
fn a_table_is_aligned_and_data_in_it_stays_text() {
    let query = r#"SELECT ?x ?y { VALUES (?x ?y) {
        (node:1 '狼'@ja) ('狼狼狼' 1.5) (UNDEF <e:o>) ('\u001B[2J' 'a\nb\u009B\u202E') } }"#;
    let table = run(&["query", "--query", query, "--results-format", "table"]).succeeded();
    let expected = r#"x            y
───────────  ────────────────────
node:1       "狼"@ja
"狼狼狼"     1.5
             <e:o>
"\u001B[2J"  "a\nb\u{9b}\u{202e}"
(4 rows)
"#;
    assert_eq!(table.stdout, expected);

    let flags = ["--regex", "a a_r", "--from", "node:0", "--mode", "shortest"];
    let table = on_chain(&[&["paths", "--results-format", "table"], &flags[..]].concat());
    assert!(
        table
            .stdout
            .contains("node:0 -label:a-> node:1 <-label:a- node:0\n"),
        "{table:?}"
    );
}

#[test]
fn warnings_and_the_explanation_go_to_standard_error_and_stats_end_it() {
    let flags = ["paths", "--regex", "a | typo", "--explain", "--stats"];
    let as_csv = on_chain(&[&flags[..], &["--results-format", "csv"]].concat()).succeeded();
    assert_eq!(as_csv.stdout.lines().count(), 3);
    let lines: Vec<_> = as_csv.stderr.lines().collect();
    let [warning, explanation @ .., stats] = &lines[..] else {
        panic!("{as_csv:?}");
    };
    assert!(warning.starts_with("warning: ") && warning.contains("typo"));
    assert!(
        serde_json::from_str::<Value>(&explanation.concat())
            .unwrap()
            .is_object()
    );
    let stats: Value = serde_json::from_str(stats).unwrap();
    assert!(stats["load_ms"].as_f64().unwrap() > 0.0 && stats["engine_ms"].as_f64().unwrap() > 0.0);

    let as_json = on_chain(&flags);
    assert_eq!(as_json.stderr.lines().count(), 2);
    let answer = as_json.json();
    assert!(answer["warnings"].is_array() && answer["explain"].is_object());
}

#[test]
fn a_failure_is_status_1_and_bad_usage_is_2() {
    let scratch = Scratch::new();
    let bad_query = scratch.file("bad.rq", "SELECT *\n{ ?s }");
    on_chain(&["query", "--query-file", &bad_query]).failed(1, "bad.rq: line 2");
    on_chain(&["query", "--query-file", &scratch.path("gone.rq")]).failed(1, "gone.rq");
    on_chain(&["paths", "--grammar", "S -> a )"]).failed(1, "line 1, column 8");
    on_chain(&["paths", "--regex", "a", &scratch.path("gone.ttl")]).failed(1, "gone.ttl");
    on_chain(&["paths", "--regex", "((a))", "--max-nesting", "1"]).failed(1, "--max-nesting");
    on_chain(&["query"]).failed(2, "--query");
    on_chain(&["paths", "--regex", "a", "--grammar", BRACKETS]).failed(2, "cannot be used with");
    for (flag, value) in [
        ("--threads", "0"),
        ("--format", "png"),
        ("--graph", "g"),
        ("--timeout-s", "inf"),
    ] {
        on_chain(&["paths", "--regex", "a", flag, value]).failed(2, flag);
    }
}

#[test]
fn the_longest_chain_allowed_fits_the_stack() {
    let query = format!("SELECT ({} AS ?n) {{}}", ["1"; 1_900].join(" + "));
    assert_eq!(rows(&run(&["query", "--query", &query]).json()), ["1900"]);
}

#[test]
fn a_reader_that_has_seen_enough_ends_the_command_quietly() {
    let scratch = Scratch::new();
    let edges: String = (0..1000)
        .map(|node| format!("{node} {} a\n", node + 1))
        .collect();
    let edges = scratch.file("chain.csv", edges);
    for format in ["json", "xml", "csv", "table"] {
        let mut command = kronpath();
        command.args(["paths", &edges, "--regex", "a+", "--results-format", format]);
        let mut child = command
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        child
            .stdout
            .take()
            .unwrap()
            .read_exact(&mut [0; 10])
            .unwrap();
        assert_eq!(
            Ran::from(child.wait_with_output().unwrap())
                .succeeded()
                .stderr,
            ""
        );
    }
}

#[cfg(not(feature = "rocksdb"))]
#[test]
fn without_the_feature_a_store_of_format_1_says_how_to_convert_it() {
    let scratch = Scratch::new();
    scratch.file("CURRENT", "MANIFEST-000005\n");
    let store = scratch.path("");
    for command in [&["serve"][..], &["load"], &["query", "--query", "ASK {}"]] {
        on_chain(&[command, &["--location", &store]].concat()).failed(1, "--features rocksdb");
    }
    run(&["dump", "--location", &store]).failed(1, "`kronpath load --location NEW");
    assert_eq!(std::fs::read_dir(store).unwrap().count(), 1);
}

#[test]
fn relative_iris_in_a_query_resolve_as_those_in_a_file_beside_it() {
    let scratch = Scratch::new();
    let data = scratch.file("data.ttl", "<a> <p> 'found' . <> <p> 'the file' .");
    let ask = |directory: &str, arguments: &[&str]| {
        let mut command = kronpath();
        command.current_dir(directory).args(["query", &data]);
        rows(&Ran::from(command.args(arguments).output().unwrap()).json())
    };
    let query = "SELECT ?o (STRAFTER(STR(<>), STR(<.>)) AS ?name) { <a> <p> ?o }";
    assert_eq!(ask(&scratch.path(""), &["--query", query]), ["found "]);
    let file = scratch.file("query.rq", query);
    assert_eq!(ask("/", &["--query-file", &file]), ["found query.rq"]);
    assert!(ask("/", &["--query", query]).is_empty());
}

#[test]
fn explain_does_not_take_the_samples_of_the_planner_for_the_search() {
    let scratch = Scratch::new();
    let tree = (1..5_000).map(|node| format!("{node} {} up\n", node / 2));
    let file = scratch.file("tree.csv", String::from_iter(tree));
    let answer = run(&[
        "query",
        &file,
        "--explain",
        "--query",
        "SELECT * { ?x label:up+ node:0 }",
    ])
    .json();
    let search = &answer["explain"]["searches"][0];
    assert_eq!(
        (&search["direction"], &search["seeds"]),
        (&"backward".into(), &1.into())
    );
}
