//! Operators, functions and aggregates, with the values that SPARQL 1.1 and XPath give them.

use std::time::Duration;

use kronpath::{Database, ErrorKind, Limits, QueryResults, QueryResultsFormat};

use super::{PREFIX, assert_fails, database, failure, rows_in_order, select};

/// Each line has an expression and, after `=>`, its value as Turtle would write it, or `error`.
#[test]
fn each_expression_has_the_value_of_the_standard() {
    let lines = include_str!("../cases/expressions.txt").lines();
    let mut wrong = Vec::new();
    for line in lines.filter(|line| !line.is_empty() && !line.starts_with('#')) {
        let (expression, expected) = line.rsplit_once(" => ").unwrap();
        let answer = Database::new().query(&format!("{PREFIX} SELECT ({expression} AS ?x) {{}}"));
        let QueryResults::Solutions(mut rows) = answer.expect(line).into_results() else {
            unreachable!();
        };
        let value = rows
            .next()
            .unwrap()
            .unwrap()
            .get("x")
            .map(ToString::to_string);
        let actual = value.map_or("error".into(), |term| {
            let short = term.replace("<http://www.w3.org/2001/XMLSchema#", "xsd:");
            match short
                .strip_suffix('>')
                .and_then(|it| it.rsplit_once("^^xsd:"))
            {
                Some((text, "integer" | "boolean")) => text.replace('"', ""),
                Some((text, datatype)) => format!("{text}^^xsd:{datatype}"),
                None => term,
            }
        });
        wrong.extend((actual != expected).then(|| format!("{line}, not {actual}")));
    }
    assert_eq!(wrong.join("\n"), "");
}

#[test]
fn numbers_of_any_size_are_ordered_and_summed_by_value() {
    let ascending = [
        "-INF",
        "-18446744073709551617",
        "-18446744073709551616",
        "0.0012345678901234567",
        "0.00123456789012345670001",
        "5",
        "+018446744073709551616",
        "1.0E300",
        &"9".repeat(400),
        "INF",
    ];
    let written = ascending.map(|text| match text {
        "INF" | "-INF" => format!("'{text}'^^xsd:double"),
        _ => text.to_owned(),
    });
    let graph = database(&format!(
        ":a :p {}",
        Vec::from_iter(written.into_iter().rev()).join(", ")
    ));
    let sorted = graph.query("SELECT ?o { ?s ?p ?o } ORDER BY ?o").unwrap();
    assert_eq!(rows_in_order(sorted.into_results()), ascending);
    assert_eq!(
        select(
            &graph,
            "SELECT (SUM(?o) AS ?n) (MAX(?o) AS ?m) { ?s ?p ?o FILTER(ABS(?o) < 1e30) }"
        ),
        "-18446744073709551611.99753086421975308659999 +018446744073709551616"
    );
    assert_eq!(
        select(
            &graph,
            "SELECT ?o { ?s ?p ?o VALUES ?n { 18446744073709551616.0 } FILTER(?o = ?n) }"
        ),
        "+018446744073709551616"
    );
}

/// The dictionary cuts an IRI after its namespace, and these namespaces begin with one another. There are
/// rows for several batches, so most are compared with the last row within the limit.
#[test]
fn the_first_iris_in_order_are_those_of_their_texts_wherever_a_namespace_ends() {
    const COUNT: usize = 20_000;
    let starts = [
        "e:a/",
        "e:a/1/",
        "e:a/1#é",
        "e:é/",
        "urn:kronpath:node:",
        "urn:kronpath:node:1/",
        "urn:kronpath:node",
    ];
    let iri = |row: usize| format!("{}{}", starts[row % starts.len()], row * 7919 % COUNT);
    let triples = (0..COUNT).map(|row| format!("<{}> :row {row} . ", iri(row)));
    let graph = database(&String::from_iter(triples));
    let mut expected = Vec::from_iter(0..COUNT);
    expected.sort_by_cached_key(|&row| iri(row));
    for order in ["ASC", "DESC"] {
        for limit in [3, 700, 3000, 6000] {
            let query = format!("SELECT ?n {{ ?s :row ?n }} ORDER BY {order}(?s) LIMIT {limit}");
            let answer = graph.query(&format!("{PREFIX} {query}")).unwrap();
            let first = Vec::from_iter(expected[..limit].iter().map(usize::to_string));
            assert_eq!(rows_in_order(answer.into_results()), first, "{query}");
        }
        expected.reverse();
    }
}

#[test]
fn aggregates_take_unbound_values_as_section_18_5_says() {
    for (aggregate, values, expected) in [
        ("MAX(?x)", "1 UNDEF 2 UNDEF", "2"),
        ("MAX(?x)", "UNDEF", "-"),
        ("MIN(?x)", "1 UNDEF 2", "-"),
        ("SUM(?x)", "1 UNDEF", "-"),
        ("SUM(?x)", "9223372036854775807 1", "9223372036854775808"),
        ("AVG(?x) * 1.5", "1 1 2", "1.9999999999999999995"),
        ("AVG(?x)", "", "0"),
        ("SAMPLE(?x)", "UNDEF 1", "1"),
        ("GROUP_CONCAT(?x; SEPARATOR='')", "1 1 1", "111"),
        (
            "STRLEN(GROUP_CONCAT(?x))",
            "<e:a> 'b'@en 2.5 'c'^^:type",
            "11",
        ),
        ("GROUP_CONCAT(BNODE())", "1", "-"),
    ] {
        let query = format!("SELECT ({aggregate} AS ?n) {{ VALUES ?x {{ {values} }} }}");
        assert_eq!(select(&database(""), &query), expected, "{query}");
    }
}

#[test]
fn a_limit_of_ours_fails_the_request_and_leaves_nothing_unbound() {
    let large = "9".repeat(600);
    let counts = String::from_iter((0..65).map(|it| format!("?s{it} ?p{it} ?o{it} . ")));
    for (expression, pattern, limit) in [
        (format!("{large} * {large}"), "", "1000 digits"),
        ("REGEX('a', '(a{1000}){1001}')".into(), "", "1000000 parts"),
        (
            format!("REGEX('a', '{}')", "(".repeat(300)),
            "",
            "250 brackets",
        ),
        (
            format!(r"REGEX('{}', '(A*)*(A*)\\1B')", "A".repeat(300_000)),
            "",
            "100000000 steps",
        ),
        ("COUNT(*)".into(), &counts, "than can be counted"),
    ] {
        let query = format!("SELECT ({expression} AS ?x) {{ {pattern} }}");
        assert_fails(database(":a :p 1, 2").query(&query), limit);
    }
}

#[test]
fn an_invalid_pattern_flag_or_replacement_gives_one_warning() {
    for (call, is_constant, cause) in [
        (
            "REGEX(?x, 'a(b')",
            true,
            "the pattern `a(b` is not valid at its character 3",
        ),
        ("REGEX(?x, 'a', 'g')", true, "the flag `g`"),
        ("REPLACE(?x, 'a', '$')", true, "the replacement `$`"),
        ("REPLACE(?x, 'a?', ?x)", true, "matches the empty string"),
        ("REGEX('a', ?x)", false, "is not valid"),
    ] {
        let query = format!("SELECT ?x {{ VALUES ?x {{ '(' '[' '*' }} FILTER({call}) }}");
        let (answer, mut json) = (Database::new().query(&query).unwrap(), Vec::new());
        assert_eq!(answer.warnings().len(), usize::from(is_constant), "{call}");
        answer.write(QueryResultsFormat::Json, &mut json).unwrap();
        let json: serde_json::Value = serde_json::from_slice(&json).unwrap();
        assert_eq!(json["results"]["bindings"], serde_json::json!([]));
        let [warning] = &json["warnings"].as_array().unwrap()[..] else {
            panic!("{json}");
        };
        assert!(warning.as_str().unwrap().contains(cause), "{warning}");
    }
}

fn limited(timeout: Option<Duration>, megabytes: usize) -> Database {
    let mut limits = Limits::default();
    (limits.timeout, limits.query_memory) = (timeout, Some(megabytes << 20));
    database(&String::from_iter(
        (0..600).map(|it| format!(":a :p {it} . ")),
    ))
    .with_limits(limits)
}

#[test]
fn a_search_stops_when_time_is_up() {
    let letters = "A".repeat(300_000);
    for call in [
        format!("REPLACE('{letters}', '.*[^A-Z]|[A-Z]', '')"),
        format!("REGEX('{letters}', '(.{{100}}){{1000}}B')"),
    ] {
        let graph = limited(Some(Duration::from_millis(200)), 100);
        let refusal = graph.update(&format!(
            "INSERT {{ <e:s> <e:p> ?x }} WHERE {{ BIND({call} AS ?x) }}"
        ));
        assert_eq!(refusal.unwrap_err().kind(), ErrorKind::OutOfTime);
    }
}

#[test]
fn long_patterns_and_constants_keep_to_the_memory_limit() {
    let (graph, long) = (limited(None, 100), "x".repeat(300_000));
    for condition in [
        format!("!REGEX(STR(?o), '{}') && ?o < 1", r"\\w".repeat(50_000)),
        format!("COALESCE(?o = '{long}'^^:type, ?o < 1)"),
        format!("STRLEN(CONCAT(STR(:{long}), STR(?o))) > 0 && ?o < 1"),
    ] {
        assert_eq!(
            select(
                &graph,
                &format!("SELECT ?o {{ ?s ?p ?o FILTER({condition}) }}")
            ),
            "0"
        );
    }
    let squared = format!("SELECT (REPLACE('{long}', 'x', '{long}') AS ?x) {{}}");
    assert_eq!(
        failure(graph.query(&squared)).kind(),
        ErrorKind::OutOfMemory
    );
}
