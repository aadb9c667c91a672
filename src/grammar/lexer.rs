//! A cursor that moves through a text by [tokens](super::token), past blanks and comments.

use super::token::{self, Token};
use crate::error::{Error, Position};

/// The two notations differ in what a name may hold and in whether a line's end counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dialect {
    Sparql,
    GrammarText,
}

/// A cursor on one token.
#[derive(Clone, Debug)]
pub(crate) struct Lexer<'a> {
    pub dialect: Dialect,
    pub token: Token<'a>,
    /// Where the token starts.
    pub start: usize,
    /// Where the token before it ended.
    pub previous_end: usize,
    text: &'a str,
    end: usize,
    /// Remembers how far the text is known to have no prefixed name. See [`token::sparql`].
    bare_from: usize,
    /// In grammar text, whether a `#` within a name is a part of it. Elsewhere it starts a comment.
    hash_is_in_names: bool,
}

impl<'a> Lexer<'a> {
    pub fn sparql(text: &'a str) -> Self {
        Self::new(text, Dialect::Sparql, false)
    }

    pub fn grammar_text(text: &'a str, hash_is_in_names: bool) -> Self {
        Self::new(text, Dialect::GrammarText, hash_is_in_names)
    }

    fn new(text: &'a str, dialect: Dialect, hash_is_in_names: bool) -> Self {
        let mut lexer = Self {
            dialect,
            token: Token::End,
            start: 0,
            previous_end: 0,
            text,
            end: 0,
            bare_from: text.len(),
            hash_is_in_names,
        };
        lexer.advance();
        lexer
    }

    pub fn advance(&mut self) {
        self.previous_end = self.end;
        self.start = self.end + self.blank_length(&self.text[self.end..]);
        let (token, length) = match self.dialect {
            Dialect::Sparql => token::sparql(self.rest(), &mut self.bare_from),
            Dialect::GrammarText => token::grammar_text(self.rest(), self.hash_is_in_names),
        };
        (self.token, self.end) = (token, self.start + length);
    }

    /// Consumes `bytes` bytes from the start of the current token, whatever its length, and reads
    /// the next token from there.
    pub fn skip(&mut self, bytes: usize) {
        self.end = self.start + bytes;
        self.advance();
    }

    /// Advances past an operator, whichever tokens it seemed to be: `<` may look like the start of
    /// an IRI, and `-` like the sign of a number.
    pub fn eat_text(&mut self, operator: &str) -> bool {
        let found = self.rest().starts_with(operator);
        if found {
            self.skip(operator.len());
        }
        found
    }

    /// Consumes and returns the text from the start of the current token to the next whitespace.
    pub fn take_word(&mut self) -> &'a str {
        let rest = self.rest();
        let word = rest.split(char::is_whitespace).next().unwrap_or(rest);
        self.skip(word.len());
        word
    }

    /// Advances if the current token is `token`, and returns whether it was.
    pub fn eat(&mut self, token: Token<'_>) -> bool {
        let found = self.token == token;
        if found {
            self.advance();
        }
        found
    }

    pub fn at_keyword(&self, keyword: &str) -> bool {
        matches!(self.token, Token::Word(word) if word.eq_ignore_ascii_case(keyword))
    }

    /// Whether the text from the current token on starts with `letters`, ignoring ASCII case.
    pub fn at_text(&self, letters: &str) -> bool {
        let start = self.rest().as_bytes().get(..letters.len());
        start.is_some_and(|start| start.eq_ignore_ascii_case(letters.as_bytes()))
    }

    /// The token as written.
    pub fn written(&self) -> &'a str {
        &self.text[self.start..self.end]
    }

    /// The text from the token on.
    pub fn rest(&self) -> &'a str {
        &self.text[self.start..]
    }

    /// The token for a message: in backticks, and cut if it is long.
    pub fn quoted(&self) -> String {
        format!("`{}`", String::from_iter(self.written().chars().take(40)))
    }

    /// The text from `offset` to the end of the token before this one.
    pub fn since(&self, offset: usize) -> &'a str {
        &self.text[offset..self.previous_end]
    }

    pub fn position(&self, offset: usize) -> Position {
        Position::in_text(self.text, offset)
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::invalid(message).at(self.position(self.start))
    }

    pub fn expected(&self, wanted: &str) -> Error {
        let found = match self.token {
            Token::End => "the end of the text".to_owned(),
            Token::LineEnd => "the end of the line".to_owned(),
            _ => self.quoted(),
        };
        self.error(format!("expected {wanted}, found {found}"))
    }

    fn blank_length(&self, text: &str) -> usize {
        let line_ends_count = self.dialect == Dialect::GrammarText;
        let is_blank = |c: char| {
            (c.is_whitespace() || c == '\u{feff}') && !(line_ends_count && is_line_end(c))
        };
        let mut rest = text.trim_start_matches(is_blank);
        while rest.starts_with('#') {
            rest = rest
                .trim_start_matches(|c| !is_line_end(c))
                .trim_start_matches(is_blank);
        }
        text.len() - rest.len()
    }
}

fn is_line_end(character: char) -> bool {
    matches!(character, '\n' | '\r')
}
