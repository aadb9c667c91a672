//! RDF through oxigraph's parsers.
//!
//! They run in their lenient mode, which lets through invalid IRIs, but other faults too. So the
//! text is vetted on its way in, by [`scanner`], [`xml`] or [`json_ld`], and the terms on their way
//! out, by [`terms`]. Only the plain [`lines`] of N-Triples and N-Quads bypass the parsers.
//! N-Triples, N-Quads, Turtle and RDF/XML are read in [`pieces`], on all threads.

mod doctype;
mod json_ld;
mod lines;
mod pieces;
mod plain;
mod scanner;
mod terms;
mod turtle;
mod xml;

use std::sync::LazyLock;

use oxigraph::io::{RdfFormat, RdfParseError, RdfParser};
use oxigraph::model::BlankNode;

use super::Load;
use super::bytes::megabytes;
use super::fault::shortened;
use super::text::Text;
use crate::error::{Error, ErrorKind, Position, Result};
pub(super) use terms::Terms;

/// The predicate of a triple that is put into an empty graph, so that a parser names that graph.
/// It is random, so that no document has it.
static GRAPH_MARKER: LazyLock<String> =
    LazyLock::new(|| format!("urn:kronpath:marker:{}", BlankNode::default().as_str()));

pub(super) fn read(text: Text<'_>, syntax: RdfFormat, load: &mut Load<'_>) -> Result<()> {
    let mut parser = RdfParser::from_format(syntax);
    if let Some(base) = &load.base {
        parser = parser.with_base_iri(base).map_err(bad_base)?;
    }
    let mut terms = Terms::new(load);
    match syntax {
        RdfFormat::RdfXml => xml::read(text, parser, &mut terms),
        RdfFormat::JsonLd { .. } => json_ld::read(text, parser, &mut terms),
        RdfFormat::NTriples | RdfFormat::NQuads => lines::read(text, syntax, &mut terms),
        _ => turtle::read(text, syntax, &mut terms),
    }?;
    terms.finish();
    Ok(())
}

fn bad_base(cause: oxiri::IriParseError) -> Error {
    Error::invalid(cause.to_string())
}

/// A parser's error as ours, with the place taken out of its message.
fn parse_error(error: RdfParseError) -> Error {
    let error = match error {
        RdfParseError::Io(error) => return error.into(),
        RdfParseError::Syntax(error) => error,
    };
    let message = error.to_string();
    let cause = message
        .strip_prefix("Parser error")
        .and_then(|placed| placed.split_once(": "));
    let invalid = Error::invalid(shortened(cause.map_or(&message, |(_, cause)| cause), 300));
    match error.location() {
        Some(place) => invalid.at(Position {
            line: place.start.line + 1,
            column: place.start.column + 1,
        }),
        None => invalid,
    }
}

fn check_expansion(what: &str, bytes: usize, limit: usize) -> Result<()> {
    if bytes <= limit {
        return Ok(());
    }
    let limit = megabytes(limit as u64);
    let message = format!("{what} expand to more than the limit of {limit} MB (--max-entity-mb)");
    Err(Error::new(ErrorKind::TooLarge, message))
}
