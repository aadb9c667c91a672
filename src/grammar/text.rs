//! Grammar text and regexes, read as far as that can be done without a graph.

use std::borrow::Cow;

use super::expression::{Name, Parser, Spelling};
use super::production::{Production, skip_declarations};
use super::pyformlang::{self, Format};
use super::{Environment, Lexer, Prefixes, Token, boxes, cnf, svf};
use crate::budget::{Budget, Meter};
use crate::error::{Error, Position, Result};

/// A grammar as the user wrote it. [`WrittenGrammar::bind`] ties it to a graph's predicates.
#[derive(Debug)]
pub(crate) struct WrittenGrammar<'a> {
    /// The declarations of the text, which also serve for the nodes of the request.
    pub prefixes: Prefixes,
    pub(super) text: &'a str,
    /// The productions, of which there is at least one. Several may have the same head.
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
    Svf,
}

impl<'a> WrittenGrammar<'a> {
    /// Reads rules, in the notation of the papers or in that of another solver.
    pub fn rules(text: &'a str, environment: &Environment, budget: &Budget) -> Result<Self> {
        let written = |parser: Parser<'_>, (productions, starts), notation| Self {
            prefixes: parser.prefixes,
            _meter: parser.meter,
            text,
            productions,
            starts,
            notation,
        };
        if boxes::has_boxes(text) {
            let mut parser = parser("", false, environment, budget);
            let read = boxes::read(text, &mut parser)?;
            return Ok(written(parser, read, Notation::Boxes));
        }
        let format = pyformlang::format_of(text);
        let (ours, starts) = format.map_or((text.into(), Vec::new()), |_| {
            let (ours, starts) = pyformlang::translated(text);
            (Cow::from(ours), starts)
        });
        let is_svf = svf::has_sections(text);
        let is_normal_form = format.is_none() && !is_svf && cnf::is_normal_form(text);
        let mut parser = parser(
            &ours,
            is_normal_form || has_hash_in_head(text),
            environment,
            budget,
        );
        let (mut read, notation) = match format {
            Some(Format::Regex) => (
                (vec![read_regex(&mut parser)?], Vec::new()),
                Notation::Pyformlang,
            ),
            None if is_svf => (svf::read(&mut parser)?, Notation::Svf),
            None if is_normal_form => (cnf::read(&mut parser)?, Notation::NormalForm),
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

    /// Reads a regex, which is written like the right-hand side of a rule.
    pub fn regex(text: &'a str, environment: &Environment, budget: &Budget) -> Result<Self> {
        let mut parser = parser(text, false, environment, budget);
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

fn parser<'a>(
    text: &'a str,
    hash_is_in_names: bool,
    environment: &Environment,
    budget: &'a Budget,
) -> Parser<'a> {
    let lexer = Lexer::grammar_text(text, hash_is_in_names);
    Parser::new(lexer, Prefixes::new(None, environment), budget)
}

/// Whether any head contains `#`, as the nonterminals that converters generate do: `S#psh_i`, `C#CNF#1`.
fn has_hash_in_head(text: &str) -> bool {
    let mut heads = text
        .split(['\n', '\r'])
        .filter_map(|line| line.split([' ', '\t', '>', '→']).find(|it| !it.is_empty()));
    heads.any(|head| head.contains('#') && !head.trim_start_matches('\u{feff}').starts_with('#'))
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
        let head = parser.head()?;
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
