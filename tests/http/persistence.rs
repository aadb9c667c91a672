//! Stores on disk, of format 2. `.ci/persistence` runs these on format 1, with the feature `rocksdb`.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use crate::common::{Scratch, Server, rows, run};
use crate::{AABB, contents, eventually, model, triples};

/// Enough for the bulk loader of format 1, and for a new index file in format 2.
pub const LARGE: usize = 36_000;

pub fn numbered(name: &str, count: usize) -> String {
    let triple = |number| format!("<e:{name}{number}> <e:p> \"{number}\" .\n");
    (0..count).map(triple).collect()
}

pub fn sorted(text: &str) -> Vec<String> {
    let mut lines: Vec<_> = text.lines().map(String::from).collect();
    lines.sort();
    lines
}

/// The quads that queries see, which have to be those of the store itself.
#[track_caller]
pub fn indexed(store: &str) -> Vec<String> {
    let server = Server::start(&["--location", store, "--read-only"]);
    let quads = sorted(&server.get("/store").text);
    assert!(quads == dump(store), "the index differs from the store");
    quads
}

pub fn dump(store: &str) -> Vec<String> {
    let dumped = run(&["dump", "--location", store]).succeeded();
    let mut lines: Vec<_> = dumped.stdout.lines().map(String::from).collect();
    lines.sort();
    lines
}

pub fn stop(server: Server) {
    server.signal("TERM");
    assert!(server.wait().success());
}

#[test]
fn random_writes_are_there_after_a_restart() {
    let scratch = Scratch::new();
    let flags = ["--location", &scratch.path("new/store")];
    let server = Server::start(&flags);
    let model = model::interleave(&server, 100);
    stop(server);
    model.check(&Server::start(&flags));
}

#[test]
fn answers_are_the_same_before_and_after_a_restart() {
    let scratch = Scratch::new();
    let flags = ["--location", &scratch.path("store")];
    let server = Server::start(&flags);
    let update = "CREATE GRAPH <e:empty> ; CREATE GRAPH <e:gone> ; DROP GRAPH <e:gone> ;
        INSERT DATA { [] <e:p> '01'^^xsd:integer, '5'^^xsd:int, 1.50, 1e0, 'x'@EN-gb, 'x'^^xsd:date, [] }";
    server.update(update).expect(204);
    server
        .post(
            "/store?default",
            "text/turtle",
            "<e:s> <e:p> <http://example.org/a#b#c> .",
        )
        .expect(200);
    let look = |server: &Server| {
        let all = "SELECT * { ?s ?p ?o BIND(DATATYPE(?o) AS ?type) BIND(LANG(?o) AS ?language) }";
        (server.query(all).rows(), contents(server))
    };
    let before = look(&server);
    assert_eq!(before.0.len(), 8);
    stop(server);
    assert_eq!(look(&Server::start(&flags)), before);
}

#[test]
fn an_acknowledged_write_survives_sigkill_and_an_interrupted_one_leaves_nothing() {
    const TRIPLES_IN_A_WRITE: usize = 200;
    let scratch = Scratch::new();
    let flags = ["--location", &scratch.path("store")];
    let (next, acknowledged) = (AtomicUsize::new(0), std::sync::Mutex::new(Vec::new()));
    let objects: Vec<_> = (0..TRIPLES_IN_A_WRITE).map(|n| n.to_string()).collect();
    let write = |server: &Server| {
        let number = next.fetch_add(1, SeqCst);
        let data = format!("<e:{number}> <e:p> {} .", objects.join(", "));
        let (path, kind, body) = match number % 2 {
            0 => ("/store?default", "text/turtle", data),
            _ => (
                "/update",
                "application/sparql-update",
                format!("INSERT DATA {{ {data} }}"),
            ),
        };
        let reply = server
            .try_send("POST", path, &[("content-type", kind)], body)
            .ok()?;
        assert_eq!(reply.status / 100, 2, "{reply:?}");
        Some(format!("e:{number} {TRIPLES_IN_A_WRITE}"))
    };
    let mut server = Server::start(&flags);
    for round in 1..=8 {
        std::thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| {
                    while let Some(row) = write(&server) {
                        acknowledged.lock().unwrap().push(row);
                    }
                });
            }
            eventually(|| acknowledged.lock().unwrap().len() >= 12 * round);
            server.signal("KILL");
        });
        assert!(!server.wait().success());
        server = Server::start(&flags);
        let stored = server
            .query("SELECT ?s (COUNT(*) AS ?n) { ?s ?p ?o } GROUP BY ?s")
            .rows();
        let whole = format!(" {TRIPLES_IN_A_WRITE}");
        assert!(stored.iter().all(|row| row.ends_with(&whole)), "{stored:?}");
        assert!(
            acknowledged
                .lock()
                .unwrap()
                .iter()
                .all(|row| stored.contains(row))
        );
    }
}

#[test]
fn load_dump_and_query_work_on_one_store() {
    let scratch = Scratch::new();
    let (store, edges) = (scratch.path("store"), scratch.file("edges.csv", AABB));
    let triple = scratch.file("one.nt", "<e:s> <e:p> <e:o> .\n");
    run(&["load", "--location", &store, &edges]).succeeded();
    let before = dump(&store);
    assert_eq!(before.len(), 4);

    run(&[
        "load",
        "--location",
        &store,
        &triple,
        &scratch.file("bad.nt", "<e:s>"),
    ])
    .failed(1, "bad.nt");
    let count = "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }";
    assert_eq!(
        rows(&run(&["query", "--location", &store, &triple, "--query", count]).json()),
        ["5"]
    );
    assert_eq!(
        rows(
            &run(&[
                "paths",
                "--location",
                &store,
                "--regex",
                "a+",
                "--mode",
                "count"
            ])
            .json()
        ),
        ["3"]
    );
    assert_eq!(dump(&store), before);

    run(&["load", "--location", &store, "--graph", "e:g", &triple]).succeeded();
    assert!(dump(&store).contains(&"<e:s> <e:p> <e:o> <e:g> .".into()));
    let as_triples = ["dump", "--location", &store, "--format", "nt"];
    run(&as_triples).failed(1, "named graphs");
    run(&[&as_triples[..], &["--graph", "e:h"]].concat()).failed(1, "no graph <e:h>");
    assert_eq!(
        run(&[&as_triples[..], &["--graph", "e:g"]].concat()).stdout,
        "<e:s> <e:p> <e:o> .\n"
    );
}

#[test]
fn a_backup_has_every_write_even_after_a_crash_and_stands_alone() {
    let scratch = Scratch::new();
    let (store, copy) = (scratch.path("store"), scratch.path("backups/first"));
    run(&[
        "load",
        "--location",
        &store,
        &scratch.file("edges.csv", AABB),
    ])
    .succeeded();
    Server::start(&["--location", &store])
        .update("INSERT DATA { <e:s> <e:p> <e:o> }")
        .expect(204);
    let backup = ["backup", "--location", &store, "--destination", &copy];
    run(&backup).succeeded();
    run(&backup).failed(1, "exists already");
    std::fs::remove_dir_all(&store).unwrap();
    assert_eq!(triples(&Server::start(&["--location", &copy])), 5);
}

#[test]
fn a_store_has_one_writer_or_many_readers() {
    let scratch = Scratch::new();
    let (store, edges) = (scratch.path("store"), scratch.file("edges.csv", AABB));
    let writer = Server::start(&["--location", &store, &edges]);
    run(&["dump", "--location", &store]).failed(1, "in use");
    run(&["load", "--location", &store, &edges]).failed(1, "in use");
    stop(writer);

    let reader = Server::start(&["--location", &store, "--read-only"]);
    reader.update("CLEAR ALL").problem(403, "--read-only");
    assert_eq!((triples(&reader), dump(&store).len()), (4, 4));
    run(&["load", "--location", &store, &edges]).failed(1, "in use");
    stop(reader);
}

#[test]
fn a_directory_that_is_no_store_is_left_alone() {
    let scratch = Scratch::new();
    let edges = scratch.file("edges.csv", AABB);
    run(&["load", "--location", &scratch.path(""), &edges]).failed(1, "no store");
    let (typo, copy) = (scratch.path("typo"), scratch.path("copy"));
    run(&["dump", "--location", &typo]).failed(1, "no store");
    run(&["backup", "--location", &typo, "--destination", &copy]).failed(1, "no store");
    assert_eq!(std::fs::read_dir(scratch.path("")).unwrap().count(), 1);
}

#[test]
#[cfg(feature = "rocksdb")]
fn an_untagged_language_string_in_an_older_store_is_a_plain_string() {
    use oxigraph::model::{GraphName, Literal, NamedNode, Quad, vocab::rdf};
    let scratch = Scratch::new();
    let (store, node) = (scratch.path("store"), NamedNode::new("e:n").unwrap());
    let object = Literal::new_typed_literal("x", rdf::LANG_STRING);
    let quad = Quad::new(node.clone(), node, object, GraphName::DefaultGraph);
    oxigraph::store::Store::open(&store)
        .unwrap()
        .insert(&quad)
        .unwrap();
    let plain = "<e:n> <e:n> \"x\" .";
    assert_eq!(dump(&store), [plain]);

    let server = Server::start(&["--location", &store]);
    assert_eq!(server.get("/store").text.trim(), plain);
    server
        .update("DELETE DATA { <e:n> <e:n> 'x'^^rdf:langString }")
        .expect(204);
    stop(server);
    assert_eq!(dump(&store), [""; 0]);
}

#[test]
fn kills_at_random_moments_of_large_and_small_writes_lose_nothing() {
    let (scratch, mut rng) = (Scratch::new(), fastrand::Rng::with_seed(1));
    let flags = ["--location", &scratch.path("store"), "--index-only"];
    let (mut next, mut acknowledged) = (0, Vec::new());
    let size = |number: usize| if number % 40 == 20 { LARGE } else { 30 };
    for _ in 0..6 {
        let server = Server::start(&flags);
        let stored = server
            .query("SELECT ?g (COUNT(*) AS ?n) { GRAPH ?g { ?s ?p ?o } } GROUP BY ?g")
            .rows();
        let whole = |number| format!("e:{number} {}", size(number));
        assert!(
            stored
                .iter()
                .all(|row| (0..next).any(|number| *row == whole(number))),
            "{stored:?}"
        );
        assert!(
            acknowledged
                .iter()
                .all(|&number| stored.contains(&whole(number)))
        );
        let lifetime = std::time::Duration::from_millis(rng.u64(..1500));
        std::thread::scope(|scope| {
            scope.spawn(|| {
                std::thread::sleep(lifetime);
                server.signal("KILL");
            });
            loop {
                let (path, triples) = (
                    format!("/store?graph=e:{next}"),
                    numbered(&next.to_string(), size(next)),
                );
                next += 1;
                let Ok(reply) = server.try_send("PUT", &path, &[], triples) else {
                    break;
                };
                reply.expect(201);
                acknowledged.push(next - 1);
            }
        });
        server.wait();
    }
    assert!(!acknowledged.is_empty());
}

#[test]
fn only_an_oxigraph_store_has_a_reader_and_either_kind_keeps_its_format() {
    let scratch = Scratch::new();
    let edges = scratch.file("edges.csv", AABB);
    let (usual, plain) = (scratch.path("usual"), scratch.path("plain"));
    run(&["load", "--location", &usual, &edges]).succeeded();
    run(&["load", "--location", &plain, "--index-only", &edges]).succeeded();
    let status = |flags: &[&str]| crate::stock::ask(&Server::start(flags), "", "ASK {}").status;
    let has_rocksdb = cfg!(feature = "rocksdb");
    assert_eq!(
        status(&["--location", &usual, "--index-only"]),
        if has_rocksdb { 200 } else { 400 }
    );
    assert_eq!(status(&["--location", &plain]), 400);
    assert_eq!(dump(&usual), dump(&plain));
}

const FORMAT_2_WRITES: [&str; 3] = [
    "INSERT DATA { <e:s> <e:p> 'é'@fr, 1, 'x' GRAPH <e:a> { <e:s> <e:p> 2 } GRAPH <e:b> { <e:s> <e:p> 3 } }",
    "DELETE DATA { node:0 label:a node:1 } ; CREATE GRAPH <e:empty>",
    "CLEAR GRAPH <e:a> ; DROP GRAPH <e:b>",
];

/// A server wrote it when the format was new, from [`AABB`] and those writes, and was killed.
#[test]
fn a_kept_store_of_format_2_opens() {
    let scratch = Scratch::new();
    for name in ["kronpath.kron", "kronpath.journal"] {
        let kept = format!("{}/tests/cases/format-2/{name}", env!("CARGO_MANIFEST_DIR"));
        scratch.file(name, std::fs::read(kept).unwrap());
    }
    let expected = crate::serve(AABB, &["--index-only"]);
    FORMAT_2_WRITES
        .iter()
        .for_each(|update| drop(expected.update(update).expect(204)));
    let server = Server::start(&["--location", &scratch.path("")]);
    assert_eq!(contents(&server), contents(&expected));
    assert_eq!(
        sorted(&server.get("/store").text),
        sorted(&expected.get("/store").text)
    );
}
