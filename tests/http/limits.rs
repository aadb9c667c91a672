//! Each limit refuses by name, and no client can keep the server from others.

use std::io::ErrorKind;

use serde_json::json;

use crate::common::{Server, encode};
use crate::wire::Wire;
use crate::{
    AABB, CHAIN_EDGES, ENDLESS, ENDLESS_ROWS, await_running_queries, eventually, gzip, long_chain,
    serve, triples,
};

const UPDATE: &str = "application/sparql-update";
const ONE_SLOT_FOR_EVER: [&str; 4] = ["--max-queries", "1", "--timeout-s", "0"];

fn endless_update() -> String {
    format!(
        "CLEAR SILENT NAMED ; INSERT DATA {{ <e:s> <e:p> 0 }} ; INSERT {{ <e:s> <e:p> ?n }} WHERE {{ {ENDLESS} }}"
    )
}

#[test]
fn time_runs_out_in_joins_sorts_updates_and_the_engine() {
    let server = serve(&long_chain(), &["--timeout-s", "0.3"]);
    server.query(ENDLESS).problem(503, "--timeout-s");
    server
        .query(&format!("{ENDLESS_ROWS} ORDER BY ?d"))
        .problem(503, "--timeout-s");
    server.update(&endless_update()).problem(503, "--timeout-s");
    let heavy = json!({ "grammar": "S -> S S | a", "mode": "count", "algorithm": "matrix" });
    server.paths(heavy).problem(503, "--timeout-s");
    assert_eq!(triples(&server), CHAIN_EDGES as u64);
    await_running_queries(&server, 0);
}

#[test]
fn a_sort_or_distinct_over_a_billion_rows_is_refused() {
    let server = serve(&long_chain(), &["--query-memory-mb", "16"]);
    for query in [
        "SELECT * { ?a label:a+ ?b } ORDER BY ?b",
        "SELECT * { ?a ?p ?b . ?c ?q ?d } ORDER BY ?d",
        "SELECT (COUNT(*) AS ?n) { SELECT DISTINCT ?a ?d { ?a ?p ?b . ?c ?q ?d } }",
    ] {
        server.query(query).problem(503, "--query-memory-mb");
    }
    assert_eq!(
        server.query("SELECT ?b { node:0 label:a ?b }").rows().len(),
        1
    );
}

#[test]
fn what_has_been_sent_does_not_count_as_memory() {
    let server = serve(&long_chain(), &["--query-memory-mb", "4"]);
    let answer =
        server.query("SELECT * { ?s ?p ?o BIND(CONCAT(STR(?s), STR(?p), STR(?o)) AS ?all) }");
    assert!(answer.text.len() > 6 << 20);
    assert_eq!(answer.rows().len(), CHAIN_EDGES);
}

#[test]
fn a_failure_after_the_first_chunk_breaks_the_connection() {
    let server = serve(&long_chain(), &["--timeout-s", "3"]);
    let request = format!("GET /query?query={} HTTP/1.0\r\n\r\n", encode(ENDLESS_ROWS));
    for mut wire in [
        Wire::query(&server, ENDLESS_ROWS),
        Wire::send(&server, &request),
    ] {
        assert_eq!(wire.status(), 200);
        await_running_queries(&server, 0);
        assert_eq!(wire.rest().unwrap_err().kind(), ErrorKind::ConnectionReset);
    }
}

#[test]
fn bodies_are_limited_as_sent_and_once_decompressed() {
    let server = Server::start(&["--max-query-mb", "1", "--max-body-mb", "2"]);
    let padded = |text: &str, megabytes: usize| {
        text.to_owned() + &"\n".repeat((megabytes << 20) - text.len())
    };
    server.query(&padded("ASK {}", 1)).expect(200);
    server
        .post(
            "/store?default",
            "text/turtle",
            padded("<e:s> <e:p> 1 .", 2),
        )
        .expect(200);
    for (path, kind, body, flag) in [
        (
            "/query",
            "application/sparql-query",
            padded("ASK {}", 2),
            "--max-query-mb",
        ),
        ("/update", UPDATE, padded("CLEAR ALL", 2), "--max-query-mb"),
        (
            "/paths",
            "application/json",
            padded("{}", 2),
            "--max-query-mb",
        ),
        (
            "/store",
            "text/turtle",
            padded("<e:s> <e:p> 2 .", 3),
            "--max-body-mb",
        ),
        (
            "/store",
            "multipart/form-data; boundary=x",
            padded("--x\r\n\r\n", 3),
            "--max-body-mb",
        ),
    ] {
        server.post(path, kind, &body).problem(413, flag);
        let headers = [("content-type", kind), ("content-encoding", "gzip")];
        server
            .send("POST", path, &headers, gzip(body))
            .problem(413, flag);
    }
    let packed = gzip(padded("<e:s> <e:p> 2 .", 3));
    server
        .post("/store", "text/turtle", packed)
        .problem(413, "--max-body-mb");
    Wire::post(&server, "/store", "text/turtle", "", 1 << 30).expect(413, "--max-body-mb");
    assert_eq!(triples(&server), 1);
}

#[test]
fn each_size_limit_has_a_flag_that_its_refusal_names() {
    let roomy = serve(AABB, &[]);
    let nested = format!("ASK {}{}", "{".repeat(20), "}".repeat(20));
    let chained = format!("ASK {{ FILTER({}) }}", ["1"; 20].join(" + "));
    let long = json!({ "regex": (["a b"; 20].join(" ")) }).to_string();
    let entities = format!(
        r#"<?xml version="1.0"?><!DOCTYPE r:RDF [<!ENTITY x "{}">]>
           <r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
           <r:Description r:about="e:s"><r:value>{}</r:value></r:Description></r:RDF>"#,
        "x".repeat(2000),
        "&x;".repeat(1000),
    );
    for (flag, value, path, kind, body) in [
        (
            "--max-nesting",
            "10",
            "/query",
            "application/sparql-query",
            &nested,
        ),
        (
            "--max-chain",
            "10",
            "/query",
            "application/sparql-query",
            &chained,
        ),
        (
            "--max-grammar-symbols",
            "10",
            "/paths",
            "application/json",
            &long,
        ),
        (
            "--max-machine-size",
            "10",
            "/paths",
            "application/json",
            &long,
        ),
        (
            "--max-entity-mb",
            "1",
            "/store?default",
            "application/rdf+xml",
            &entities,
        ),
    ] {
        roomy.post(path, kind, body).expect(200);
        serve(AABB, &[flag, value])
            .post(path, kind, body)
            .problem(413, flag);
    }
}

#[test]
fn the_default_limits_keep_the_stack_whole() {
    let server = Server::start(&[]);
    let nested = |depth| {
        format!(
            "ASK {{ FILTER {}1{} }}",
            "(".repeat(depth),
            ")".repeat(depth)
        )
    };
    server.query(&nested(120)).expect(200);
    server.query(&nested(100_000)).problem(413, "--max-nesting");
    let chained = |length| format!("ASK {{ FILTER({}) }}", vec!["1"; length].join(" + "));
    server.query(&chained(1_900)).expect(200);
    server.query(&chained(100_000)).problem(413, "--max-chain");
}

#[test]
fn small_requests_are_answered_while_heavy_ones_run() {
    let server = serve(&long_chain(), &["--timeout-s", "0"]);
    let _heavy = [(); 4].map(|()| Wire::query(&server, ENDLESS));
    await_running_queries(&server, 4);
    server.get("/health").expect(200);
    server
        .update("INSERT DATA { node:0 label:b node:9 }")
        .expect(204);
    assert_eq!(
        server.query("SELECT ?o { node:0 label:b+ ?o }").rows(),
        ["urn:kronpath:node:9"]
    );
    await_running_queries(&server, 4);
}

#[test]
fn a_client_that_hangs_up_frees_its_slot() {
    let flags = [&ONE_SLOT_FOR_EVER[..], &["--max-wait-s", "0"]].concat();
    let server = serve(&long_chain(), &flags);
    for query in [ENDLESS, ENDLESS_ROWS] {
        let heavy = Wire::query(&server, query);
        await_running_queries(&server, 1);
        let refusal = server.query("ASK {}");
        assert_eq!(refusal.header("retry-after"), "1");
        refusal.problem(503, "--max-queries");
        server.get("/health").expect(200);
        drop(heavy);
        await_running_queries(&server, 0);
        for _ in 0..20 {
            server.query("ASK {}").expect(200);
        }
    }
}

#[test]
fn a_writer_that_hangs_up_leaves_nothing_and_lets_the_next_one_in() {
    let server = serve(&long_chain(), &ONE_SLOT_FOR_EVER);
    let heavy = Wire::post(&server, "/update", UPDATE, &endless_update(), 0);
    eventually(|| {
        server
            .get("/metrics")
            .text
            .contains("\nkronpath_writing 1\n")
    });
    server.query("ASK {}").expect(200);
    drop(heavy);
    server
        .update("INSERT DATA { <e:x> <e:y> <e:z> }")
        .expect(204);
    assert_eq!(triples(&server), CHAIN_EDGES as u64 + 1);
}

#[test]
fn a_client_that_stops_reading_loses_its_slot() {
    let flags = [&ONE_SLOT_FOR_EVER[..], &["--stall-timeout-s", "0.5"]].concat();
    let server = serve(&long_chain(), &flags);
    let mut stalled = Wire::query(&server, ENDLESS_ROWS);
    assert_eq!(stalled.status(), 200);
    await_running_queries(&server, 0);
    assert_eq!(
        stalled.rest().unwrap_err().kind(),
        ErrorKind::ConnectionReset
    );
}

#[test]
fn a_client_that_stops_sending_is_dropped() {
    let server = Server::start(&["--stall-timeout-s", "0.3"]);
    let upload = Wire::post(
        &server,
        "/store?default",
        "text/turtle",
        "<e:s> <e:p> 1 .",
        5,
    );
    let update = Wire::post(
        &server,
        "/update",
        UPDATE,
        "INSERT DATA { <e:s> <e:p> 2 }",
        5,
    );
    assert_eq!(
        Wire::send(&server, "GET /health HTTP/1.1\r\nHo")
            .rest()
            .unwrap(),
        ""
    );
    upload.expect(408, "--stall-timeout-s");
    update.expect(408, "--stall-timeout-s");
    assert_eq!(triples(&server), 0);
}

#[test]
fn an_unfinished_upload_holds_up_no_writer_and_leaves_nothing() {
    let server = Server::start(&["--stall-timeout-s", "0"]);
    let upload = Wire::post(
        &server,
        "/store?default",
        "text/turtle",
        "<e:s> <e:p> 1 .",
        5,
    );
    server.update("INSERT DATA { <e:s> <e:p> 2 }").expect(204);
    drop(upload);
    eventually(|| server.log().contains("/store"));
    assert_eq!(server.query("SELECT ?o { ?s ?p ?o }").rows(), ["2"]);
}

/// It frees less of the server's buffer in a period than would wake the writer.
#[test]
fn a_client_that_reads_slowly_is_not_taken_for_stalled() {
    let server = serve(&long_chain(), &["--stall-timeout-s", "1"]);
    let mut slow = Wire::query(&server, ENDLESS_ROWS);
    assert_eq!(slow.status(), 200);
    for _ in 0..80 {
        slow.skip(24 << 10).unwrap();
        std::thread::sleep(std::time::Duration::from_millis(40));
    }
    slow.skip(16 << 20).unwrap();
}
