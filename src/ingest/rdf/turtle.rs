//! Turtle and its relatives: N-Triples, N-Quads, TriG and N3.
//!
//! Their parsers are fed chunks of bytes, since on a reader they refuse any term of over 16 MB.

use std::collections::BTreeMap;
use std::io::BufRead;
use std::ops::Range;

use memchr::memchr_iter;
use oxigraph::io::{RdfFormat, RdfSyntaxError};
use oxigraph::model::{GraphName, NamedOrBlankNode, Quad, Term, Triple};
use oxttl::n3::{LowLevelN3Parser, N3Quad, N3Term};
use oxttl::nquads::LowLevelNQuadsParser;
use oxttl::ntriples::LowLevelNTriplesParser;
use oxttl::trig::LowLevelTriGParser;
use oxttl::turtle::LowLevelTurtleParser;
use oxttl::{N3Parser, NQuadsParser, NTriplesParser, TriGParser, TurtleParser, TurtleSyntaxError};

use super::pieces::{self, Syntax, Verdict};
use super::plain::PlainLines;
use super::scanner::{Scanner, Stop};
use super::terms::Terms;
use super::{GRAPH_MARKER, bad_base, parse_error};
use crate::error::{Error, Position, Result};
use crate::ingest::fault::Fault;
use crate::ingest::text::Text;

const FED_BYTES: usize = 1 << 16;

/// A document with more prefixes than this is not cut into pieces.
const MOST_PREFIXES: usize = 1024;

enum Parser {
    NTriples(LowLevelNTriplesParser),
    NQuads(LowLevelNQuadsParser),
    Turtle(LowLevelTurtleParser),
    TriG(LowLevelTriGParser),
    N3(LowLevelN3Parser),
}

/// Calls a method on whichever parser is in use. They have the same methods, but share no trait.
macro_rules! with_any {
    ($parser:expr, $each:ident => $call:expr) => {
        match $parser {
            Parser::NTriples($each) => $call,
            Parser::NQuads($each) => $call,
            Parser::Turtle($each) => $call,
            Parser::TriG($each) => $call,
            Parser::N3($each) => $call,
        }
    };
}

/// How the parser's input differs from the document: it has *marker* triples in empty graphs, so
/// that the parser names those graphs, and it lacks the lines that were read in pieces.
#[derive(Default)]
struct Markers {
    lines_before: u64,
    /// The line of the last marker, or 0, and the columns that the markers of that line take in the
    /// parser's input.
    line: u64,
    columns: Vec<Range<u64>>,
}

/// What the directives so far have declared.
#[derive(Default, PartialEq)]
pub(super) struct Prologue {
    base: Option<String>,
    prefixes: BTreeMap<String, String>,
}

pub(super) fn read(mut text: Text<'_>, syntax: RdfFormat, terms: &mut Terms<'_, '_>) -> Result<()> {
    let mut prologue = Prologue {
        base: terms.load.base.clone(),
        ..Prologue::default()
    };
    // TriG is Turtle until its first graph. N-Triples whose name does not say so also arrives here
    // as TriG.
    if matches!(syntax, RdfFormat::Turtle | RdfFormat::TriG) {
        pieces::read(&mut text, &mut prologue, terms)?;
    }
    read_whole(text, syntax, &prologue, terms)
}

/// Reads all the rest of a text with one parser. The cursor must be at the start of a line.
pub(super) fn read_whole(
    mut text: Text<'_>,
    syntax: RdfFormat,
    prologue: &Prologue,
    terms: &mut Terms<'_, '_>,
) -> Result<()> {
    let (is_strict, has_graphs) = (terms.load.options.strict, syntax == RdfFormat::TriG);
    let mut parser = Parser::new(syntax, prologue, is_strict)?;
    let mut markers = Markers {
        lines_before: text.position().line - 1,
        ..Markers::default()
    };
    let mut scanner = Scanner::default();
    let mut wanted = FED_BYTES;
    loop {
        let ahead = text.peek_bytes(wanted)?;
        let mut piece = &ahead[..wanted.min(ahead.len())];
        if piece.is_empty() {
            with_any!(&mut parser, parser => parser.end());
            return parser.drain(&markers, terms).map(drop);
        }
        let scans = !is_strict || has_graphs;
        let stop = scans.then(|| scanner.scan(piece).err()).flatten();
        let stop = stop.map(|(at, stop)| {
            piece = &piece[..at];
            stop
        });
        let (length, last) = (piece.len(), ahead.get(piece.len()).copied());
        parser.feed(piece);
        text.consume(length);
        // A parser rescans an unfinished token after each chunk, so the chunks have to grow.
        let is_stuck = !parser.drain(&markers, terms)? && stop.is_none();
        wanted = if is_stuck { 2 * wanted } else { FED_BYTES };
        match stop {
            None => continue,
            // The strict parser finds every fault itself, and can say more of it.
            Some(Stop::Fault(message)) if !is_strict => {
                return Err(text.error(Fault::new(0, message)));
            }
            Some(Stop::EmptyBraces) if has_graphs => markers.add(&mut parser, text.position()),
            Some(_) => {}
        }
        parser.feed(last.as_slice());
        text.consume(1);
        parser.drain(&markers, terms)?;
    }
}

/// Parses a piece as a document of its own, and returns the prologue after it. See
/// [`Syntax::parse`].
pub(super) fn read_piece(
    piece: &str,
    syntax: RdfFormat,
    prologue: &Prologue,
    terms: &mut Terms<'_, '_>,
) -> Option<Prologue> {
    let (is_strict, mut scanner) = (terms.load.options.strict, Scanner::default());
    (is_strict || (scanner.scan(piece.as_bytes()).is_ok() && scanner.is_at_rest())).then_some(())?;
    let mut parser = Parser::new(syntax, prologue, is_strict).ok()?;
    parser.feed(piece.as_bytes());
    with_any!(&mut parser, parser => parser.end());
    parser.drain(&Markers::default(), terms).ok()?;
    let Parser::Turtle(parser) = parser else {
        return Some(Prologue::default());
    };
    let prefixes = parser
        .prefixes()
        .map(|(name, iri)| (name.into(), iri.into()));
    Some(Prologue {
        base: parser.base_iri().map(String::from),
        prefixes: prefixes.collect(),
    })
}

impl Syntax for Prologue {
    type Learnt = Self;

    fn cut(&self, text: &[u8], from: usize) -> Option<usize> {
        let ends_statement = |&end: &usize| {
            let line = text[..end].trim_ascii_end();
            matches!(line, [.., b' ' | b'\t' | b'"' | b'>' | b']', b'.'])
        };
        let mut ends = memchr_iter(b'\n', &text[from..]).map(|more| from + more + 1);
        ends.find(|&end| text[end.saturating_sub(3)..end].contains(&b'.') && ends_statement(&end))
    }

    fn parse(&self, piece: &str, terms: &mut Terms<'_, '_>) -> Option<Self> {
        let rest = PlainLines::new(RdfFormat::NTriples, terms).read(piece);
        read_piece(rest, RdfFormat::Turtle, self, terms)
    }

    fn learn(&mut self, learnt: Self) -> Verdict {
        if learnt == *self {
            return Verdict::Unchanged;
        }
        // A new parser accepts only valid namespaces, and has to be given all the prefixes for each
        // piece.
        if learnt.prefixes.len() > MOST_PREFIXES
            || Parser::new(RdfFormat::Turtle, &learnt, false).is_err()
        {
            return Verdict::Refused;
        }
        *self = learnt;
        Verdict::Changed
    }
}

impl Parser {
    fn new(syntax: RdfFormat, prologue: &Prologue, is_strict: bool) -> Result<Self> {
        macro_rules! low_level {
            ($parser:expr) => {
                if is_strict {
                    $parser
                } else {
                    $parser.lenient()
                }
                .low_level()
            };
        }
        macro_rules! with_prologue {
            ($parser:expr) => {{
                let mut parser = $parser;
                if let Some(base) = &prologue.base {
                    parser = parser.with_base_iri(base).map_err(bad_base)?;
                }
                for (name, namespace) in &prologue.prefixes {
                    parser = parser.with_prefix(name, namespace).map_err(bad_base)?;
                }
                parser
            }};
        }
        Ok(match syntax {
            RdfFormat::NTriples => Self::NTriples(low_level!(NTriplesParser::new())),
            RdfFormat::NQuads => Self::NQuads(low_level!(NQuadsParser::new())),
            RdfFormat::TriG => Self::TriG(low_level!(with_prologue!(TriGParser::new()))),
            RdfFormat::N3 => Self::N3(low_level!(with_prologue!(N3Parser::new()))),
            _ => Self::Turtle(low_level!(with_prologue!(TurtleParser::new()))),
        })
    }

    fn feed(&mut self, bytes: &[u8]) {
        with_any!(self, parser => parser.extend_from_slice(bytes));
    }

    /// Emits all the quads that the input so far yields, and returns whether there were any.
    fn drain(&mut self, markers: &Markers, terms: &mut Terms<'_, '_>) -> Result<bool> {
        let mut has_read = false;
        while let Some(quad) = self.next() {
            let quad = quad.map_err(|error| markers.placed(error))?;
            has_read = true;
            match markers.line > 0 && quad.predicate.as_str() == *GRAPH_MARKER {
                true => terms.emit_graph(quad.graph_name)?,
                false => terms.emit(quad)?,
            }
        }
        Ok(has_read)
    }

    #[inline]
    fn next(&mut self) -> Option<Result<Quad>> {
        let error = |error: TurtleSyntaxError| parse_error(RdfSyntaxError::from(error).into());
        let in_default = |triple: Triple| triple.in_graph(GraphName::DefaultGraph);
        Some(match self {
            Self::NTriples(parser) => parser.parse_next()?.map(in_default).map_err(error),
            Self::NQuads(parser) => parser.parse_next()?.map_err(error),
            Self::Turtle(parser) => parser.parse_next()?.map(in_default).map_err(error),
            Self::TriG(parser) => parser.parse_next()?.map_err(error),
            Self::N3(parser) => parser.parse_next()?.map_err(error).and_then(plain_quad),
        })
    }
}

impl Markers {
    fn add(&mut self, parser: &mut Parser, position: Position) {
        let marker = format!("[]<{}>[]", *GRAPH_MARKER);
        parser.feed(marker.as_bytes());
        if std::mem::replace(&mut self.line, position.line) != position.line {
            self.columns.clear();
        }
        let start = position.column + (self.columns.len() * marker.len()) as u64;
        self.columns.push(start..start + marker.len() as u64);
    }

    /// Moves the position of an error from the parser's input to the document as it was written.
    fn placed(&self, error: Error) -> Error {
        let Some(Position { line, column }) = error.position() else {
            return error;
        };
        let line = line + self.lines_before;
        let before = (self.columns.iter()).filter(|it| line == self.line && it.start <= column);
        let column = column - before.map(|it| it.end.min(column) - it.start).sum::<u64>();
        error.at(Position { line, column })
    }
}

/// Converts an N3 quad to RDF. This can fail, since N3 allows any term in any position.
fn plain_quad(quad: N3Quad) -> Result<Quad> {
    let refusal = |term: &N3Term, places: &str| {
        let kind = match term {
            N3Term::Literal(_) => "literals",
            N3Term::BlankNode(_) => "blank nodes",
            _ => "variables",
        };
        Err(Error::invalid(format!("RDF has no {kind} as {places}")))
    };
    let subject: NamedOrBlankNode = match quad.subject {
        N3Term::NamedNode(iri) => iri.into(),
        N3Term::BlankNode(node) => node.into(),
        other => return refusal(&other, "subjects"),
    };
    let N3Term::NamedNode(predicate) = quad.predicate else {
        return refusal(&quad.predicate, "predicates");
    };
    let object: Term = match quad.object {
        N3Term::NamedNode(iri) => iri.into(),
        N3Term::BlankNode(node) => node.into(),
        N3Term::Literal(literal) => literal.into(),
        other => return refusal(&other, "objects"),
    };
    Ok(Quad::new(subject, predicate, object, quad.graph_name))
}
