//! String compression by FSST (Fast Static Symbol Table), in which a one-byte code stands for a
//! frequent string of up to eight bytes.
//!
//! It halves the labels and definitions of an ontology, and each text can be unpacked by itself.
//! The library's decoder trusts its input, and ours may come from a file, so we have our own
//! decoder.

use fsst::{Compressor, ESCAPE_CODE};

/// The size of a symbol table: the string of each code, padded with zeros to eight bytes, and then
/// the length of each string.
const TABLE_BYTES: usize = 9 * CODES;
const CODES: usize = 256;

/// Texts that are packed with a symbol table trained on a sample of them.
pub(super) struct Packed {
    pub table: Vec<u8>,
    codes: Vec<u8>,
    ends: Vec<u64>,
}

impl Packed {
    pub fn new(texts: &Vec<&[u8]>) -> Self {
        let (compressor, mut codes, mut ends) = (Compressor::train(texts), Vec::new(), Vec::new());
        compressor
            .compress_bulk_into::<{ Compressor::DEFAULT_BULK_LANES }>(texts, &mut codes, &mut ends);
        let symbols = compressor.symbol_table().iter();
        let mut table = Vec::from_iter(symbols.flat_map(|it| it.to_u64().to_le_bytes()));
        table.resize(8 * CODES, 0);
        table.extend(compressor.symbol_lengths());
        table.resize(TABLE_BYTES, 0);
        Self { table, codes, ends }
    }

    /// How many bytes the codes of all texts take.
    pub fn bytes(&self) -> usize {
        self.codes.len()
    }

    /// The codes of each text.
    pub fn texts(&self) -> impl Iterator<Item = &[u8]> {
        let ends = self.ends.iter().map(|&end| end as usize);
        ends.scan(0, |start, end| {
            Some(&self.codes[std::mem::replace(start, end)..end])
        })
    }
}

/// Unpacks a text, or returns `None` if the codes or the `table` are malformed.
#[inline]
pub(super) fn unpack(codes: &[u8], table: &[u8]) -> Option<String> {
    let (strings, lens) = table.first_chunk::<TABLE_BYTES>()?.split_at(8 * CODES);
    let (strings, _) = strings.as_chunks::<8>();
    let mut text = Vec::<u8>::with_capacity(8 * codes.len());
    let (room, mut len, mut codes) = (text.spare_capacity_mut(), 0, codes.iter());
    // The OR of all output bytes tells whether the text is ASCII, without a second pass.
    let mut bits = 0;
    while let Some(&code) = codes.next() {
        let (string, step) = match code {
            ESCAPE_CODE => (u64::from(*codes.next()?), 1),
            _ => (
                u64::from_le_bytes(strings[usize::from(code)]),
                lens[usize::from(code)].min(8),
            ),
        };
        room[len..len + 8].write_copy_of_slice(&string.to_le_bytes());
        (len, bits) = (len + usize::from(step), bits | string);
    }
    // SAFETY: Each step has written at least as many bytes as it has counted.
    unsafe { text.set_len(len) };
    if bits & u64::from_le_bytes([0x80; 8]) != 0 {
        as_text(&text)?;
    }
    // SAFETY: The text is ASCII, or has just been validated as UTF-8.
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
