//! Random documents, whole and damaged, load alike on any number of threads and by a single parser.

use fastrand::Rng;

use super::*;
use crate::ingest::oracle::compare_pieces_with_whole;

const IRIS: [&str; 15] = [
    "<http://e.org/a>",
    "<http://e.org/a#b>",
    "<https://e.org/GO_0001?x=1;y>",
    "<http://e.org/é>",
    "<http://e.org/%41>",
    "<urn:kronpath:node:7>",
    "<e:p>",
    "<http://e.org/a/../b>",
    "<http://e.org:80/\\u0041>",
    // These are invalid or relative.
    "<http://e.org/a b>",
    "<http://e.org/a#b#c>",
    "<http://e.org:x/>",
    "<http://e.org/%4>",
    "<http://e.org/{}>",
    "<a>",
];
const BLANK_NODES: [&str; 6] = [
    "_:a",
    "_:1",
    "_:a-b",
    "_:a.b",
    "_:é",
    "_:N0123456789abcdef0123456789abcdef",
];
const LITERALS: [&str; 14] = [
    "\"\"",
    "\"text . # more\"",
    "\"é\\t\\\"\\\\\\n\\u00e9\\U0001F43A\\b\\f\\r\\'\"",
    "\"a\"@en",
    "\"a\"@EN-gb",
    "\"a\" @en",
    "\"01\"^^<http://www.w3.org/2001/XMLSchema#integer>",
    "\"1\"^^<http://www.w3.org/2001/XMLSchema#integer>",
    "\"123456789012345678901234567890\"^^<http://www.w3.org/2001/XMLSchema#integer>",
    "\"true\"^^<http://www.w3.org/2001/XMLSchema#boolean>",
    "\"1\"^^<http://www.w3.org/2001/XMLSchema#double>",
    "\"a\"^^<http://www.w3.org/2001/XMLSchema#string>",
    "\"a\"^^<http://e.org/a b>",
    "\"\0\t\"",
];

/// What is put into a document to damage it.
const SPLINTERS: [&[u8]; 24] = [
    b"\"",
    b"\"\"\"",
    b"'",
    b"<",
    b">",
    b".",
    b" .\n",
    b"\n",
    b"\r",
    b"#",
    b"\\",
    b"\\ud800",
    b"\\u+041",
    b"@",
    b"@en--",
    b"^^",
    b"_:",
    b"\xff",
    b"\xef\xbb\xbf",
    b"<!--",
    b"</rdf:RDF>",
    b"&e;",
    b"{",
    b" ",
];

fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

fn iri(rng: &mut Rng) -> &'static str {
    let count = if rng.u32(..8) == 0 { IRIS.len() } else { 9 };
    pick(rng, &IRIS[..count])
}

fn node(rng: &mut Rng) -> &'static str {
    if rng.u32(..4) == 0 {
        pick(rng, &BLANK_NODES)
    } else {
        iri(rng)
    }
}

fn object(rng: &mut Rng) -> &'static str {
    if rng.bool() {
        pick(rng, &LITERALS)
    } else {
        node(rng)
    }
}

fn line(rng: &mut Rng, has_graph: bool) -> String {
    let mut terms = vec![node(rng), iri(rng), object(rng)];
    terms.extend((has_graph && rng.bool()).then(|| node(rng)));
    let (gap, end) = (
        pick(rng, &[" ", " ", " ", "\t", "  "]),
        pick(rng, &["\n", "\n", "\r\n", "\r", " # a\n", "\n\n"]),
    );
    format!("{}{}.{end}", terms.join(gap), pick(rng, &[" ", " ", ""]))
}

fn turtle_statement(rng: &mut Rng) -> String {
    match rng.u32(..12) {
        0 => format!("@prefix {}: {} .\n", pick(rng, &["", "p"]), iri(rng)),
        1 => format!("BASE {}\n", pick(rng, &IRIS[..3])),
        2 => ":a :b \"\"\"one .\ntwo .\n\"\"\" .\n".into(),
        3 => format!(
            ":a a [ :b ( 1 2.0 {} ) ] ; # more .\n  :c _:a .\n",
            object(rng)
        ),
        4..8 => format!(":s :p {} ;\n  :q :o , <r> .\n", object(rng)),
        _ => line(rng, false),
    }
}

fn graph(rng: &mut Rng) -> String {
    let lines = String::from_iter((0..rng.u32(..4)).map(|_| line(rng, false)));
    format!("{} {{\n{lines}}}\n", pick(rng, &["", ":g", "GRAPH _:a"]))
}

fn xml_element(rng: &mut Rng) -> String {
    let about = pick(
        rng,
        &[
            "rdf:about='a'",
            "rdf:about='&e;b'",
            "rdf:about='a b'",
            "rdf:nodeID='n'",
            "rdf:ID='i'",
            "",
        ],
    );
    let property = pick(
        rng,
        &[
            "<e:p>text &amp; &e;</e:p>",
            "<e:p rdf:resource='&e;c'/>",
            "<e:p xml:lang='EN'><![CDATA[\n  <a>\n]]></e:p>",
            "<!--\n  <e:old/>\n-->",
            "<e:p>\n  <e:C rdf:nodeID='n'/>\n</e:p>",
            "<rdf:li rdf:parseType='Literal'><b>x</b></rdf:li>",
        ],
    );
    format!("  <e:C {about}>\n    {property}\n  </e:C>\n")
}

fn document(rng: &mut Rng, extension: &str) -> Vec<u8> {
    let (start, end) = match extension {
        "ttl" | "trig" => ("@prefix : <http://e.org/> .\n", ""),
        "rdf" => (
            "<!DOCTYPE r [<!ENTITY e 'http://e.org/'>]>\n<rdf:RDF xml:lang='de' xmlns:e='&e;'\n \
             xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#'>\n",
            "</rdf:RDF>\n",
        ),
        _ => ("", ""),
    };
    let parts = (0..rng.u32(..24)).map(|_| match extension {
        "trig" if rng.u32(..12) == 0 => graph(rng),
        "ttl" | "trig" => turtle_statement(rng),
        "rdf" => xml_element(rng),
        _ => line(rng, extension == "nq"),
    });
    let mut bytes = [start, &String::from_iter(parts), end]
        .concat()
        .into_bytes();
    for _ in 0..rng.usize(..4).saturating_sub(1) {
        let at = rng.usize(..=bytes.len());
        let replaced = at..bytes.len().min(at + rng.usize(..3));
        bytes.splice(
            replaced,
            SPLINTERS[rng.usize(..SPLINTERS.len())].iter().copied(),
        );
    }
    bytes
}

fn compare_random_documents(count: u64) {
    for extension in ["nt", "nq", "ttl", "trig", "rdf"] {
        let loads = |seed: &u64| {
            let bytes = document(&mut Rng::with_seed(*seed), extension);
            compare_pieces_with_whole(&format!("a.{extension}"), &bytes)
        };
        let loaded = (0..count).filter(loads).count() as u64;
        assert!(
            (count / 4..count * 9 / 10).contains(&loaded),
            "{loaded} of {extension}"
        );
    }
}

#[test]
fn pieces_give_what_a_single_parser_does() {
    compare_random_documents(150);
}

#[test]
#[ignore = "it wants a release build"]
fn pieces_give_what_a_single_parser_does_on_many_documents() {
    compare_random_documents(10_000);
}

#[test]
fn an_entity_with_a_line_break_in_the_root_means_the_same_in_each_piece() {
    let text = "<!DOCTYPE r [<!ENTITY e 'http://e.org/\n/'>]>\n\
        <rdf:RDF xmlns:e='&e;' xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#'>\n\
        <e:C/>\n<e:C/>\n<e:C/>\n</rdf:RDF>";
    assert!(compare_pieces_with_whole("a.rdf", text.as_bytes()));
}

#[test]
fn the_stages_of_a_large_document_keep_its_order_and_the_place_of_its_fault() {
    let line = |n: u32| {
        format!(
            "<e:{}> <e:p{}> \"{n} is a text of some length\" .\n",
            n / 7,
            n % 5
        )
    };
    let text = String::from_iter((0..30_000).map(line));
    let on_threads = |threads, bytes: &[u8]| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        pool.unwrap()
            .install(|| upload("a.nt", bytes))
            .map_err(|it| it.to_string())
    };
    let alone = on_threads(1, text.as_bytes()).unwrap().quads;
    assert!(quads("a.nt.gz", gzip(&text)) == alone && alone.len() == 30_000);
    assert!(on_threads(5, text.as_bytes()).unwrap().quads == alone);

    let mut damaged = text.replace("\"20000 is", "20000 is").into_bytes();
    // A later fault of another kind does not come first, though a thread may be there already.
    let last = damaged.len() - 10;
    damaged[last] = 0xff;
    let error = upload("a.nt", &damaged).unwrap_err();
    assert_eq!(error.line(), Some(20_001));
    for threads in [1, 5] {
        assert_eq!(
            on_threads(threads, &damaged).unwrap_err(),
            error.to_string()
        );
    }
}

#[test]
fn an_iri_that_passes_the_quick_check_is_valid() {
    let mut rng = Rng::with_seed(1);
    let passes = |_: &u32| {
        let rest = String::from_iter((0..rng.u32(..6)).map(|_| char::from(rng.u8(b' '..0x80))));
        let iri = [
            pick(
                &mut rng,
                &["http://", "https://a", "http://a/", "http://a/b#"],
            ),
            &rest,
        ]
        .concat();
        assert_eq!(
            iri::check(&iri).is_ok(),
            oxiri::Iri::parse(iri.as_str()).is_ok(),
            "{iri}"
        );
        iri::check(&iri).is_ok()
    };
    assert!((0..50_000).filter(passes).count() > 10_000);
}
