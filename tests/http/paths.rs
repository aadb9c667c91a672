//! `POST /paths`.

use serde_json::{Value, json};

use crate::{AABB, serve};

const BRACKETS: &str = "S -> a S b | a b";

#[test]
fn a_grammar_gives_pairs_a_count_or_paths() {
    let server = serve(AABB, &[]);
    let rows = |request| {
        server
            .paths(request)
            .rows()
            .join(", ")
            .replace("urn:kronpath:node:", "")
    };
    assert_eq!(rows(json!({ "grammar": BRACKETS })), "0 4, 1 3");
    assert_eq!(rows(json!({ "grammar": BRACKETS, "mode": "count" })), "2");
    assert_eq!(
        rows(json!({ "grammar": BRACKETS, "from": ["node:1"] })),
        "1 3"
    );
    assert_eq!(
        rows(json!({ "regex": "a+", "to": ["urn:kronpath:node:2"] })),
        "0 2, 1 2"
    );
    assert_eq!(
        server
            .paths(json!({ "regex": "a+", "limit": 2 }))
            .rows()
            .len(),
        2
    );

    let shortest = server.paths(json!({ "regex": "a_r", "from": ["node:1"], "mode": "shortest" }));
    let path = shortest.json()["results"]["bindings"][0]["path"]["value"].clone();
    let path: Value = serde_json::from_str(path.as_str().unwrap()).unwrap();
    assert_eq!(
        path["steps"],
        json!([{ "predicate": "urn:kronpath:label:a", "inverse": true }])
    );
}

#[test]
fn warnings_are_in_the_json_and_for_every_format_in_a_header() {
    let server = serve(AABB, &[]);
    let clean = server.paths(json!({ "regex": "a" }));
    assert_eq!(
        (
            clean.json().get("warnings"),
            clean.header("kronpath-warnings")
        ),
        (None, "")
    );

    let request = json!({ "regex": "a | çé" });
    let warnings = server.paths(request.clone()).json()["warnings"].clone();
    assert!(warnings[0].as_str().unwrap().contains("çé"), "{warnings}");
    let csv = server.send(
        "POST",
        "/paths",
        &[("accept", "text/csv")],
        request.to_string(),
    );
    assert_eq!(csv.text.lines().count(), 3);
    assert_eq!(
        serde_json::from_str::<Value>(csv.header("kronpath-warnings")).unwrap(),
        warnings
    );
}

#[test]
fn a_bad_request_names_its_cause_and_place() {
    let server = serve(AABB, &[]);
    server
        .paths(json!({ "regex": "a", "form": [] }))
        .problem(400, "unknown field `form`");
    server
        .paths(json!({ "regex": "a", "mode": "some" }))
        .problem(400, "`shortest`");
    server.paths(json!({})).problem(400, "grammar");
    server.paths(json!([BRACKETS])).problem(400, "JSON object");
    server
        .post("/paths", "text/turtle", "{}")
        .problem(415, "application/json");
    let in_json = server
        .post("/paths", "application/json", "{\n\"regex\": \"é\" x}")
        .problem(400, "JSON");
    assert_eq!([&in_json["line"], &in_json["column"]], [2, 14]);
    let in_grammar = server
        .paths(json!({ "grammar": "S -> a\nT -> b )" }))
        .problem(400, "line 2");
    assert_eq!([&in_grammar["line"], &in_grammar["column"]], [2, 8]);
}
