//! Literals as SPARQL writes them, in queries and in the tests of any notation.

use oxigraph::model::Literal;
use oxigraph::model::vocab::xsd;

use super::escapes::codepoint;
use super::token::quote_length;
use super::{Lexer, Prefixes, Token};
use crate::error::{Error, Result};

/// Reads a literal if the lexer is at one.
pub(crate) fn literal(lexer: &mut Lexer<'_>, prefixes: &Prefixes) -> Result<Option<Literal>> {
    let literal = match lexer.token {
        Token::String(_) => {
            let text = string(lexer)?;
            if lexer.eat_text("^^") {
                Literal::new_typed_literal(text, prefixes.named_node(lexer)?)
            } else if let Token::Language(tag) = lexer.token {
                Literal::new_language_tagged_literal(text, tag).map_err(|cause| {
                    lexer.error(format!("this is not a valid language tag: {cause}"))
                })?
            } else {
                return Ok(Some(text.into()));
            }
        }
        Token::Number(text) if text.contains(['e', 'E']) => {
            Literal::new_typed_literal(text, xsd::DOUBLE)
        }
        Token::Number(text) if text.contains('.') => Literal::new_typed_literal(text, xsd::DECIMAL),
        Token::Number(text) => Literal::new_typed_literal(text, xsd::INTEGER),
        _ if lexer.at_keyword("true") => true.into(),
        _ if lexer.at_keyword("false") => false.into(),
        _ => return Ok(None),
    };
    lexer.advance();
    Ok(Some(literal))
}

/// Reads a string, and undoes its escapes.
pub(crate) fn string(lexer: &mut Lexer<'_>) -> Result<String> {
    let Token::String(written) = lexer.token else {
        return Err(lexer.expected("a string"));
    };
    let (quote, mut rest) = written.split_at(quote_length(written));
    let unclosed = |cause| lexer.error(format!("SPARQL syntax error: {cause}"));
    let mut text = String::with_capacity(rest.len());
    loop {
        let (plain, special) = rest.split_at(rest.find('\\').unwrap_or(rest.len()));
        if quote.len() == 1 && plain.contains(['\n', '\r']) {
            return Err(unclosed(
                "this string is left open at the end of its line; one of several lines needs three quotes",
            ));
        }
        if special.len() < 2 {
            let last = plain.strip_suffix(quote).filter(|_| special.is_empty());
            text += last
                .ok_or_else(|| unclosed("the text ends too soon, as this string is left open"))?;
            lexer.advance();
            return Ok(text);
        }
        let (character, length) = escape(special).ok_or_else(|| {
            let message = r#"SPARQL syntax error: a string has only the escapes \t \b \n \r \f \" \' \\ \uXXXX and \UXXXXXXXX; write a backslash, as in a regular expression, twice"#;
            Error::invalid(message).at(lexer.position(lexer.start + written.len() - special.len()))
        })?;
        text += plain;
        text.push(character);
        rest = &special[length..];
    }
}

/// The character and the length of the escape that `text` starts with.
fn escape(text: &str) -> Option<(char, usize)> {
    let character = match text.as_bytes()[1] {
        b't' => '\t',
        b'b' => '\u{8}',
        b'n' => '\n',
        b'r' => '\r',
        b'f' => '\u{c}',
        itself @ (b'"' | b'\'' | b'\\') => itself.into(),
        _ => return codepoint(text),
    };
    Some((character, 2))
}
