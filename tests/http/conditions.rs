//! Conditional and partial requests.

use crate::common::Server;
use crate::{AABB, serve, triples};

const GRAPH: &str = "/store?graph=e:g";
const TRIPLE: &str = "<e:s> <e:p> <e:o> .\n";
const INSERT: &str = "INSERT DATA { <e:s> <e:p> <e:o> }";

/// Every kind of write, with the target whose tag it is checked against.
const WRITES: [(&str, &str, &str, &str, &str); 8] = [
    ("PUT", GRAPH, "text/turtle", TRIPLE, GRAPH),
    ("POST", GRAPH, "text/turtle", TRIPLE, GRAPH),
    ("DELETE", GRAPH, "", "", GRAPH),
    (
        "PUT",
        "/store?default",
        "text/turtle",
        TRIPLE,
        "/store?default",
    ),
    ("PUT", "/store", "application/trig", TRIPLE, "/store"),
    ("POST", "/store", "text/turtle", TRIPLE, "/store"),
    (
        "POST",
        "/update",
        "application/sparql-update",
        INSERT,
        "/store",
    ),
    (
        "POST",
        "/sparql",
        "application/sparql-update",
        INSERT,
        "/store",
    ),
];

fn tag(server: &Server, path: &str) -> String {
    server.get(path).expect(200).header("etag").to_owned()
}

fn replace_all(server: &Server, number: usize) {
    let triple = format!("<e:a> <e:b> {number}");
    let update = format!("DROP ALL; INSERT DATA {{ {triple} GRAPH <e:g> {{ {triple} }} }}");
    server.update(&update).expect(204);
}

#[test]
fn a_write_goes_ahead_only_if_its_conditions_hold() {
    let server = serve(AABB, &[]);
    for (round, (method, path, kind, body, target)) in WRITES.into_iter().enumerate() {
        let send = |name, value: &str| {
            server.send(method, path, &[("content-type", kind), (name, value)], body)
        };
        replace_all(&server, 2 * round);
        let stale = tag(&server, target);
        replace_all(&server, 2 * round + 1);
        let (current, before) = (tag(&server, target), server.get("/store").text);
        for wrong in [&stale, &format!("W/{current}"), "\"x\"", "unquoted"] {
            send("if-match", wrong).problem(412, "If-Match");
        }
        for excluded in ["*", &current, &format!("{stale}, W/{current}")] {
            send("if-none-match", excluded).problem(412, "If-None-Match");
        }
        send("content-range", "bytes 10-29/30").problem(400, "Content-Range");
        assert_eq!(server.get("/store").text, before, "{method} {path}");
        assert!(send("if-match", &format!("{stale}, {current}")).status < 300);
        assert_ne!(server.get("/store").text, before, "{method} {path}");
    }
}

#[test]
fn a_star_asks_whether_the_graph_exists() {
    let server = Server::start(&[]);
    let put = |name| server.send("PUT", GRAPH, &[(name, "*")], TRIPLE);
    put("if-match").problem(412, "no such graph");
    server
        .send("DELETE", GRAPH, &[("if-match", "*")], "")
        .expect(404);
    put("if-none-match").expect(201);
    put("if-none-match").expect(412);
    put("if-match").expect(200);
}

#[test]
fn a_tag_names_one_state_of_one_graph_in_one_format() {
    let server = serve(AABB, &[]);
    server.send("PUT", GRAPH, &[], TRIPLE).expect(201);
    let first = tag(&server, GRAPH);
    let known = ("if-none-match", first.as_str());
    let unchanged = server.send("GET", GRAPH, &[known], "").expect(304);
    assert_eq!(unchanged.header("etag"), first);
    let as_xml = [known, ("accept", "application/rdf+xml")];
    let in_xml = server.send("GET", GRAPH, &as_xml, "").expect(200);
    server
        .send("GET", GRAPH, &[("if-match", "\"x\"")], "")
        .expect(412);

    server.update(INSERT).expect(204);
    assert_eq!(tag(&server, GRAPH), first);
    server
        .send("DELETE", GRAPH, &[("if-match", in_xml.header("etag"))], "")
        .expect(204);
    server.send("PUT", GRAPH, &[], "").expect(201);
    assert_ne!(tag(&server, GRAPH), first);
    assert_ne!(
        tag(&serve(AABB, &[]), "/store"),
        tag(&serve("", &[]), "/store")
    );
}

#[test]
fn a_tag_outlasts_the_freeing_of_other_terms() {
    let server = Server::start(&[]);
    let padding = format!("<e:s> <e:p> '{}' .", "x".repeat(200_000));
    server
        .send("PUT", "/store?graph=e:old", &[], padding)
        .expect(201);
    server.send("PUT", GRAPH, &[], TRIPLE).expect(201);
    let before = tag(&server, GRAPH);
    server.update("DROP GRAPH <e:old>").expect(204);
    assert_eq!(tag(&server, GRAPH), before);
}

#[test]
fn of_writers_that_saw_the_same_state_one_wins() {
    let server = Server::start(&[]);
    let seen = tag(&server, "/store?default");
    std::thread::scope(|scope| {
        for number in 0..16 {
            let (server, condition) = (&server, [("if-match", seen.as_str())]);
            let triple = format!("<e:s> <e:p> {number} .");
            scope.spawn(move || server.try_send("POST", "/store?default", &condition, triple));
        }
    });
    assert_eq!(triples(&server), 1);
}
