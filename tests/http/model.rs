//! Random writes and path queries against a model, and snapshots under concurrent writes.

use std::collections::BTreeSet;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use serde_json::json;

use crate::common::Server;

const GRAPHS: [Option<&str>; 3] = [None, Some("e:g"), Some("e:h")];
const RULE: &str = "PATH <e:s> = label:a / <e:s>? / label:b";

/// Tail, label and head.
type Edge = (u8, char, u8);
type Pairs = BTreeSet<(u8, u8)>;

/// The edges of each of [`GRAPHS`].
#[derive(Default)]
pub struct Model([BTreeSet<Edge>; 3]);

#[derive(Clone, Copy, Debug)]
enum Write {
    Insert,
    Delete,
    DeleteAndInsertAgain,
    Put,
    Post,
    Drop,
    /// Replaces the `a` edges that leave a balanced pair's source by a `b` edge across the pair.
    Rewrite,
    FailingUpdate,
    FailingPut,
}

/// Makes the same `steps` writes on every run, and compares the server with the model after each.
pub fn interleave(server: &Server, steps: usize) -> Model {
    use Write::*;
    let writes = prop::sample::select(vec![
        Insert,
        Insert,
        Insert,
        Delete,
        Delete,
        DeleteAndInsertAgain,
        Put,
        Post,
        Post,
        Drop,
        Rewrite,
        FailingUpdate,
        FailingPut,
    ]);
    let edge = (0..12_u8, prop::sample::select(vec!['a', 'b']), 0..12_u8);
    let script = vec(
        (
            writes,
            0..GRAPHS.len(),
            prop_oneof![3 => vec(edge.clone(), 0..4), 1 => vec(edge, 0..30)],
        ),
        steps,
    );
    let script = script.new_tree(&mut TestRunner::deterministic()).unwrap();
    let mut model = Model::default();
    for (write, graph, edges) in script.current() {
        println!("{write:?} {edges:?} in {:?}", GRAPHS[graph]);
        model.apply(server, write, graph, edges);
        model.check(server);
    }
    model
}

impl Model {
    fn apply(&mut self, server: &Server, write: Write, index: usize, edges: Vec<Edge>) {
        let (name, graph) = (GRAPHS[index], &mut self.0[index]);
        let triples: String = edges
            .iter()
            .map(|&edge| n_quad(edge, None) + "\n")
            .collect();
        let data = scoped(name, &triples);
        let path = name.map_or("/store?default".into(), |name| {
            format!("/store?graph={name}")
        });
        let upload = |method, body: &str| {
            server.send(method, &path, &[("content-type", "text/turtle")], body)
        };
        let reply = match write {
            Write::Insert => server.update(&format!("INSERT DATA {{ {data} }}")),
            Write::Delete => server.update(&format!("DELETE DATA {{ {data} }}")),
            Write::DeleteAndInsertAgain => server.update(&format!(
                "DELETE DATA {{ {data} }} ; INSERT DATA {{ {data} }}"
            )),
            Write::Put => upload("PUT", &triples),
            Write::Post => upload("POST", &triples),
            Write::Drop => {
                let target = name.map_or("DEFAULT".into(), |name| format!("GRAPH <{name}>"));
                server.update(&format!("DROP SILENT {target}"))
            }
            Write::Rewrite => {
                let with = name
                    .map(|name| format!("WITH <{name}>"))
                    .unwrap_or_default();
                server.update(&format!(
                    "{RULE} {with} DELETE {{ ?x label:a ?z }} INSERT {{ ?x label:b ?y }}
                     WHERE {{ ?x <e:s> ?y ; label:a ?z }}"
                ))
            }
            Write::FailingUpdate => server.update(&format!(
                "CLEAR ALL ; INSERT DATA {{ {data} }} ; DROP GRAPH <e:none>"
            )),
            Write::FailingPut => upload("PUT", &format!("{triples} <e:cut>")),
        };
        let fails = matches!(write, Write::FailingUpdate | Write::FailingPut);
        assert_eq!(reply.status / 100, if fails { 4 } else { 2 }, "{reply:?}");
        match write {
            Write::Insert | Write::DeleteAndInsertAgain | Write::Post => graph.extend(edges),
            Write::Delete => graph.retain(|edge| !edges.contains(edge)),
            Write::Put => *graph = edges.into_iter().collect(),
            Write::Drop => graph.clear(),
            Write::Rewrite => {
                for (source, target) in balanced(graph) {
                    graph.retain(|&(tail, label, _)| (tail, label) != (source, 'a'));
                    graph.insert((source, 'b', target));
                }
            }
            Write::FailingUpdate | Write::FailingPut => {}
        }
    }

    /// The store must hold the model's edges, and the snapshot must give its paths.
    pub fn check(&self, server: &Server) {
        let graphs = || GRAPHS.into_iter().zip(&self.0);
        let quads =
            graphs().flat_map(|(name, edges)| edges.iter().map(move |&edge| n_quad(edge, name)));
        let stored: BTreeSet<_> = server
            .get("/store")
            .text
            .lines()
            .map(String::from)
            .collect();
        assert_eq!(stored, quads.collect());

        for (name, edges) in graphs() {
            let query = format!("{RULE} SELECT ?x ?y {{ {} }}", scoped(name, "?x <e:s> ?y"));
            assert_eq!(server.query(&query).rows(), rows(balanced(edges)));
        }
        let union = self.0.iter().flatten().copied().collect();
        let query = format!("{RULE} SELECT ?x ?y {{ ?x <e:s> ?y }}");
        let reply = server.post(
            "/query?union-default-graph",
            "application/sparql-query",
            query,
        );
        assert_eq!(reply.rows(), rows(balanced(&union)));

        let mut into_zero = balanced(&self.0[0]);
        into_zero.retain(|&(_, target)| target == 0);
        let request = json!({ "grammar": "S -> label:a S? label:b", "to": ["node:0"] });
        assert_eq!(server.paths(request).rows(), rows(into_zero));
    }
}

/// The pairs joined by a^n b^n, as a plain fixpoint.
fn balanced(edges: &BTreeSet<Edge>) -> Pairs {
    let labelled = |wanted| edges.iter().filter(move |&&(_, label, _)| label == wanted);
    let mut pairs = Pairs::new();
    loop {
        let before = pairs.len();
        for &(source, _, from) in labelled('a') {
            for &(to, _, target) in labelled('b') {
                if from == to || pairs.contains(&(from, to)) {
                    pairs.insert((source, target));
                }
            }
        }
        if pairs.len() == before {
            return pairs;
        }
    }
}

fn rows(pairs: Pairs) -> Vec<String> {
    let row = |(source, target)| format!("urn:kronpath:node:{source} urn:kronpath:node:{target}");
    let sorted: BTreeSet<_> = pairs.into_iter().map(row).collect();
    sorted.into_iter().collect()
}

fn n_quad((tail, label, head): Edge, graph: Option<&str>) -> String {
    let graph = graph.map(|name| format!("<{name}> ")).unwrap_or_default();
    format!(
        "<urn:kronpath:node:{tail}> <urn:kronpath:label:{label}> <urn:kronpath:node:{head}> {graph}."
    )
}

fn scoped(graph: Option<&str>, pattern: &str) -> String {
    graph.map_or(pattern.into(), |name| {
        format!("GRAPH <{name}> {{ {pattern} }}")
    })
}

#[test]
fn random_writes_and_path_queries_agree_with_the_model() {
    let model = interleave(&Server::start(&[]), 200);
    assert!(model.0.iter().any(|edges| !balanced(edges).is_empty()));
}

#[test]
fn a_query_keeps_its_snapshot_while_writes_go_on() {
    // Far more than the buffers between the query and its reader hold.
    const ROWS: usize = 400 * 400;
    let edges: String = (0..400).map(|node| format!("{node} {node} a\n")).collect();
    let server = crate::serve(&edges, &[]);
    let query = "SELECT ?a ?c { ?a label:a ?b . ?c label:a ?d FILTER EXISTS { ?a label:a+ ?b } }";
    let mut reader = crate::wire::Wire::send(
        &server,
        &format!(
            "GET /query?query={} HTTP/1.0\r\n\r\n",
            crate::common::encode(query)
        ),
    );
    assert_eq!(reader.status(), 200);
    server.update("CLEAR ALL").expect(204);
    assert_eq!(server.query(query).rows(), [""; 0]);
    crate::await_running_queries(&server, 1);
    assert_eq!(reader.rest().unwrap().matches(r#""c":"#).count(), ROWS);
}

#[test]
fn concurrent_writes_are_neither_lost_nor_seen_in_part() {
    let server = Server::start(&[]);
    server
        .update("INSERT DATA { <e:up> <e:n> 0 . <e:down> <e:n> 0 }")
        .expect(204);
    let step = "DELETE { <e:up> <e:n> ?n } INSERT { <e:up> <e:n> ?m } WHERE { <e:up> <e:n> ?n BIND(?n + 1 AS ?m) }";
    let both = format!("{step} ; {}", step.replace("up", "down").replace('+', "-"));
    std::thread::scope(|scope| {
        for _ in 0..8 {
            scope.spawn(|| {
                for _ in 0..25 {
                    server.update(&both).expect(204);
                    let sum = "SELECT (SUM(?n) AS ?sum) (COUNT(*) AS ?count) { ?s <e:n> ?n }";
                    assert_eq!(server.query(sum).rows(), ["0 2"]);
                }
            });
        }
    });
    assert_eq!(
        server.query("SELECT ?n { <e:up> <e:n> ?n }").rows(),
        ["200"]
    );
}
