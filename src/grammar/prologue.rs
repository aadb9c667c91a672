//! What stands before a query or an operation of an update: `PREFIX`, `BASE` and `PATH`.

use oxiri::Iri;

use super::expression::Parser;
use super::rules::{Source, WrittenRule};
use super::{Environment, Lexer, Prefixes, Rules};
use crate::budget::{Budget, Meter};
use crate::error::Result;

/// The parser of a request's prologues, with the rules that it has read so far. The SPARQL parser
/// continues with the same lexer, prefixes and meter, and comes back for each further prologue.
pub(crate) struct Prologue<'a> {
    pub parser: Parser<'a>,
    source: Source<'a>,
    written: Vec<WrittenRule<'a>>,
}

impl<'a> Prologue<'a> {
    pub fn new(
        text: &'a str,
        base: Option<Iri<String>>,
        environment: &Environment,
        budget: &'a Budget,
    ) -> Self {
        let lexer = Lexer::sparql(text);
        Self {
            parser: Parser::new(lexer, Prefixes::new(base, environment), budget),
            source: Source { text, file: None },
            written: Vec::new(),
        }
    }

    /// Reads declarations and rules for as long as they come.
    pub fn read(&mut self) -> Result<()> {
        loop {
            if self.parser.lexer.at_keyword("PATH") {
                let rule = WrittenRule::read(&mut self.parser, self.source)?;
                self.written.push(rule);
            } else if !self.parser.declare()? {
                return Ok(());
            }
        }
    }

    pub fn has_rules(&self) -> bool {
        !self.written.is_empty()
    }

    /// The request's rules with the `saved` ones, and the meter that holds all that was parsed.
    pub fn finish(self, saved: &Rules) -> Result<(Rules, Meter)> {
        let rules = saved.with(&self.written, self.parser.limits)?;
        Ok((rules, self.parser.meter))
    }
}
