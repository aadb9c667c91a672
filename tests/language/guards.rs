//! Requests that would overflow the stack, run for ever or fill the memory are refused by name.

use std::time::Duration;

use kronpath::{Algorithm, Limits, Mode, PathRequest};

use super::{PREFIX, assert_fails, between, chain, edges, rows, select};

fn nested(opening: &str, middle: &str, closing: &str, depth: usize) -> String {
    format!("{}{middle}{}", opening.repeat(depth), closing.repeat(depth))
}

#[test]
fn deep_and_long_queries() {
    let brackets = nested("(", "1", ")", 100_000);
    for (query, limit) in [
        (
            format!("ASK {}", nested("{", "", "}", 100_000)),
            "--max-nesting",
        ),
        (
            format!("ASK {{ ?s ?p {} }}", nested("[ ?p ", "1", "]", 100_000)),
            "--max-nesting",
        ),
        (format!("ASK {{ FILTER({brackets}) }}"), "--max-nesting"),
        (
            format!("ASK {{ FILTER(?a<{brackets}&&?b>1) }}"),
            "--max-nesting",
        ),
        (
            format!("ASK {{ FILTER(?a<'>' || {brackets} || '') }}"),
            "--max-nesting",
        ),
        (
            format!("PATH :r = {} ASK {{}}", nested("(", ":p", ")", 100_000)),
            "--max-nesting",
        ),
        (
            format!("ASK {{ FILTER({}1) }}", "! ".repeat(100_000)),
            "expected an operand",
        ),
        (
            format!("ASK {{ {} }}", "<<".repeat(100_000)),
            "only available in SPARQL 1.2",
        ),
        (
            format!("ASK {{ FILTER(1{}) }}", "+1".repeat(100_000)),
            "--max-chain",
        ),
        (
            format!("ASK {{ ?s :p{} ?o }}", "|:p".repeat(100_000)),
            "--max-chain",
        ),
        (
            format!("ASK {{ {{}}{} }}", " UNION {}".repeat(100_000)),
            "--max-chain",
        ),
        (
            format!("ASK {{ ?s ?p ({}) }}", "1 ".repeat(10_000)),
            "--max-chain",
        ),
        (
            format!(
                "ASK {{ ?s ?p 'x'@data {{ FILTER(1{}) }} }}",
                "+1".repeat(400_000)
            ),
            "--max-chain",
        ),
        (
            format!(
                "ASK {{ ?s :p+{} 1{} }}",
                "/:p+".repeat(100),
                ", 1".repeat(100)
            ),
            "--max-chain",
        ),
        (
            format!("SELECT {}{{}}", "(1 AS ?a) ".repeat(100_000)),
            "--max-chain",
        ),
    ] {
        assert_fails(chain("a").query(&format!("{PREFIX}{query}")), limit);
    }
}

#[test]
fn nested_calls_are_read_once() {
    for condition in [
        nested("!(", "1", ")", 60),
        nested("SUBSTR(", "'a'", ", 1)", 60),
    ] {
        let query = format!("ASK {{ FILTER({condition}) }}");
        assert_eq!(select(&chain("a"), &query), "true");
    }
}

#[test]
fn long_lists_of_data_are_no_chains() {
    let nodes = |separator| {
        (0..5000)
            .map(|node| format!(":{node}"))
            .collect::<Vec<_>>()
            .join(separator)
    };
    assert_eq!(
        select(
            &chain("a"),
            &format!(
                "SELECT ?s {{ ?s ?p ?o VALUES (?s) {{ ({}) }} }}",
                nodes(") (")
            )
        ),
        "0"
    );
    assert_eq!(
        select(
            &chain("a"),
            &format!("SELECT ?s {{ ?s ?p ?o FILTER(?o IN ({})) }}", nodes(", "))
        ),
        "0"
    );
}

#[test]
fn nested_lists_do_not_copy_their_left_side() {
    let condition = nested("(", "true", " IN (1, true))", 60);
    assert_eq!(
        select(&chain("a"), &format!("ASK {{ FILTER({condition}) }}")),
        "true"
    );
}

#[test]
fn a_long_chain_of_optionals() {
    let optionals: String = (0..150)
        .map(|number| format!("OPTIONAL {{ ?o label:a+ ?v{number} }} "))
        .collect();
    let query = format!(
        "SELECT ?s ?v149 {{ {{ SELECT * {{ ?s label:a ?o }} LIMIT 9 }} {optionals} FILTER(?s != :9) }}"
    );
    let with_room = std::thread::Builder::new().stack_size(64 << 20);
    assert_eq!(
        with_room
            .spawn(move || select(&chain("aa"), &query))
            .unwrap()
            .join()
            .unwrap(),
        "0 2, 1 -"
    );
}

#[test]
fn large_grammars() {
    let mut limits = Limits::default();
    (limits.grammar_symbols, limits.machine_size) = (100, 10_000);
    let graph = edges(
        &(0..60)
            .map(|index| format!("0 a_{index} 1, 0 a 0"))
            .collect::<Vec<_>>()
            .join(","),
    )
    .with_limits(limits);
    for algorithm in [
        Algorithm::Kronecker,
        Algorithm::KroneckerExplicit,
        Algorithm::KroneckerIncremental,
        Algorithm::Matrix,
    ] {
        for (regex, limit) in [
            ("a ".repeat(101), "--max-grammar-symbols"),
            ("a_i a_i".to_owned(), "--max-grammar-symbols"),
            (
                "((a{4000000000}){1000}){,1000}".to_owned(),
                "--max-machine-size",
            ),
        ] {
            let mut request = PathRequest::regex(regex);
            request.algorithm = algorithm;
            assert_fails(graph.paths(&request), limit);
        }
    }
}

#[test]
fn a_path_too_long_to_show() {
    let doublings: String = (0..70)
        .map(|rule| format!("R{rule} -> R{0} R{0}\n", rule + 1))
        .collect();
    for mode in [Mode::Shortest, Mode::All] {
        let mut request = between(PathRequest::grammar(format!("{doublings}R70 -> a")), 0, 0);
        (request.mode, request.limit) = (mode, Some(1));
        assert_fails(edges("0 a 0").paths(&request), "can be shown");
    }
}

#[test]
fn work_that_reads_no_data_still_runs_out_of_time() {
    let mut limits = Limits::default();
    limits.timeout = Some(Duration::from_millis(200));
    let graph = chain("a").with_limits(limits);
    let values: String = (0..100).map(|value| format!("{value} ")).collect();
    let product: String = (0..8)
        .map(|variable| format!("VALUES ?v{variable} {{ {values} }} "))
        .collect();
    assert_fails(
        graph.query(&format!(
            "SELECT * {{ {product} FILTER(?v0 + ?v1 + ?v2 + ?v3 < -?v4 - ?v5 - ?v6 - ?v7) }}"
        )),
        "--timeout-s",
    );
}

#[test]
fn a_filtered_end_does_not_make_the_planner_start_over() {
    let graph = super::edges("0 p 2, 3 p 3, 1 p 0");
    let query = "SELECT * { ?a label:p+ ?b . ?b label:p+ ?a FILTER(isIRI(?b)) }";
    assert_eq!(select(&graph, query), "3 3");
}

/// Each seed has the empty path at once, and then a long way that leads to no other end.
#[test]
fn a_limit_on_shortest_paths_does_not_search_to_the_end_from_each_seed() {
    let mut limits = Limits::default();
    limits.query_memory = Some(400 << 10);
    let graph = chain(&format!("b{}", "a".repeat(10_000))).with_limits(limits);
    let mut request = PathRequest::regex("(a* b)?");
    request.mode = Mode::Shortest;
    assert_fails(graph.paths(&request), "--query-memory-mb");
    request.limit = Some(10);
    assert_eq!(rows(graph.paths(&request)).split(", ").count(), 10);
}
