//! The escapes `\uXXXX` and `\UXXXXXXXX`, which SPARQL allows anywhere in a request.
//!
//! The standard replaces them before parsing. Here, the escapes in strings and IRIs are decoded
//! only with their tokens, so that an escaped quote does not end its string.

use std::borrow::Cow;

use super::token;
use crate::error::{Error, Position};

/// The character and the length of the escape that `text` starts with.
pub(super) fn codepoint(text: &str) -> Option<(char, usize)> {
    let length = match text.get(..2)? {
        "\\u" => 6,
        "\\U" => 10,
        _ => return None,
    };
    let mut digits = text.get(2..length)?.chars();
    let number = digits.try_fold(0, |number, digit| Some(number << 4 | digit.to_digit(16)?))?;
    Some((char::from_u32(number)?, length))
}

/// Runs `parse` on a request with its escapes replaced, and maps the position of an error back to
/// the text as it was `sent`.
pub(crate) fn with_escapes_replaced<T>(
    sent: &str,
    parse: impl FnOnce(&str) -> Result<T, Error>,
) -> Result<T, Error> {
    let (mut text, mut copied) = (Cow::Borrowed(""), 0);
    for (at, character, length) in escapes(sent) {
        text.to_mut().push_str(&sent[copied..at]);
        text.to_mut().push(character);
        copied = at + length;
    }
    text += &sent[copied..];
    parse(&text).map_err(|error| {
        let Some(position) = error.position().filter(|_| copied > 0) else {
            return error;
        };
        let mut offset = position.offset_in(&text);
        for (at, character, length) in escapes(sent) {
            if at < offset {
                offset += length - character.len_utf8();
            }
        }
        error.at(Position::in_text(sent, offset))
    })
}

/// The offset, character and length of each escape outside strings, IRIs and comments.
fn escapes(text: &str) -> impl Iterator<Item = (usize, char, usize)> {
    let has_any = text.contains("\\u") || text.contains("\\U");
    let mut rest = if has_any { text } else { "" };
    std::iter::from_fn(move || {
        loop {
            rest = &rest[rest.find(['\\', '#', '<', '"', '\''])?..];
            if let Some((character, length)) = codepoint(rest) {
                let at = text.len() - rest.len();
                rest = &rest[length..];
                return Some((at, character, length));
            }
            let passed = match rest.as_bytes()[0] {
                b'\\' => rest.ceil_char_boundary(2),
                b'#' => rest.find(['\n', '\r'])?,
                _ => token::sparql(rest, &mut 0).1,
            };
            rest = &rest[passed..];
        }
    })
}
