//! Valid IRIs out of names, paths and IRIs that are not.
//!
//! Nothing else enters the store, so every term can be written in a query and survives a dump.

use std::path::Path;

use oxiri::{Iri, IriRef};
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

/// Appends a name to a namespace. Different names give different IRIs.
pub(super) fn push_name(iri: &mut String, name: &str) {
    if name
        .bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
    {
        iri.push_str(name);
    } else {
        name.chars()
            .for_each(|character| push_character(iri, character));
    }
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

/// The nearest valid IRI: what may not stand where it does is percent-encoded.
/// A relative one has none without a base.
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
        // What is left to be wrong is the authority, as in `http://host:port/`, or the scheme.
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
