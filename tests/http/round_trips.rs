//! Whatever gets into a server, by any way, survives a dump and a load.

use fastrand::Rng;

use crate::common::Server;

const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

const CHARACTERS: &str = "a1 \t\r\n\0\u{1}\u{7f}\u{85}\u{a0}\u{2028}\u{e000}\u{feff}\u{fffd}\u{fffe}\
    \u{ffff}\u{1fffe}\u{10ffff}\"'\\<>&#%{}|^`.-+:/?@[]é";
const NUMBERS: &str = "01 +1 -0 1. .5 1e400 1E-400 NaN -INF 0.1234567890123456789012 1e21 \
    99999999999999999999 true 2024-02-29 2024-02-29T24:00:00Z -P0D PT36H 24:00:00 --02-29 0000";
const IRIS: &str = "e: e:a e:/. e:/a/../b e:/.//b http://h/./a/.. http://h:/ HTTP://H/%7e http://h/%zz \
    http://[::1]/ a ../b //h ?q # _:b @id e:a#b#c urn:kronpath:node: urn:kronpath:empty-graph-marker";
const XSD_TYPES: &str = "string integer int decimal double float boolean date dateTime time \
    duration dayTimeDuration gMonthDay gYear anyURI";
const RDF_NAMES: &str =
    "langString dirLangString PlainLiteral XMLLiteral JSON type li nil first _1";
const TAGS: &str = "en EN-gb x-a i-klingon en--ltr en- a abcdefghi de-1996-1996 en_GB";

fn word(random: &mut Rng, words: &str) -> String {
    let words: Vec<_> = words.split(' ').collect();
    random.choice(words).unwrap().to_owned()
}

fn text(random: &mut Rng) -> String {
    let characters: Vec<_> = CHARACTERS.chars().collect();
    match random.u8(..3) {
        0 => word(random, NUMBERS),
        _ => (0..random.u8(..3))
            .map(|_| *random.choice(&characters).unwrap())
            .collect(),
    }
}

fn iri(random: &mut Rng) -> String {
    match random.u8(..6) {
        0 => format!("{XSD}{}", word(random, XSD_TYPES)),
        1 => format!("{RDF}{}", word(random, RDF_NAMES)),
        2 => word(random, IRIS) + &text(random),
        3 => "e:p".into(),
        _ => word(random, IRIS),
    }
}

/// Tries to add one statement about `subject`. The server may refuse it, but only as bad input.
fn try_to_add(server: &Server, random: &mut Rng, subject: &str) {
    let [predicate, name] = [(); 2].map(|()| iri(random));
    let datatype = match random.bool() {
        true => format!("{XSD}{}", word(random, XSD_TYPES)),
        false => iri(random),
    };
    let (tag, text) = (word(random, TAGS), text(random));
    let quoted = |text: &str| serde_json::to_string(text).unwrap();
    let [p, n, d, l, t] = [&predicate, &name, &datatype, &tag, &text].map(|it| quoted(it));
    let (written, computed, json) = match random.u8(..4) {
        0 => (
            format!("<{name}>"),
            format!("IRI({n})"),
            format!(r#""@id":{n}"#),
        ),
        1 => (t.clone(), t.clone(), format!(r#""@value":{t}"#)),
        2 => (
            format!("{t}@{tag}"),
            format!("STRLANG({t}, {l})"),
            format!(r#""@value":{t},"@language":{l}"#),
        ),
        _ => (
            format!("{t}^^<{datatype}>"),
            format!("STRDT({t}, IRI({d}))"),
            format!(r#""@value":{t},"@type":{d}"#),
        ),
    };
    let triple = format!("<{subject}> <{predicate}> {written} .");
    let upload = |kind, body: String| server.post("/store?default", kind, body);
    let reply = match random.u8(..7) {
        0 => server.update(&format!("INSERT DATA {{ {triple} }}")),
        1 => server.update(&format!(
            "INSERT {{ <{subject}> ?p ?o }} WHERE {{ BIND(IRI({p}) AS ?p) BIND({computed} AS ?o) }}"
        )),
        2 => server.update(&format!(
            "INSERT {{ <{subject}> <e:p> ?o }} WHERE {{ VALUES ?o {{ {written} }} }}"
        )),
        3 => upload("text/turtle", triple),
        4 => upload("application/n-triples", triple),
        5 => upload("text/csv", format!("{subject},{n},{t}\n")),
        _ => upload(
            "application/ld+json",
            format!(r#"{{"@id":"{subject}",{p}:{{{json}}}}}"#),
        ),
    };
    assert!([200, 204, 400].contains(&reply.status), "{reply:?}");
}

fn quads(server: &Server) -> Vec<String> {
    // A blank node gets a new label in each load.
    let unlabelled = |line: &str| {
        let terms = line.split(' ');
        Vec::from_iter(terms.map(|term| if term.starts_with("_:") { "_:" } else { term })).join(" ")
    };
    let mut lines: Vec<_> = server.get("/store").text.lines().map(unlabelled).collect();
    lines.sort();
    lines
}

#[test]
fn whatever_gets_in_survives_a_dump_and_a_load() {
    let (server, copy) = (Server::start(&[]), Server::start(&[]));
    let (mut kept, mut in_xml) = (0, 0);
    for seed in 0..100 {
        let random = &mut Rng::with_seed(seed);
        server
            .update("DROP ALL ; CREATE GRAPH <e:empty>")
            .expect(204);
        (0..4).for_each(|number| try_to_add(&server, random, &format!("e:{number}")));
        let expected = quads(&server);
        kept += expected.len();
        for (path, format) in [
            ("/store", "application/n-quads"),
            ("/store", "application/trig"),
            ("/store", "application/ld+json"),
            ("/store?default", "text/turtle"),
            ("/store?default", "application/rdf+xml"),
        ] {
            let dump = server.send("GET", path, &[("accept", format)], "");
            if format.ends_with("xml") && dump.status == 400 {
                dump.problem(400, "XML cannot hold");
                continue;
            }
            in_xml += usize::from(format.ends_with("xml"));
            let dump = dump.expect(200).text;
            let loaded = copy.send("PUT", path, &[("content-type", format)], &dump);
            assert_eq!(loaded.status, 200, "seed {seed}: {dump}\n{}", loaded.text);
            assert_eq!(quads(&copy), expected, "seed {seed}: {dump}");
        }
    }
    assert!(kept > 150 && in_xml > 20, "{kept} {in_xml}");
}

#[test]
fn an_update_may_delete_an_untagged_language_string_but_not_insert_one() {
    let server = Server::start(&[]);
    let literal = "'x'^^rdf:langString";
    for update in [
        format!("INSERT DATA {{ <e:s> <e:p> {literal} }}"),
        format!("INSERT {{ <e:s> <e:p> ?o }} WHERE {{ BIND({literal} AS ?o) }}"),
    ] {
        let problem = server.update(&update).problem(400, "language tag");
        assert_eq!(problem["column"], update.find('\'').unwrap() + 1);
    }
    let mend =
        format!("DELETE {{ ?s ?p {literal} }} INSERT {{ ?s ?p 'x'@en }} WHERE {{ ?s ?p 'x' }}");
    server.update(&mend).expect(204);
}
