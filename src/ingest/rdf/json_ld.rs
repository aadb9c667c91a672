//! JSON-LD. The parser is given no way to load a document, so it fetches no remote context.
//!
//! The parser holds a whole object in memory, and recurses on nesting and on terms defined by other
//! terms. So the document is measured first, and then parsed on a stack of the size that it needs.

use std::fmt::{self, Write};

use json_event_parser::{JsonEvent, LowLevelJsonParser};
use oxigraph::io::{RdfFormat, RdfParser, RdfSyntaxError};
use oxigraph::model::Quad;

use super::terms::{LONG_IRI_BYTES, Terms};
use super::{GRAPH_MARKER, check_expansion, parse_error};
use crate::budget::{Budget, Meter};
use crate::error::{Error, ErrorKind, Result};
use crate::ingest::fault::quoted;
use crate::ingest::text::Text;
use crate::memory::Part;
use crate::threads;

/// The most terms in one context, which is several times what the largest contexts in use have.
const MAX_CONTEXT_TERMS: usize = 20_000;

/// A limit on the terms that the parser copies, since it copies the active context each time that it
/// applies another one.
const MAX_COPIED_TERMS: usize = 20_000_000;
const COPIED_TERMS_PER_BYTE: usize = 4;

/// The bytes that the parser keeps for a key or a value until its object ends.
const ITEM_BYTES: usize = 450;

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
    /// The length of the longest string in any context, since any such string may be a prefix.
    longest_prefix: usize,
    /// The offset of each `]` in `"@graph": []`.
    empty_graphs: Vec<usize>,
}

struct Parsed {
    quads: Vec<Quad>,
    _meter: Meter,
}

pub(super) fn read(mut text: Text<'_>, parser: RdfParser, terms: &mut Terms<'_, '_>) -> Result<()> {
    let (budget, document) = (terms.load.budget, text.peek(usize::MAX)?);
    let measures = Measures::of(document, budget)?;
    measures.check(budget.limits().nesting, document.len())?;
    let items = measures.keys + measures.values;
    let expansion = measures.longest_prefix.saturating_mul(items);
    if measures.longest_prefix > LONG_IRI_BYTES {
        check_expansion(
            "very long IRIs",
            expansion,
            budget.limits().entity_expansion,
        )?;
    }
    let stack = STACK_BYTES
        + measures.depth * STACK_BYTES_PER_LEVEL
        + measures.largest_context * STACK_BYTES_PER_TERM;
    let parse = |document: String, parser: RdfParser| {
        let (mut meter, bytes) = (budget.meter_for(Part::Writes), items * ITEM_BYTES);
        meter.hold(bytes + document.len())?;
        threads::detached(stack, budget, move || parse(&document, parser, meter))
    };
    let mut parsed = parse(document.into(), parser.clone().lenient())?;
    if let Some(unmapped) = parsed.quads.iter().find(|quad| is_unmapped(quad)) {
        let key = quoted(unmapped.predicate.as_str());
        terms.load.warnings.push(format!(
            "left out the keys that the @context maps to no IRI, such as {key}"
        ));
        parsed.quads.retain(|quad| !is_unmapped(quad));
        // Only the strict parser also leaves out what such keys hold, but it drops invalid IRIs too.
        if parsed.quads.iter().all(has_valid_iris) {
            drop(parsed);
            parsed = parse(document.into(), parser.clone())?;
        }
    }
    parsed
        .quads
        .drain(..)
        .try_for_each(|quad| terms.emit(quad))?;
    drop(parsed);
    if measures.empty_graphs.is_empty() {
        return Ok(());
    }
    // The parser ignores empty graphs, so we put a marker in each. A JSON literal may look like one,
    // so only a copy is marked.
    let marked = parse(marked(document, &measures.empty_graphs), parser.lenient())?;
    let mut markers = marked
        .quads
        .into_iter()
        .filter(|quad| quad.predicate.as_str() == *GRAPH_MARKER);
    markers.try_for_each(|quad| terms.emit_graph(quad.graph_name))
}

/// The document with a marker node inserted at each of these offsets.
fn marked(document: &str, offsets: &[usize]) -> String {
    let ends = offsets.iter().copied().chain([document.len()]);
    let starts = [0].into_iter().chain(offsets.iter().copied());
    let pieces: Vec<_> = starts
        .zip(ends)
        .map(|(start, end)| &document[start..end])
        .collect();
    pieces.join(&format!(r#"{{"{}":0}}"#, *GRAPH_MARKER))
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

fn parse(document: &str, parser: RdfParser, mut meter: Meter) -> Result<Parsed> {
    let explained = |cause: RdfSyntaxError| {
        let error = parse_error(cause.into());
        if error.to_string().contains("LoadDocumentCallback") {
            return Error::invalid(
                "a remote @context is never fetched: put the context itself in the document",
            );
        }
        error
    };
    let mut quads = Vec::new();
    for quad in parser.for_slice(document) {
        let quad = quad.map_err(explained)?;
        meter.work(64)?;
        meter.allocate(bytes_of(&quad))?;
        quads.push(quad);
    }
    Ok(Parsed {
        quads,
        _meter: meter,
    })
}

fn bytes_of(quad: &Quad) -> usize {
    struct Length(usize);
    impl Write for Length {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            self.0 += text.len();
            Ok(())
        }
    }
    let mut length = Length(2 * size_of::<Quad>());
    let _ = write!(length, "{quad}");
    length.0
}

impl Measures {
    /// Measures as much of the document as is JSON. The parser will report the rest.
    fn of(document: &str, budget: &Budget) -> Result<Self> {
        let (mut measures, mut meter) = (Self::default(), budget.meter());
        let (mut json, mut offset, mut depth) = (LowLevelJsonParser::new(), 0, 0);
        // How many events ago there was a key `@graph`.
        let mut since_graph = usize::MAX;
        // The depth of the `@context` key that is being read, and the keys under it so far.
        let mut context: Option<(usize, usize)> = None;
        loop {
            meter.work(8)?;
            let parsed = json.parse_next(&document.as_bytes()[offset..], true);
            offset += parsed.consumed_bytes;
            let event = match parsed.event {
                Some(Ok(event)) => event,
                Some(Err(_)) => break,
                None => continue,
            };
            since_graph = since_graph.saturating_add(1);
            if event == JsonEvent::EndArray && since_graph == 2 && context.is_none() {
                let is_empty = document[..offset - 1].trim_ascii_end().ends_with('[');
                measures.empty_graphs.extend(is_empty.then_some(offset - 1));
            }
            match event {
                JsonEvent::Eof => break,
                JsonEvent::StartObject | JsonEvent::StartArray => depth += 1,
                JsonEvent::EndObject | JsonEvent::EndArray => depth -= 1,
                JsonEvent::ObjectKey(key) => {
                    since_graph = if key == "@graph" { 0 } else { usize::MAX };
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
        Ok(measures)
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
