//! The words and the places of syntax errors.

use std::fmt::Display;

use super::Parser;
use crate::error::Error;
use crate::grammar::{Lexer, Token};

const QUERY_FORMS: &str = "ASK CONSTRUCT DESCRIBE SELECT";
const UPDATE_VERBS: &str = "INSERT DELETE CLEAR DROP CREATE";
const SPARQL_1_2: &str =
    "VERSION TRIPLE SUBJECT PREDICATE OBJECT isTRIPLE LANGDIR STRLANGDIR hasLANG hasLANGDIR";

impl Parser<'_> {
    pub(super) fn placed(&self, error: Error, offset: usize) -> Error {
        error.at(self.lexer().position(offset))
    }

    pub(super) fn error_at(&self, offset: usize, cause: impl Display) -> Error {
        let error = Error::invalid(format!("SPARQL syntax error: {cause}"));
        self.placed(error, offset)
    }

    /// Refuses the next token, in whose place `wanted` should stand.
    pub(super) fn unexpected(&self, wanted: &str) -> Error {
        // If a keyword was split off a word, blame the whole word: `about` was no `a` after all,
        // nor was `a:b` if its line makes no sense with `a :b`.
        let is_at_fault = |word: &&Lexer<'_>| {
            let since = &word.rest()[..self.offset() - word.start];
            since.len() < word.written().len()
                || (matches!(word.token, Token::Prefixed(..)) && !since.contains('\n'))
        };
        let lexer = self.uncut.as_ref().filter(is_at_fault);
        let lexer = lexer.unwrap_or(self.lexer());
        let cause = match lexer.token {
            Token::End if self.depth > 0 => {
                format!("the text ends too soon; is a bracket left open? Expected {wanted}")
            }
            Token::End => format!("the text ends too soon; expected {wanted}"),
            _ if let Some(error) = self.undeclared_prefix(lexer) => return error,
            _ if starts_rule(lexer) => {
                let cause = "a PATH rule must stand before the query, among PREFIX and BASE";
                return lexer.error(cause);
            }
            _ => format!(
                "{} is not expected here; expected {wanted}{}",
                lexer.quoted(),
                hint(lexer)
            ),
        };
        self.error_at(lexer.start, cause)
    }

    fn undeclared_prefix(&self, lexer: &Lexer<'_>) -> Option<Error> {
        match lexer.token {
            Token::Prefixed(prefix, local) if !self.prefixes().resolves(prefix, local) => {
                self.prefixes().named_node(lexer).err()
            }
            _ => None,
        }
    }
}

fn starts_rule(lexer: &Lexer<'_>) -> bool {
    let mut ahead = lexer.clone();
    ahead.advance();
    ahead.advance();
    lexer.at_keyword("PATH") && ahead.token == Token::Mark('=')
}

fn hint(lexer: &Lexer<'_>) -> &'static str {
    let is_any = |keywords: &str| keywords.split(' ').any(|keyword| lexer.at_keyword(keyword));
    let starts_any = |marks: &str| marks.split(' ').any(|mark| lexer.at_text(mark));
    let is_annotation = lexer.at_text("|") && lexer.since(0).ends_with('{');
    if is_any(UPDATE_VERBS) {
        "; is this an update, sent as a query?"
    } else if is_any(QUERY_FORMS) {
        "; is this a query, sent as an update, or a subquery without braces of its own?"
    } else if is_any(SPARQL_1_2) || starts_any("<< ~ --ltr --rtl") || is_annotation {
        "; this is only available in SPARQL 1.2"
    } else if lexer.token == Token::Mark('<') {
        "; an IRI ends with `>`, and holds no blank and none of < \" { } | ^ `"
    } else {
        ""
    }
}
