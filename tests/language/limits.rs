//! Each operator keeps to the limits on memory and time, with no help from the binary's allocator.

use std::time::Duration;

use kronpath::{Database, ErrorKind, Limits, QueryResults, RdfFormat};

use super::{PREFIX, chain, failure};

const EDGES: usize = 600;

/// A row for every two edges. Kept as two ids each, they are over the limit of [`small`].
const PAIRS: &str = "?a label:p ?b . ?c label:p ?d";
const MORE_THAN_ANYONE_WAITS_FOR: &str =
    "?a label:p ?b . ?c label:p ?d . ?e label:p ?f . ?g label:p ?h";

fn limited(change: impl FnOnce(&mut Limits)) -> Database {
    let mut limits = Limits::default();
    change(&mut limits);
    chain(&"p".repeat(EDGES)).with_limits(limits)
}

fn small() -> Database {
    limited(|limits| limits.query_memory = Some(2 << 20))
}

#[test]
fn what_an_operator_keeps_counts_as_memory() {
    let database = small();
    let text = "CONCAT(STR(?a), STR(?c))";
    for query in [
        format!("SELECT * {{ {PAIRS} }} ORDER BY ?d ?a"),
        format!("SELECT * {{ {PAIRS} }} ORDER BY ?d ?a LIMIT 1 OFFSET 300000"),
        format!("SELECT DISTINCT ?t {{ {PAIRS} BIND({text} AS ?t) }}"),
        format!("SELECT ?a ?d (MAX(?c) AS ?m) {{ {PAIRS} }} GROUP BY ?a ?d"),
        format!("SELECT (COUNT(DISTINCT {text}) AS ?n) {{ {PAIRS} }}"),
        format!("SELECT (GROUP_CONCAT({text}) AS ?all) {{ {PAIRS} }}"),
        format!(
            "SELECT ?t {{ {{ {PAIRS} BIND({text} AS ?t) }} {{ SELECT ({text} AS ?t) {{ {PAIRS} }} }} }}"
        ),
        format!(
            "SELECT ?t {{ {PAIRS} BIND({text} AS ?t) MINUS {{ SELECT ({text} AS ?t) {{ {PAIRS} }} }} }}"
        ),
    ] {
        let error = failure(database.query(&query));
        assert_eq!(error.kind(), ErrorKind::OutOfMemory, "{query}");
    }
    let insert = format!("{PREFIX} INSERT {{ ?a :q ?c }} WHERE {{ {PAIRS} }}");
    assert_eq!(
        database.update(&insert).unwrap_err().kind(),
        ErrorKind::OutOfMemory
    );
}

#[test]
fn what_only_passes_through_does_not() {
    let database = small();
    for pattern in [
        "",
        "BIND(CONCAT(STR(?a), STR(?c)) AS ?t)",
        "FILTER(CONCAT(STR(?a), STR(?c)) != '')",
        "OPTIONAL { ?d label:p ?e }",
        "FILTER NOT EXISTS { ?a label:q ?c }",
    ] {
        let query = format!("SELECT * {{ {PAIRS} {pattern} }}");
        let QueryResults::Solutions(rows) = database.query(&query).unwrap().into_results() else {
            panic!("{query}");
        };
        assert_eq!(rows.map(Result::unwrap).count(), EDGES * EDGES, "{query}");
    }
    let mut triples = Vec::new();
    let construct = format!("CONSTRUCT {{ ?a label:q ?c }} {{ {PAIRS} }}");
    let answer = database.query(&construct).unwrap();
    answer.write(RdfFormat::NTriples, &mut triples).unwrap();
    assert_eq!(memchr::memchr_iter(b'\n', &triples).count(), EDGES * EDGES);
}

#[test]
fn each_operator_runs_out_of_time() {
    let database = limited(|limits| limits.timeout = Some(Duration::from_millis(100)));
    let (rows, text) = (
        MORE_THAN_ANYONE_WAITS_FOR,
        "CONCAT(STR(?a), STR(?c), STR(?e), STR(?g))",
    );
    let none = format!("{rows} FILTER({text} = '')");
    for query in [
        format!("SELECT * {{ {rows} }}"),
        format!("SELECT * {{ {rows} }} ORDER BY {text} LIMIT 1"),
        format!("SELECT DISTINCT (STRLEN({text}) AS ?n) {{ {rows} }}"),
        format!("SELECT (MAX({text}) AS ?last) {{ {rows} }}"),
        format!("ASK {{ {{ {none} }} UNION {{ {none} }} }}"),
        format!("SELECT * {{ ?a label:p ?x OPTIONAL {{ {none} }} }}"),
        format!("SELECT * {{ ?a label:p ?x MINUS {{ {none} }} }}"),
        format!("SELECT * {{ ?a label:p ?x FILTER EXISTS {{ {none} }} }}"),
    ] {
        let error = failure(database.query(&query));
        assert_eq!(error.kind(), ErrorKind::OutOfTime, "{query}");
    }
}

#[test]
fn conditions_beyond_the_longest_chain_all_count() {
    let database = limited(|limits| limits.chain = 12);
    let differs = |node| format!("?a != node:{node}");
    let groups = [0, 5, 10, 15].map(|first| Vec::from_iter((first..first + 5).map(differs)));
    let condition = groups
        .map(|group| format!("({})", group.join(" && ")))
        .join(" && ");
    let query = format!("SELECT * {{ ?a label:p ?b FILTER({condition}) }}");
    let QueryResults::Solutions(rows) = database.query(&query).unwrap().into_results() else {
        panic!("{query}");
    };
    assert_eq!(rows.map(Result::unwrap).count(), EDGES - 20);
}
