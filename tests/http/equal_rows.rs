//! Same generation in a binary tree has a row for each level, and nothing lists its pairs.

use serde_json::{Value, json};

use crate::common::{Scratch, Server, rows};

const LEVELS: u32 = 12;
const NODES: u64 = (1 << LEVELS) - 1;
const RULE: &str = "PATH :cousin = label:up / :cousin? / ^label:up";

fn tree(scratch: &Scratch) -> Server {
    let edges = (2..=NODES).map(|node| format!("{node} {} up\n", node / 2));
    Server::start(&[&scratch.file("tree.csv", String::from_iter(edges))])
}

/// The greatest figure under `key`, at any depth.
fn most(key: &str, value: &Value) -> u64 {
    let inner = value.as_array().into_iter().flatten();
    let inner = inner.chain(
        value
            .as_object()
            .into_iter()
            .flat_map(|object| object.values()),
    );
    let own = value[key].as_u64().unwrap_or(0);
    inner.map(|value| most(key, value)).fold(own, u64::max)
}

#[test]
fn the_cousins_of_each_node_are_counted_without_listing_them() {
    let scratch = Scratch::new();
    let server = tree(&scratch);
    let by_level = |first: u32, less: u64| {
        let level = move |level| format!("{} {}", (1_u64 << level) - less, 1 << level);
        Vec::from_iter((first..LEVELS).map(level))
    };
    let with_root = [vec!["0 1".to_owned()], by_level(1, 0)].concat();
    let nodes = "{ SELECT DISTINCT ?a { ?a label:up|^label:up [] } }";
    for (pattern, count, expected) in [
        ("?a :cousin ?b", "?b", by_level(1, 0)),
        ("?b :cousin ?a", "*", by_level(1, 0)),
        ("?a :cousin ?b", "DISTINCT ?b", by_level(1, 0)),
        ("?a :cousin ?b FILTER(?a != ?b)", "?b", by_level(1, 1)),
        (
            &format!("{nodes} OPTIONAL {{ ?a :cousin ?b }}"),
            "?b",
            with_root,
        ),
    ] {
        let query = format!(
            "PREFIX : <e:> {RULE} SELECT ?cousins (COUNT(*) AS ?nodes) {{
               SELECT (COUNT({count}) AS ?cousins) {{ {pattern} }} GROUP BY ?a
             }} GROUP BY ?cousins ORDER BY ?cousins"
        );
        let answer = server
            .post("/query?explain", "application/sparql-query", &query)
            .json();
        assert_eq!(rows(&answer), expected, "{pattern}");
        for figure in ["rows", "entries"] {
            let most = most(figure, &answer["explain"]);
            assert!(
                (NODES / 2..4 * NODES).contains(&most),
                "{pattern}: {most} {figure}"
            );
        }
    }
}

#[test]
fn a_bound_on_length_keeps_rows_equal() {
    let scratch = Scratch::new();
    let request =
        json!({ "grammar": "S -> up S? up_r", "mode": "count", "max_length": 16, "explain": true });
    let answer = tree(&scratch)
        .post("/paths", "application/json", request.to_string())
        .json();
    let pairs: u64 = (1..LEVELS).map(|level| 1 << (level + level.min(8))).sum();
    assert_eq!(rows(&answer), [pairs.to_string()]);
    assert!((NODES..pairs / 10).contains(&most("entries", &answer["explain"])));
    assert_eq!(answer["explain"]["searches"][0]["states"]["after"], 4);
}
