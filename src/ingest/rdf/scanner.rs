//! A scanner for what the parser of Turtle and its relatives does not report.
//!
//! In its lenient mode that parser lets a string or an IRI run on past the end of its line, so that
//! one missing quote would swallow the statements after it. It also ignores empty graphs.

use super::terms::check_language;

/// Why a scan stopped at a byte.
pub(super) enum Stop {
    Fault(String),
    /// The byte closes braces with nothing in them.
    EmptyBraces,
}

impl<T: Into<String>> From<T> for Stop {
    fn from(message: T) -> Self {
        Self::Fault(message.into())
    }
}

/// The bytes that change nothing inside an IRI or a short string.
const IS_PLAIN: [bool; 256] = {
    let (mut table, mut byte) = ([true; 256], 0);
    while byte < 128 {
        table[byte] = !matches!(
            byte as u8,
            b'<' | b'>' | b'"' | b'\'' | b'\\' | b'\n' | b'\r'
        );
        byte += 1;
    }
    table
};

#[derive(Default)]
pub(super) struct Scanner {
    state: State,
    is_escaped: bool,
    language: String,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum State {
    #[default]
    Between,
    /// After `{` and nothing but blanks and comments.
    Braces,
    Comment {
        in_braces: bool,
    },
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
    /// Inside a long string, after `closing` of the three quotes that end it.
    Long {
        quote: u8,
        closing: u8,
    },
}

impl Scanner {
    /// Scans to the end of `bytes`, or returns the offset at which it stopped and why.
    pub fn scan(&mut self, bytes: &[u8]) -> Result<(), (usize, Stop)> {
        let mut at = 0;
        while let Some(&byte) = bytes.get(at) {
            self.step(byte).map_err(|stop| (at, stop))?;
            at += 1;
            if matches!(self.state, State::Iri | State::Short { .. }) && !self.is_escaped {
                let is_plain = |byte: &&u8| IS_PLAIN[usize::from(**byte)];
                at += bytes[at..].iter().take_while(is_plain).count();
            }
        }
        Ok(())
    }

    /// Whether the scanner is back in its initial state, outside any string, IRI or comment.
    pub fn is_at_rest(&self) -> bool {
        self.state == State::Between && !self.is_escaped
    }

    #[inline]
    fn step(&mut self, byte: u8) -> Result<(), Stop> {
        use State::{
            Arrow, Between, Braces, Comment, Iri, IriStart, Language, Long, Opening, Short,
        };
        if std::mem::take(&mut self.is_escaped) {
            if self.state == Between && !b"_~.-!$&'()*+,;=/?#@%".contains(&byte) {
                return Err("this character may not follow a backslash in a name".into());
            }
            return Ok(());
        }
        self.state = match (self.state, byte) {
            (Comment { in_braces: true }, b'\n' | b'\r') => Braces,
            (Comment { .. }, b'\n' | b'\r') => Between,
            (Comment { .. }, _) | (Braces, b' ' | b'\t' | b'\n' | b'\r') => self.state,
            (Braces, b'#') => Comment { in_braces: true },
            (Braces, b'}') => {
                self.state = Between;
                return Err(Stop::EmptyBraces);
            }
            (Braces, _) => return self.step_from(Between, byte),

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
            (Between, b'#') => Comment { in_braces: false },
            (Between, b'{') => Braces,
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
    fn step_from(&mut self, state: State, byte: u8) -> Result<(), Stop> {
        self.state = state;
        self.step(byte)
    }
}
