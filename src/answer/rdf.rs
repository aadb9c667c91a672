//! Quads in the syntaxes of RDF. Consecutive quads share their graph, subject and predicate where
//! the syntax allows it.

use oxigraph::io::RdfFormat;
use oxigraph::model::vocab::rdf;

use super::buffer::Buffer;
use super::cells::Cells;
use super::escape::{self, json, put, xml};
use crate::error::{Error, Result};
use crate::graph::TermView;
use crate::solutions::{Id, Solutions, UNBOUND, Var};

// The columns of a quad, and the places of their cells. The default graph is unbound.
const SUBJECT: usize = 0;
const PREDICATE: usize = 1;
const OBJECT: usize = 2;
const GRAPH: usize = 3;
/// The place of the cell for a property's end tag in RDF/XML.
const END_TAG: usize = 4;

type Quad = [Id; 4];

/// The first part of a quad that differs from the one before.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Change {
    Graph,
    Subject,
    Predicate,
    Object,
}

/// Writes the quads, which are in the first four columns. For a syntax without named graphs, the
/// caller must pass only the default graph.
pub(super) fn write(
    quads: Solutions,
    empty_graphs: &[Id],
    format: RdfFormat,
    out: &mut Buffer<'_>,
) -> Result<()> {
    match format {
        RdfFormat::NTriples | RdfFormat::NQuads => write_lines(quads, out),
        RdfFormat::Turtle | RdfFormat::TriG | RdfFormat::N3 => write_trig(quads, empty_graphs, out),
        RdfFormat::JsonLd { .. } => write_json_ld(quads, empty_graphs, out),
        RdfFormat::RdfXml => write_xml(quads, out),
        _ => Err(Error::invalid(format!("there is no writer for {format}"))),
    }
}

/// Calls `write` for each quad, with its row in `cells` and the previous quad. Returns the last quad.
#[inline(always)]
fn for_each<Spell: Fn(usize, Option<TermView<'_>>, &mut Vec<u8>) -> Result<()>>(
    quads: Solutions,
    places: usize,
    spell: Spell,
    out: &mut Buffer<'_>,
    mut write: impl FnMut(&Cells<'_, Spell>, usize, Quad, Option<Quad>, &mut Vec<u8>) -> Result<()>,
) -> Result<Option<Quad>> {
    let (mut cells, mut previous) = (Cells::new(&quads.terms, places, spell), None);
    for batch in quads.batches {
        let mut batch = batch?;
        let (rows, columns) = (batch.len(), batch.select(&Vec::from_iter(Var::first(4))));
        for piece in cells.pieces(rows) {
            let parts =
                [SUBJECT, PREDICATE, OBJECT, GRAPH].map(|part| &columns[part][piece.clone()]);
            for place in 0..places {
                cells.prepare(place, parts.get(place).unwrap_or(&parts[PREDICATE]))?;
            }
            for row in 0..piece.len() {
                out.send_if_full()?;
                let quad = parts.map(|ids| ids[row]);
                write(&cells, row, quad, previous.replace(quad), &mut out.bytes)?;
            }
        }
        let remembered = |id| if quads.terms.lasts(id) { id } else { FORGOTTEN };
        previous = previous.map(|quad| quad.map(remembered));
    }
    Ok(previous)
}

/// A value that equals no id. It stands for a computed term of an earlier batch, whose id may since
/// have been reused.
const FORGOTTEN: Id = UNBOUND - 1;

#[inline(always)]
fn change(quad: Quad, previous: Option<Quad>) -> Change {
    match previous {
        Some(previous) if previous[GRAPH] == quad[GRAPH] => {
            if previous[SUBJECT] != quad[SUBJECT] {
                Change::Subject
            } else if previous[PREDICATE] != quad[PREDICATE] {
                Change::Predicate
            } else {
                Change::Object
            }
        }
        _ => Change::Graph,
    }
}

fn write_lines(quads: Solutions, out: &mut Buffer<'_>) -> Result<()> {
    let spell = |place, term: Option<TermView<'_>>, out: &mut Vec<u8>| {
        if let Some(term) = term {
            escape::n_triples(out, term);
            out.push(b' ');
        }
        put(out, [if place == GRAPH { ".\n" } else { "" }]);
        Ok(())
    };
    let written = for_each(quads, 4, spell, out, |cells, row, _, _, out| {
        (0..4).try_for_each(|place| cells.write(place, row, out))
    });
    written.map(drop)
}

fn write_trig(quads: Solutions, empty_graphs: &[Id], out: &mut Buffer<'_>) -> Result<()> {
    let spell = |place: usize, term: Option<TermView<'_>>, out: &mut Vec<u8>| {
        match term {
            Some(TermView::Iri([start, rest]))
                if place == PREDICATE && rdf::TYPE.as_str().strip_prefix(start) == Some(rest) =>
            {
                out.push(b'a')
            }
            Some(term) => escape::turtle(out, term),
            None => return Ok(()),
        }
        put(out, [[" ", " ", "", " {\n"][place]]);
        Ok(())
    };
    let ending = |last: Option<Quad>| match last {
        None => "",
        Some([.., UNBOUND]) => " .\n",
        Some(_) => " .\n}\n",
    };
    let terms = quads.terms.clone();
    let last = for_each(quads, 4, spell, out, |cells, row, quad, previous, out| {
        let change = change(quad, previous);
        match change {
            Change::Object => put(out, [" , "]),
            Change::Predicate => put(out, [" ;\n\t"]),
            Change::Subject => put(out, [" .\n"]),
            Change::Graph => {
                put(out, [ending(previous)]);
                cells.write(GRAPH, row, out)?;
            }
        }
        if change < Change::Object {
            out.extend((quad[GRAPH] != UNBOUND).then_some(b'\t'));
            if change < Change::Predicate {
                cells.write(SUBJECT, row, out)?;
            }
            cells.write(PREDICATE, row, out)?;
        }
        cells.write(OBJECT, row, out)
    })?;
    out.push(ending(last));
    for &name in empty_graphs {
        out.send_if_full()?;
        escape::turtle(&mut out.bytes, terms.dictionary().view(name));
        out.push(" {}\n");
    }
    Ok(())
}

fn write_json_ld(quads: Solutions, empty_graphs: &[Id], out: &mut Buffer<'_>) -> Result<()> {
    let spell = |place: usize, term: Option<TermView<'_>>, out: &mut Vec<u8>| {
        if let Some(term) = term {
            json_ld_term(out, place, term);
        }
        Ok(())
    };
    let ending = |last: Option<Quad>| match last {
        None => "",
        Some([.., UNBOUND]) => "]}",
        Some(_) => "]}]}",
    };
    let terms = quads.terms.clone();
    out.push("[");
    let last = for_each(quads, 4, spell, out, |cells, row, quad, previous, out| {
        let mut change = change(quad, previous);
        // A JSON object may not repeat a key. Rising predicate ids rule that out, so any other
        // predicate starts a new object.
        let before = previous.map_or(0, |previous| previous[PREDICATE]);
        if change == Change::Predicate
            && !(before < quad[PREDICATE] && terms.lasts(quad[PREDICATE]))
        {
            change = Change::Subject;
        }
        match change {
            Change::Object => put(out, [","]),
            Change::Predicate => put(out, ["],"]),
            Change::Subject => put(out, ["]},"]),
            Change::Graph => {
                put(out, [ending(previous), previous.map_or("", |_| ",")]);
                cells.write(GRAPH, row, out)?;
            }
        }
        if change < Change::Predicate {
            cells.write(SUBJECT, row, out)?;
        }
        if change < Change::Object {
            cells.write(PREDICATE, row, out)?;
        }
        cells.write(OBJECT, row, out)
    })?;
    out.push(ending(last));
    for (at, &name) in empty_graphs.iter().enumerate() {
        out.send_if_full()?;
        out.push(if at > 0 || last.is_some() { "," } else { "" });
        json_ld_term(&mut out.bytes, GRAPH, terms.dictionary().view(name));
        out.push("]}");
    }
    out.push("]");
    Ok(())
}

fn json_ld_term(out: &mut Vec<u8>, place: usize, term: TermView<'_>) {
    const VALUE: &str = r#""@value":""#;
    let (before, after) = match place {
        SUBJECT => (r#"{"@id":""#, "\","),
        PREDICATE => ("\"", "\":["),
        GRAPH => (r#"{"@id":""#, r#"","@graph":["#),
        _ => (r#"{"@id":""#, "\"}"),
    };
    let text = match term {
        TermView::Iri(iri) => return json(out, before, iri, after),
        TermView::Blank([start, rest]) => return json(out, before, ["_:", start, rest], after),
        TermView::String(text) => {
            out.push(b'{');
            text
        }
        TermView::Tagged { text, language } => {
            json(out, r#"{"@language":""#, [language], "\",");
            text
        }
        TermView::Typed { text, datatype } => {
            json(out, r#"{"@type":""#, [datatype], "\",");
            text.into()
        }
    };
    json(out, VALUE, [&text], after);
}

fn write_xml(quads: Solutions, out: &mut Buffer<'_>) -> Result<()> {
    const END_OF_SUBJECT: &str = "\t</rdf:Description>\n";
    let spell = |place: usize, term: Option<TermView<'_>>, out: &mut Vec<u8>| {
        term.map_or(Ok(()), |term| xml_term(out, place, term))
    };
    out.push("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
    out.push(&format!("<rdf:RDF xmlns:rdf=\"{RDF}\">\n"));
    let last = for_each(quads, 5, spell, out, |cells, row, quad, previous, out| {
        if change(quad, previous) < Change::Predicate {
            put(out, [previous.map_or("", |_| END_OF_SUBJECT)]);
            cells.write(SUBJECT, row, out)?;
        }
        cells.write(PREDICATE, row, out)?;
        cells.write(OBJECT, row, out)?;
        // An element that closed itself needs no end tag. A literal cannot end in `/>`, since its
        // `>` is escaped.
        if !out.ends_with(b"/>\n") {
            cells.write(END_TAG, row, out)?;
        }
        Ok(())
    })?;
    out.push(last.map_or("", |_| END_OF_SUBJECT));
    out.push("</rdf:RDF>\n");
    Ok(())
}

const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";

fn xml_term(out: &mut Vec<u8>, place: usize, term: TermView<'_>) -> Result<()> {
    match (place, term) {
        (SUBJECT, TermView::Iri(iri)) => xml(out, "\t<rdf:Description rdf:about=\"", iri, "\">\n"),
        (SUBJECT, TermView::Blank(label)) => xml(
            out,
            "\t<rdf:Description rdf:nodeID=\"",
            node_id(label),
            "\">\n",
        ),
        (PREDICATE | END_TAG, TermView::Iri(iri)) => {
            let iri = iri.concat();
            let (namespace, name) = xml_name(&iri)?;
            if place == END_TAG {
                return xml(out, "</", [name], ">\n");
            }
            put(out, ["\t\t<", name]);
            xml(out, " xmlns=\"", [namespace], "\"")
        }
        (_, TermView::Iri(iri)) => xml(out, " rdf:resource=\"", iri, "\"/>\n"),
        (_, TermView::Blank(label)) => xml(out, " rdf:nodeID=\"", node_id(label), "\"/>\n"),
        (_, TermView::String(text)) => xml(out, ">", [&text], ""),
        (_, TermView::Tagged { text, language }) => {
            xml(out, " xml:lang=\"", [language], "\"")?;
            xml(out, ">", [&text], "")
        }
        (_, TermView::Typed { text, datatype }) => {
            xml(out, " rdf:datatype=\"", [datatype], "\"")?;
            xml(out, ">", [text], "")
        }
    }
}

/// A blank node's label as an `rdf:nodeID`. A label may begin with a digit and an XML name may not,
/// so such a label gets a `_` in front. So does one that begins with `_`, to keep different labels
/// different.
fn node_id([start, rest]: [&str; 2]) -> [&str; 3] {
    let first = start.bytes().chain(rest.bytes()).next();
    let needs_a_start = matches!(first, Some(b'_' | b'0'..=b'9'));
    [if needs_a_start { "_" } else { "" }, start, rest]
}

/// Splits a predicate into a namespace and the name of an element, or fails if RDF/XML cannot hold it.
pub(super) fn xml_name(iri: &str) -> Result<(&str, &str)> {
    const SYNTAX_NAMES: [&str; 12] = [
        "Description",
        "li",
        "RDF",
        "ID",
        "about",
        "aboutEach",
        "aboutEachPrefix",
        "bagID",
        "parseType",
        "resource",
        "nodeID",
        "datatype",
    ];
    let starts_name = |c: char| {
        matches!(c, 'A'..='Z' | '_' | 'a'..='z' | '\u{c0}'..='\u{d6}' | '\u{d8}'..='\u{f6}'
            | '\u{f8}'..='\u{2ff}' | '\u{370}'..='\u{37d}' | '\u{37f}'..='\u{1fff}'
            | '\u{200c}'..='\u{200d}' | '\u{2070}'..='\u{218f}' | '\u{2c00}'..='\u{2fef}'
            | '\u{3001}'..='\u{d7ff}' | '\u{f900}'..='\u{fdcf}' | '\u{fdf0}'..='\u{fffd}'
            | '\u{10000}'..='\u{effff}')
    };
    let continues_name = |c: char| {
        starts_name(c)
            || matches!(c, '-' | '.' | '0'..='9' | '\u{b7}' | '\u{300}'..='\u{36f}' | '\u{203f}'..='\u{2040}')
    };
    let tail = &iri[iri.trim_end_matches(continues_name).len()..];
    let name = tail.trim_start_matches(|c| !starts_name(c));
    let namespace = &iri[..iri.len() - name.len()];
    let is_reserved = namespace == "http://www.w3.org/2000/xmlns/"
        || (iri.strip_prefix(RDF)).is_some_and(|name| SYNTAX_NAMES.contains(&name));
    if name.is_empty() || is_reserved {
        return Err(Error::invalid(format!(
            "RDF/XML cannot hold the predicate <{iri}>; choose Turtle, N-Triples or JSON-LD"
        )));
    }
    Ok((namespace, name))
}
