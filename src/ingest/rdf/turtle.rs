//! Turtle and its relatives: N-Triples, N-Quads, TriG and N3.
//!
//! Their parsers are fed piece by piece, since on a reader they take no term of over 16 MB.

use std::io::BufRead;

use oxigraph::io::{RdfFormat, RdfSyntaxError};
use oxigraph::model::{GraphName, NamedOrBlankNode, Quad, Term, Triple};
use oxttl::n3::{LowLevelN3Parser, N3Quad, N3Term};
use oxttl::nquads::LowLevelNQuadsParser;
use oxttl::ntriples::LowLevelNTriplesParser;
use oxttl::trig::LowLevelTriGParser;
use oxttl::turtle::LowLevelTurtleParser;
use oxttl::{N3Parser, NQuadsParser, NTriplesParser, TriGParser, TurtleParser, TurtleSyntaxError};

use super::scanner::{Scanner, Stop};
use super::terms::Terms;
use super::{GRAPH_MARKER, bad_base, parse_error};
use crate::error::{Error, Position, Result};
use crate::ingest::fault::Fault;
use crate::ingest::text::Text;

const PIECE_BYTES: usize = 1 << 16;

enum Parser {
    NTriples(LowLevelNTriplesParser),
    NQuads(LowLevelNQuadsParser),
    Turtle(LowLevelTurtleParser),
    TriG(LowLevelTriGParser),
    N3(LowLevelN3Parser),
}

/// The parsers have the same methods, but share no trait.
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

/// The triples that were put into empty graphs, so that the parser names those graphs.
#[derive(Default)]
struct Markers {
    /// The line of the last one, or 0, and by how many columns they have lengthened it.
    line: u64,
    columns: u64,
}

pub(super) fn read(mut text: Text<'_>, syntax: RdfFormat, terms: &mut Terms<'_, '_>) -> Result<()> {
    let (is_strict, has_graphs) = (terms.load.options.strict, syntax == RdfFormat::TriG);
    let mut parser = Parser::new(syntax, terms.load.base.as_deref(), is_strict)?;
    let (mut scanner, mut markers) = (Scanner::default(), Markers::default());
    let mut wanted = PIECE_BYTES;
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
        // A parser scans an unfinished token anew with each piece, so the pieces have to grow.
        let is_stuck = !parser.drain(&markers, terms)? && stop.is_none();
        wanted = if is_stuck { 2 * wanted } else { PIECE_BYTES };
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

impl Parser {
    fn new(syntax: RdfFormat, base: Option<&str>, is_strict: bool) -> Result<Self> {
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
        macro_rules! with_base {
            ($parser:expr) => {
                base.map_or(Ok($parser), |base| $parser.with_base_iri(base))
                    .map_err(bad_base)?
            };
        }
        Ok(match syntax {
            RdfFormat::NTriples => Self::NTriples(low_level!(NTriplesParser::new())),
            RdfFormat::NQuads => Self::NQuads(low_level!(NQuadsParser::new())),
            RdfFormat::TriG => Self::TriG(low_level!(with_base!(TriGParser::new()))),
            RdfFormat::N3 => Self::N3(low_level!(with_base!(N3Parser::new()))),
            _ => Self::Turtle(low_level!(with_base!(TurtleParser::new()))),
        })
    }

    fn feed(&mut self, bytes: &[u8]) {
        with_any!(self, parser => parser.extend_from_slice(bytes));
    }

    /// Passes on all that the text so far says, and returns whether that was anything.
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
            self.columns = 0;
        }
        self.columns += marker.len() as u64;
    }

    /// The error at its place in the text as it was written.
    fn placed(&self, error: Error) -> Error {
        match error.line().zip(error.column()) {
            Some((line, column)) if line == self.line => {
                let column = column.saturating_sub(self.columns).max(1);
                error.at(Position { line, column })
            }
            _ => error,
        }
    }
}

/// N3 allows any term in any place.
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
