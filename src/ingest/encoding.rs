//! Which encoding a text is in.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::fault::quoted;
use crate::error::{Error, Result};

/// The encoding that a byte-order mark, the zero bytes of UTF-16 or an XML declaration shows.
pub(super) fn marked_encoding(head: &[u8]) -> Result<Option<&'static Encoding>> {
    Ok(match head {
        [0xff, 0xfe, 0, 0, ..]
        | [0, 0, 0xfe, 0xff, ..]
        | [1..=255, 0, 0, 0, ..]
        | [0, 0, 0, 1..=255, ..] => {
            return Err(Error::invalid(
                "the data is UTF-32 or not text at all: save it as UTF-8",
            ));
        }
        _ if let Some((encoding, _)) = Encoding::for_bom(head) => Some(encoding),
        [1..=255, 0, _, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, _, ..] => Some(UTF_16BE),
        _ => match declared_label(&String::from_utf8_lossy(head)) {
            // A declaration that can be read as ASCII is not in UTF-16, whatever it says.
            Some(label) => Some(encoding_named(label)?.output_encoding()),
            None => None,
        },
    })
}

fn declared_label(head: &str) -> Option<&str> {
    let (declaration, _) = head.trim_start().strip_prefix("<?xml")?.split_once("?>")?;
    declaration
        .split_once("encoding")?
        .1
        .split(['"', '\''])
        .nth(1)
}

pub(super) fn encoding_named(label: &str) -> Result<&'static Encoding> {
    // The web takes ASCII to mean windows-1252, which would silently garble UTF-8.
    if label.to_ascii_lowercase().ends_with("ascii") {
        return Ok(UTF_8);
    }
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
        Error::invalid(format!(
            "the encoding {} is unknown: save the text as UTF-8",
            quoted(label)
        ))
    })
}
