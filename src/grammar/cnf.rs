//! The normal forms of CFPQ_Data, POCR and Graspan: a head and its body on each line, with no arrow.
//! POCR puts them under `Production:`, and the start symbols under `Count:`.

use super::expression::{Name, Parser};
use super::production::{Production, skip_declarations};
use super::{Expr, Token};
use crate::error::Result;

const PRODUCTIONS: &str = "Production";
const STARTS: &str = "Count";

/// The sections that tell POCR how to store a symbol. They change no answer, and are skipped.
const HINTS: [&str; 2] = ["Insert", "Follow"];

/// Whether a text is in a normal form: it has POCR's sections, or else only lines of plain symbols.
pub(super) fn is_normal_form(text: &str) -> bool {
    let lines = || {
        text.split(['\n', '\r'])
            .map(str::trim)
            .filter(|line| !line.is_empty() && !line.starts_with('#'))
    };
    let is_section = |line: &str| {
        let name = line
            .split_whitespace()
            .next()
            .and_then(|word| word.strip_suffix(':'));
        name.is_some_and(|name| [PRODUCTIONS, STARTS].contains(&name) || HINTS.contains(&name))
    };
    // A rule with a mistyped arrow, or a regex, must not pass for a normal form.
    let is_plain = |line: &str| {
        !line.contains(['→', '=', '|', '*', '+', '?', '&'])
            && !line.contains("->")
            && !line
                .split_whitespace()
                .any(|word| ["-", ">", ":"].contains(&word))
    };
    lines().any(is_section)
        || (lines().all(is_plain) && lines().any(|line| line.contains(char::is_whitespace)))
}

/// Returns the productions and the start symbols.
pub(super) fn read(parser: &mut Parser<'_>) -> Result<(Vec<Production>, Vec<Name>)> {
    let (mut productions, mut starts, mut section) = (Vec::new(), Vec::new(), PRODUCTIONS);
    while skip_declarations(parser)? {
        let mut sections = [PRODUCTIONS, STARTS].into_iter().chain(HINTS);
        if let Some(next) = sections.find(|name| parser.lexer.eat(Token::Prefixed(name, ""))) {
            section = next;
        } else if section == PRODUCTIONS {
            productions.push(production(parser)?);
        } else if !parser.lexer.eat(Token::Mark(',')) {
            starts.extend(Some(parser.name()?).filter(|_| section == STARTS));
        }
    }
    if section == STARTS && starts.is_empty() {
        return Err(parser.lexer.expected("the start symbol after `Count:`"));
    }
    Ok((productions, starts))
}

fn production(parser: &mut Parser<'_>) -> Result<Production> {
    let (head, mut body) = (parser.name()?, Vec::new());
    while !matches!(parser.lexer.token, Token::LineEnd | Token::End) {
        body.push(parser.factor_or_word()?);
    }
    let body = Expr::Sequence(body);
    Ok(Production { head, body })
}
