//! One limit on all memory, and requests that are admitted before they are read.

use std::net::TcpStream;

use serde_json::json;

use crate::common::Server;
use crate::wire::Wire;
use crate::{ENDLESS, ENDLESS_ROWS, await_running_queries, eventually, long_chain, serve, triples};

const QUERY: &str = "application/sparql-query";
const N_TRIPLES: &str = "application/n-triples";

/// Triples with no term in common with those of another round, but for the predicate. Their texts
/// are random, so that packing does not decide how many fit.
fn fresh_triples(round: usize, count: usize) -> String {
    let mut rng = fastrand::Rng::with_seed(round as u64);
    let triple = |number| {
        let text = String::from_iter((0..400).map(|_| rng.alphanumeric()));
        format!("<e:{round}-{number}> <e:p> \"{round} {number} {text}\" .\n")
    };
    (0..count).map(triple).collect()
}

fn bytes_of(server: &Server, parts: &[&str]) -> u64 {
    let memory = &server.get("/stats").json()["memory"];
    parts
        .iter()
        .map(|part| memory[part].as_u64().unwrap())
        .sum()
}

#[test]
fn replaced_and_deleted_data_is_freed() {
    let server = Server::start(&[]);
    let data = || bytes_of(&server, &["dictionary", "matrices", "store"]);
    let replace = |round| {
        let headers = [("content-type", N_TRIPLES)];
        let reply = server.send(
            "PUT",
            "/store?graph=e:g",
            &headers,
            fresh_triples(round, 2000),
        );
        assert_eq!(reply.json()["triples"], 2000);
    };
    replace(0);
    let first = data();
    let mut rounds = 1..;
    rounds.by_ref().take(10).for_each(replace);
    eventually(|| {
        // A store that is busy is rebuilt at a later write.
        replace(rounds.next().unwrap());
        data() < first * 13 / 10
    });
    server
        .update("DELETE WHERE { GRAPH ?g { ?s ?p ?o } }")
        .expect(204);
    eventually(|| bytes_of(&server, &["dictionary", "matrices"]) < first / 20);
}

#[test]
fn a_write_beyond_the_limit_changes_nothing_and_deleting_makes_room() {
    for flags in [&[][..], &["--index-only"]] {
        let server = Server::start(&[flags, &["--memory-mb", "24"]].concat());
        let upload = |round| {
            let path = format!("/store?graph=e:{round}");
            server.post(&path, N_TRIPLES, fresh_triples(round, 2000))
        };
        let mut replies = (0..100).map(upload).enumerate();
        let (taken, refusal) = replies.find(|(_, reply)| reply.status != 201).unwrap();
        assert!((3..30).contains(&taken), "{taken}");
        refusal.problem(503, "24 MB (--memory-mb)");
        assert_eq!(triples(&server), 2000 * taken as u64);
        server.get(&format!("/store?graph=e:{taken}")).expect(404);
        assert_eq!(
            server
                .query("SELECT ?g { GRAPH ?g { <e:1-7> ?p ?o } }")
                .rows(),
            ["e:1"]
        );
        server
            .update("DROP GRAPH <e:0> ; DROP GRAPH <e:1> ; DROP GRAPH <e:2>")
            .expect(204);
        eventually(|| upload(taken).status == 201);
    }
}

#[test]
fn every_way_to_grow_is_within_the_limit() {
    let server = serve(
        &long_chain(),
        &[
            "--memory-mb",
            "40",
            "--query-memory-mb",
            "0",
            "--store-quads",
            "100000000",
        ],
    );
    let refused = |reply: crate::common::Reply| reply.problem(503, "--memory-mb");
    refused(server.query(&format!("{ENDLESS_ROWS} ORDER BY ?d")));
    refused(server.update("INSERT { ?a ?p ?d } WHERE { ?a ?p ?b . ?c ?q ?d }"));
    let copies = (0..100).map(|graph| format!("COPY DEFAULT TO <e:{graph}>"));
    refused(server.update(&Vec::from_iter(copies).join(" ; ")));
    let endless_literal = format!("<e:s> <e:p> \"{}", "x".repeat(12 << 20));
    refused(server.post("/store?default", N_TRIPLES, endless_literal));
    let values = json!({ "@id": "e:s", "e:p": vec![0; 400_000] }).to_string();
    refused(server.post("/store?default", "application/ld+json", values));
    Wire::post(&server, "/query", QUERY, "", 60 << 20).expect(503, "--memory-mb");
    assert_eq!(triples(&server), crate::CHAIN_EDGES as u64);
    eventually(|| bytes_of(&server, &["queries", "writes"]) == 0);
}

#[test]
fn parsing_counts_against_the_memory_of_a_query() {
    let server = Server::start(&["--query-memory-mb", "16"]);
    let values = |count| format!("ASK {{ VALUES ?x {{ {} }} }}", "1 ".repeat(count));
    server.query(&values(10_000)).expect(200);
    let long = "x".repeat(100_000);
    for query in [
        values(200_000),
        format!(
            "PREFIX p: <e:{long}> ASK {{ VALUES ?x {{ {} }} }}",
            "p:a ".repeat(1000)
        ),
        format!(
            "BASE <e:/{long}/> ASK {{ VALUES ?x {{ {} }} }}",
            "<a> ".repeat(1000)
        ),
    ] {
        server.query(&query).problem(503, "--query-memory-mb");
    }
    for data in [
        format!("<e:{long}> <e:p> {} 0", "1, ".repeat(1000)),
        format!("GRAPH <e:{long}> {{ {} }}", "<e:s> <e:p> 1 . ".repeat(1000)),
    ] {
        let update = format!("INSERT DATA {{ {data} }}");
        server.update(&update).problem(503, "--query-memory-mb");
    }
    let grammar = format!("PREFIX p: <e:{long}>\nS -> {}", "p:a ".repeat(1000));
    (server.paths(json!({ "grammar": grammar }))).problem(503, "--query-memory-mb");
}

#[test]
fn parsing_counts_against_the_time_of_a_query() {
    let server = Server::start(&["--timeout-s", "0.05"]);
    let values = format!("ASK {{ VALUES ?x {{ {} }} }}", "1 ".repeat(2_000_000));
    server.query(&values).problem(503, "--timeout-s");
}

#[test]
fn a_request_is_refused_before_its_body_is_read() {
    let flags = [
        "--max-wait-s",
        "0",
        "--max-queries",
        "1",
        "--max-writes",
        "1",
        "--timeout-s",
        "0",
    ];
    let server = serve(&long_chain(), &flags);
    let _heavy = Wire::query(&server, ENDLESS);
    await_running_queries(&server, 1);
    Wire::post(&server, "/query", QUERY, "", 1000).expect(503, "--max-queries");
    Wire::post(&server, "/paths", "application/json", "", 1000).expect(503, "--max-queries");

    let unfinished = Wire::post(&server, "/store?default", N_TRIPLES, "", 1000);
    eventually(|| {
        server
            .get("/metrics")
            .text
            .contains("\nkronpath_admitted_writes 1\n")
    });
    Wire::post(&server, "/store", N_TRIPLES, "", 1000).expect(503, "--max-writes");
    drop(unfinished);
    eventually(|| server.update("CLEAR ALL").status == 204);
}

#[test]
fn a_connection_beyond_the_limit_is_told_so() {
    let server = Server::start(&["--max-connections", "2"]);
    let idle = [(); 2].map(|()| TcpStream::connect(&server.address).unwrap());
    Wire::query(&server, "ASK {}").expect(503, "--max-connections");
    drop(idle);
    eventually(|| server.query("ASK {}").status == 200);
}

#[test]
fn the_head_of_a_part_cannot_fill_the_memory() {
    let server = Server::start(&[]);
    let body = format!("--x\r\nName: {}", "x".repeat(6 << 20));
    (server.post("/store", "multipart/form-data; boundary=x", body)).problem(400, "in no part");
}

#[test]
fn stats_and_metrics_show_the_memory_by_part() {
    let with_store = serve(&long_chain(), &["--memory-mb", "100"]);
    assert_eq!(bytes_of(&with_store, &["limit"]), 100 << 20);
    let metrics = with_store.get("/metrics").text;
    for part in ["dictionary", "matrices", "store"] {
        let bytes = bytes_of(&with_store, &[part]);
        assert!(bytes > 100_000, "{part}");
        assert!(metrics.contains(&format!(
            "kronpath_memory_bytes{{part=\"{part}\"}} {bytes}\n"
        )));
    }
    let index_only = serve(&long_chain(), &["--index-only", "--memory-mb", "0"]);
    assert_eq!(bytes_of(&index_only, &["store"]), 0);
    assert!(index_only.get("/stats").json()["memory"]["limit"].is_null());
    assert!(bytes_of(&Server::start(&[]), &["limit"]) > 0);
}

#[cfg(target_os = "linux")]
#[test]
fn a_limit_on_the_address_space_gives_errors_and_no_crash() {
    let scratch = crate::common::Scratch::new();
    let edges = scratch.file("chain.csv", long_chain());
    let flags = [
        &edges,
        "--memory-mb",
        "0",
        "--query-memory-mb",
        "0",
        "--timeout-s",
        "0",
    ];
    let server = Server::start_under(
        "ulimit -v 900000",
        &[&flags[..], &["--threads", "2"]].concat(),
    );
    let texts = "SELECT (CONCAT(STR(?a), STR(?d), ?pad) AS ?text) { ?a ?p ?b . ?c ?q ?d BIND('PAD' AS ?pad) } ORDER BY ?text";
    server
        .query(&texts.replace("PAD", &"x".repeat(3000)))
        .problem(503, "ulimit");
    let heavy = [(); 40].map(|()| Wire::query(&server, ENDLESS));
    eventually(|| server.log().contains("refuses another thread"));
    server.get("/health").expect(200);
    drop(heavy);
    eventually(|| server.query("ASK {}").status == 200);
    assert!(!server.log().contains("panic"));
}
