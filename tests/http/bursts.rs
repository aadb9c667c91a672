//! Requests wait their turn, and clients that stall keep nobody out.

use crate::common::Server;
use crate::wire::Wire;
use crate::{
    CHAIN_EDGES, ENDLESS, ENDLESS_ROWS, await_gauge, await_running_queries, eventually, long_chain,
    serve, triples,
};

const PATIENT: [&str; 6] = [
    "--timeout-s",
    "0",
    "--stall-timeout-s",
    "0",
    "--max-wait-s",
    "90",
];

fn patient_server(flags: &[&str]) -> Server {
    serve(&long_chain(), &[&PATIENT, flags].concat())
}

#[test]
fn a_burst_is_answered_in_full() {
    let server = patient_server(&["--max-queries", "2", "--max-writes", "1"]);
    std::thread::scope(|scope| {
        for number in 0..200 {
            let server = &server;
            scope.spawn(move || {
                server.query("ASK { node:0 label:a+ node:99 }").expect(200);
                let form = format!("update=INSERT DATA {{ <e:s> <e:p> {number} }}");
                (server.post("/sparql", "application/x-www-form-urlencoded", form)).expect(204);
            });
        }
    });
    assert_eq!(triples(&server), CHAIN_EDGES as u64 + 200);
}

#[test]
fn requests_take_their_turns_in_the_order_of_their_coming() {
    let server = patient_server(&["--max-writes", "1"]);
    let unfinished = Wire::post(&server, "/store", "text/turtle", "", 1);
    await_gauge(&server, "admitted_writes", 1);
    let queue = Vec::from_iter((1..=8).map(|place| {
        let update = format!("INSERT {{ <e:{place}> <e:p> ?n }} WHERE {{ SELECT (COUNT(*) AS ?n) {{ ?s <e:p> ?o }} }}");
        let wire = Wire::post(&server, "/update", "application/sparql-update", &update, 0);
        await_gauge(&server, "waiting_requests", place);
        wire
    }));
    drop(unfinished);
    queue.into_iter().for_each(|wire| wire.expect(204, ""));
    let expected = Vec::from_iter((1..=8).map(|place| format!("e:{place} {}", place - 1)));
    assert_eq!(server.query("SELECT * { ?s <e:p> ?u }").rows(), expected);
}

#[test]
fn the_wait_is_bounded() {
    let flags = [
        "--max-queries",
        "1",
        "--timeout-s",
        "0",
        "--max-wait-s",
        "0.2",
    ];
    let server = serve(&long_chain(), &flags);
    let _heavy = Wire::query(&server, ENDLESS);
    await_running_queries(&server, 1);
    let refusal = server.query("ASK {}");
    assert_eq!(refusal.header("retry-after"), "1");
    refusal.problem(
        503,
        "(--max-queries), and none ended in time (--max-wait-s)",
    );
    await_gauge(&server, "waiting_requests", 0);
}

#[test]
fn a_client_that_pauses_lends_its_slot_and_loses_nothing() {
    let server = patient_server(&["--max-queries", "1"]);
    let long = "SELECT ?s ?p ?o ?n { ?s ?p ?o VALUES ?n { 1 2 3 } }";
    let mut readers = [(); 3].map(|()| Wire::query(&server, long));
    (readers.iter_mut()).for_each(|reader| assert_eq!(reader.status(), 200));
    let _sender = Wire::post(&server, "/query", "application/sparql-query", "ASK", 3);
    server.query("ASK {}").expect(200);
    for reader in readers {
        let answer = reader.rest().unwrap();
        assert!(answer.len() > 20 << 20 && answer.ends_with("\r\n0\r\n\r\n"));
    }
}

#[test]
fn clients_that_do_not_read_cannot_take_all_the_memory_or_connections() {
    for (limit, clients) in [(["--memory-mb", "40"], 40), (["--max-connections", "8"], 8)] {
        let server =
            patient_server(&[&limit[..], &["--index-only", "--max-queries", "8"]].concat());
        let _stalled = Vec::from_iter((0..clients).map(|_| Wire::query(&server, ENDLESS_ROWS)));
        eventually(|| server.log().contains("status=499"));
        eventually(|| server.query("ASK { ?s ?p ?o }").status == 200);
    }
}

#[test]
#[ignore = "no query of a debug build is small enough to run inline"]
fn small_queries_change_nothing_for_the_next_one() {
    let server = serve(&long_chain(), &["--timeout-s", "1"]);
    let after_small_ones = |text: &str| {
        for node in 0..20 {
            let next = server.query(&format!("SELECT ?o {{ node:{node} label:a ?o }}"));
            assert_eq!(next.rows(), [format!("urn:kronpath:node:{}", node + 1)]);
        }
        server.query(text)
    };
    let edges = after_small_ones("SELECT * { ?s label:a ?o }");
    assert_eq!(edges.rows().len(), CHAIN_EDGES);
    after_small_ones("SELECT * { ?s }").problem(400, "line 1");
    after_small_ones(ENDLESS).problem(503, "time limit of 1 s");
    let deep = format!("ASK {{ FILTER{}true{} }}", "(".repeat(60), ")".repeat(60));
    assert_eq!(after_small_ones(&deep).expect(200).json()["boolean"], true);
}
