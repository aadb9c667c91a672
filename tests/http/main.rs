//! The server as its clients meet it: the real binary, over loopback.

#![cfg(feature = "server")]

#[path = "../common/mod.rs"]
mod common;

mod access;
mod bursts;
mod cases;
mod conditions;
mod equal_rows;
mod export;
mod failing_stores;
mod graph_store;
#[cfg(feature = "rocksdb")]
mod large_stores;
mod limits;
mod memory;
mod model;
mod openapi;
mod operations;
mod paths;
mod persistence;
mod protocol;
mod round_trips;
mod stock;
mod wire;

use std::io::Write;
use std::time::{Duration, Instant};

use common::Server;
use flate2::write::GzEncoder;

/// Four edges that spell `a a b b`.
const AABB: &str = "0 1 a\n1 2 a\n2 3 b\n3 4 b\n";

/// On [`long_chain`], these run for minutes in little memory; the first writes nothing meanwhile.
const ENDLESS: &str =
    "SELECT (SUM(STRLEN(CONCAT(STR(?a), STR(?d)))) AS ?n) { ?a ?p ?b . ?c ?q ?d }";
const ENDLESS_ROWS: &str = "SELECT * { ?a ?p ?b . ?c ?q ?d }";

const CHAIN_EDGES: usize = 30_000;

fn long_chain() -> String {
    (0..CHAIN_EDGES)
        .map(|node| format!("{node} {} a\n", node + 1))
        .collect()
}

/// A server that starts with an edge list.
fn serve(edges: &str, flags: &[&str]) -> Server {
    let scratch = common::Scratch::new();
    Server::start(&[&[scratch.file("graph.csv", edges).as_str()], flags].concat())
}

fn triples(server: &Server) -> u64 {
    server.get("/stats").json()["triples"].as_u64().unwrap()
}

/// What `/stats` says of the data, which is all but the memory.
fn contents(server: &Server) -> serde_json::Value {
    let mut stats = server.get("/stats").json();
    stats.as_object_mut().unwrap().remove("memory");
    stats
}

fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

/// Waits for something that the server does in its own time. The deadline only ends a hang.
#[track_caller]
fn eventually(mut condition: impl FnMut() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(started.elapsed().as_secs() < 45, "it never came to pass");
        std::thread::sleep(Duration::from_millis(10));
    }
}

#[track_caller]
fn await_running_queries(server: &Server, count: usize) {
    await_gauge(server, "running_queries", count);
}

#[track_caller]
fn await_gauge(server: &Server, name: &str, value: usize) {
    let line = format!("\nkronpath_{name} {value}\n");
    eventually(|| server.get("/metrics").text.contains(&line));
}
