//! Small queries and updates that are easy to get wrong, from `tests/cases`.

use serde_json::Value;

use crate::common::Server;

fn check(file: &str) {
    let file: Value = serde_json::from_str(file).unwrap();
    let cases = file["cases"].as_array().unwrap();
    assert!(!cases.is_empty());
    let server = Server::start(&[]);
    for case in cases {
        let text = |field| Some(format!("PREFIX : <http://e/>\n{}", case[field].as_str()?));
        let headers = [("content-type", "application/trig")];
        assert!(
            server
                .send("PUT", "/store", &headers, text("data").unwrap())
                .status
                < 300
        );
        if let Some(update) = text("update") {
            let path = format!(
                "/update?{}",
                case["parameters"].as_str().unwrap_or_default()
            );
            server.post(&path, "application/sparql-update", update);
        }
        let row = |row: &Value| {
            let cells = row
                .as_array()
                .unwrap()
                .iter()
                .map(|cell| cell.as_str().unwrap());
            let expand = |cell: &str| {
                cell.strip_prefix(':')
                    .map_or(cell.to_owned(), |name| format!("http://e/{name}"))
            };
            cells.map(expand).collect::<Vec<_>>().join(" ")
        };
        let mut actual = server.query(&text("query").unwrap()).rows();
        let mut expected = Vec::from_iter(case["rows"].as_array().unwrap().iter().map(row));
        actual.sort();
        expected.sort();
        assert_eq!(actual, expected, "{}", case["name"]);
    }
}

#[test]
fn paths() {
    check(include_str!("../cases/path-semantics.json"));
}

#[test]
fn algebra() {
    check(include_str!("../cases/algebra.json"));
}

#[test]
fn values() {
    check(include_str!("../cases/values.json"));
}
