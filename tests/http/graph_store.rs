//! `/store`.

use serde_json::json;

use crate::common::Server;
use crate::{AABB, gzip, serve, triples};

const TURTLE: (&str, &str) = ("content-type", "text/turtle");
const TRIPLE: &str = "<e:s> <e:p> <e:o> .\n";
const QUAD: &str = "<e:s> <e:p> <e:o> <e:g> .\n";

fn fetch(server: &Server, path: &str) -> String {
    server
        .send("GET", path, &[("accept", "application/n-quads")], "")
        .expect(200)
        .text
}

#[test]
fn a_graph_is_created_added_to_replaced_and_deleted() {
    let server = serve(AABB, &[]);
    for path in ["/store?graph=e:g", "/store/people/1"] {
        server.get(path).problem(404, "no graph");
        server.send("PUT", path, &[TURTLE], "").expect(201);
        assert_eq!(fetch(&server, path), "");
        server
            .send("POST", path, &[TURTLE], "<e:x> <e:y> 1, 2 .")
            .expect(200);
        assert_eq!(triples(&server), 6);
        server.send("PUT", path, &[TURTLE], TRIPLE).expect(200);
        assert_eq!(fetch(&server, path), TRIPLE);
        server.send("DELETE", path, &[], "").expect(204);
        server
            .send("DELETE", path, &[], "")
            .problem(404, "no graph");
    }
    assert_eq!(fetch(&server, "/store?default").lines().count(), 4);
}

#[test]
fn with_no_graph_named_the_target_is_the_dataset() {
    let server = serve(AABB, &[]);
    server
        .send(
            "PUT",
            "/store",
            &[("content-type", "application/n-quads")],
            QUAD,
        )
        .expect(200);
    assert_eq!(server.get("/store").text, QUAD);
    server
        .send("GET", "/store", &[("accept", "text/turtle")], "")
        .problem(406, "application/trig");

    let created = server.post("/store", "text/turtle", TRIPLE).expect(201);
    assert_eq!(created.json()["graph"], created.header("location"));
    assert_eq!(
        fetch(
            &server,
            &created.header("location").replace(&server.url(""), "")
        ),
        TRIPLE
    );
    server.post("/store", "text/plain", TRIPLE).expect(200);
    assert_eq!(fetch(&server, "/store?default"), TRIPLE);

    server.send("DELETE", "/store", &[], "").expect(204);
    assert_eq!(server.get("/store").text, "");
    assert_eq!(server.get("/stats").json()["named_graphs"], json!([]));
}

#[test]
fn a_refused_write_changes_nothing() {
    let server = serve(AABB, &[]);
    let before = fetch(&server, "/store");
    let put = |path, kind, body: &[u8]| server.send("PUT", path, &[("content-type", kind)], body);
    let broken = format!("{TRIPLE}<e:s> <e:p> .");
    for path in ["/store", "/store?default", "/store?graph=e:new"] {
        assert_eq!(
            put(path, "text/turtle", broken.as_bytes()).problem(400, "line 2")["line"],
            2
        );
    }
    let cut = gzip(TRIPLE.repeat(100));
    put("/store", "text/turtle", &cut[..cut.len() - 4]).expect(400);
    put("/store?default", "application/n-quads", QUAD.as_bytes()).problem(400, "<e:g>");
    put("/store?default", "image/png", b"").problem(415, "image/png");
    put("/store?format=png", "text/turtle", b"").problem(400, "png");
    put("/store?grahp=e:g", "text/turtle", b"").problem(400, "grahp");
    put("/store?graph=", "text/turtle", b"").problem(400, "IRI");
    put("/store?graph=e:g&default", "text/turtle", b"").problem(400, "more than one");
    put("/store", "multipart/form-data; boundary=x", b"--x--\r\n").problem(400, "no file");
    server
        .send("DELETE", "/store?Default", &[], "")
        .problem(400, "Default");
    assert_eq!(fetch(&server, "/store"), before);
    server.get("/store?graph=e:new").expect(404);
}

#[test]
fn the_type_the_name_or_the_content_tells_the_format() {
    let server = Server::start(&[]);
    let edge = "<urn:kronpath:node:1> <urn:kronpath:label:2> <urn:kronpath:node:3> .\n";
    let named = |disposition| vec![("content-disposition", disposition)];
    let typed = |content_type| vec![("content-type", content_type)];
    for (parameter, headers, body, expected) in [
        ("", vec![], TRIPLE.into(), TRIPLE),
        (
            "",
            typed("application/x-www-form-urlencoded"),
            TRIPLE.into(),
            TRIPLE,
        ),
        ("", typed("application/gzip"), gzip(TRIPLE), TRIPLE),
        (
            "",
            vec![TURTLE, ("content-encoding", "gzip")],
            gzip(TRIPLE),
            TRIPLE,
        ),
        ("", typed("text/csv; charset=utf-8"), "1 3 2\n".into(), edge),
        (
            "",
            named("attachment; filename=\"my; graph.txt\""),
            "1 2 3\n".into(),
            edge,
        ),
        (
            "",
            named("attachment;filename=g.csv"),
            "1 3 2\n".into(),
            edge,
        ),
        (
            "",
            named("attachment; filename*=UTF-8''%C3%A9.txt"),
            "1 2 3\n".into(),
            edge,
        ),
        ("&format=txt", typed("text/csv"), "1 2 3\n".into(), edge),
        (
            "",
            typed("text/turtle; charset=ISO-8859-1"),
            b"<e:s> <e:p> '\xe9' .".into(),
            "<e:s> <e:p> \"é\" .\n",
        ),
        ("&format=txt", typed("image/png"), "1 2 3\n".into(), edge),
    ] {
        let reply = server.send("PUT", &format!("/store?default{parameter}"), &headers, body);
        assert_eq!(reply.expect(200).json()["triples"], 1);
        assert_eq!(fetch(&server, "/store?default"), expected, "{headers:?}");
    }
}

#[test]
fn a_form_of_files_is_one_write() {
    let server = Server::start(&[]);
    let post = |files: [(&str, &str); 2]| {
        let part = |(name, content)| {
            format!(
                "--x\r\nContent-Disposition: form-data; name=\"file\"; filename=\"{name}\"\r\n\
                 Content-Type: application/vnd.ms-excel\r\n\r\n{content}\r\n"
            )
        };
        let body = files.map(part).concat() + "--x--\r\n";
        server.post("/store", "multipart/form-data; boundary=x", body)
    };
    post([("good.csv", AABB), ("bad.ttl", "<e:s> <e:p> .")]).problem(400, "bad.ttl");
    assert_eq!(triples(&server), 0);
    post([("good.csv", AABB), ("good.ttl", TRIPLE)]).expect(200);
    assert_eq!(fetch(&server, "/store?default").lines().count(), 5);
}

#[test]
fn a_field_of_a_form_is_data_only_if_it_says_so() {
    let server = Server::start(&[]);
    let put = |parts: &[(&str, &str)]| {
        let part = |(head, content): &(&str, &str)| {
            format!("--x\r\nContent-Disposition: form-data; name={head}\r\n\r\n{content}\r\n")
        };
        let body = String::from_iter(parts.iter().map(part)) + "--x--\r\n";
        let form = [("content-type", "multipart/form-data; boundary=x")];
        server.send("PUT", "/store?default", &form, body)
    };
    let (file, long) = (("f; filename=a.ttl", TRIPLE), "a b\n".repeat(2 << 20));
    for field in [
        ("comment", "first import"),
        ("comment", "(a draft)"),
        ("comment", &long),
        ("comment\r\nContent-Type: text/plain; charset=UTF-8", "a b"),
        ("comment\r\nContent-Type: application/json", r#"{"e:p": 1}"#),
    ] {
        let report = put(&[field, file]).expect(200).json();
        assert!(
            report["warnings"][0]
                .as_str()
                .unwrap()
                .contains("`comment`")
        );
        put(&[field]).problem(400, "`comment`");
        assert_eq!(fetch(&server, "/store"), TRIPLE);
    }
    put(&[file, ("graph", "e:g")]).problem(400, "in the URL");
    put(&[("f; filename=\"\"", "")]).problem(400, "no file");
    let encoded = "application/x-www-form-urlencoded";
    server
        .post("/store", encoded, "comment=first import")
        .problem(400, "`comment`");
    assert_eq!(fetch(&server, "/store"), TRIPLE);
    for data in [
        ("file", "a b"),
        ("edges\r\nContent-Type: text/csv", "a,b"),
        ("graph", TRIPLE),
    ] {
        let report = put(&[data]).expect(200).json();
        assert_eq!(
            (&report["triples"], &report["warnings"]),
            (&json!(1), &json!([]))
        );
    }
}

#[test]
fn an_invalid_iri_is_a_warning_unless_strict() {
    let odd = "<e:s> <e:p> <http://example.org/a#b#c> .";
    let server = Server::start(&[]);
    server
        .post("/store?default&strict", "text/turtle", odd)
        .expect(400);
    Server::start(&["--strict"])
        .post("/store?default", "text/turtle", odd)
        .expect(400);
    let report = server
        .post("/store?default", "text/turtle", odd)
        .expect(200)
        .json();
    assert!(report["warnings"][0].as_str().unwrap().contains("IRI"));
    assert_eq!(triples(&server), 1);
}

#[test]
fn relative_iris_resolve_against_the_base_the_graph_or_the_address() {
    let server = Server::start(&[]);
    for (target, base, subject) in [
        ("default", "", server.url("/s")),
        (
            "graph=http://example.org/g",
            "",
            "http://example.org/s".into(),
        ),
        (
            "default",
            "&base=http://example.com/",
            "http://example.com/s".into(),
        ),
    ] {
        server.send(
            "PUT",
            &format!("/store?{target}{base}"),
            &[TURTLE],
            "<s> <e:p> <e:o> .",
        );
        let expected = format!("<{subject}> <e:p> <e:o> .\n");
        assert_eq!(fetch(&server, &format!("/store?{target}")), expected);
    }
}

#[test]
fn every_gzip_member_of_a_body_is_read() {
    let server = serve("", &[]);
    let members = |texts: [&str; 3]| texts.map(gzip).concat();
    let send = |path, kind, body| {
        let headers = [("content-type", kind), ("content-encoding", "gzip")];
        server.send("POST", path, &headers, body)
    };
    let upload = members(["<e:s> <e:p> 1 .", "", "<e:s> <e:p> 2 ."]);
    let update = members([
        "INSERT DATA { <e:s> <e:p> 3 }",
        ";",
        "INSERT DATA { <e:s> <e:p> 4 }",
    ]);
    for broken in [
        upload[..upload.len() - 3].to_vec(),
        [&upload[..], b"<e:s> <e:p> 5 ."].concat(),
    ] {
        send("/store?default", "text/turtle", broken).problem(400, "broken");
    }
    assert_eq!(triples(&server), 0);
    assert!(send("/store?default", "text/turtle", upload).status < 300);
    send("/update", "application/sparql-update", update).expect(204);
    assert_eq!(triples(&server), 4);
}

#[test]
fn an_import_that_is_not_among_the_data_is_named() {
    let server = Server::start(&[]);
    let warnings = |graph: &str, turtle: &str| {
        let turtle = format!("PREFIX owl: <http://www.w3.org/2002/07/owl#> {turtle}");
        server
            .post(&format!("/store?graph={graph}"), "text/turtle", turtle)
            .json()["warnings"]
            .clone()
    };
    let importer = "<e:a> owl:imports <e:b>, <e:c/1>, <e:d> . <e:b#> a owl:Ontology .";
    assert_eq!(
        warnings("e:c", "<e:c> owl:versionIRI <e:c/1> ."),
        serde_json::json!([])
    );
    let said = warnings("e:a", importer);
    assert_eq!(said.as_array().unwrap().len(), 1);
    assert!(
        said[0]
            .as_str()
            .unwrap()
            .contains("<e:d> is not among the data")
    );
}
