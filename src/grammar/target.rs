//! The IRI or literal at the end of a test, which is written as in SPARQL in every notation.

use oxigraph::model::{NamedNode, Term};

use super::{Dialect, Lexer, Prefixes, Token, literal};
use crate::error::Result;
use crate::graph::normalised;

/// Reads the `= term` that may stand before the `]` of a test. SPARQL needs no `=`.
pub(super) fn read(lexer: &mut Lexer<'_>, prefixes: &Prefixes) -> Result<Option<Term>> {
    let dialect = lexer.dialect;
    let starts_term = matches!(
        lexer.token,
        Token::Iri(_) | Token::Prefixed(..) | Token::String(_) | Token::Number(_) | Token::Word(_)
    );
    if lexer.token != Token::Mark('=') && !(starts_term && dialect == Dialect::Sparql) {
        return Ok(None);
    }
    lexer.dialect = Dialect::Sparql;
    lexer.eat(Token::Mark('='));
    let term = term(lexer, prefixes);
    lexer.dialect = dialect;
    term.map(Some)
}

fn term(lexer: &mut Lexer<'_>, prefixes: &Prefixes) -> Result<Term> {
    if let Token::Iri(_) | Token::Prefixed(..) = lexer.token {
        let iri = prefixes.iri(lexer)?;
        lexer.advance();
        return Ok(NamedNode::new_unchecked(iri).into());
    }
    if let Token::Blank(_) = lexer.token {
        let message = "the prefix `_:` is not declared, and no test can lead to a blank node";
        return Err(lexer.error(message));
    }
    let first = lexer.clone();
    let literal = literal(lexer, prefixes)?;
    // The literal must end here, so that `1,5` is reported as one faulty literal.
    let is_whole =
        lexer.start > lexer.previous_end || matches!(lexer.token, Token::Mark(']') | Token::End);
    match (literal.filter(|_| is_whole), first.token) {
        (Some(literal), _) => Ok(normalised(literal.into())),
        (None, Token::Word(_) | Token::Number(_)) => Err(first.expected(
            "an IRI or a literal for the test to lead to (a node of an edge list is written `node:NAME`)",
        )),
        (None, _) => Err(first.expected("an IRI or a literal for the test to lead to")),
    }
}
