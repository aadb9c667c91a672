//! Grammar text and regexes, read as far as that can be done without a graph.

use super::expression::{Name, Parser, Spelling};
use super::production::{Production, skip_declarations};
use super::{Dialect, Lexer, Prefixes, Token, cnf};
use crate::budget::Limits;
use crate::error::{Error, Position, Result};

/// A grammar as the user wrote it. [`WrittenGrammar::bind`] ties it to a graph's predicates.
#[derive(Debug)]
pub(crate) struct WrittenGrammar<'a> {
    /// The declarations of the text, which also serve for the nodes of the request.
    pub prefixes: Prefixes,
    pub(super) text: &'a str,
    /// One head may have several. There is at least one.
    pub(super) productions: Vec<Production>,
    /// The start symbol that the `.cnf` form names in its trailer.
    pub(super) cnf_start: Option<Name>,
}

impl<'a> WrittenGrammar<'a> {
    /// Reads rules, in the notation of the papers or in the `.cnf` form.
    pub fn rules(text: &'a str, limits: &'a Limits) -> Result<Self> {
        let mut parser = parser(text, limits);
        let (productions, cnf_start) = if cnf::has_trailer(text) {
            cnf::read(&mut parser)?
        } else {
            (read_productions(&mut parser)?, None)
        };
        if productions.is_empty() {
            return Err(parser.lexer.expected("a rule such as `S -> a S b | a b`"));
        }
        Ok(Self {
            prefixes: parser.prefixes,
            text,
            productions,
            cnf_start,
        })
    }

    /// Reads one right-hand side.
    pub fn regex(text: &'a str, limits: &'a Limits) -> Result<Self> {
        let mut parser = parser(text, limits);
        skip_declarations(&mut parser)?;
        let offset = parser.lexer.start;
        let body = parser.expression()?;
        while parser.lexer.eat(Token::LineEnd) {}
        match parser.lexer.token {
            Token::End => {}
            Token::Arrow => {
                return Err(parser
                    .lexer
                    .error("a regex has no arrow; send rules as a grammar"));
            }
            _ => return Err(parser.lexer.expected("an operator or the end of the regex")),
        }
        let head = Name {
            // No symbol can be spelt like this, so nothing calls it.
            text: "(regex)".to_owned(),
            spelling: Spelling::Bare,
            offset,
        };
        Ok(Self {
            prefixes: parser.prefixes,
            text,
            productions: vec![Production { head, body }],
            cnf_start: None,
        })
    }

    pub(super) fn error_at(&self, name: &Name, message: String) -> Error {
        Error::invalid(message).at(Position::in_text(self.text, name.offset))
    }
}

fn parser<'a>(text: &'a str, limits: &'a Limits) -> Parser<'a> {
    Parser::new(
        Lexer::new(text, Dialect::GrammarText),
        Prefixes::new(None),
        limits,
    )
}

fn read_productions(parser: &mut Parser<'_>) -> Result<Vec<Production>> {
    let mut productions = Vec::new();
    while skip_declarations(parser)? {
        if parser.at_empty_word() || matches!(parser.lexer.token, Token::Mark(_) | Token::Arrow) {
            return Err(parser.lexer.expected("the head of a rule"));
        }
        let head = parser.name()?;
        if !parser.lexer.eat(Token::Arrow) {
            return Err(parser
                .lexer
                .expected(&format!("`->` after the head `{}`", head.text)));
        }
        let body = parser.expression()?;
        if !matches!(parser.lexer.token, Token::LineEnd | Token::End) {
            return Err(parser
                .lexer
                .expected("a symbol, an operator or the end of the line"));
        }
        productions.push(Production { head, body });
    }
    Ok(productions)
}
