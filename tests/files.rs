//! Files as people have them, from `files.json` and `tables.json` in `tests/cases`, by command and by upload.

#![cfg(feature = "server")]

mod common;

use std::io::Write;
use std::process::Stdio;

use common::{Ran, Scratch, Server, encode, kronpath, rows, run};
use percent_encoding::percent_decode_str;
use serde_json::Value;

const EDGES: &str = "SELECT ?s ?p ?o { ?s ?p ?o }";

fn texts(list: &Value) -> Vec<&str> {
    let items = list.as_array().into_iter().flatten();
    items.map(|item| item.as_str().unwrap()).collect()
}

fn check(case: &Value, rows: &[String], warnings: &str) {
    let plain = |row: &String| {
        let bare = row
            .replace("urn:kronpath:node:", "")
            .replace("urn:kronpath:label:", "");
        percent_decode_str(&bare)
            .decode_utf8()
            .unwrap()
            .into_owned()
    };
    let (edges, name) = (Vec::from_iter(rows.iter().map(plain)), &case["name"]);
    for edge in texts(&case["edges"])
        .into_iter()
        .chain(texts(&case["includes"]))
    {
        assert!(
            edges.iter().any(|loaded| loaded == edge),
            "{name}: no {edge} in {edges:?}"
        );
    }
    for edge in texts(&case["excludes"]) {
        assert!(edges.iter().all(|loaded| loaded != edge), "{name}: {edge}");
    }
    let count = case["pairs"]
        .as_u64()
        .or(case["edges"].as_array().map(|all| all.len() as u64));
    assert!(
        count.is_none_or(|count| count == edges.len() as u64),
        "{name}: {edges:?}"
    );
    assert!(
        warnings.contains(case["warns"].as_str().unwrap_or_default()),
        "{name}: {warnings}"
    );
}

#[test]
fn every_case_gives_its_result() {
    let files = [
        include_str!("cases/files.json"),
        include_str!("cases/tables.json"),
    ];
    let files = files.map(|text| serde_json::from_str::<Value>(text).unwrap());
    let (scratch, server) = (Scratch::new(), Server::start(&[]));
    for case in files
        .iter()
        .flat_map(|file| file["cases"].as_array().unwrap())
    {
        let [name, text] = ["file", "text"].map(|field| case[field].as_str().unwrap());
        let (file, flags) = (scratch.file(name, text), texts(&case["flags"]));
        let ran = match case["graph"].as_str() {
            Some(graph) => run(&[
                "paths",
                &scratch.file("graph.csv", graph),
                "--grammar-file",
                &file,
            ]),
            None => run(&[&["query", &file, "--query", EDGES], &flags[..]].concat()),
        };
        let warnings = ran.stderr.clone();
        check(case, &rows(&ran.json()), &warnings);
        if case["graph"].is_null() {
            let parameter = |flag: &&str| {
                flag.strip_prefix("--")
                    .map_or(format!("={}", encode(flag)), |name| format!("&{name}"))
            };
            let path = format!(
                "/store?default{}",
                String::from_iter(flags.iter().map(parameter))
            );
            let disposition = format!("attachment; filename=\"{name}\"");
            let reply = server.send("PUT", &path, &[("content-disposition", &disposition)], text);
            check(case, &server.query(EDGES).rows(), &reply.expect(200).text);
        }
    }
}

#[test]
fn a_dash_is_standard_input() {
    let piped = |arguments: &[&str], input: &str| {
        let mut command = kronpath();
        command
            .args(arguments)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
        // A command that is refused may not read it.
        let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
        Ran::from(child.wait_with_output().unwrap())
    };
    let count = ["paths", "-", "--regex", "a+", "--mode", "count"];
    assert_eq!(rows(&piped(&count, "0 1 a\n1 2 a\n").json()), ["3"]);
    piped(&count, "0 1 a\n1 2\n").failed(1, "standard input: line 2");
    piped(&["paths", "-", "--grammar-file", "-"], "S -> a").failed(1, "only once");
}
