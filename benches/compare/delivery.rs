//! Large answers, to curl and through a pipe, beside as many bytes from a bare loopback socket.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::process::{Command, Stdio};
use std::thread;

use serde_json::json;

use crate::Options;
use crate::cases::Workshop;
use crate::common::{Server, corpus_path, encode, kronpath};
use crate::measure::{growth_during, settled_server, timed};
use crate::table::{figure, heading, megabytes, ratio, row};

const JSON: &str = "application/sparql-results+json";
const CLOSURE: &str = "{ ?a label:subClassOf+ ?b }";

pub fn run(workshop: &Workshop, options: &Options) {
    heading(
        "Delivery",
        &[
            "answer",
            "MB",
            "ms",
            "bare socket, ms",
            "ratio",
            "growth, MB",
        ],
    );
    let deliver = |name: &str, server: &Server, path: &str, flags: &[&str]| {
        if name.contains(&options.only) {
            let (times, growth) = growth_during(server.process_id(), || {
                in_turns(options, || curl(&server.url(path), flags))
            });
            report(name, times, megabytes(growth));
        }
    };
    let ask = |name: &str, server: &Server, query: &str, media_type: &str| {
        let path = format!("/query?query={}", encode(query));
        deliver(
            name,
            server,
            &path,
            &["-H", &format!("Accept: {media_type}")],
        );
    };

    let case = workshop.case("enzyme geo", "tree_8191 same_generation");
    let request = json!({ "grammar": std::fs::read_to_string(&case.grammar).unwrap() });
    deliver(
        &format!("{} by `/paths`, JSON", case.name),
        &settled_server(&case.graph),
        "/paths",
        &["--data-binary", &request.to_string()],
    );

    if workshop.has_corpus {
        let server = settled_server(&corpus_path("graphs/go_owl.nt.gz"));
        let rule = "PATH <urn:up> = rdfs:subClassOf / owl:someValuesFrom? / <urn:up>? SELECT * { ?a <urn:up> ?b }";
        ask("a rule on go_owl, JSON", &server, rule, JSON);
    }

    let taxonomy = workshop.case("ncbi_taxonomy ancestors", "tree_1000000 ancestors");
    let server = settled_server(&taxonomy.graph);
    let select = format!("SELECT * {CLOSURE}");
    let construct = format!("CONSTRUCT {{ ?a label:under ?b }} {CLOSURE}");
    for (format, query, media_type) in [
        ("JSON", &select, JSON),
        ("XML", &select, "application/sparql-results+xml"),
        ("CSV", &select, "text/csv"),
        ("TSV", &select, "text/tab-separated-values"),
        ("N-Triples", &construct, "application/n-triples"),
        ("Turtle", &construct, "text/turtle"),
    ] {
        ask(
            &format!("the closure, {format}"),
            &server,
            query,
            media_type,
        );
    }
    drop(server);

    let name = "the closure, JSON through a pipe";
    if name.contains(&options.only) {
        let ours = || piped(kronpath().args(["query", &taxonomy.graph, "--query", &select]));
        report(name, in_turns(options, ours), String::new());
    }
}

/// The bytes, our best time and the socket's. They take turns, because the machine's speed drifts.
fn in_turns(options: &Options, ours: impl Fn() -> (u64, f64)) -> (u64, f64, f64) {
    (0..options.runs).fold((0, f64::INFINITY, f64::INFINITY), |best, _| {
        let (bytes, ms) = ours();
        (bytes, best.1.min(ms), best.2.min(bare_socket(bytes)))
    })
}

fn report(name: &str, (bytes, ms, bare_ms): (u64, f64, f64), growth: String) {
    row(&[
        name.to_owned(),
        megabytes(bytes),
        figure(ms),
        figure(bare_ms),
        ratio(ms / bare_ms),
        growth,
    ]);
}

/// The bytes of the body, and curl's own time until the last of them.
fn curl(url: &str, flags: &[&str]) -> (u64, f64) {
    let output = Command::new("curl")
        .args(["--silent", "--fail", "--output", "/dev/null"])
        .args(["--write-out", "%{size_download} %{time_total}", url])
        .args(flags)
        .output()
        .expect("curl");
    assert!(output.status.success(), "{url}");
    let report = String::from_utf8(output.stdout).unwrap();
    let (bytes, seconds) = report.split_once(' ').unwrap();
    (
        bytes.parse().unwrap(),
        seconds.parse::<f64>().unwrap() * 1e3,
    )
}

/// How long curl takes to get so many bytes from a thread that sends one buffer over and over.
fn bare_socket(bytes: u64) -> f64 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/", listener.local_addr().unwrap());
    thread::spawn(move || {
        let (mut socket, _) = listener.accept().unwrap();
        let mut request = BufReader::new(&socket).lines();
        request.find(|line| line.as_ref().unwrap().is_empty());
        write!(socket, "HTTP/1.1 200 OK\r\nContent-Length: {bytes}\r\n\r\n").unwrap();
        let (buffer, mut left) = (vec![b'x'; 256 << 10], bytes as usize);
        while left > 0 {
            left -= socket.write(&buffer[..left.min(buffer.len())]).unwrap();
        }
    });
    curl(&url, &[]).1
}

/// The bytes that a command prints, and the time from the first of them, so without loading.
fn piped(command: &mut Command) -> (u64, f64) {
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    let mut output = BufReader::with_capacity(256 << 10, child.stdout.take().unwrap());
    output.fill_buf().unwrap();
    let measured = timed(|| {
        let mut bytes = 0;
        while let length @ 1.. = output.fill_buf().unwrap().len() {
            output.consume(length);
            bytes += length as u64;
        }
        bytes
    });
    assert!(child.wait().unwrap().success());
    measured
}
