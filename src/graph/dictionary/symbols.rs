//! Texts packed by FSST, in which one byte stands for a frequent string of up to eight.
//!
//! It halves the labels and definitions of an ontology, and each text can be unpacked by itself.
//! The library's decoder trusts its input, and ours may come from a file, so that half is here.

use fsst::{Compressor, ESCAPE_CODE};

/// For each code its string, filled up with zeros to eight bytes, and then for each its length.
const TABLE_BYTES: usize = 9 * CODES;
const CODES: usize = 256;

pub(super) struct Packer(Compressor);

impl Packer {
    /// It learns its symbols from a sample of `texts`.
    pub fn new(texts: &Vec<&[u8]>) -> Self {
        Self(Compressor::train(texts))
    }

    pub fn pack(&self, text: &[u8], out: &mut Vec<u8>) {
        out.reserve(2 * text.len() + 2);
        // SAFETY: A byte takes at most two, for which there is room, and it returns how many it has written.
        unsafe {
            let len = self.0.compress_into(text, out.spare_capacity_mut());
            out.set_len(out.len() + len);
        }
    }

    pub fn table(&self) -> Vec<u8> {
        let symbols = self.0.symbol_table().iter();
        let mut table = Vec::from_iter(symbols.flat_map(|it| it.to_u64().to_le_bytes()));
        table.resize(8 * CODES, 0);
        table.extend(self.0.symbol_lengths());
        table.resize(TABLE_BYTES, 0);
        table
    }
}

/// The text of some codes, unless they or their `table` make no sense.
#[inline]
pub(super) fn unpack(codes: &[u8], table: &[u8]) -> Option<String> {
    let (strings, lens) = table.first_chunk::<TABLE_BYTES>()?.split_at(8 * CODES);
    let (strings, _) = strings.as_chunks::<8>();
    let mut text = Vec::<u8>::with_capacity(8 * codes.len());
    let (room, mut len, mut codes) = (text.spare_capacity_mut(), 0, codes.iter());
    while let Some(&code) = codes.next() {
        if code == ESCAPE_CODE {
            room[len].write(*codes.next()?);
            len += 1;
        } else {
            room[len..len + 8].write_copy_of_slice(&strings[usize::from(code)]);
            len += usize::from(lens[usize::from(code)]).min(8);
        }
    }
    // SAFETY: Each step has written at least as many bytes as it has counted.
    unsafe { text.set_len(len) };
    as_text(&text)?;
    // SAFETY: It has just been checked.
    Some(unsafe { String::from_utf8_unchecked(text) })
}

/// As `str::from_utf8`, but quicker on the short ASCII that most terms are.
#[inline(always)]
pub(super) fn as_text(bytes: &[u8]) -> Option<&str> {
    match bytes.is_ascii() {
        // SAFETY: ASCII is UTF-8.
        true => Some(unsafe { str::from_utf8_unchecked(bytes) }),
        false => simdutf8::basic::from_utf8(bytes).ok(),
    }
}
