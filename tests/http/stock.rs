//! `engine=oxigraph`, and the limit on its store.

use crate::common::{Reply, Scratch, Server};
use crate::{AABB, eventually};

const COUNT: &str = "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }";

pub fn ask(server: &Server, parameters: &str, query: &str) -> Reply {
    let path = format!("/query?engine=oxigraph{parameters}");
    server.post(&path, "application/sparql-query", query)
}

#[test]
fn oxigraph_gives_our_answers_after_each_write() {
    let server = crate::serve(AABB, &[]);
    for number in 0..20 {
        let update =
            format!("INSERT DATA {{ GRAPH <e:g> {{ <e:s> <e:p> {number} }} node:4 label:a [] }}");
        server.update(&update).expect(204);
        assert_eq!(ask(&server, "", COUNT).rows(), [(5 + number).to_string()]);
    }
    for query in [
        "SELECT * { node:0 label:a+/label:b ?o OPTIONAL { ?o label:none ?unbound } }",
        "SELECT ?o FROM <e:g> { ?s ?p ?o } ORDER BY DESC(?o) LIMIT 3",
        "SELECT * {}",
        "ASK { node:0 label:b ?o }",
        "CONSTRUCT { ?o <e:back> ?s } { ?s label:a ?o FILTER(?s = node:0) }",
    ] {
        assert_eq!(
            ask(&server, "", query).expect(200).text,
            server.query(query).text
        );
    }
    assert_eq!(ask(&server, "&default-graph-uri=e:g", COUNT).rows(), ["20"]);
    assert_eq!(ask(&server, "&union-default-graph", COUNT).rows(), ["44"]);
}

#[test]
fn rules_and_other_engines_are_refused() {
    let scratch = Scratch::new();
    let rules = scratch.file("a.rules", "PATH kp:saved = label:a+");
    let server = crate::serve(AABB, &["--rules", &rules]);
    ask(&server, "", "PATH kp:r = label:a ASK {}").problem(400, "no PATH rules");
    ask(&server, "", "ASK { FILTER EXISTS { ?a kp:saved* ?b } }").problem(400, "no PATH rules");
    ask(&server, "", "ASK { kp:saved ?p ?o }").expect(200);
    ask(
        &server,
        "",
        "SELECT * { SERVICE <e:elsewhere> { ?s ?p ?o } }",
    )
    .problem(403, "SERVICE");
    server
        .post("/query?engine=jena", "application/sparql-query", COUNT)
        .problem(400, "`jena`");
}

#[test]
fn only_a_client_that_may_write_may_ask() {
    ask(&crate::serve(AABB, &["--read-only"]), "", COUNT).problem(403, "--read-only");
    let server = crate::serve(AABB, &[]);
    let foreign = [
        ("origin", "http://elsewhere.example"),
        ("content-type", "application/sparql-query"),
    ];
    server
        .send("POST", "/query?engine=oxigraph", &foreign, COUNT)
        .expect(403);
}

#[test]
fn a_long_query_is_stopped() {
    let chain = String::from_iter((0..3000).map(|node| format!("{node} {} a\n", node + 1)));
    let server = crate::serve(&chain, &["--timeout-s", "0.3"]);
    eventually(|| ask(&server, "", COUNT).status == 200);
    ask(&server, "", "SELECT (COUNT(*) AS ?n) { ?a label:a+ ?b }").problem(503, "--timeout-s");
}

#[test]
fn the_store_goes_above_its_limit_and_comes_back() {
    ask(&crate::serve(AABB, &["--index-only"]), "", COUNT).problem(400, "no oxigraph store");
    let server = crate::serve(AABB, &["--store-quads", "4"]);
    let stats = || server.get("/stats").json();
    assert_eq!(
        (ask(&server, "", COUNT).rows(), &stats()["oxigraph_store"]),
        (vec!["4".into()], &true.into())
    );

    server
        .update("INSERT DATA { <e:s> <e:p> 1, 2 }")
        .expect(204);
    ask(&server, "", COUNT).problem(400, "--store-quads");
    assert_eq!(
        (&stats()["oxigraph_store"], &stats()["memory"]["store"]),
        (&false.into(), &0.into())
    );
    eventually(|| server.log().contains("more than 4 quads"));

    server.update("DELETE WHERE { ?s label:a ?o }").expect(204);
    let all = "SELECT * { ?s ?p ?o } ORDER BY ?s ?o";
    assert_eq!(ask(&server, "", all).rows(), server.query(all).rows());
}
