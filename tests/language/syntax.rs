//! What the grammar of SPARQL allows in its corners, and how a text that breaks it is refused.

use super::{PREFIX, assert_fails, database, select};

const DATA: &str = ":a :p 1, 2 . :b :p 3 . :a :q :10.0.0.1";

#[test]
fn valid_requests_mean_what_the_standard_says() {
    let graph = database(DATA);
    for (query, expected) in [
        ("SELECT ?s { ?s :q node:10.0.0.1. }", "a"),
        (
            "SELECT ?x { VALUES ?x { :2.7.1.1 :3.-.-.- :a..b.c } }",
            "2.7.1.1, 3.-.-.-, a..b.c",
        ),
        (
            "SELECT (COUNT(*) AS ?n) (?n*2 AS ?m) ?m { ?s :p ?o }",
            "3 6",
        ),
        ("SELECT ?s ?s { ?s :q [] }", "a"),
        ("SELECT ?k { ?s :p ?o } GROUP BY (?s AS ?k)", "a, b"),
        ("SELECT ?s { ?s :p ?o } GROUP BY ((?s)) (?s AS ?s)", "a, b"),
        ("SELECT ?s { ?s :p ?o } GROUP BY ?s HAVING (?o > 2)", "b"),
        (
            "ASK { ?s :p ?o } GROUP BY ?s HAVING (COUNT(*) > 2)",
            "false",
        ),
        (
            "CONSTRUCT { ?s :r 0 } { ?s :p ?o } GROUP BY ?s HAVING (SUM(?o) > 2 && COUNT(*) = 2)",
            "a 0",
        ),
        ("DESCRIBE :b ?s { ?s :none [] }", "b 3"),
        (
            "SELECT (COALESCE # none\n (?u, CONCAT ('a')) AS ?x) (isBlank(BNODE ( )) AS ?y) {}",
            "a true",
        ),
        (r"SEL\u0045CT ?\u006F { :b :p\u007C:q ?o }", "3"),
        (r"PATH :r = :p \u007C :q SELECT ?o { :b :r ?o }", "3"),
        (
            r#"SELECT ("\u0022 \\u0041" AS ?x) {} # \u000A }"#,
            r#"" \u0041"#,
        ),
        ("SELECT ?s { ?s :p +3 }", "b"),
        ("SELECT (3 -1 -1 AS ?x) (2*-1+3 AS ?y) {}", "1 1"),
        ("SELECT ?o { :b !() ?o }", "3"),
        (
            "SELECT ?o { _:s :q [] FILTER EXISTS { ?s ?p 3 } _:s :p ?o }",
            "1, 2",
        ),
        (
            "SELECT ?o { ?s :p ?o } ORDER BY ?o OFFSET 2 LIMIT 99999999999999999999999",
            "3",
        ),
        (
            "SELECTDISTINCT?s{?s:p?o.FILTERisIRI(?s)}ORDERBY?s LIMIT1",
            "a",
        ),
        ("PREFIX:<urn:kronpath:node:b>SELECT*{: node:p?o}", "3"),
        ("SELECT\u{a0}?s { ?s\u{a0}:q [] FILTER(TRUE) }", "a"),
    ] {
        assert_eq!(select(&graph, query), expected, "{query}");
    }
}

#[test]
fn an_error_names_its_cause_and_the_token_at_fault() {
    for (query, column, cause) in [
        (
            "ASK { ?s ?p ?o ?a ?b ?c }",
            16,
            "expected `.` between two triples",
        ),
        ("ASK { ?s about ?o }", 10, "`about` is not expected here"),
        ("ASK { ?s a:b ?o }", 10, "the prefix `a:` is not declared"),
        ("ASK { ?s <e:a b> ?o }", 10, "holds no blank"),
        (r"ASK { ?s :a\:b ?o }", 10, "a backslash in a name"),
        (r"ASK { FILTER REGEX(?s, 'a\d') }", 26, "write a backslash"),
        ("ASK { ?s ?p 'a }", 13, "this string is left open"),
        (
            "ASK { ?s ?p 'a'@abcdefghi }",
            16,
            "not a valid language tag",
        ),
        ("ASK { ?s ?p - 1 }", 13, "expected an object"),
        ("ASK { FILTER STR(1, 2) }", 19, "at most 1"),
        ("ASK { FILTER CONTAINS(1) }", 24, "at least 2"),
        (
            r"ASK { ?s :p\u007C\U0000007C:q ?o }",
            18,
            "expected a predicate",
        ),
        (
            "SELECT * { FILTER(COUNT(*) > 1) }",
            19,
            "an aggregate may stand only",
        ),
        ("SELECT (MAX(COUNT(*)) AS ?n) {}", 13, "not within another"),
        (
            "SELECT (?o + COUNT(*) AS ?n) { ?s ?p ?o }",
            9,
            "add ?o to GROUP BY",
        ),
        (
            "SELECT * { ?s ?p ?o } GROUP BY ?s",
            8,
            "SELECT * is not allowed",
        ),
        (
            "SELECT (1 AS ?s) { ?s ?p ?o }",
            14,
            "overrides an existing variable, ?s",
        ),
        (
            "ASK { ?s ?p ?o BIND(1 AS ?o) }",
            26,
            "overriding an existing variable, ?o",
        ),
        (
            "ASK { ?s ?p ?o LATERAL { BIND(1 AS ?o) } }",
            16,
            "existing variable ?o",
        ),
        ("ASK { VALUES (?a ?b) { (1 2) (3) } }", 30, "write UNDEF"),
        (
            "ASK { _:b ?p ?o { _:b ?q 1 } }",
            19,
            "_:b is used by another group",
        ),
        ("ASK { ?s ?p ?o {| ?q 1 |} }", 17, "SPARQL 1.2"),
    ] {
        let text = format!("{PREFIX}\n{query}");
        assert_fails(
            database("").query(&text),
            &format!("line 2, column {column}: "),
        );
        assert_fails(database("").query(&text), cause);
    }
}

/// Each of these would be looked through once for each of its tokens by a naive lexer.
#[test]
fn long_runs_of_tokens_without_blanks_are_read() {
    for run in ["-1", "true-1", "true.5"] {
        let values = run.repeat(100_000);
        let query = format!("SELECT (COUNT(*) >= 100000 AS ?n) {{ VALUES ?x {{ {values} }} }}");
        assert_eq!(select(&database(""), &query), "true");
    }
}
