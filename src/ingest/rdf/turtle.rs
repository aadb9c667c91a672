//! Turtle and its relatives: N-Triples, N-Quads, TriG and N3.
//!
//! The lenient parser lets a string or an IRI run on past the end of its line, so that one missing
//! quote would swallow the statements after it. A scanner in front of it stops that.

use std::io::{self, BufRead, Read};

use oxigraph::io::RdfParser;

use super::parse_error;
use super::terms::{Terms, check_language};
use crate::error::Result;
use crate::ingest::text::{Fault, Text};

pub(super) fn read(text: Text<'_>, parser: RdfParser, terms: &mut Terms<'_, '_>) -> Result<()> {
    // The strict parser needs no scanner, and can say where an invalid IRI stands.
    let (parser, input): (_, Box<dyn Read>) = if terms.load.options.strict {
        (parser, Box::new(text))
    } else {
        let scanned = Scanned {
            text,
            scanner: Scanner::default(),
            fault: None,
        };
        (parser.lenient(), Box::new(scanned))
    };
    parser
        .for_reader(input)
        .try_for_each(|quad| terms.emit(quad.map_err(parse_error)?))
}

/// The text up to the first fault, and then that fault, so that errors come in order.
struct Scanned<'a> {
    text: Text<'a>,
    scanner: Scanner,
    fault: Option<String>,
}

#[derive(Default)]
struct Scanner {
    state: State,
    is_escaped: bool,
    language: String,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum State {
    #[default]
    Between,
    Comment,
    /// Just after `<`.
    IriStart,
    /// After `<=` or `<-`, which are words of N3 if a space follows.
    Arrow,
    Iri,
    Language,
    /// After one quote or two.
    Opening {
        quote: u8,
        count: u8,
    },
    Short {
        quote: u8,
    },
    /// After `closing` of the three quotes that end it.
    Long {
        quote: u8,
        closing: u8,
    },
}

impl Read for Scanned<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut count = 0;
        if self.fault.is_none() {
            for (&byte, slot) in self.text.peek_bytes(buffer.len())?.iter().zip(buffer) {
                if let Err(message) = self.scanner.step(byte) {
                    self.fault = Some(message);
                    break;
                }
                *slot = byte;
                count += 1;
            }
            self.text.consume(count);
        }
        match &self.fault {
            Some(message) if count == 0 => {
                Err(io::Error::other(self.text.error(Fault::new(0, message))))
            }
            _ => Ok(count),
        }
    }
}

impl Scanner {
    #[inline]
    fn step(&mut self, byte: u8) -> Result<(), String> {
        use State::{Arrow, Between, Comment, Iri, IriStart, Language, Long, Opening, Short};
        if std::mem::take(&mut self.is_escaped) {
            if self.state == Between && !b"_~.-!$&'()*+,;=/?#@%".contains(&byte) {
                return Err("this character may not follow a backslash in a name".into());
            }
            return Ok(());
        }
        self.state = match (self.state, byte) {
            (Comment, b'\n' | b'\r') => Between,
            (Comment, _) => Comment,

            (Language, b'-' | b'0'..=b'9' | b'a'..=b'z' | b'A'..=b'Z') => {
                self.language.push(byte.into());
                Language
            }
            (Language, _) => {
                // Directives such as `@prefix` pass for language tags.
                check_language(&self.language)?;
                self.language.clear();
                return self.step_from(Between, byte);
            }

            (Opening { quote, count: 1 }, _) if byte == quote => Opening { quote, count: 2 },
            (Opening { quote, count: 1 }, _) => return self.step_from(Short { quote }, byte),
            (Opening { quote, .. }, _) if byte == quote => Long { quote, closing: 0 },
            (Opening { .. }, _) => return self.step_from(Between, byte),

            (state, b'\\') => {
                self.is_escaped = true;
                match state {
                    Long { quote, .. } => Long { quote, closing: 0 },
                    _ => state,
                }
            }

            (Short { quote } | Long { quote, closing: 2 }, _) if byte == quote => Between,
            (Short { .. }, b'\n' | b'\r') => {
                return Err("the line ends inside a string: its closing quote is missing".into());
            }
            (Short { .. }, _) => self.state,
            (Long { quote, closing }, _) => Long {
                quote,
                closing: if byte == quote { closing + 1 } else { 0 },
            },

            (IriStart, b'<') => {
                return Err("quoted triples (`<<`, RDF-star) are not supported".into());
            }
            (IriStart, b'=' | b'-') => Arrow,
            (Arrow, b' ' | b'\t' | b'\n' | b'\r') => {
                return Err(
                    "N3's `<=` and `<-` can be told from invalid IRIs only with --strict".into(),
                );
            }
            (IriStart | Arrow | Iri, b'>') => Between,
            (IriStart | Arrow | Iri, b'<' | b'\n' | b'\r') => {
                return Err("the `>` that closes an IRI is missing before this place".into());
            }
            (IriStart | Arrow | Iri, _) => Iri,

            (Between, b'?') => {
                return Err(
                    "variables, as in N3 rules and queries, cannot be loaded as data".into(),
                );
            }
            (Between, b'#') => Comment,
            (Between, b'<') => IriStart,
            (Between, b'@') => Language,
            (Between, b'"' | b'\'') => Opening {
                quote: byte,
                count: 1,
            },
            (Between, _) => Between,
        };
        Ok(())
    }

    #[inline(never)]
    fn step_from(&mut self, state: State, byte: u8) -> Result<(), String> {
        self.state = state;
        self.step(byte)
    }
}
