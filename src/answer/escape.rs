//! Escapes text and terms for each output syntax.

use oxigraph::model::vocab::xsd;

use crate::error::{Error, Result};
use crate::graph::{TermView, first_unfit_for_xml};

#[inline(always)]
pub(super) fn put<const N: usize>(out: &mut Vec<u8>, pieces: [&str; N]) {
    for piece in pieces {
        out.extend_from_slice(piece.as_bytes());
    }
}

/// Whether any byte of `text` is special. There is no early exit, so that the compiler can
/// vectorise the loop.
#[inline(always)]
fn has_any(text: &str, is_special: impl Fn(u8) -> bool) -> bool {
    text.bytes()
        .fold(false, |found, byte| found | is_special(byte))
}

/// Writes `text`, with what `replace` writes in place of each special byte.
#[inline(always)]
fn replacing(
    out: &mut Vec<u8>,
    text: &str,
    is_special: impl Fn(u8) -> bool,
    replace: impl Fn(&mut Vec<u8>, u8),
) {
    if !has_any(text, &is_special) {
        return put(out, [text]);
    }
    for piece in text.as_bytes().split_inclusive(|&byte| is_special(byte)) {
        out.extend_from_slice(piece);
        if let Some(special) = out.pop_if(|byte| is_special(*byte)) {
            replace(out, special);
        }
    }
}

/// Writes the content of a string of JSON, Turtle or TSV, which agree on these escapes.
#[inline]
pub(super) fn backslashed(out: &mut Vec<u8>, text: &str) {
    let is_special = |byte| (byte < b' ') | (byte == b'"') | (byte == b'\\') | (byte == 0x7f);
    replacing(out, text, is_special, |out, byte| match byte {
        b'\t' => put(out, ["\\t"]),
        b'\n' => put(out, ["\\n"]),
        b'\r' => put(out, ["\\r"]),
        0x08 => put(out, ["\\b"]),
        0x0c => put(out, ["\\f"]),
        b'"' | b'\\' => out.extend([b'\\', byte]),
        _ => put(out, [&format!("\\u{byte:04X}")]),
    });
}

/// Writes `before`, then the pieces of `text` escaped as the content of a JSON string, then `after`.
#[inline(always)]
pub(super) fn json<const N: usize>(out: &mut Vec<u8>, before: &str, text: [&str; N], after: &str) {
    put(out, [before]);
    text.into_iter().for_each(|piece| backslashed(out, piece));
    put(out, [after]);
}

/// Writes `before`, then the pieces of `text` escaped as the content of an XML element or
/// attribute, then `after`.
#[inline(always)]
pub(super) fn xml<const N: usize>(
    out: &mut Vec<u8>,
    before: &str,
    text: [&str; N],
    after: &str,
) -> Result<()> {
    put(out, [before]);
    text.into_iter()
        .try_for_each(|piece| xml_text(out, piece))?;
    put(out, [after]);
    Ok(())
}

/// Escapes markup, and also carriage returns, which a parser would turn into line feeds, and white
/// space at the ends, which it may trim. Fails on a character that XML cannot hold, for which a
/// parser would refuse the whole document.
fn xml_text(out: &mut Vec<u8>, text: &str) -> Result<()> {
    let is_markup = |byte| matches!(byte, b'<' | b'>' | b'&' | b'"' | b'\'' | b'\r');
    if !has_any(text, |byte| {
        (byte <= b' ') | (byte == 0xef) | is_markup(byte)
    }) {
        put(out, [text]);
        return Ok(());
    }
    if let Some(unfit) = first_unfit_for_xml(text).map(u32::from) {
        return Err(Error::invalid(format!(
            "XML cannot hold the character U+{unfit:04X} of a literal; choose JSON, or for a graph Turtle"
        )));
    }
    let entity = |out: &mut Vec<u8>, byte| match byte {
        b'<' => put(out, ["&lt;"]),
        b'>' => put(out, ["&gt;"]),
        b'&' => put(out, ["&amp;"]),
        b'"' => put(out, ["&quot;"]),
        b'\'' => put(out, ["&apos;"]),
        _ => put(out, ["&#", itoa::Buffer::new().format(byte), ";"]),
    };
    let (leading, rest) = text.split_at(text.len() - text.trim_ascii_start().len());
    let (middle, trailing) = rest.split_at(rest.trim_ascii_end().len());
    leading.bytes().for_each(|byte| entity(out, byte));
    replacing(out, middle, is_markup, entity);
    trailing.bytes().for_each(|byte| entity(out, byte));
    Ok(())
}

/// One field of CSV.
#[inline]
pub(super) fn csv(out: &mut Vec<u8>, text: [&str; 3]) {
    let is_special = |byte| matches!(byte, b'"' | b',' | b'\n' | b'\r');
    if !text.iter().any(|piece| has_any(piece, is_special)) {
        return put(out, text);
    }
    put(out, ["\"", &text.concat().replace('"', "\"\""), "\""]);
}

/// A term of N-Triples.
#[inline]
pub(super) fn n_triples(out: &mut Vec<u8>, term: TermView<'_>) {
    match term {
        TermView::Iri([start, rest]) => put(out, ["<", start, rest, ">"]),
        TermView::Blank([start, rest]) => put(out, ["_:", start, rest]),
        TermView::String(text) => json(out, "\"", [&text], "\""),
        TermView::Tagged { text, language } => {
            json(out, "\"", [&text], "\"@");
            put(out, [language]);
        }
        TermView::Typed { text, datatype } => {
            json(out, "\"", [text], "\"^^<");
            put(out, [datatype, ">"]);
        }
    }
}

/// A term of Turtle or TSV, where a number or a truth value may stand bare.
#[inline]
pub(super) fn turtle(out: &mut Vec<u8>, term: TermView<'_>) {
    match term {
        TermView::Typed { text, datatype } if stands_bare(text, datatype) => put(out, [text]),
        _ => n_triples(out, term),
    }
}

/// Whether Turtle can write this literal without quotes and datatype. A double needs an exponent
/// for that.
fn stands_bare(text: &str, datatype: &str) -> bool {
    let are_digits =
        |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    match unsigned.split_once('.') {
        Some(_) if datatype == xsd::DOUBLE.as_str() => {
            text.contains('E') && text.parse::<f64>().is_ok()
        }
        Some((whole, fraction)) => {
            datatype == xsd::DECIMAL.as_str() && are_digits(whole) && are_digits(fraction)
        }
        None if datatype == xsd::BOOLEAN.as_str() => matches!(text, "true" | "false"),
        None => datatype == xsd::INTEGER.as_str() && are_digits(unsigned),
    }
}
