//! The tokens of Graphviz's language DOT.

use std::io::BufRead;

use crate::error::{Error, Position, Result};
use crate::ingest::fault::quoted;
use crate::ingest::text::{Text, is_padding};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Token {
    /// A name, a number or a keyword.
    Word,
    /// An id in quotes or in angle brackets, which is never a keyword.
    Quoted,
    /// An edge operator: `->` if it is directed, and `--` if not.
    Edge {
        is_directed: bool,
    },
    Mark(u8),
    End,
}

/// A cursor on one token.
pub(super) struct Lexer<'a> {
    pub token: Token,
    /// The text of a word or a quoted string.
    pub value: String,
    pub position: Position,
    text: Text<'a>,
}

impl<'a> Lexer<'a> {
    pub fn new(text: Text<'a>) -> Result<Self> {
        let mut lexer = Self {
            token: Token::End,
            value: String::new(),
            position: text.position(),
            text,
        };
        lexer.advance().map(|()| lexer)
    }

    pub fn advance(&mut self) -> Result<()> {
        self.skip_blanks()?;
        self.position = self.text.position();
        self.value.clear();
        self.token = match self.ahead()? {
            [None, _] => Token::End,
            [Some(b'-'), Some(second @ (b'>' | b'-'))] => {
                self.text.consume(2);
                Token::Edge {
                    is_directed: second == b'>',
                }
            }
            [Some(b'"'), _] => self.strings()?,
            [Some(b'<'), _] => self.html()?,
            [Some(first), _] if first == b'-' || !first.is_ascii() || is_in_word(first.into()) => {
                let mut is_first = true;
                self.take_while(true, |next| {
                    std::mem::take(&mut is_first) || is_in_word(next)
                })?;
                Token::Word
            }
            [Some(mark), _] => {
                self.text.consume(1);
                Token::Mark(mark)
            }
        };
        Ok(())
    }

    /// Advances if the token is this mark.
    pub fn eat(&mut self, mark: u8) -> Result<bool> {
        let found = self.token == Token::Mark(mark);
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    pub fn at_keyword(&self, keyword: &str) -> bool {
        self.token == Token::Word && self.value.eq_ignore_ascii_case(keyword)
    }

    pub fn at_id(&self) -> bool {
        matches!(self.token, Token::Word | Token::Quoted)
    }

    pub fn id(&mut self, wanted: &str) -> Result<String> {
        if !self.at_id() {
            return Err(self.expected(wanted));
        }
        let id = self.value.clone();
        self.advance().map(|()| id)
    }

    pub fn expected(&self, wanted: &str) -> Error {
        let found = match self.token {
            Token::End => "the end of the file: is it cut short?".into(),
            Token::Word | Token::Quoted => quoted(&self.value),
            Token::Edge { is_directed } => quoted(if is_directed { "->" } else { "--" }),
            Token::Mark(mark) => quoted(&char::from(mark).to_string()),
        };
        Error::invalid(format!("expected {wanted}, found {found}")).at(self.position)
    }

    fn ahead(&mut self) -> Result<[Option<u8>; 2]> {
        let bytes = self.text.peek_bytes(2)?;
        Ok([bytes.first().copied(), bytes.get(1).copied()])
    }

    /// Consumes characters while `holds` is true of them, and appends them to `value` if `keeps`.
    /// Returns false if the text has ended.
    fn take_while(&mut self, keeps: bool, mut holds: impl FnMut(char) -> bool) -> Result<bool> {
        loop {
            let ahead = self.text.peek(1)?;
            let end = ahead.find(|character| !holds(character));
            let passed = &ahead[..end.unwrap_or(ahead.len())];
            self.value.push_str(if keeps { passed } else { "" });
            let length = passed.len();
            self.text.consume(length);
            if end.is_some() || length == 0 {
                return Ok(end.is_some());
            }
        }
    }

    fn skip_blanks(&mut self) -> Result<()> {
        loop {
            self.take_while(false, is_padding)?;
            match self.ahead()? {
                [Some(b'#'), _] | [Some(b'/'), Some(b'/')] => {
                    self.take_while(false, |it| !matches!(it, '\n' | '\r'))?;
                }
                [Some(b'/'), Some(b'*')] => {
                    self.position = self.text.position();
                    self.text.consume(2);
                    let mut before = ' ';
                    self.take_until(false, "comment", |it| {
                        std::mem::replace(&mut before, it) == '*' && it == '/'
                    })?;
                }
                _ => return Ok(()),
            }
        }
    }

    /// Consumes up to and including the character that `closes` the token at `self.position`. If
    /// `keeps`, the characters before it are appended to `value`.
    fn take_until(
        &mut self,
        keeps: bool,
        what: &str,
        mut closes: impl FnMut(char) -> bool,
    ) -> Result<()> {
        if !self.take_while(keeps, |character| !closes(character))? {
            return Err(Error::invalid(format!("this {what} is never closed")).at(self.position));
        }
        self.text.consume(1);
        Ok(())
    }

    /// One string, or several joined by `+`. A backslash escapes only a quote or a line break.
    fn strings(&mut self) -> Result<Token> {
        loop {
            self.text.consume(1);
            let mut is_escaped = false;
            self.take_until(true, "quote", |it| {
                let closes = it == '"' && !is_escaped;
                is_escaped = it == '\\' && !is_escaped;
                closes
            })?;
            self.skip_blanks()?;
            if self.ahead()?[0] != Some(b'+') {
                break;
            }
            self.text.consume(1);
            self.skip_blanks()?;
            if self.ahead()?[0] != Some(b'"') {
                return Err(Error::invalid("expected a string after `+`").at(self.text.position()));
            }
        }
        if self.value.contains('\\') {
            self.value = self
                .value
                .replace("\\\r\n", "")
                .replace("\\\n", "")
                .replace("\\\"", "\"");
        }
        Ok(Token::Quoted)
    }

    fn html(&mut self) -> Result<Token> {
        self.text.consume(1);
        let mut depth = 1_usize;
        self.take_until(true, "`<`", |it| {
            depth = depth + usize::from(it == '<') - usize::from(it == '>');
            depth == 0
        })?;
        Ok(Token::Quoted)
    }
}

fn is_in_word(character: char) -> bool {
    character.is_ascii_alphanumeric()
        || matches!(character, '_' | '.')
        || !(character.is_ascii() || character.is_whitespace())
}
