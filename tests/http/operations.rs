//! Starting, watching and stopping a server.

use serde_json::json;

use crate::common::{Scratch, Server, run};
use crate::wire::Wire;
use crate::{
    AABB, ENDLESS, ENDLESS_ROWS, await_running_queries, contents, eventually, long_chain, serve,
    triples,
};

#[test]
fn stats_count_triples_nodes_and_edges_over_all_graphs() {
    let server = serve(AABB, &[]);
    assert_eq!(server.get("/stats").json()["nodes"], 5);
    let update = "INSERT DATA { GRAPH <e:g> { node:4 label:b 'five' } } ; CREATE GRAPH <e:h>";
    server.update(update).expect(204);
    let expected = json!({
        "triples": 5,
        "nodes": 6,
        "predicates": [
            { "iri": "urn:kronpath:label:b", "edges": 3 },
            { "iri": "urn:kronpath:label:a", "edges": 2 },
        ],
        "default_graph_triples": 4,
        "named_graphs": [{ "iri": "e:g", "triples": 1 }, { "iri": "e:h", "triples": 0 }],
        "prefixes": {},
        "union_default_graph": false,
        "writes": "open",
        "oxigraph_store": true,
        "version": env!("CARGO_PKG_VERSION"),
    });
    assert_eq!(contents(&server), expected);
}

#[test]
fn each_request_is_logged_and_counted() {
    let server = serve(AABB, &[]);
    server.get("/health").expect(200);
    server.get("/store/private?x%0A%1B=1").expect(400);
    server.get("/nowhere").expect(404);
    let lines = [
        r#"kronpath_requests_total{route="/health",status="200"} 1"#,
        r#"kronpath_requests_total{route="/store/{*name}",status="400"} 1"#,
        r#"kronpath_request_duration_seconds_count{route="other"} 1"#,
        "kronpath_triples 4",
    ];
    eventually(|| {
        let metrics = server.get("/metrics").text;
        lines
            .iter()
            .all(|&line| metrics.lines().any(|given| given == line))
    });
    let logged = [
        r#"method=GET path="/health" status=200"#,
        r"`x\n\u{1b}` is no parameter",
    ];
    eventually(|| logged.iter().all(|line| server.log().contains(line)));
}

#[cfg(unix)]
#[test]
fn sigterm_cancels_what_does_not_finish_and_exits_cleanly() {
    let server = serve(&long_chain(), &["--timeout-s", "0"]);
    let (heavy, _idle) = (Wire::query(&server, ENDLESS), Wire::send(&server, ""));
    await_running_queries(&server, 1);
    server.signal("TERM");
    heavy.expect(503, "shutting down");
    assert!(server.wait().success());
}

#[test]
fn the_demo_is_built_in() {
    assert!(triples(&Server::start(&["--demo"])) > 0);
}

#[test]
fn a_server_that_cannot_start_says_why() {
    let (server, scratch) = (Server::start(&[]), Scratch::new());
    run(&["serve", "--bind", &server.address]).failed(1, "cannot listen on");
    run(&["serve", "--bind", "7878"]).failed(2, "HOST:PORT");
    let refused = run(&[
        "serve",
        "--bind",
        "127.0.0.1:0",
        &scratch.file("bad.ttl", "<e:s> <e:p> ."),
    ]);
    refused.failed(1, "bad.ttl: line 1");
    assert_eq!(refused.stdout, "");
}

#[cfg(unix)]
#[test]
fn a_log_that_nobody_reads_stops_neither_requests_nor_the_shutdown() {
    let server = Server::start_logging_to(Some(std::process::Stdio::piped()), &[]);
    let path = format!("/{}", "x".repeat(1000));
    (0..2500).for_each(|_| drop(server.get(&path).expect(404)));
    let metrics = server.get("/metrics").text;
    let dropped = metrics
        .lines()
        .find_map(|line| line.strip_prefix("kronpath_dropped_log_lines "));
    assert!(dropped.unwrap().parse::<u64>().unwrap() > 0);
    server.signal("TERM");
    assert!(server.wait().success());
}

#[test]
fn an_answer_that_is_cut_counts_as_failed() {
    let server = serve(&long_chain(), &["--timeout-s", "3"]);
    let mut left = Wire::query(&server, ENDLESS_ROWS);
    assert_eq!(left.status(), 200);
    drop(left);
    let mut timed_out = Wire::query(&server, ENDLESS_ROWS);
    assert_eq!(timed_out.status(), 200);
    while timed_out.skip(1 << 16).is_ok() {}
    server.send("HEAD", "/health", &[], "").expect(200);
    let counts = |route: &str| {
        let (metrics, start) = (
            server.get("/metrics").text,
            format!("kronpath_requests_total{{route=\"{route}\","),
        );
        Vec::from_iter(
            metrics
                .lines()
                .filter_map(|line| Some(line.strip_prefix(&start)?.to_owned())),
        )
    };
    eventually(|| counts("/query") == [r#"status="499"} 1"#, r#"status="503"} 1"#]);
    eventually(|| counts("/health") == [r#"status="200"} 1"#]);
    eventually(|| {
        server
            .log()
            .lines()
            .any(|line| line.contains("status=503") && line.contains("--timeout-s"))
    });
}

#[cfg(unix)]
#[test]
fn a_server_with_only_its_index_answers_as_any_other() {
    let answers = |flags: &[&str]| {
        let server = serve(AABB, flags);
        server
            .update("CREATE GRAPH <e:empty> ; INSERT DATA { GRAPH <e:g> { <e:s> <e:p> 1 } }")
            .expect(204);
        let paths = [
            "/store?default",
            "/store?graph=e:g",
            "/store?graph=e:empty",
            "/store",
        ];
        let mut texts = Vec::from(paths.map(|path| server.get(path).expect(200).text));
        texts.extend(server.query("SELECT ?g { GRAPH ?g {} }").rows());
        server.signal("TERM");
        assert!(server.wait().success());
        texts
    };
    assert_eq!(answers(&["--index-only"]), answers(&[]));
}
