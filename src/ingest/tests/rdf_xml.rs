use super::*;

const ROOT: &str =
    r#"<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="e:">"#;

/// An RDF/XML document in which the properties stand three lines below the last line of the
/// prologue.
fn document(prologue: &str, properties: &str) -> String {
    format!(
        "{prologue}{ROOT}\n<rdf:Description rdf:about='e:s'>\n{properties}\n</rdf:Description>\n</rdf:RDF>"
    )
}

#[track_caller]
fn object(prologue: &str, property: &str) -> String {
    quads("a.owl", document(prologue, property))
        .concat()
        .replace("<e:s> <e:p> ", "")
}

#[test]
fn the_declared_encoding_is_used() {
    let declared = |label: &str, text: &str| {
        document(
            &format!("<?xml version='1.0' encoding='{label}'?>"),
            &format!("<p>{text}</p>"),
        )
    };
    for (label, text) in [
        ("ISO-8859-1", "é"),
        ("windows-1252", "€é"),
        ("US-ASCII", "e"),
        ("KOI8-R", "я"),
    ] {
        let encoding = encoding_rs::Encoding::for_label(label.as_bytes()).unwrap();
        assert_eq!(
            quads("a.rdf", encoding.encode(&declared(label, text)).0),
            [format!("<e:s> <e:p> \"{text}\"")]
        );
    }
    let resaved_as_utf8 = declared("UTF-16", "é");
    let utf16 = Vec::from_iter(
        format!("\u{feff}{resaved_as_utf8}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes),
    );
    assert_eq!(quads("a.rdf", utf16), quads("a.rdf", resaved_as_utf8));
    assert_refused(
        "a.rdf",
        declared("EBCDIC", "e"),
        "the encoding `EBCDIC` is unknown",
    );
}

#[test]
fn entities_are_read_in_every_form() {
    let prologue = r#"
        <!-- <!ENTITY a "in a comment"> -->
        <!DOCTYPE rdf:RDF SYSTEM "unread[1].dtd" [
            <!ENTITY a '&later;"a>'> <!ENTITY a "second"> <!-- it's ]> -->
            <!ENTITY % p "parameter"> %p; <!ELEMENT x (#PCDATA)> <?pi ?>
            <!ENTITY later "e:&#38;#38;&amp;"> <!ENTITY unused SYSTEM "unread">
        ] >"#;
    assert_eq!(object(prologue, "<p>&a;&#33;</p>"), r#""e:&&\"a>!""#);
    assert_eq!(object(prologue, "<p rdf:resource='&later;x'/>"), "<e:&&x>");
    let long = format!(
        "<!--{}--><!DOCTYPE r [<!ENTITY a 'x'>]>",
        " ".repeat(300_000)
    );
    assert_eq!(object(&long, "<p>&a;</p>"), "\"x\"");
}

#[test]
fn entities_that_cannot_be_expanded_are_refused() {
    let chain =
        String::from_iter((0..1_000).map(|link| format!("<!ENTITY a{link} '&a{};'>", link + 1)));
    for (declarations, expected) in [
        ("", "line 3, column 4: the entity `a0` is not declared"),
        (
            "<!ENTITY a0 '&b;'><!ENTITY b '&a0;'>",
            "is defined by itself",
        ),
        ("<!ENTITY a0 SYSTEM 'other.txt'>", "is external"),
        ("<!ENTITY a0 '<b/>'>", "holds markup"),
        (
            "<!ENTITY a0 bare>",
            "line 1, column 14: an entity needs a name and a value in quotes",
        ),
        (&chain, "nested over 64"),
    ] {
        assert_refused(
            "a.rdf",
            document(&format!("<!DOCTYPE r [{declarations}]>"), "<p>&a0;</p>"),
            expected,
        );
    }
}

#[test]
fn entity_expansion_is_limited() {
    let laughs = |levels: usize, laugh: &str, uses: usize| {
        let tower = String::from_iter((0..levels).map(|level| {
            format!(
                "<!ENTITY a{level} '{}'>",
                format!("&a{};", level + 1).repeat(10)
            )
        }));
        let text = document(
            &format!("<!DOCTYPE r [{tower}<!ENTITY a{levels} '{laugh}'>]>"),
            &"<p>&a0;</p>".repeat(uses),
        );
        upload("", text)
    };
    assert!(laughs(3, "ha", 10).is_ok() && laughs(30, "", 1).is_ok());
    for error in [
        laughs(30, "ha", 1).unwrap_err(),
        laughs(3, "ha", 1_000).unwrap_err(),
    ] {
        assert_eq!(error.kind(), ErrorKind::TooLarge);
        assert!(
            error
                .to_string()
                .contains("limit of 1 MB (--max-entity-mb)")
        );
    }
}

#[test]
fn text_is_read_as_xml_defines_it() {
    assert_eq!(object("", "<p>a\r\nb\rc&#13;</p>"), r#""a\nb\nc\r""#);
    assert_eq!(
        object("", "<p>a<!-- b --> <![CDATA[<&c;>]]>d</p>"),
        r#""a <&c;>d""#
    );
    assert_eq!(object("", "<p xml:lang=''>a</p>"), r#""a""#);
    assert_eq!(object("", "<p xml:lang='EN'>a</p>"), r#""a"@en"#);
}

#[test]
fn a_document_cut_anywhere_is_refused() {
    let whole = document(
        "<?xml version='1.0'?><!DOCTYPE r [<!ENTITY a 'b'>]>",
        "<p>&a;</p><!-- c -->",
    );
    for length in 0..whole.len() {
        let error = upload("a.rdf", &whole[..length]).unwrap_err();
        assert!(
            error.kind() == ErrorKind::Invalid && error.line().is_some(),
            "{error}"
        );
    }
    assert_refused(
        "a.rdf",
        whole.replace("</rdf:RDF>", ""),
        "line 5, column 1: the document is cut short",
    );
}

#[test]
fn errors_have_a_place() {
    for (properties, expected) in [
        ("<p>é</p><x:p/>", "line 3, column 9: Unknown prefix x:"),
        ("  <p>é</q>", "line 3, column 7: ill-formed document"),
        ("<p/>stray", "line 3, column 5: Unexpected text"),
        ("<p>R & D</p>", "line 3, column 4: a lone `&`"),
        (
            "<p xml:lang='en_GB'>a</p>",
            "line 3, column 22: invalid language tag `en_gb`",
        ),
    ] {
        assert_refused("a.rdf", document("", properties), expected);
    }
    let invalid_iri = document("", " <p rdf:resource='e:a b'/>");
    let strict = LoadOptions {
        strict: true,
        ..LoadOptions::default()
    };
    let error = upload_with("", &invalid_iri, &strict)
        .unwrap_err()
        .to_string();
    assert!(
        error.starts_with("line 3, column 2: invalid IRI `e:a b`"),
        "{error}"
    );
    assert_eq!(
        upload("", invalid_iri).unwrap().quads,
        ["<e:s> <e:p> <e:a%20b>"]
    );
}

#[test]
fn other_kinds_of_xml_are_named() {
    let owl = "<Ontology xmlns='http://www.w3.org/2002/07/owl#' xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#'/>";
    assert_refused(
        "a.owl",
        owl,
        "this is OWL/XML, which is not RDF: save it as",
    );
    assert_refused("a.ttl", "<!DOCTYPE html>\n<html lang=en>", "a web page");
    assert_refused("a.xml", "<graphml xmlns='e:'/>", "its root is `graphml`");
    assert_refused("a.rdf", document("", "").repeat(2), "a second root");
}

#[test]
fn nesting_and_attributes_are_limited() {
    let nested = |depth| {
        document(
            "",
            &[
                "<p rdf:parseType='Resource'>".repeat(depth),
                "</p>".repeat(depth),
            ]
            .concat(),
        )
    };
    assert_eq!(quads("a.rdf", nested(1_000)).len(), 1_000);
    assert_too_large("a.rdf", nested(100_000), "--max-nesting");
    let attributes = String::from_iter((0..100_000).map(|number| format!(" rdf:_{number}=''")));
    assert_too_large(
        "a.rdf",
        document("", &format!("<p{attributes}/>")),
        "--max-nesting",
    );
}
