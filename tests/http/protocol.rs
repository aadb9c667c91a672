//! `/query`, `/update` and `/sparql`.

use oxigraph::io::{RdfFormat, RdfParser};
use oxigraph::sparql::results::{
    QueryResultsFormat, QueryResultsParser, SliceQueryResultsParserOutput as Parsed,
};
use serde_json::json;

use crate::common::{Server, encode};
use crate::{AABB, CHAIN_EDGES, gzip, long_chain, serve, triples};

const FORM: &str = "application/x-www-form-urlencoded";
const QUERY: &str = "application/sparql-query";
const BALANCED: &str = "PATH <e:s> = label:a / <e:s>? / label:b SELECT ?to { node:0 <e:s> ?to }";

#[test]
fn a_query_may_come_by_get_by_form_or_as_the_body() {
    let server = serve(AABB, &[]);
    let field = format!("query={}", encode(BALANCED).replace("%20", "+"));
    for path in ["/query", "/sparql", "/"] {
        let gzipped = [("content-type", QUERY), ("content-encoding", "gzip")];
        for reply in [
            server.get(&format!("{path}?{field}")),
            server.post(path, FORM, &field),
            server.post(path, FORM, field.replace('=', "=%EF%BB%BF")),
            server.post(path, "Application/SPARQL-Query; charset=UTF-8", BALANCED),
            server.post(path, QUERY, format!("\u{feff}{BALANCED}")),
            server.send("POST", path, &gzipped, gzip(BALANCED)),
        ] {
            assert_eq!(reply.rows(), ["urn:kronpath:node:4"]);
        }
    }
}

#[test]
fn a_format_that_fits_the_answer_outranks_accept() {
    let server = serve(AABB, &[]);
    let (select, construct) = (encode(BALANCED), encode("CONSTRUCT WHERE { ?s ?p ?o }"));
    for (format, query, expected) in [
        ("csv", &select, "text/csv"),
        ("tsv&format=auto", &select, "text/tab-separated-values"),
        ("nt", &construct, "application/n-triples"),
        ("nt", &select, "application/sparql-results+json"),
        ("csv", &construct, "text/turtle"),
    ] {
        let accept = [("accept", "application/sparql-results+json, text/turtle")];
        let reply = server.send(
            "GET",
            &format!("/?format={format}&query={query}"),
            &accept,
            "",
        );
        assert!(
            reply.header("content-type").starts_with(expected),
            "{format}"
        );
    }
    let counted = server.post(
        "/paths?format=csv",
        "application/json",
        r#"{"regex": "a", "mode": "count"}"#,
    );
    assert_eq!(counted.text, "count\r\n2\r\n");
}

#[test]
fn rows_and_graphs_come_in_the_format_asked_for() {
    let server = serve(AABB, &[]);
    let ask = |query: &str, accept| {
        server.send(
            "POST",
            "/query",
            &[("content-type", QUERY), ("accept", accept)],
            query,
        )
    };
    for format in [
        QueryResultsFormat::Json,
        QueryResultsFormat::Xml,
        QueryResultsFormat::Tsv,
    ] {
        let reply = ask(BALANCED, format.media_type()).expect(200);
        assert_eq!(reply.header("content-type"), format.media_type());
        let parsed = QueryResultsParser::from_format(format).for_slice(&reply.text);
        let Parsed::Solutions(rows) = parsed.unwrap() else {
            panic!("no rows in {reply:?}");
        };
        let rows: Vec<_> = rows.map(|row| row.unwrap()["to"].to_string()).collect();
        assert_eq!(rows, ["<urn:kronpath:node:4>"]);
    }
    assert_eq!(
        ask(BALANCED, "text/csv").text,
        "to\r\nurn:kronpath:node:4\r\n"
    );
    ask(BALANCED, "text/turtle").problem(406, "text/csv");

    let construct = "CONSTRUCT WHERE { ?s label:a ?o }";
    for accept in [
        "*/*",
        "application/n-triples",
        "application/rdf+xml",
        "application/ld+json",
    ] {
        let reply = ask(construct, accept).expect(200);
        let content_type = reply.header("content-type");
        assert!(content_type.starts_with(&accept.replace("*/*", "text/turtle")));
        let parser = RdfParser::from_format(RdfFormat::from_media_type(content_type).unwrap());
        assert_eq!(parser.for_slice(&reply.text).map(Result::unwrap).count(), 2);
    }
    ask(construct, "text/csv").problem(406, "text/turtle");
}

#[test]
fn a_long_answer_is_streamed_and_a_short_one_has_a_length() {
    let server = serve(&long_chain(), &[]);
    let long = server.query("SELECT * { ?s label:a ?o }");
    assert_eq!(long.header("transfer-encoding"), "chunked");
    assert_eq!(long.rows().len(), CHAIN_EDGES);
    let short = server.query("ASK { ?s label:a ?o }");
    assert_eq!(short.header("content-length"), short.text.len().to_string());
    assert_eq!(short.json(), json!({ "head": {}, "boolean": true }));
}

#[test]
fn a_syntax_error_has_its_place_in_the_text_as_sent() {
    let server = serve(AABB, &[]);
    let problem = server
        .query("PATH <e:s> = label:a\nSELECT * {\n?s ?p }")
        .problem(400, "line 3");
    assert_eq!(problem["line"], 3);
    let problem = server
        .query("\n  PATH <e:é> = )\nASK {}")
        .problem(400, "line 2");
    assert_eq!(problem["column"], 16);
}

#[test]
fn a_malformed_request_is_told_what_to_change() {
    let server = serve(AABB, &[]);
    server.post("/query", FORM, "ASK {}").problem(400, QUERY);
    server
        .post("/query", "text/plain", "ASK {}")
        .problem(415, QUERY);
    server
        .post("/query", QUERY, b"ASK { ?s ?p '\xe9' }")
        .problem(400, "UTF-8");
    server
        .get("/query?query=ASK%7B%3Fs%3Fp'%E9'%7D")
        .problem(400, "UTF-8");
    server
        .get("/query?query=ASK%7B%7D&default-graph-uri=g")
        .problem(400, "`g` is not an absolute IRI");
    server
        .get("/query?query=ASK%7B%7D&explain=maybe")
        .problem(400, "true or false");
    server
        .get("/sparql?update=CLEAR+ALL")
        .problem(400, "by POST");
    server
        .post("/query", FORM, "update=CLEAR+ALL")
        .problem(400, "/update");
    server
        .post("/update", QUERY, "ASK {}")
        .problem(400, "/query");
    server
        .post("/sparql", FORM, "query=ASK{}&update=CLEAR+ALL")
        .problem(400, "not both");
    server
        .post("/query", FORM, "a&".repeat(200_000))
        .problem(400, "fields");
    server.get("/nowhere").problem(404, "/openapi.json");
    server.get("/update").problem(405, "GET");
    let encoded = |coding, body: &[u8]| {
        server.send(
            "POST",
            "/query",
            &[("content-type", QUERY), ("content-encoding", coding)],
            body,
        )
    };
    encoded("br", b"ASK {}").problem(415, "gzip");
    encoded("gzip", &gzip("ASK {}")[..20]).problem(400, "broken");
    assert_eq!(triples(&server), 4);
}

#[test]
fn explain_is_a_member_of_results_json() {
    let server = serve(AABB, &[]);
    assert_eq!(server.query(BALANCED).json().get("explain"), None);
    let explained = server.post("/query?explain", QUERY, BALANCED);
    assert!(explained.json()["explain"].to_string().contains("digraph"));
    assert_eq!(explained.rows().len(), 1);
    let as_csv = [("content-type", QUERY), ("accept", "text/csv")];
    server
        .send("POST", "/query?explain=true", &as_csv, BALANCED)
        .problem(406, "explain");
}

#[test]
fn an_update_may_use_rules_and_is_all_or_nothing() {
    let server = serve(AABB, &[]);
    let update =
        "PATH <e:s> = label:a / <e:s>? / label:b INSERT { ?x <e:p> ?y } WHERE { ?x <e:s> ?y }";
    server
        .post("/sparql", FORM, format!("update={}", encode(update)))
        .expect(204);
    assert_eq!(triples(&server), 6);
    server
        .update("CLEAR DEFAULT ; DROP GRAPH <e:missing>")
        .problem(400, "e:missing");
    assert_eq!(triples(&server), 6);
}

#[test]
fn the_default_graph_may_be_the_union_of_all() {
    let (plain, union) = (serve(AABB, &[]), serve(AABB, &["--union-default-graph"]));
    for server in [&plain, &union] {
        server
            .update("INSERT DATA { GRAPH <e:g> { node:4 label:b node:5 } }")
            .expect(204);
    }
    let count = "SELECT (COUNT(*) AS ?n) { node:2 label:b+ ?o }";
    assert_eq!(plain.query(count).rows(), ["2"]);
    assert_eq!(
        plain
            .post("/query?union-default-graph", QUERY, count)
            .rows(),
        ["3"]
    );
    assert_eq!(union.query(count).rows(), ["3"]);
    assert_eq!(
        union
            .post("/query?default-graph-uri=e:g", QUERY, count)
            .rows(),
        ["0"]
    );
    assert_eq!(
        union.paths(json!({ "regex": "b", "mode": "count" })).rows(),
        ["3"]
    );
}

#[test]
fn an_endpoint_that_is_asked_nothing_describes_itself() {
    let describe = |server: &Server, path| {
        server
            .send("GET", path, &[("accept", "application/n-triples")], "")
            .expect(200)
            .text
    };
    let server = Server::start(&[]);
    let description = describe(&server, "/sparql");
    assert!(description.contains(&format!("#endpoint> <{}>", server.url("/sparql"))));
    assert!(description.contains("#SPARQL11Update>"));
    assert!(!describe(&server, "/query").contains("#SPARQL11Update>"));
    let description = describe(
        &Server::start(&["--read-only", "--union-default-graph"]),
        "/sparql",
    );
    assert!(description.contains("#UnionDefaultGraph>") && !description.contains("Update>"));
}
