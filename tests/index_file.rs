//! The index file: written, mapped, damaged, and kept from release to release.

#![cfg(feature = "server")]

mod common;

use std::fs;
use std::io::Read;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::Stdio;
use std::time::Duration;

use common::{Ran, Scratch, Server, corpus_path, kronpath, rows, run};
use fastrand::Rng;
use kronpath::{Database, ErrorKind, Limits, LoadOptions, QueryResultsFormat, Result};

/// `kronpath index` wrote it from [`ontology`] when version 1 was new. It is never written again.
const VERSION_1: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases/version-1.kron");

const ALL: &str = "SELECT ?s ?p ?o ?g { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }";

const QUERIES: [&str; 5] = [
    ALL,
    "SELECT ?a { <http://e.org/GO_0000299> <e:parent>+ ?a }",
    "PATH kp:r = <e:parent>/kp:r?/^<e:parent> SELECT (COUNT(*) AS ?n) { ?a kp:r ?b }",
    "SELECT ?p (COUNT(*) AS ?n) { ?s ?p ?o . ?t ?p ?o FILTER(isIRI(?o)) } GROUP BY ?p",
    "SELECT * { VALUES ?o { node:7 node:1000000 'x'@en 5 } ?s ?p ?o } ORDER BY ?o",
];

/// TriG with each kind of term, of matrix and of graph, and with enough text to be packed.
fn ontology() -> String {
    let class = |n: u32| {
        let text = format!("the regulation of process {n} in a cell, which is part of another. ");
        format!(
            "<http://e.org/GO_{n:07}> <e:parent> <http://e.org/GO_{:07}> ; <e:definition> '{}' ; \
             <e:number> <urn:kronpath:node:{n}> .\n",
            n / 3,
            text.repeat(4),
        )
    };
    let others = "<urn:kronpath:node:1000000> <e:rare> 'x'@en, 5, 1.5e0, 'é🐺', '', <urn:kronpath:node:a> .
        <e:a> <e:rare> <urn:kronpath:node:1000000> . <e:g> { <e:a> <e:b> <e:c>, <e:d> } <e:empty> {}";
    String::from_iter((1..300).map(class)) + others
}

fn loaded(path: &str) -> Result<Database> {
    let mut limits = Limits::default();
    (limits.timeout, limits.query_memory) = (Some(Duration::from_secs(20)), Some(1 << 28));
    let database = Database::new().with_limits(limits);
    database.load(path, &LoadOptions::default())?;
    Ok(database)
}

fn answer(database: &Database, query: &str) -> Result<Vec<String>> {
    let mut bytes = Vec::new();
    database
        .query(query)?
        .write(QueryResultsFormat::Tsv, &mut bytes)?;
    let mut lines = Vec::from_iter(String::from_utf8(bytes).unwrap().lines().map(String::from));
    lines.sort();
    Ok(lines)
}

fn answers(path: &str) -> Vec<Vec<String>> {
    let database = loaded(path).unwrap();
    (QUERIES
        .iter()
        .chain(&["SELECT ?g { GRAPH ?g {} }"])
        .map(|it| answer(&database, it).unwrap()))
    .collect()
}

#[test]
fn a_new_file_and_that_of_version_1_answer_as_their_source_does() {
    let scratch = Scratch::new();
    let (source, index) = (scratch.file("a.trig", ontology()), scratch.path("a.kron"));
    assert!(
        run(&["index", &source, "--output", &index])
            .succeeded()
            .stderr
            .contains("906 triples")
    );
    for path in [&index, VERSION_1] {
        assert!(answers(path) == answers(&source));
        run(&["index", "--verify", path]).succeeded();
    }
}

#[test]
fn it_loads_wherever_a_file_does() {
    let scratch = Scratch::new();
    let (index, more) = (
        scratch.path("a.kron"),
        scratch.file("b.nt", "_:b <e:p> <e:more> .\n"),
    );
    run(&["index", &more, "--output", &index]).succeeded();
    let count = ["query", "--query", "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }"];
    let counted = |files: &[&str]| rows(&run(&[&count, files].concat()).json());
    // Each file has blank nodes of its own.
    assert_eq!(counted(&[&index, &more, &index]), ["3"]);
    assert_eq!(counted(&[&more, VERSION_1]), ["905"]);
    assert_eq!(counted(&[&index, "--graph", "e:g"]), ["0"]);
    let piped = kronpath()
        .args(count)
        .arg("-")
        .stdin(Stdio::from(fs::File::open(&index).unwrap()))
        .output();
    assert_eq!(rows(&Ran::from(piped.unwrap()).json()), ["1"]);

    let server = Server::start(&[VERSION_1]);
    assert!(server.get("/stats").json()["memory"]["mapped"].as_u64() > Some(0));
    server
        .post(
            "/store",
            "application/octet-stream",
            fs::read(&index).unwrap(),
        )
        .expect(200);
    server
        .update("DELETE WHERE { ?s <e:definition> ?o }")
        .expect(204);
    assert_eq!(server.query(count[2]).rows(), ["606"]);

    // A file may be made of itself and more.
    run(&["index", &index, &more, "--output", &index]).succeeded();
    assert_eq!(counted(&[&index]), ["2"]);
}

#[test]
fn saving_destroys_no_other_file_and_leaves_nothing_after_a_failure() {
    let scratch = Scratch::new();
    let source = scratch.file("a.trig", ontology());
    run(&["index", &source, "--output", &source]).failed(1, "is no index file");
    run(&["index", &source, "--output", &scratch.path("no/a.kron")]).failed(1, "no/a.kron");
    let index = scratch.file("a.kron", fs::read(VERSION_1).unwrap());
    let script = format!(
        "ulimit -f 8; exec {} index {source} --output {index}",
        common::BINARY
    );
    let limited = std::process::Command::new("sh")
        .args(["-c", &script])
        .output();
    Ran::from(limited.unwrap()).failed(1, "File too large");
    assert!(fs::read(&index).unwrap() == fs::read(VERSION_1).unwrap());
    assert_eq!(fs::read_dir(scratch.path("")).unwrap().count(), 2);
}

#[test]
fn a_later_version_is_refused_by_name() {
    let (scratch, mut bytes) = (Scratch::new(), fs::read(VERSION_1).unwrap());
    bytes[8] = 2;
    run(&["query", &scratch.file("a.kron", bytes), "--query", "ASK {}"]).failed(1, "version 2");
}

#[test]
fn a_file_that_is_overwritten_under_a_server_fails_requests_and_one_that_is_replaced_does_not() {
    let scratch = Scratch::new();
    let index = scratch.file("a.kron", fs::read(VERSION_1).unwrap());
    let server = Server::start(&[&index, "--index-only"]);
    run(&[
        "index",
        &scratch.file("b.nt", "<e:s> <e:p> <e:o> ."),
        "--output",
        &index,
    ])
    .succeeded();
    assert_eq!(server.query(ALL).rows().len(), 906);

    let server = Server::start(&[&index, "--index-only"]);
    fs::write(&index, "").unwrap();
    server.query(ALL).problem(500, "changed while in use");
    server
        .update("CLEAR ALL")
        .problem(500, "changed while in use");
    server.get("/store").problem(500, "changed while in use");
}

#[test]
fn a_file_that_is_cut_during_an_answer_fails_that_answer() {
    let scratch = Scratch::new();
    let index = scratch.file("a.kron", fs::read(VERSION_1).unwrap());
    let query = "SELECT * { ?a ?b ?c . ?d ?e ?f FILTER(STR(?c) != STR(?f)) }";
    let mut command = kronpath();
    let command = command.args(["query", &index, "--query", query]);
    let mut child = (command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn())
    .unwrap();
    // The answer is far longer than the pipe and the buffers before it.
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    fs::write(&index, "").unwrap();
    let ended = child.wait_with_output().unwrap();
    assert_eq!(ended.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&ended.stderr).contains("while in use"));
}

#[test]
#[ignore = "it wants a release build"]
fn pages_of_the_file_do_not_count_against_the_limit_on_memory() {
    let (scratch, text) = (Scratch::new(), "x".repeat(1000));
    let triple = |n| format!("<e:{n}> <e:p> \"{n}{text}\"^^<e:t> .\n");
    let source = scratch.file("a.nt", String::from_iter((0..150_000).map(triple)));
    let index = scratch.path("a.kron");
    run(&["index", &source, "--output", &index]).succeeded();
    let query = "SELECT (COUNT(DISTINCT SHA256(STR(?o))) AS ?n) { ?s ?p ?o }";
    let answer = run(&["query", &index, "--memory-mb", "64", "--query", query]);
    assert_eq!(rows(&answer.json()), ["150000"]);
}

/// A copy of the file with one byte altered, or cut short. The table of contents gets its share.
fn damaged(sound: &[u8], rng: &mut Rng) -> Vec<u8> {
    let mut bytes = sound.to_vec();
    let at = match rng.u32(..8) {
        0 => rng.usize(8..32),
        1 | 2 => bytes.len() - rng.usize(1..2000),
        _ => rng.usize(8..bytes.len()),
    };
    match rng.u32(..10) {
        0 => bytes.truncate(at),
        _ => bytes[at] ^= rng.u8(1..),
    }
    bytes
}

fn check_damaged_files(count: u32) {
    let (scratch, mut rng) = (Scratch::new(), Rng::with_seed(1));
    let (sound, expected, mut answered) = (fs::read(VERSION_1).unwrap(), answers(VERSION_1), 0);
    for _ in 0..count {
        let path = scratch.file("a.kron", damaged(&sound, &mut rng));
        run(&["index", "--verify", &path]).failed(1, "damaged");
        for (query, expected) in std::iter::zip(QUERIES, &expected) {
            match loaded(&path).and_then(|database| answer(&database, query)) {
                Ok(lines) => {
                    assert!(lines == *expected, "{query}");
                    answered += 1;
                }
                Err(error) => assert!(error.to_string().contains("damaged"), "{error}"),
            }
        }
    }
    // A query does not read all of the file.
    assert!(answered > 0);
}

/// Gives the chunks their right checksums again, as `docs/index-file.md` describes them.
fn reseal(bytes: &mut [u8], checksums: usize) {
    for (chunk, start) in (0..checksums).step_by(4096).enumerate() {
        let mut crc = flate2::Crc::new();
        crc.update(&bytes[start.max(32)..checksums.min(start + 4096)]);
        bytes[checksums + 4 * chunk..][..4].copy_from_slice(&crc.sum().to_le_bytes());
    }
}

fn check_forged_files(count: u32) {
    let (scratch, mut rng) = (Scratch::new(), Rng::with_seed(2));
    let sound = fs::read(VERSION_1).unwrap();
    let checksums = u64::from_le_bytes(sound[24..32].try_into().unwrap()) as usize;
    let (mut refused, mut panics) = (0, 0);
    for _ in 0..count {
        let mut bytes = sound.clone();
        for _ in 0..rng.u32(1..4) {
            let at =
                checksums - 1 - rng.usize(..[1500, 15_000, checksums - 32][rng.clone().usize(..3)]);
            bytes[at] = [0, 1, 0xff, rng.u8(..)][rng.usize(..4)];
        }
        reseal(&mut bytes, checksums);
        let path = scratch.file("a.kron", bytes);
        for query in QUERIES {
            let ask = || loaded(&path).and_then(|database| answer(&database, query));
            match catch_unwind(AssertUnwindSafe(ask)) {
                Ok(Ok(_)) => {}
                Ok(Err(error)) => {
                    assert!(
                        !matches!(error.kind(), ErrorKind::OutOfTime | ErrorKind::OutOfMemory),
                        "{error}"
                    );
                    refused += 1;
                }
                Err(_) => panics += 1,
            }
        }
    }
    assert!(
        refused > 0 && panics == 0,
        "{refused} refused, {panics} panics"
    );
}

#[test]
fn damage_is_found_or_does_not_matter() {
    check_damaged_files(40);
}

#[test]
fn nonsense_with_right_checksums_neither_crashes_nor_hangs() {
    check_forged_files(40);
}

#[test]
#[ignore = "it wants a release build"]
fn damage_and_nonsense_in_many_files() {
    check_damaged_files(1000);
    check_forged_files(2000);
}

#[test]
#[ignore = "needs KRONPATH_CORPUS"]
fn real_ontologies_take_at_most_40_bytes_a_triple_and_need_no_memory() {
    let index = Scratch::new();
    let index = &index.path("a.kron");
    for name in ["graphs/go_owl.nt.gz", "obo/go.obo.gz", "obo/so.owl.gz"] {
        let database = loaded(&corpus_path(name)).unwrap();
        database.save(index).unwrap();
        let count = "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }";
        let counted = rows(&run(&["query", index, "--memory-mb", "8", "--query", count]).json());
        let triples: u64 = counted[0].parse().unwrap();
        assert!(fs::metadata(index).unwrap().len() <= 40 * triples, "{name}");
        assert!(answer(&loaded(index).unwrap(), ALL).unwrap() == answer(&database, ALL).unwrap());
    }
}
