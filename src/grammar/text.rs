//! Grammar text and regexes, read as far as that can be done without a graph.

use std::borrow::Cow;

use super::expression::{Name, Parser, Spelling};
use super::production::{Production, skip_declarations};
use super::pyformlang::{self, Format};
use super::{Dialect, Lexer, Prefixes, Token, boxes, cnf};
use crate::budget::{Budget, Meter};
use crate::error::{Error, Position, Result};

/// A grammar as the user wrote it. [`WrittenGrammar::bind`] ties it to a graph's predicates.
#[derive(Debug)]
pub(crate) struct WrittenGrammar<'a> {
    /// The declarations of the text, which also serve for the nodes of the request.
    pub prefixes: Prefixes,
    pub(super) text: &'a str,
    /// One head may have several. There is at least one.
    pub(super) productions: Vec<Production>,
    /// The start symbols that the text names, if any.
    pub(super) starts: Vec<Name>,
    pub(super) notation: Notation,
    /// Counts the memory of the productions.
    _meter: Meter,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Notation {
    Ours,
    Pyformlang,
    Boxes,
    NormalForm,
}

impl<'a> WrittenGrammar<'a> {
    /// Reads rules, in the notation of the papers or in that of another solver.
    pub fn rules(text: &'a str, budget: &Budget) -> Result<Self> {
        let written = |parser: Parser<'_>, (productions, starts), notation| Self {
            prefixes: parser.prefixes,
            _meter: parser.meter,
            text,
            productions,
            starts,
            notation,
        };
        if boxes::has_boxes(text) {
            let mut parser = parser("", budget);
            let read = boxes::read(text, &mut parser)?;
            return Ok(written(parser, read, Notation::Boxes));
        }
        let format = pyformlang::format_of(text);
        let (ours, starts) = format.map_or((text.into(), Vec::new()), |_| {
            let (ours, starts) = pyformlang::translated(text);
            (Cow::from(ours), starts)
        });
        let mut parser = parser(&ours, budget);
        let (mut read, notation) = match format {
            Some(Format::Regex) => (
                (vec![read_regex(&mut parser)?], Vec::new()),
                Notation::Pyformlang,
            ),
            None if cnf::is_normal_form(text) => (cnf::read(&mut parser)?, Notation::NormalForm),
            Some(Format::Rules) => (
                (read_productions(&mut parser)?, starts),
                Notation::Pyformlang,
            ),
            None => ((read_productions(&mut parser)?, starts), Notation::Ours),
        };
        if read.0.is_empty() {
            return Err(parser.lexer.expected("a rule such as `S -> a S b | a b`"));
        }
        pyformlang::resolve_marks(&mut read.0)?;
        Ok(written(parser, read, notation))
    }

    /// Reads one right-hand side.
    pub fn regex(text: &'a str, budget: &Budget) -> Result<Self> {
        let mut parser = parser(text, budget);
        Ok(Self {
            productions: vec![read_regex(&mut parser)?],
            prefixes: parser.prefixes,
            text,
            starts: Vec::new(),
            notation: Notation::Ours,
            _meter: parser.meter,
        })
    }

    pub(super) fn error_at(&self, name: &Name, message: String) -> Error {
        Error::invalid(message).at(Position::in_text(self.text, name.offset))
    }
}

fn parser<'a>(text: &'a str, budget: &'a Budget) -> Parser<'a> {
    Parser::new(
        Lexer::new(text, Dialect::GrammarText),
        Prefixes::new(None),
        budget,
    )
}

fn read_regex(parser: &mut Parser<'_>) -> Result<Production> {
    skip_declarations(parser)?;
    let head = Name {
        // No symbol can be spelt like this, so nothing calls it.
        text: "(regex)".to_owned(),
        spelling: Spelling::Bare,
        offset: parser.lexer.start,
    };
    let body = parser.expression()?;
    while parser.lexer.eat(Token::LineEnd) {}
    match parser.lexer.token {
        Token::End => Ok(Production { head, body }),
        Token::Arrow => Err((parser.lexer).error("a regex has no arrow; send rules as a grammar")),
        _ => Err(parser.lexer.expected("an operator or the end of the regex")),
    }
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
        let body = parser.rule_body()?;
        if !matches!(parser.lexer.token, Token::LineEnd | Token::End) {
            return Err(parser
                .lexer
                .expected("a symbol, an operator or the end of the line"));
        }
        productions.push(Production { head, body });
    }
    Ok(productions)
}
