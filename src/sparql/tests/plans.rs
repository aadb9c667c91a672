//! The plans of the main shapes of query, as `explain` names their steps.

use serde_json::Value;
use spareval::QueryResults;

use super::spellings::data;
use super::with_rules;
use crate::budget::Budget;
use crate::graph::Snapshot;
use crate::sparql::physical::Plan;
use crate::sparql::{Options, query};

/// The steps in order, each with its subplans in brackets.
fn outline(steps: &Value) -> String {
    let step = |step: &Value| {
        let mut text = step["operator"].as_str().unwrap().to_owned();
        if step["detail"].as_str().unwrap().ends_with("on cycles") && text != "nodes" {
            text += " on cycles";
        }
        for subplan in step["subplans"].as_array().unwrap() {
            text += &format!(" [{}]", outline(subplan));
        }
        text
    };
    Vec::from_iter(steps.as_array().unwrap().iter().map(step)).join(", ")
}

fn plan_of(text: &str, data: &Snapshot) -> String {
    let options = Options {
        explain: true,
        ..Options::default()
    };
    let answer = query(data, &with_rules(text), &options, &Budget::default()).unwrap();
    let report = answer.report.clone();
    if let QueryResults::Solutions(rows) = answer.into_results() {
        rows.for_each(|row| drop(row.unwrap()));
    }
    outline(&report.explain()["plan"])
}

#[test]
fn the_main_shapes_have_their_plans() {
    let data = data(2000);
    for (text, plan) in [
        (
            "SELECT * { :50 :parent+ ?a . ?a :label ?l }",
            "path pairs, edges, unfold",
        ),
        (
            "SELECT * { ?a :next+ ?b . ?b :label 'Node 5' }",
            "edges, path pairs, unfold",
        ),
        (
            "SELECT * { ?a :next+ ?b FILTER(?b IN (:3, :4)) }",
            "values, filter, path pairs, unfold",
        ),
        (
            "SELECT * { VALUES ?p { :link :parent } { ?a ?p :5 } UNION { :5 ?p ?a } }",
            "values, union [edges] [edges], unfold",
        ),
        (
            "SELECT ?a (COUNT(?b) AS ?n) { ?a :parent+ ?b } GROUP BY ?a",
            "group [nodes, path count], bind, unfold",
        ),
        (
            "SELECT DISTINCT ?b { ?a :link [] ; :next/:next* ?b }",
            "nodes, edges, path image, distinct, unfold",
        ),
        (
            "SELECT * { ?a :next+ ?b FILTER EXISTS { ?b :next+ ?a } }",
            "nodes, path pairs on cycles, path test on cycles, unfold",
        ),
        (
            "SELECT * { ?a :parent :1 OPTIONAL { ?b :link ?a } FILTER(!BOUND(?b)) }",
            "edges, anti-join [edges], unfold",
        ),
        (
            "SELECT * { ?a :parent :1 MINUS { ?a :next+ :5 } }",
            "edges, anti-join [path test], unfold",
        ),
        (
            "SELECT DISTINCT ?a { ?a :link ?b . ?b :next+ ?c FILTER(STR(?c) > STR(?a)) }",
            "nodes, edges, semi-join [path image, filter], distinct, unfold",
        ),
        (
            "SELECT * { ?a :label ?l . ?b :label ?m BIND(LCASE(?l) AS ?x) FILTER(?x = ?m) }",
            "nodes, edges, key, hash join [nodes, edges, key], filter, bind, unfold",
        ),
        (
            "SELECT * { ?a :link ?c . ?b :label ?l FILTER(?b = ?a || ?b = ?c) }",
            "union [nodes, same, filter, edges, edges] [nodes, edges, same, filter, edges, filter], unfold",
        ),
        (
            "SELECT * { ?a :label ?l } ORDER BY ?l LIMIT 3",
            "slice [nodes, edges, top], unfold",
        ),
        (
            "SELECT * { ?b :parent ?c . ?a :parent+ ?b . ?c :parent+ ?a FILTER(isIRI(?a)) }",
            "nodes, path pairs on cycles, filter, edges, path test, unfold",
        ),
    ] {
        assert_eq!(plan_of(text, &data), plan, "{text}");
    }
}

/// It compiles only if a plan can be printed, compared and sent to another thread.
const _: fn(Plan) = |plan| {
    fn take(_: impl std::fmt::Debug + PartialEq + Send) {}
    take(plan);
};
