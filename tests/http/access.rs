//! Who may read and write.

use std::io::ErrorKind;
use std::net::TcpListener;

use crate::common::{Reply, Scratch, Server, run};
use crate::{AABB, serve, triples};

/// One of each kind of write, which together leave the dataset empty.
fn every_write(server: &Server, headers: &[(&str, &str)]) -> Vec<Reply> {
    let send = |(method, path, content_type, body): (_, _, _, &str)| {
        server.send(
            method,
            path,
            &[headers, &[("content-type", content_type)]].concat(),
            body,
        )
    };
    let writes = [
        ("POST", "/update", "application/sparql-update", "CLEAR ALL"),
        (
            "POST",
            "/sparql",
            "application/x-www-form-urlencoded",
            "update=CLEAR+ALL",
        ),
        (
            "POST",
            "/store?default",
            "text/plain",
            "<e:s> <e:p> <e:o> .",
        ),
        ("PUT", "/store/g", "text/turtle", "<e:s> <e:p> <e:o> ."),
        ("DELETE", "/store", "text/plain", ""),
    ];
    writes.map(send).into()
}

#[track_caller]
fn assert_refused(server: &Server, headers: &[(&str, &str)], status: u16, cause: &str) {
    for reply in every_write(server, headers) {
        reply.problem(status, cause);
    }
    assert_eq!(triples(server), 4);
}

#[track_caller]
fn assert_allowed(server: &Server, headers: &[(&str, &str)]) {
    for reply in every_write(server, headers) {
        assert!((200..300).contains(&reply.status), "{reply:?}");
    }
    assert_eq!(triples(server), 0);
}

#[test]
fn the_page_of_another_site_may_not_write_even_under_cors() {
    for flags in [&[][..], &["--cors"]] {
        let server = serve(AABB, flags);
        for origin in ["https://other.example", "http://127.0.0.1:1", "null"] {
            assert_refused(&server, &[("origin", origin)], 403, origin);
        }
        assert_allowed(&server, &[("origin", &server.url(""))]);
    }
}

#[test]
fn on_loopback_only_known_host_names_are_answered() {
    let server = serve(AABB, &["--allow-host", "Graph.Example"]);
    for name in [
        "other.example:7878",
        "localhost.other.example",
        "notlocalhost",
    ] {
        let origin = format!("http://{name}");
        assert_refused(
            &server,
            &[("host", name), ("origin", &origin)],
            403,
            "--allow-host",
        );
        server
            .send("GET", "/store", &[("host", name)], "")
            .expect(403);
    }
    for name in [
        "localhost:7878",
        "app.localhost",
        "[::1]:7878",
        "graph.example",
    ] {
        assert_allowed(
            &server,
            &[("host", name), ("origin", &format!("https://{name}"))],
        );
    }
}

#[test]
fn with_a_token_file_writes_need_the_token_and_reads_do_not() {
    let scratch = Scratch::new();
    let server = serve(
        AABB,
        &["--token-file", &scratch.file("token", "\u{feff}s3cret\r\n")],
    );
    assert_eq!(server.get("/stats").json()["writes"], "token");
    assert_refused(&server, &[], 401, "Authorization: Bearer");
    for wrong in ["Bearer s3cre", "Bearer s3crett", "Bearer ", "Basic s3cret"] {
        assert_refused(&server, &[("authorization", wrong)], 401, "token");
    }
    // A client that is still sending must get to read the refusal.
    let refusal = server
        .post("/store", "text/turtle", vec![b' '; 20 << 20])
        .expect(401);
    assert_eq!(refusal.header("www-authenticate"), "Bearer");
    assert_eq!(refusal.header("connection"), "close");
    assert_allowed(
        &server,
        &[
            ("authorization", "bearer s3cret"),
            ("origin", "https://other.example"),
        ],
    );
    assert!(!server.log().contains("s3cre"));

    let empty = scratch.file("empty", "\n");
    run(&["serve", "--bind", "127.0.0.1:0", "--token-file", &empty]).failed(1, "one word");
}

#[test]
fn writes_are_off_when_read_only_or_beyond_loopback() {
    for (flags, cause) in [
        (&["--read-only"][..], "--read-only"),
        (&["--bind", "0.0.0.0:0"], "--token-file"),
    ] {
        let server = serve(AABB, flags);
        assert_eq!(server.get("/stats").json()["writes"], "off");
        assert_refused(&server, &[], 403, cause);
    }
}

#[test]
fn only_cors_lets_other_pages_read_answers_and_errors() {
    let origin = ("origin", "https://other.example");
    for (flags, allowed) in [(&[][..], ""), (&["--cors"], "*")] {
        let server = Server::start(flags);
        for path in ["/stats", "/query?query=oops"] {
            let reply = server.send("GET", path, &[origin], "");
            assert_eq!(reply.header("access-control-allow-origin"), allowed);
        }
        let preflight = [origin, ("access-control-request-method", "POST")];
        let reply = server.send("OPTIONS", "/paths", &preflight, "");
        assert_eq!(reply.header("access-control-allow-origin"), allowed);
    }
}

#[test]
fn load_and_service_reach_no_url_or_file() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let url = format!("http://{}/", listener.local_addr().unwrap());
    let scratch = Scratch::new();
    let file = format!("file://{}", scratch.file("data.nt", "<e:s> <e:p> <e:o> ."));
    let server = Server::start(&[]);
    for source in [url, file] {
        for (reply, keyword) in [
            (server.update(&format!("LOAD <{source}>")), "LOAD"),
            (
                server.query(&format!("ASK {{ SERVICE <{source}> {{ ?s ?p ?o }} }}")),
                "SERVICE",
            ),
        ] {
            assert!(
                [400, 403].contains(&reply.status) && reply.text.contains(keyword),
                "{reply:?}"
            );
        }
        server
            .update(&format!("LOAD SILENT <{source}>"))
            .expect(204);
        let document = format!(r#"{{"@context": "{source}", "@id": "e:s", "p": 1}}"#);
        server
            .post("/store", "application/ld+json", document)
            .expect(400);
    }
    assert_eq!(triples(&server), 0);
    assert_eq!(listener.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
}

#[test]
fn only_a_trusted_proxy_changes_the_address() {
    let (plain, trusting) = (Server::start(&[]), Server::start(&["--trust-proxy"]));
    let [proto, host, port, prefix] =
        ["proto", "host", "port", "prefix"].map(|it| format!("x-forwarded-{it}"));
    let addresses = |server: &Server, headers: &[(&str, &str)]| {
        let headers = [
            headers,
            &[
                ("content-type", "text/turtle"),
                ("accept", "application/n-triples, */*;q=0.1"),
            ],
        ]
        .concat();
        let created = server
            .send("POST", "/store", &headers, "<e:s> <e:p> 1 .")
            .expect(201);
        (
            server.send("GET", "/sparql", &headers, "").text,
            created.header("location").to_owned(),
        )
    };
    for (headers, public) in [
        (
            &[
                (&*proto, "https"),
                (&host, "e.test"),
                (&port, "443"),
                (&prefix, "/kp/"),
            ][..],
            "https://e.test/kp",
        ),
        (
            &[(&host, "forged.test, e.test"), (&port, "81")],
            "http://e.test:81",
        ),
        (
            &[(
                "forwarded",
                "host=forged.test, for=1.2.3.4;Proto=https;host=\"e.test:8\"",
            )],
            "https://e.test:8",
        ),
    ] {
        for (server, address) in [(&trusting, public), (&plain, &plain.url(""))] {
            let (description, location) = addresses(server, headers);
            assert!(
                description.contains(&format!("#endpoint> <{address}/sparql>")),
                "{description}"
            );
            assert!(
                location.starts_with(&format!("{address}/store/")),
                "{location}"
            );
        }
    }
    trusting
        .send("GET", "/sparql", &[(&proto, "javascript")], "")
        .problem(400, "as the scheme");
    let other_site = [("origin", "https://e.test"), (&host, "e.test")];
    trusting
        .send("DELETE", "/store", &other_site, "")
        .problem(403, "another site");
}
