//! Places and words a syntax error of spargebra.
//!
//! It reports the furthest point at which it failed, and a keyword fails only once all its letters
//! have been read. So its place can lie a dozen characters past the fault, and what it says it
//! expected there is chance. With the nearby tokens spread apart, that point falls on the faulty one.

use spargebra::SparqlSyntaxError;

use crate::error::{Error, Position};
use crate::grammar::{Dialect, Lexer, Token};

/// Longer than any keyword.
const GAP: &str = "                    ";

/// `parse` has failed on `text` with `error`.
pub(super) fn explain(
    error: &SparqlSyntaxError,
    text: &str,
    parse: impl FnOnce(&str) -> Option<SparqlSyntaxError>,
) -> Error {
    let Some((reported, _)) = read(error, text) else {
        return Error::invalid(error.to_string());
    };
    // Each piece starts at a token that may have space before it: its offsets in both texts.
    let (mut spread, mut pieces) = (String::new(), vec![(0, 0)]);
    let mut lexer = Lexer::new(text, Dialect::Sparql);
    let mut before = Token::End;
    loop {
        let is_bracket = |token| {
            matches!(
                token,
                Token::Mark('{' | '}' | '(' | ')' | '[' | ']' | ';' | ',')
            )
        };
        let stands_apart = lexer.start > lexer.previous_end
            || is_bracket(before)
            || is_bracket(lexer.token)
            || lexer.token == Token::End;
        if stands_apart && lexer.previous_end + 4 * GAP.len() >= reported {
            spread.extend([&text[pieces[pieces.len() - 1].0..lexer.start], GAP]);
            pieces.push((lexer.start, spread.len()));
            if lexer.start > reported {
                break;
            }
        }
        if lexer.token == Token::End {
            break;
        }
        before = lexer.token;
        lexer.advance();
    }
    spread.extend([&text[pieces[pieces.len() - 1].0..], GAP]);
    let (offset, objection) = parse(&spread)
        .and_then(|error| read(&error, &spread))
        .map_or((reported, None), |(offset, objection)| {
            (
                pieces[pieces.partition_point(|&(_, spread)| spread <= offset) - 1].0,
                objection,
            )
        });
    let lexer = Lexer::new(&text[offset..], Dialect::Sparql);
    let objection = counted_repeat(text, offset).or(objection);
    let cause = objection.unwrap_or_else(|| match lexer.token {
        Token::End => "the text ends too soon; is a bracket or a string left open?".to_owned(),
        _ => format!(
            "`{}` is not expected here{}",
            lexer.written().chars().take(40).collect::<String>(),
            hint(&lexer)
        ),
    });
    Error::invalid(format!("SPARQL syntax error: {cause}")).at(Position::in_text(text, offset))
}

/// Advice, if the fault at `offset` is a count in braces after a path.
fn counted_repeat(text: &str, offset: usize) -> Option<String> {
    let (count, _) = text[offset..].strip_prefix('{')?.split_once('}')?;
    let is_count = |c: char| c.is_ascii_digit() || c == ',' || c == ' ';
    if count.trim().is_empty() || !count.chars().all(is_count) {
        return None;
    }
    let mut lexer = Lexer::new(&text[..offset], Dialect::Sparql);
    let (mut open_brackets, mut path_start) = (Vec::new(), None);
    while lexer.token != Token::End {
        path_start = match lexer.token {
            Token::Iri(_) | Token::Prefixed(..) | Token::Word("a") => Some(lexer.start),
            Token::Mark(')') => open_brackets.pop(),
            token => {
                open_brackets.extend((token == Token::Mark('(')).then_some(lexer.start));
                None
            }
        };
        lexer.advance();
    }
    let repeat = format!("{}{{{count}}}", &text[path_start?..lexer.previous_end]);
    Some(format!(
        "only a rule can count repeats; write `PATH <urn:repeat> = {repeat}` before the query, and <urn:repeat> in its place"
    ))
}

fn hint(lexer: &Lexer<'_>) -> &'static str {
    let is_any = |keywords: &[&str]| keywords.iter().any(|keyword| lexer.at_keyword(keyword));
    if is_any(&["INSERT", "DELETE", "CLEAR", "DROP", "CREATE"]) {
        "; is this an update, sent as a query?"
    } else if is_any(&["ASK", "CONSTRUCT", "DESCRIBE", "SELECT"]) {
        "; is this a query, sent as an update, or a subquery without braces of its own?"
    } else {
        ""
    }
}

/// The offset of an error, which spargebra gives only as text, and its objection if that is a
/// sentence and not a token.
fn read(error: &SparqlSyntaxError, text: &str) -> Option<(usize, Option<String>)> {
    let message = error.to_string();
    let (place, expected) = message
        .strip_prefix("error at ")?
        .split_once(": expected ")?;
    let (line, column) = place.split_once(':')?;
    let line_start: usize = text
        .split_inclusive('\n')
        .take(line.parse::<usize>().ok()? - 1)
        .map(str::len)
        .sum();
    let within = text[line_start..]
        .char_indices()
        .nth(column.parse::<usize>().ok()? - 1);
    let mut options = expected
        .strip_prefix("one of ")
        .unwrap_or(expected)
        .split(", ");
    let sentence =
        options.find(|option| option.starts_with(char::is_alphabetic) && option.contains(' '));
    Some((
        within.map_or(text.len(), |(at, _)| line_start + at),
        sentence.map(str::to_owned),
    ))
}
