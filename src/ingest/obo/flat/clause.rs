//! The value of one line `tag: value {qualifiers} ! comment`, read as leniently as people write it.

use std::borrow::Cow;

/// A value without its comment, cut into its text and the qualifiers that end it.
pub(super) struct Value<'a> {
    pub text: &'a str,
    pub qualifiers: Vec<(&'a str, Cow<'a, str>)>,
}

impl<'a> Value<'a> {
    /// Parses a value. In free text a quote has no special meaning, nor has a `!` with no space before
    /// it, as in a URL.
    pub fn of(written: &'a str, is_free_text: bool) -> Self {
        let written = written.trim();
        let first_slash = memchr::memchr(b'/', written.as_bytes()).unwrap_or(written.len());
        let starts_comment = |at: usize| {
            written[..at].ends_with(char::is_whitespace) || !(is_free_text || first_slash < at)
        };
        let mut value = Self {
            text: written,
            qualifiers: Vec::new(),
        };
        for (at, mark) in marks(written, !is_free_text) {
            if mark == '!' && starts_comment(at) {
                value.text = written[..at].trim_end();
                break;
            }
            if mark == '{'
                && let Some(qualifiers) = qualifiers(&written[at + 1..])
            {
                value = Self {
                    text: written[..at].trim_end(),
                    qualifiers,
                };
                break;
            }
        }
        value
    }

    pub fn qualifier(&self, name: &str) -> Option<&str> {
        let found = self.qualifiers.iter().find(|(key, _)| *key == name);
        found.map(|(_, value)| &**value)
    }

    pub fn words(&self) -> impl Iterator<Item = Cow<'a, str>> + use<'a> {
        self.text.split_whitespace().map(unescaped)
    }
}

/// The text between the quotes that `value` starts with, and the rest. A quote inside may lack its
/// backslash, so the closing one is the first that a list or the end follows after a few words.
pub(super) fn quoted_text(value: &str) -> Option<(Cow<'_, str>, &str)> {
    /// How many words may follow the closing quote: a scope and a type of synonym, or a datatype.
    const MOST_WORDS: usize = 2;
    let inside = value.strip_prefix('"')?;
    let quotes = || {
        marks(inside, false)
            .filter(|&(_, mark)| mark == '"')
            .map(|(at, _)| at)
    };
    let closes = |&at: &usize| {
        let rest = &inside[at + 1..];
        let end = rest.find(['"', '[', '{', '!']).unwrap_or(rest.len());
        !rest[end..].starts_with('"') && rest[..end].split_whitespace().nth(MOST_WORDS).is_none()
    };
    let end = quotes().find(closes).or_else(|| quotes().last())?;
    Some((unescaped(&inside[..end]), inside[end + 1..].trim_start()))
}

/// The id of each cross-reference in the list in brackets that `rest` holds.
pub(super) fn xrefs(rest: &str) -> Vec<Cow<'_, str>> {
    let Some((_, list)) = rest.split_once('[') else {
        return Vec::new();
    };
    let (mut ids, mut start, mut depth) = (Vec::new(), 0, 0_usize);
    for (at, mark) in marks(list, true).chain([(list.len(), ']')]) {
        match mark {
            '[' | '{' => depth += 1,
            ']' | '}' if depth > 0 && at < list.len() => depth -= 1,
            ',' | ']' if depth == 0 || at == list.len() => {
                ids.extend(Some(xref(&list[start..at]).0).filter(|id| !id.is_empty()));
                start = at + 1;
                if mark == ']' {
                    break;
                }
            }
            _ => {}
        }
    }
    ids
}

/// The id of a cross-reference, and its description.
pub(super) fn xref(written: &str) -> (Cow<'_, str>, Option<Cow<'_, str>>) {
    let end = marks(written, false)
        .find(|&(at, mark)| mark == '"' || (mark == '{' && written[..at].ends_with(' ')));
    let (id, rest) = written.split_at(end.map_or(written.len(), |(at, _)| at));
    (
        unescaped(id.trim()),
        quoted_text(rest).map(|(description, _)| description),
    )
}

pub(super) fn unescaped(text: &str) -> Cow<'_, str> {
    if memchr::memchr(b'\\', text.as_bytes()).is_none() {
        return text.into();
    }
    let mut characters = text.chars();
    let next = || match characters.next()? {
        '\\' => Some(match characters.next() {
            Some('n') => '\n',
            Some('t') => '\t',
            Some('W') => ' ',
            other => other.unwrap_or('\\'),
        }),
        other => Some(other),
    };
    std::iter::from_fn(next).collect()
}

/// Parses the pairs `name="value"` up to a `}`. Returns `None` unless at most a comment follows it.
fn qualifiers(text: &str) -> Option<Vec<(&str, Cow<'_, str>)>> {
    let (mut pairs, mut start) = (Vec::new(), 0);
    for (at, mark) in marks(text, true).filter(|(_, mark)| ",{}".contains(*mark)) {
        let (key, value) = text[start..at].split_once('=').filter(|_| mark != '{')?;
        let (key, value) = (key.trim(), value.trim());
        if !key.starts_with(char::is_alphabetic) || key.contains([' ', '(', '[']) {
            return None;
        }
        let bare = value
            .strip_prefix('"')
            .and_then(|value| value.strip_suffix('"'));
        pairs.push((key, unescaped(bare.unwrap_or(value))));
        start = at + 1;
        if mark == '}' {
            let rest = text[start..].trim_start();
            return (rest.is_empty() || rest.starts_with('!')).then_some(pairs);
        }
    }
    None
}

/// The unescaped syntax characters with their offsets. If `skips_quoted`, those in quotes are left
/// out.
fn marks(text: &str, skips_quoted: bool) -> impl Iterator<Item = (usize, char)> {
    let (bytes, mut next) = (text.as_bytes(), 0);
    std::iter::from_fn(move || {
        let mut is_quoted = false;
        loop {
            let at = next + first_of_syntax(bytes.get(next..)?)?;
            next = at + 1;
            match bytes[at] {
                b'\\' => next += 1,
                b'"' if skips_quoted => is_quoted = !is_quoted,
                mark if !is_quoted => return Some((at, mark.into())),
                _ => {}
            }
        }
    })
}

/// The offset of the first syntax character. Most of an ontology is prose, which this skips 16 bytes
/// at a time.
fn first_of_syntax(bytes: &[u8]) -> Option<usize> {
    let is_syntax = |byte: &u8| b"\\\"!,[]{}".iter().fold(false, |is, it| is | (it == byte));
    let is_prose = |chunk: &&[u8; 16]| !chunk.iter().fold(false, |any, it| any | is_syntax(it));
    let passed = 16 * bytes.as_chunks().0.iter().take_while(is_prose).count();
    Some(passed + bytes[passed..].iter().position(is_syntax)?)
}
