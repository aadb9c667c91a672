//! The functions of sections 17.4.3 and 17.4.6, on strings and their hashes.

use std::borrow::Cow;
use std::mem::take;
use std::ops::Range;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use sha2::Digest;
use spargebra::algebra::Function as Standard;

use crate::budget::Meter;
use crate::error::Result;
use crate::sparql::evaluate::Value::{self, Boolean, Text};
use crate::xpath::{Number, Rounding};

/// All but the unreserved characters of RFC 3986.
const ENCODED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'_')
    .remove(b'.')
    .remove(b'~');

pub(super) fn apply<'a>(function: &Standard, arguments: &mut [Value<'a>]) -> Option<Value<'a>> {
    Some(match (function, arguments) {
        (Standard::StrLen, [Text(text, _)]) => {
            Value::Number(Number::integer(text.chars().count() as u64))
        }
        (Standard::LCase, [Text(text, language)]) => Text(lowercase(take(text)), language.take()),
        (Standard::UCase, [Text(text, language)]) => {
            Text(text.to_uppercase().into(), language.take())
        }
        (Standard::EncodeForUri, [Text(text, _)]) => {
            Value::plain(utf8_percent_encode(text, ENCODED).to_string())
        }
        (Standard::Md5, [Text(text, None)]) => hash::<md5::Md5>(text),
        (Standard::Sha1, [Text(text, None)]) => hash::<sha1::Sha1>(text),
        (Standard::Sha256, [Text(text, None)]) => hash::<sha2::Sha256>(text),
        (Standard::Sha384, [Text(text, None)]) => hash::<sha2::Sha384>(text),
        (Standard::Sha512, [Text(text, None)]) => hash::<sha2::Sha512>(text),
        (Standard::LangMatches, [Text(tag, None), Text(range, None)]) => {
            Boolean(language_matches(tag, range))
        }
        // The arguments have to be compatible in the sense of section 17.4.3.1.2.
        (_, [Text(text, language), Text(part, its_language)])
            if its_language.is_none() || language == its_language =>
        {
            match function {
                Standard::Contains => Boolean(text.contains(&**part)),
                Standard::StrStarts => Boolean(text.starts_with(&**part)),
                Standard::StrEnds => Boolean(text.ends_with(&**part)),
                Standard::StrBefore | Standard::StrAfter => {
                    let side = text.find(&**part).map(|at| match function {
                        Standard::StrBefore => 0..at,
                        _ => at + part.len()..text.len(),
                    });
                    side.map_or(Value::plain(""), |side| {
                        Text(slice(take(text), side), language.take())
                    })
                }
                _ => return None,
            }
        }
        _ => return None,
    })
}

/// The text in lower case. Most labels are in lower case already, and then need no copy.
pub(in crate::sparql::evaluate) fn lowercase(mut text: Cow<'_, str>) -> Cow<'_, str> {
    let may_change = |byte: u8| byte.is_ascii_uppercase() | !byte.is_ascii();
    match text.bytes().fold(false, |any, byte| any | may_change(byte)) {
        true if text.is_ascii() => {
            text.to_mut().make_ascii_lowercase();
            text
        }
        true => text.to_lowercase().into(),
        false => text,
    }
}

/// CONCAT. The result has a language only if all parts have the same one.
pub(super) fn concat<'a>(parts: &[Value<'a>], meter: &mut Meter) -> Result<Option<Value<'a>>> {
    let bytes = parts.iter().map(Value::bytes).sum();
    meter.probe(bytes)?;
    let (mut whole, mut shared) = (String::with_capacity(bytes), None);
    for part in parts {
        let Text(text, language) = part else {
            return Ok(None);
        };
        whole += text;
        let agrees = shared.is_none_or(|shared| shared == language.as_ref());
        shared = Some(language.as_ref().filter(|_| agrees));
    }
    Ok(Some(Text(whole.into(), shared.flatten().cloned())))
}

/// As `fn:substring`, which rounds its numbers and counts characters from 1.
pub(super) fn substring<'a>(arguments: &mut [Value<'a>]) -> Result<Option<Value<'a>>> {
    let [Text(text, language), bounds @ ..] = arguments else {
        return Ok(None);
    };
    let mut rounded = [0.0, f64::INFINITY];
    for (rounded, bound) in std::iter::zip(&mut rounded, &*bounds) {
        let Some(number) = bound.number() else {
            return Ok(None);
        };
        *rounded = number.round(Rounding::Nearest)?.to_double();
    }
    let [first, length] = rounded;
    let after_last = if bounds.len() == 1 {
        length
    } else {
        first + length
    };
    // The cast to `usize` saturates, so a negative position is the start and a huge one the end.
    let offset = |position: f64| {
        let found = text.char_indices().nth((position - 1.0) as usize);
        found.map_or(text.len(), |(offset, _)| offset)
    };
    let part = if first < after_last {
        offset(first)..offset(after_last)
    } else {
        0..0
    };
    Ok(Some(Text(slice(take(text), part), language.take())))
}

fn slice(text: Cow<'_, str>, part: Range<usize>) -> Cow<'_, str> {
    match text {
        Cow::Borrowed(text) => text[part].into(),
        Cow::Owned(text) => text[part].to_owned().into(),
    }
}

fn hash<Hash: Digest>(text: &str) -> Value<'static> {
    Value::plain(hex::encode(Hash::digest(text)))
}

fn language_matches(tag: &str, range: &str) -> bool {
    if range == "*" {
        return !tag.is_empty();
    }
    let mut subtags = tag.split('-');
    range.split('-').all(|wanted| {
        subtags
            .next()
            .is_some_and(|subtag| subtag.eq_ignore_ascii_case(wanted))
    })
}
