//! What all notations of grammar text share: a production, and the declarations between productions.

use super::expression::{Name, Parser};
use super::{Expr, Token};
use crate::error::Result;

#[derive(Debug)]
pub(super) struct Production {
    pub head: Name,
    pub body: Expr<Name>,
}

/// Reads past blank lines and `PREFIX` or `BASE` declarations, and returns whether anything follows.
pub(super) fn skip_declarations(parser: &mut Parser<'_>) -> Result<bool> {
    while parser.lexer.eat(Token::LineEnd) || parser.declare()? {}
    Ok(parser.lexer.token != Token::End)
}

/// Replaces each name in the bodies by an expression.
pub(super) fn substitute(
    productions: &mut [Production],
    mut replace: impl FnMut(&Name) -> Expr<Name>,
) -> Result<()> {
    for Production { body, .. } in productions {
        *body = body.substitute(&mut |name| Ok(replace(name)))?;
    }
    Ok(())
}
