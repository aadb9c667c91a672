//! A bound end must seed the search. These queries run in a memory that holds a few rows of the
//! chain's closure, but not a hundredth of it.

use kronpath::{Database, Limits, Mode, PathRequest};

use super::{assert_fails, between, database, explanation, rows, select};

fn long_chain() -> Database {
    let triples: String = (0..20_000)
        .map(|node| format!(":{node} label:p :{} . ", node + 1))
        .collect();
    let mut limits = Limits::default();
    limits.query_memory = Some(2 << 20);
    database(&format!("{triples} :19998 label:rare :x . :2 label:odd :x")).with_limits(limits)
}

#[test]
fn sparql_uses_every_kind_of_bound_end() {
    let chain = long_chain();
    let rules = "PATH :right = label:p / :right? PATH :left = :left? / label:p PATH :both = :both / :both | label:p ";
    assert_fails(chain.query("SELECT * { ?s label:p+ ?o }"), "memory limit");
    for path in ["label:p+", ":right", ":left", ":both"] {
        for (query, expected) in [
            ("SELECT ?o { :19998 P ?o }", "19999, 20000"),
            ("SELECT ?s { ?s P :2 }", "0, 1"),
            ("SELECT (COUNT(?o) AS ?n) { :0 P ?o }", "20000"),
            ("SELECT ?o { VALUES ?s { :19999 :20000 } ?s P ?o }", "20000"),
            ("SELECT ?s { ?s P ?o } VALUES ?o { :1 }", "0"),
            ("SELECT ?s { BIND(:1 AS ?o) ?s P ?o }", "0"),
            ("SELECT ?s { ?s P ?o FILTER(:1 = ?o && ?s != ?o) }", "0"),
            (
                "SELECT ?s { ?s P ?o FILTER(sameTerm(?o, :1) || ?o IN (:0, :2)) }",
                "0, 0, 1",
            ),
            ("SELECT ?o { ?s P ?o . ?s label:rare ?x }", "19999, 20000"),
            ("SELECT ?s { ?o label:odd ?x . ?s P ?o }", "0, 1"),
            (
                "SELECT ?s { ?s P ?o OPTIONAL { ?s label:rare ?y } ?o label:odd ?x }",
                "0, 1",
            ),
            ("SELECT ?s { ?o label:odd ?x OPTIONAL { ?s P ?o } }", "0, 1"),
            (
                "SELECT ?s { { SELECT DISTINCT * { ?s P ?o } } ?o label:odd ?x }",
                "0, 1",
            ),
            (
                "SELECT ?s { ?s P ?o { SELECT ?o { ?o label:odd ?x } LIMIT 1 } }",
                "0, 1",
            ),
            ("SELECT ?s { ?s label:rare ?x MINUS { ?s P ?o } }", ""),
            (
                "SELECT ?s { ?s label:p ?x FILTER NOT EXISTS { ?x P ?o } }",
                "19999",
            ),
            (
                "SELECT (COUNT(*) AS ?n) { { SELECT * { ?s P ?o } LIMIT 500 } }",
                "500",
            ),
            ("SELECT ?s { ?s label:p ?x MINUS { ?x P ?o } }", "19999"),
            ("ASK { ?s P ?o }", "true"),
            ("ASK { :10000 P :10005 }", "true"),
            ("ASK { :10005 P :10000 }", "false"),
        ] {
            assert_eq!(
                select(
                    &chain,
                    &format!("{rules}{}", query.replace(" P ", &format!(" {path} ")))
                ),
                expected,
                "{path}: {query}"
            );
        }
    }
}

#[test]
fn a_search_stops_near_its_ends() {
    let chain = long_chain();
    for mode in [Mode::Pairs, Mode::Shortest, Mode::All] {
        let mut request = between(PathRequest::regex("p+"), 10_000, 10_005);
        (request.mode, request.max_length, request.explain) =
            (mode, (mode == Mode::All).then_some(50), true);
        assert_eq!(
            rows(chain.paths(&request)).matches("10000 10005").count(),
            1
        );
        let searches = explanation(chain.paths(&request))["searches"].take();
        assert!(
            searches
                .as_array()
                .unwrap()
                .iter()
                .all(|search| search["entries"].as_u64().unwrap() < 500),
            "{searches}"
        );
    }
}

#[test]
fn thousands_of_graphs_cost_little_each() {
    let graphs: String = (0..3000)
        .map(|graph| format!("GRAPH :g{graph} {{ :{graph} :p :x . :x :p :y }} "))
        .collect();
    let mut limits = Limits::default();
    limits.query_memory = Some(32 << 20);
    let count = "SELECT (COUNT(*) AS ?n) { GRAPH ?g { ?s :p+ ?o } }";
    assert_eq!(
        select(&database(&graphs).with_limits(limits), count),
        "9000"
    );
}

#[test]
fn many_seeds_share_a_long_way() {
    let mut request = PathRequest::regex("p* rare");
    (request.from, request.mode) = (
        Some((0..1000).map(|node| format!("node:{node}")).collect()),
        Mode::Count,
    );
    let mut limits = Limits::default();
    limits.query_memory = Some(16 << 20);
    request.explain = true;
    let chain = long_chain().with_limits(limits);
    assert_eq!(rows(chain.paths(&request)), "1000");
    // A thousand walks would each store a row of their own; shared, the seeds point to one.
    assert!(
        explanation(chain.paths(&request))["searches"][0]["entries"]
            .as_u64()
            .unwrap()
            < 100
    );
}

#[test]
fn explain_names_the_methods_that_were_chosen() {
    let walks = |from: Option<Vec<String>>| {
        let mut request = PathRequest::regex("a+");
        (request.from, request.explain) = (from, true);
        let explained = explanation(crate::chain(&"a".repeat(50)).paths(&request));
        let methods = explained["searches"][0]["methods"].as_array().unwrap();
        methods.contains(&"walks".into())
    };
    assert!(walks(Some(vec!["node:0".into()])));
    assert!(!walks(None));
}
