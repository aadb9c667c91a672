//! Detects the format from the first lines, since file names mislead.

use std::io::{self, Read};

use oxigraph::io::{RdfFormat, RdfParseError, RdfParser};

use super::edges::is_graphviz;
use super::fault::{Fault, offset_in};
use super::format::{Claim, Format, TableKind};
use super::obo::{is_obo, is_obo_graphs};
use super::text::Text;
use crate::error::{Error, Result};

pub(crate) const SAMPLE_BYTES: usize = 1 << 14;

/// The advice for an ontology in a syntax that is not RDF.
pub(super) const CONVERT_OWL: &str = "save it as RDF/XML or Turtle in Protégé, or run `robot convert --input FILE --output FILE.ttl`";

/// Refuses the unsupported binary formats that people often try, with a message that names the
/// format.
pub(super) fn refuse_binary(head: &[u8]) -> Result<()> {
    let advice = match head {
        [0xd0, 0xcf, 0x11, 0xe0, ..] => "a spreadsheet: save it as CSV",
        [b'7', b'z', 0xbc, 0xaf, ..] | [b'R', b'a', b'r', b'!', 0x1a, ..] => {
            "a 7z or RAR archive: unpack it, or use zip or tar"
        }
        [0x04, 0x22, 0x4d, 0x18, ..]
        | [0x1f, 0x9d, ..]
        | [0x5d, 0, 0, ..]
        | [b'L', b'Z', b'I', b'P', 1, ..] => {
            "packed by lz4, compress, lzma or lzip: unpack it, or use gzip, bzip2, xz or zstd"
        }
        [b'P', b'A', b'R', b'1', 0x15, ..] => "a Parquet table: save it as CSV",
        _ => return Ok(()),
    };
    Err(Error::invalid(format!("the data is {advice}")))
}

pub(super) fn format(
    text: &mut Text<'_>,
    claim: Claim,
    warnings: &mut Vec<String>,
) -> Result<Format> {
    let sample = text.peek(SAMPLE_BYTES)?;
    let start = after_comments(sample);
    if let Some(syntax) = foreign_syntax(start) {
        let message = format!("this is {syntax}, which is not RDF: {CONVERT_OWL}");
        let fault = Fault::new(offset_in(sample, start), message);
        return Err(text.error(fault));
    }
    let found = match claim.format {
        Some(format) if claim.is_binding => format,
        claimed => by_content(start, claimed),
    };
    // JSON-LD and OBO Graphs share JSON's extension and media type, so the content decides.
    if matches!(found, Format::Rdf(RdfFormat::JsonLd { .. })) && is_obo_graphs(start) {
        return Ok(Format::OboGraphs);
    }
    if let (Some(Format::Rdf(claimed)), Format::Rdf(found)) = (claim.format, found)
        && matches!(claimed, RdfFormat::Turtle | RdfFormat::NTriples)
        && found.supports_datasets()
        && !matches!(found, RdfFormat::JsonLd { .. })
    {
        warnings.push(format!("read as {found}, though its name says {claimed}"));
    }
    Ok(found)
}

/// Whether the first bytes of a text prove it to be data. Almost any words pass for a table.
pub(crate) fn is_surely_data(sample: &[u8]) -> bool {
    // Compressed files and archives have zero bytes, and typed text does not.
    if sample.contains(&0) {
        return true;
    }
    let sample = String::from_utf8_lossy(&sample[..sample.len().min(SAMPLE_BYTES)]);
    let start = after_comments(sample.trim_start_matches('\u{feff}'));
    match by_content(start, None) {
        Format::Table(_) => false,
        Format::Rdf(RdfFormat::RdfXml) => true,
        Format::Rdf(RdfFormat::JsonLd { .. }) => start.contains("\"@") || is_obo_graphs(start),
        Format::Rdf(syntax) => has_directive(start) || trial(start, syntax).0 > 0,
        _ => true,
    }
}

fn by_content(start: &str, claimed: Option<Format>) -> Format {
    if start.starts_with("%%MatrixMarket") {
        return Format::MatrixMarket;
    }
    if claimed == Some(Format::Facts) {
        return Format::Facts;
    }
    if is_obo(start) {
        return Format::Obo;
    }
    if is_graphviz(start) {
        return Format::Graphviz;
    }
    if is_xml(start) {
        return Format::Rdf(RdfFormat::RdfXml);
    }
    if is_json(start)
        && let Some(json_ld) = RdfFormat::from_extension("jsonld")
    {
        return Format::Rdf(json_ld);
    }
    let (syntax, triples) = best_turtle_syntax(start, claimed);
    // A parser reports three IRIs in brackets as a triple before it notices that the dot is
    // missing.
    let has_dot = start
        .lines()
        .any(|line| line.trim_end().ends_with(['.', '}']));
    match claimed {
        Some(table @ Format::Table(_)) if !has_dot && !has_directive(start) => table,
        _ if triples > 0 || has_directive(start) => Format::Rdf(syntax),
        Some(Format::Rdf(_)) if is_numbered_edge(start) => Format::Table(TableKind::Unknown),
        Some(claimed) => claimed,
        None if start.is_empty() || start.starts_with(['<', '[', '(', '_']) => Format::Rdf(syntax),
        None => Format::Table(TableKind::Unknown),
    }
}

fn after_comments(sample: &str) -> &str {
    let mut rest = sample.trim_start();
    while rest.starts_with('#') {
        rest = rest
            .trim_start_matches(|character| !matches!(character, '\n' | '\r'))
            .trim_start();
    }
    rest
}

fn foreign_syntax(start: &str) -> Option<&'static str> {
    let after_word = start
        .trim_start_matches(|character: char| character.is_ascii_alphabetic() || character == '-');
    let word = &start[..offset_in(start, after_word)];
    match (word, after_word.trim_start().chars().next()?) {
        ("Prefix" | "Ontology", '(') => Some("OWL functional syntax"),
        // Turtle may begin `Prefix: <iri>`, where Manchester syntax has `Prefix: name: <iri>`.
        ("Prefix", ':') if after_word.trim_start()[1..].trim_start().starts_with('<') => None,
        ("Prefix" | "Ontology", ':') => Some("OWL Manchester syntax"),
        _ => None,
    }
}

fn is_xml(start: &str) -> bool {
    let Some(tag) = start
        .strip_prefix('<')
        .and_then(|rest| rest.split('>').next())
    else {
        return false;
    };
    let declares_namespace = tag
        .split_whitespace()
        .skip(1)
        .any(|word| word.starts_with("xmlns"));
    declares_namespace
        || ["?xml", "!--", "!DOCTYPE", "!doctype"]
            .iter()
            .any(|opening| tag.starts_with(opening))
        || tag
            .split_whitespace()
            .next()
            .is_some_and(|name| name.eq_ignore_ascii_case("html"))
}

fn is_json(start: &str) -> bool {
    let mut marks = start.chars().filter(|character| !character.is_whitespace());
    matches!(
        (marks.next(), marks.next(), marks.next()),
        (Some('{'), Some('"'), _)
            | (Some('['), Some('{'), _)
            | (Some('{'), Some('}'), None)
            | (Some('['), Some(']'), None)
    )
}

fn has_directive(start: &str) -> bool {
    let mut words = start.split_whitespace();
    let first = words.next().unwrap_or_default().to_ascii_lowercase();
    first.starts_with("@prefix")
        || first.starts_with("@base")
        || (matches!(&*first, "prefix" | "base") && words.take(2).any(|word| word.contains('<')))
}

fn is_numbered_edge(start: &str) -> bool {
    let line = start.lines().next().unwrap_or_default();
    let fields = Vec::from_iter(
        line.split([' ', '\t', ',', ';'])
            .filter(|field| !field.is_empty()),
    );
    fields.len() == 3
        && fields
            .iter()
            .filter(|field| field.parse::<u64>().is_ok())
            .count()
            == 2
}

/// The syntax among Turtle and its relatives that parses the most triples of the sample, and how
/// many.
fn best_turtle_syntax(sample: &str, claimed: Option<Format>) -> (RdfFormat, usize) {
    use RdfFormat::{N3, NQuads, NTriples, TriG, Turtle};
    let candidates: &[RdfFormat] = match claimed {
        Some(Format::Rdf(N3)) => &[N3],
        Some(Format::Rdf(NTriples)) => &[NTriples, Turtle, NQuads, TriG],
        Some(Format::Rdf(NQuads)) => &[NQuads, TriG],
        Some(Format::Rdf(Turtle)) => &[Turtle, TriG, NQuads],
        _ => &[TriG, NQuads],
    };
    let trials = candidates
        .iter()
        .map(|&syntax| (syntax, trial(sample, syntax)));
    // `max_by_key` takes the last of equals, so reverse to prefer the first.
    let best = trials.rev().max_by_key(|&(_, outcome)| outcome);
    best.map_or((TriG, 0), |(syntax, (triples, _))| (syntax, triples))
}

/// How many triples a syntax parses from the sample, and the line on which it fails, or else
/// `u64::MAX`.
fn trial(sample: &str, syntax: RdfFormat) -> (usize, u64) {
    /// Stops the parser at the end of the sample, where it would complain of a cut statement.
    struct Unfinished;
    impl Read for Unfinished {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::ErrorKind::UnexpectedEof.into())
        }
    }
    let input = sample.as_bytes().chain(&b"\n\n"[..]).chain(Unfinished);
    let mut triples = 0;
    for parsed in RdfParser::from_format(syntax).lenient().for_reader(input) {
        match parsed {
            Ok(_) => triples += 1,
            Err(RdfParseError::Io(_)) => break,
            Err(RdfParseError::Syntax(error)) => {
                return (
                    triples,
                    error.location().map_or(0, |place| place.start.line),
                );
            }
        }
    }
    (triples, u64::MAX)
}
