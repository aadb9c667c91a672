//! The planner moves and nests patterns. Random queries must come out as stock oxigraph has them.

use oxigraph::sparql::SparqlEvaluator;
use oxigraph::store::Store;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::{PREFIX, database, rows_in_order};

fn variable() -> impl Strategy<Value = &'static str> + Clone {
    prop::sample::select(vec!["?a", "?b", "?c", "?d"])
}

fn node() -> impl Strategy<Value = String> + Clone {
    (0..5_u8).prop_map(|node| format!(":{node}"))
}

/// No `|` or empty path outside a closure, where stock oxigraph is no oracle.
fn pattern() -> impl Strategy<Value = String> {
    let end = prop_oneof![5 => variable().prop_map(str::to_owned), 1 => node()];
    let path = prop::sample::select(vec![
        ":p",
        ":q",
        ":p+",
        "^:q+",
        "(:p|:q)+",
        ":p/:q+",
        "(:p/:q?)+",
    ]);
    let value = prop_oneof![3 => node(), 1 => Just("UNDEF".to_owned())];
    let leaf = prop_oneof![
        6 => (end.clone(), path, end).prop_map(|(subject, path, object)| format!("{subject} {path} {object} .")),
        1 => (variable(), prop::collection::vec(value, 1..11)).prop_map(|(name, values)| format!("VALUES {name} {{ {} }}", values.join(" "))),
        1 => (variable(), node()).prop_map(|(name, node)| format!("{{ BIND({node} AS {name}) }}")),
    ];
    leaf.prop_recursive(3, 10, 2, |inner| {
        let operator = prop::sample::select(vec!["", "", "", "UNION", "OPTIONAL", "MINUS"]);
        let condition = (variable(), variable(), node(), node(), 0..5_usize).prop_map(|(x, y, m, n, kind)| {
            [format!("{x} = {m}"), format!("{x} IN ({m}, {n})"), format!("!BOUND({x})"), format!("{x} != {y}"), format!("NOT EXISTS {{ {x} :p+ {y} }}")][kind].clone()
        });
        let subquery = prop::sample::select(vec![("?a ?b", ""), ("DISTINCT ?b ?c", ""), ("?a (COUNT(*) AS ?n)", "GROUP BY ?a")]);
        prop_oneof![
            6 => (inner.clone(), operator, inner.clone()).prop_map(|(left, operator, right)| format!("{{ {{ {left} }} {operator} {{ {right} }} }}")),
            2 => (inner.clone(), condition).prop_map(|(inner, condition)| format!("{{ {inner} FILTER({condition}) }}")),
            1 => (inner, subquery).prop_map(|(inner, (selected, grouping))| format!("{{ SELECT {selected} {{ {inner} }} {grouping} }}")),
        ]
    })
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn plans_keep_the_meaning(triples in prop::collection::vec((node(), "[pq]", node()), 4..12), left in pattern(), right in pattern()) {
        let data: String = triples.iter().map(|(subject, predicate, object)| format!("{subject} :{predicate} {object} . ")).collect();
        let store = Store::new().unwrap();
        store.update(&format!("{PREFIX} INSERT DATA {{ {data} }}")).unwrap();
        let query = format!("{PREFIX} SELECT ?a ?b ?c ?d ?n {{ {left} {right} }}");
        let stock = SparqlEvaluator::new().without_optimizations().parse_query(&query).unwrap().on_store(&store).execute();
        let [mut expected, mut actual] = [stock.unwrap(), database(&data).query(&query).unwrap().into_results()].map(rows_in_order);
        expected.sort();
        actual.sort();
        assert_eq!(actual, expected, "{query}");
    }
}
