//! What kronpath exports, it reads back whole; and what a syntax cannot hold, it refuses at once.

use serde_json::Value;

use crate::common::{Reply, Server, encode};
use crate::{long_chain, serve};

const DATASETS: [&str; 2] = ["application/trig", "application/ld+json"];
const RDF_XML: &str = "application/rdf+xml";

fn fetch(server: &Server, path: &str, format: &str) -> Reply {
    server.send("GET", path, &[("accept", format)], "")
}

/// A server that has been given what `server` exports.
fn copy_of(server: &Server, path: &str, format: &str) -> Server {
    let (copy, export) = (Server::start(&[]), fetch(server, path, format).expect(200));
    let loaded = copy.send("PUT", path, &[("content-type", format)], export.text);
    assert_eq!(
        loaded.json()["warnings"],
        Value::Array(Vec::new()),
        "{format}"
    );
    copy
}

#[test]
fn a_literal_of_17_mb_comes_back() {
    let (server, text) = (Server::start(&[]), "é 0123456789abcd".repeat(1 << 20));
    let triple = format!("<e:s> <e:p> \"{text}\" .\n");
    server
        .post("/store?default", "application/n-triples", &triple)
        .expect(200);
    for format in ["text/turtle", RDF_XML, "application/ld+json"] {
        let copy = copy_of(&server, "/store?default", format);
        assert!(copy.get("/store").text == triple, "{format}");
    }
}

#[test]
fn awkward_terms_come_back_in_every_syntax() {
    let server = Server::start(&[]);
    let update = r#"INSERT DATA { <e:s> <e:p> "", " ", "\r\n\t", "a\r", "]]>", "{}", "\u0085\u2028\uFFFD", "x"@en-gb,
        "<a>"^^rdf:XMLLiteral, "{\"@graph\": []}"^^rdf:JSON, "x"^^xsd:integer, "INF"^^xsd:double, -0.0e0, 1e300,
        " 1"^^xsd:boolean, "x"^^<e:t>, <e:a%20b>, <e:é>, rdf:nil ; a "text", <e:C> ; rdf:_1 1 ; rdf:first 2 }"#;
    server.update(update).expect(204);
    let all = |server: &Server| {
        let query = "SELECT * { ?s ?p ?o BIND(DATATYPE(?o) AS ?type) BIND(LANG(?o) AS ?language) }";
        server.query(query).rows()
    };
    for format in ["text/turtle", "text/n3", "application/n-triples", RDF_XML]
        .iter()
        .chain(&DATASETS)
    {
        assert_eq!(
            all(&copy_of(&server, "/store?default", format)),
            all(&server),
            "{format}"
        );
    }
}

#[test]
fn a_backup_has_the_empty_graphs() {
    let server = Server::start(&[]);
    let graphs = |server: &Server| {
        server.query("SELECT ?g (COUNT(?s) AS ?n) { GRAPH ?g {} OPTIONAL { GRAPH ?g { ?s ?p ?o } } } GROUP BY ?g").rows()
    };
    server
        .update("CREATE GRAPH <e:a> ; CREATE GRAPH <e:b>")
        .expect(204);
    for format in DATASETS {
        assert_eq!(
            graphs(&copy_of(&server, "/store", format)),
            ["e:a 0", "e:b 0"]
        );
    }
    server
        .update("INSERT DATA { <e:s> <e:p> 1 GRAPH <e:c> { <e:s> <e:p> 2 } }")
        .expect(204);
    for format in DATASETS {
        assert_eq!(
            graphs(&copy_of(&server, "/store", format)),
            ["e:a 0", "e:b 0", "e:c 1"]
        );
    }
    let warnings = server.get("/store");
    assert!(
        warnings
            .header("kronpath-warnings")
            .contains("leaves out 2; TriG")
    );
}

#[test]
fn rdf_xml_is_refused_before_the_first_byte_however_late_the_cause() {
    let construct = |template: &str| {
        let query = format!(
            "CONSTRUCT {{ ?s ?p ?o . {template} }} {{ ?s ?p ?o OPTIONAL {{ ?s <e:late> ?x }} }}"
        );
        format!("/query?query={}", encode(&query))
    };
    for (late, cause) in [
        ("label:0 1", "urn:kronpath:label:0"),
        ("rdf:bagID 1", "bagID"),
        ("<e:p> '\\u0001'", "U+0001"),
        ("<e:p> '\\uFFFF'", "U+FFFF"),
        ("<e:p> 'a \\uFFFE'@en", "U+FFFE"),
    ] {
        let server = serve(&long_chain(), &[]);
        server
            .update(&format!("INSERT DATA {{ <e:last> {late} }}"))
            .expect(204);
        for path in ["/store?default", &construct("")] {
            let problem = fetch(&server, path, RDF_XML).problem(400, cause);
            assert!(problem["detail"].as_str().unwrap().contains("Turtle"));
        }
        let unaffected = format!(
            "/query?query={}",
            encode("CONSTRUCT WHERE { ?s label:a ?o }")
        );
        let answer = fetch(&server, &unaffected, RDF_XML).expect(200).text;
        assert_eq!(answer.matches("rdf:resource").count(), crate::CHAIN_EDGES);
        assert!(answer.ends_with("</rdf:RDF>\n"));
    }
    let server = serve(&long_chain(), &[]);
    server
        .update("INSERT DATA { <e:last> <e:late> 1 }")
        .expect(204);
    fetch(&server, &construct("?s label:0 ?x"), RDF_XML).problem(400, "label:0");
}
