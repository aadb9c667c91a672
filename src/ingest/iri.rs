//! Makes valid IRIs out of names, paths and invalid IRIs.
//!
//! Only valid IRIs enter the store, so every term can be written in a query and survives a dump.

use std::path::Path;

use oxiri::{Iri, IriParseError, IriRef};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode, percent_encode_byte};

/// The ASCII characters that may not stand in the path of an IRI.
const NOT_IN_PATH: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'.')
    .remove(b'_')
    .remove(b'~')
    .remove(b'/')
    .remove(b':')
    .remove(b'@')
    .remove(b'!')
    .remove(b'$')
    .remove(b'&')
    .remove(b'\'')
    .remove(b'(')
    .remove(b')')
    .remove(b'*')
    .remove(b'+')
    .remove(b',')
    .remove(b';')
    .remove(b'=');

/// Whether it is a valid absolute IRI, and if not, why.
#[inline]
pub(super) fn check(iri: &str) -> Result<(), IriParseError> {
    match is_plainly_valid(iri.as_bytes()) {
        true => Ok(()),
        false => Iri::parse(iri).map(drop),
    }
}

/// A fast path that accepts most IRIs of the web, in a tenth of the time that parsing one takes.
#[inline]
fn is_plainly_valid(iri: &[u8]) -> bool {
    let Some(rest) = (iri.strip_prefix(b"http://")).or_else(|| iri.strip_prefix(b"https://"))
    else {
        return false;
    };
    let (host, path) = rest.split_at(memchr::memchr(b'/', rest).unwrap_or(rest.len()));
    // These loops have no branch, so the compiler can vectorise them.
    let is_plain =
        |byte: u8| byte.is_ascii_alphanumeric() | matches!(byte, b'-' | b'.' | b'_' | b'~');
    let is_mark = |byte: u8| matches!(byte, b'#' | b'&'..=b'/' | b':' | b';' | b'=' | b'?' | b'@');
    host.iter().fold(true, |all, &byte| all & is_plain(byte))
        && path
            .iter()
            .fold(true, |all, &byte| all & (is_plain(byte) | is_mark(byte)))
        && memchr::memchr_iter(b'#', path).nth(1).is_none()
}

/// Appends a name to a namespace. Different names give different IRIs.
pub(super) fn push_name(iri: &mut String, name: &str) {
    if is_word(name) {
        iri.push_str(name);
    } else if name.is_ascii() {
        iri.extend(percent_encode(name.as_bytes(), NOT_IN_PATH));
    } else {
        name.chars()
            .for_each(|character| push_character(iri, character));
    }
}

/// Whether a name has only ASCII letters, digits and underscores, and so needs no escaping in an
/// IRI.
#[inline]
pub(super) fn is_word(name: &str) -> bool {
    (name.bytes()).fold(true, |all, byte| {
        all & (byte.is_ascii_alphanumeric() | (byte == b'_'))
    })
}

/// The `file:` IRI of an absolute path.
pub(super) fn of_file(path: &Path) -> String {
    let path = path
        .to_string_lossy()
        .replace(std::path::MAIN_SEPARATOR, "/");
    let mut iri = String::from("file:///");
    push_name(&mut iri, path.trim_start_matches('/'));
    iri
}

/// The nearest valid IRI, in which each character that is not allowed in its place is
/// percent-encoded. A relative IRI gives `None` if there is no base.
pub(super) fn repaired(invalid: &str, base: Option<&str>) -> Option<String> {
    let mut encoded = String::new();
    let invalid = invalid.trim_matches([' ', '\t', '\n', '\r']);
    let fragment = invalid.find('#');
    for (at, character) in invalid.char_indices() {
        let is_syntax = match character {
            '?' => true,
            '#' => fragment == Some(at),
            '%' => invalid
                .as_bytes()
                .get(at + 1..at + 3)
                .is_some_and(|digits| digits.iter().all(u8::is_ascii_hexdigit)),
            _ => false,
        };
        if is_syntax {
            encoded.push(character);
        } else {
            push_character(&mut encoded, character);
        }
    }
    if IriRef::parse(encoded.as_str()).is_err() {
        // The remaining fault must be in the authority, as in `http://host:port/`, or in the
        // scheme.
        let has_scheme = |&colon: &usize| Iri::parse(&encoded[..=colon]).is_ok();
        let (scheme, rest) = encoded.split_at(
            encoded
                .find(':')
                .filter(has_scheme)
                .map_or(0, |colon| colon + 1),
        );
        encoded = [scheme, &rest.replace(':', "%3A").replace('@', "%40")].concat();
    }
    if Iri::parse(encoded.as_str()).is_ok() {
        return Some(encoded);
    }
    Some(Iri::parse(base?).ok()?.resolve(&encoded).ok()?.into_inner())
}

fn push_character(iri: &mut String, character: char) {
    let mut buffer = [0; 4];
    let text = &*character.encode_utf8(&mut buffer);
    if character.is_ascii() {
        iri.extend(percent_encode(text.as_bytes(), NOT_IN_PATH));
    } else if IriRef::parse(text).is_ok() {
        iri.push(character);
    } else {
        iri.extend(text.bytes().map(percent_encode_byte));
    }
}
