//! The replacement of `fn:replace`: text in which `$1` stands for what a group matched.

use super::invalid;
use crate::error::Result;

pub(super) enum Piece<'a> {
    Text(&'a str),
    /// Group 0 is the whole match.
    Group(usize),
}

/// The pieces of a replacement for a pattern with this many groups. Under the flag `q` it is literal.
pub(super) fn pieces(
    replacement: &str,
    groups: usize,
    is_literal: bool,
) -> impl Iterator<Item = Result<Piece<'_>>> + Clone {
    let mut rest = replacement;
    std::iter::from_fn(move || {
        let special = rest.find(['$', '\\']).filter(|_| !is_literal);
        let read = match (special.unwrap_or(rest.len()), rest.as_bytes()) {
            (_, []) => return None,
            (0, [b'\\', b'\\' | b'$', ..]) => Some((Piece::Text(&rest[1..2]), 2)),
            (0, [b'$', ..]) => reference(rest, groups),
            (0, _) => None,
            (plain, _) => Some((Piece::Text(&rest[..plain]), plain)),
        };
        let Some((piece, length)) = read else {
            rest = "";
            let cause =
                r"is not valid: `$` needs the number of a group, and `\` a `$` or `\` after it";
            return Some(Err(invalid("replacement", replacement, cause)));
        };
        rest = &rest[length..];
        Some(Ok(piece))
    })
}

/// Reads `$N`, with as many digits as name a group, or `${N}`, which XPath lacks.
fn reference(text: &str, groups: usize) -> Option<(Piece<'_>, usize)> {
    let start = if text.starts_with("${") { 2 } else { 1 };
    let (mut number, mut end) = (0, start);
    while let Some(digit @ b'0'..=b'9') = text.as_bytes().get(end)
        && let longer = number * 10 + usize::from(digit - b'0')
        && longer <= groups.max(9)
    {
        (number, end) = (longer, end + 1);
    }
    let is_closed = start == 1 || text[end..].starts_with('}');
    let piece = if number <= groups {
        Piece::Group(number)
    } else {
        Piece::Text("")
    };
    (end > start && is_closed).then_some((piece, end + start - 1))
}
