//! JSON-LD. The parser is given no way to load a document, so it fetches no remote context.
//!
//! It holds a whole object in memory, and recurses on nesting and on terms defined by other terms.
//! So the document is measured first, and then parsed on a stack of the size that it needs.

use std::thread;

use json_event_parser::{JsonEvent, SliceJsonParser};
use oxigraph::io::{RdfFormat, RdfParser};
use oxigraph::model::Quad;

use super::terms::{LONG_IRI_BYTES, Terms};
use super::{check_expansion, parse_error};
use crate::error::{Error, ErrorKind, Result};
use crate::ingest::text::{Text, quoted};

/// Several times the largest contexts in use.
const MAX_CONTEXT_TERMS: usize = 20_000;

/// The parser copies the context in force each time that it applies another one.
const MAX_COPIED_TERMS: usize = 20_000_000;
const COPIED_TERMS_PER_BYTE: usize = 4;

const STACK_BYTES: usize = 1 << 20;
const STACK_BYTES_PER_LEVEL: usize = 1 << 18;
const STACK_BYTES_PER_TERM: usize = 1 << 15;

#[derive(Default)]
struct Measures {
    depth: usize,
    keys: usize,
    contexts: usize,
    /// Whether a term brings a context of its own, which is then applied at each use.
    has_scoped_context: bool,
    largest_context: usize,
    values: usize,
    /// Of the strings in contexts, any of which may be a prefix.
    longest_prefix: usize,
}

pub(super) fn read(mut text: Text<'_>, parser: RdfParser, terms: &mut Terms<'_, '_>) -> Result<()> {
    let document = text.peek(usize::MAX)?;
    let measures = Measures::of(document);
    measures.check(terms.load.limits.nesting, document.len())?;
    if measures.longest_prefix > LONG_IRI_BYTES {
        let bytes = measures
            .longest_prefix
            .saturating_mul(measures.keys + measures.values);
        check_expansion("very long IRIs", bytes, terms.load.limits.entity_expansion)?;
    }
    let stack = STACK_BYTES
        + measures.depth * STACK_BYTES_PER_LEVEL
        + measures.largest_context * STACK_BYTES_PER_TERM;
    let mut quads = parse_on_stack(stack, document, parser.clone().lenient())?;
    if let Some(unmapped) = quads.iter().find(|quad| is_unmapped(quad)) {
        let key = quoted(unmapped.predicate.as_str());
        terms.load.warnings.push(format!(
            "left out the keys that the @context maps to no IRI, such as {key}"
        ));
        quads.retain(|quad| !is_unmapped(quad));
        // Only the strict parser also leaves out what such keys hold, but it drops invalid IRIs too.
        if quads.iter().all(has_valid_iris) {
            quads = parse_on_stack(stack, document, parser)?;
        }
    }
    quads.into_iter().try_for_each(|quad| terms.emit(quad))
}

fn is_unmapped(quad: &Quad) -> bool {
    let key = quad.predicate.as_str();
    !key.contains(':') || key.starts_with("_:")
}

fn has_valid_iris(quad: &Quad) -> bool {
    let line = format!("{quad} .");
    RdfParser::from_format(RdfFormat::NQuads)
        .for_slice(&line)
        .all(|parsed| parsed.is_ok())
}

fn parse_on_stack(bytes: usize, document: &str, parser: RdfParser) -> Result<Vec<Quad>> {
    thread::scope(|scope| {
        let parsing = thread::Builder::new()
            .stack_size(bytes)
            .spawn_scoped(scope, || parse(document, parser))?;
        parsing
            .join()
            .unwrap_or_else(|_| Err(Error::invalid("the JSON-LD parser failed on this document")))
    })
}

fn parse(document: &str, parser: RdfParser) -> Result<Vec<Quad>> {
    let quads = parser.for_slice(document).collect::<Result<_, _>>();
    quads.map_err(|cause| {
        let error = parse_error(cause.into());
        if error.to_string().contains("LoadDocumentCallback") {
            return Error::invalid(
                "a remote @context is never fetched: put the context itself in the document",
            );
        }
        error
    })
}

impl Measures {
    /// Measures as much of the document as is JSON. The parser will report the rest.
    fn of(document: &str) -> Self {
        let mut measures = Self::default();
        let mut json = SliceJsonParser::new(document.as_bytes());
        let mut depth = 0;
        // The depth of the `@context` key that is being read, and the keys under it so far.
        let mut context: Option<(usize, usize)> = None;
        while let Ok(event) = json.parse_next() {
            match event {
                JsonEvent::Eof => break,
                JsonEvent::StartObject | JsonEvent::StartArray => depth += 1,
                JsonEvent::EndObject | JsonEvent::EndArray => depth -= 1,
                JsonEvent::ObjectKey(key) => {
                    if let Some((_, terms)) = &mut context {
                        *terms += usize::from(!key.starts_with('@'));
                        measures.largest_context = measures.largest_context.max(*terms);
                        measures.has_scoped_context |= key == "@context";
                    } else if key == "@context" {
                        measures.contexts += 1;
                        context = Some((depth, 0));
                    } else {
                        measures.keys += 1;
                    }
                    continue;
                }
                JsonEvent::String(text) if context.is_some() => {
                    measures.longest_prefix = measures.longest_prefix.max(text.len())
                }
                _ => measures.values += 1,
            }
            context = context.filter(|&(start, _)| depth > start);
            measures.depth = measures.depth.max(depth);
        }
        measures
    }

    fn check(&self, max_depth: usize, length: usize) -> Result<()> {
        let applications = self.contexts
            + if self.has_scoped_context {
                self.keys
            } else {
                0
            };
        let message = if self.depth > max_depth {
            format!("the JSON nests deeper than the limit of {max_depth} (--max-nesting)")
        } else if self.largest_context > MAX_CONTEXT_TERMS {
            format!("a @context defines more than {MAX_CONTEXT_TERMS} terms")
        } else if applications.saturating_mul(self.largest_context)
            > MAX_COPIED_TERMS + COPIED_TERMS_PER_BYTE * length
        {
            "a large @context is changed too often: expand the document first, or convert it to N-Quads".to_owned()
        } else {
            return Ok(());
        };
        Err(Error::new(ErrorKind::TooLarge, message))
    }
}
