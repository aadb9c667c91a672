//! The functions that we evaluate ourselves must give what spareval's do.

use oxigraph::model::Dataset;
use spareval::{QueryEvaluator, QueryResults};

use super::{actual_rows, parse, shown};
use crate::graph::Snapshot;

const TERMS: &str = "UNDEF :a <urn:kronpath:node:1> '' 'a' 'É' '^A|b$' 'i' 'en' '*' 'a'@en 'A'@en-gb 'ß'@de 0 1 -7 9223372036854775807 \
    1.0 0.5 1e0 -0e0 'INF'^^xsd:double '0.5'^^xsd:float 'x'^^xsd:integer 'a'^^:type true \
    '2020-01-01T00:00:00Z'^^xsd:dateTime '2020-01-01T01:00:00+01:00'^^xsd:dateTime '2020-01-01T02:00:00'^^xsd:dateTime \
    '2020-01-01'^^xsd:date 'P1D'^^xsd:duration 'PT24H'^^xsd:dayTimeDuration 'P1M'^^xsd:yearMonthDuration";

fn both(expression: &str) -> [Vec<String>; 2] {
    let text = format!(
        "PREFIX xsd: <http://www.w3.org/2001/XMLSchema#> SELECT ?x ?y ?r {{ VALUES ?x {{ {TERMS} }} VALUES ?y {{ {TERMS} }} BIND({expression} AS ?r) }}"
    );
    let (query, no_data) = (parse(&text).unwrap(), Dataset::new());
    let evaluator = QueryEvaluator::new().without_optimizations();
    let Ok(QueryResults::Solutions(rows)) = evaluator.prepare(&query).execute(&no_data) else {
        panic!("{expression}");
    };
    let normalised =
        |term: &Option<oxigraph::model::Term>| term.clone().map(super::naive::normalised);
    let theirs = rows
        .map(|row| row.unwrap().values().iter().map(normalised).collect())
        .collect();
    [actual_rows(&text, &Snapshot::default(), None), theirs].map(|rows| {
        let mut rows = shown(rows);
        rows.sort();
        rows
    })
}

#[test]
fn each_function_on_each_two_terms() {
    let operators = [
        "=", "!=", "<", "<=", ">", ">=", "+", "-", "*", "/", "&&", "||",
    ]
    .map(|operator| format!("?x {operator} ?y"));
    let binary = [
        "CONTAINS",
        "STRSTARTS",
        "STRENDS",
        "CONCAT",
        "REGEX",
        "LANGMATCHES",
        "COALESCE",
        "STRBEFORE",
    ];
    let unary = [
        "STR",
        "LANG",
        "STRLEN",
        "LCASE",
        "UCASE",
        "isIRI",
        "isBlank",
        "isLiteral",
        "isNumeric",
        "!",
        "-",
        "xsd:double",
    ];
    let others = [
        "REGEX(?x, '^a', ?y)",
        "IF(?x, ?y, 2)",
        "?x IN (?y, 1)",
        "?x NOT IN (:a, 'a'@en)",
        "REPLACE(?x, 'a|', ?y)",
    ];
    let all = (operators.into_iter().chain(others.map(String::from)))
        .chain(binary.map(|name| format!("{name}(?x, ?y)")))
        .chain(unary.map(|name| format!("{name}(?x)")));
    for expression in all {
        let [ours, theirs] = both(&expression);
        assert_eq!(ours.len(), theirs.len());
        std::iter::zip(ours, theirs)
            .for_each(|(ours, theirs)| assert_eq!(ours, theirs, "{expression}"));
    }
}
