//! The keys of some thousand consecutive terms.
//!
//! The *entry* of a key is the code of one of the block's [prefixes](super::prefixes), and the rest
//! of the key. In a closed block the rest of each string may be [packed](super::symbols).

use std::borrow::Cow;
use std::io::{Seek, Write};
use std::ops::Range;
use std::sync::OnceLock;

use super::prefixes::{Prefixes, WHOLE};
use super::symbols::{Packed, as_text, unpack};
use crate::budget::Meter;
use crate::error::Result;
use crate::graph::key::{Key, iri_start, is_string_tag};
use crate::mapped::{Array, Reader, Writer};

/// The number of terms in each block but the last of a segment. A larger block spreads the cost of
/// its prefixes and symbols over more keys, and a smaller one fits them better to its keys.
pub(super) const BLOCK_TERMS: usize = 1 << 15;

/// Fewer bytes of strings than this do not pay for a symbol table and the time to train it.
const LEAST_PACKED_BYTES: usize = 1 << 16;

/// The most capacity that a new block reserves, however large the previous block is.
const MOST_ROOM_BYTES: usize = 4 << 20;

/// A block to which keys can still be added.
#[derive(Debug, Default)]
pub(super) struct OpenBlock {
    prefixes: Prefixes,
    entries: Vec<u8>,
    ends: Vec<usize>,
}

#[derive(Debug)]
pub(super) struct Block {
    /// The serialised prefixes, which are decoded into `prefixes` on first use.
    prefix_bytes: Array<u8>,
    prefixes: OnceLock<Vec<Box<str>>>,
    /// The FSST symbol table, which is empty if nothing is packed.
    symbols: Array<u8>,
    entries: Array<u8>,
    /// The low 32 bits of the offset at which each entry starts, and at which the last ends. `wraps`
    /// has, for each multiple of 4 GiB, the index of the first offset that reaches it.
    offsets: Array<u32>,
    wraps: Array<u32>,
}

impl OpenBlock {
    /// An empty block with capacity for as much as this one holds, which avoids reallocating as it
    /// fills.
    pub fn successor(&self) -> Self {
        Self {
            prefixes: Prefixes::default(),
            entries: Vec::with_capacity(
                self.entries.len().next_power_of_two().min(MOST_ROOM_BYTES),
            ),
            ends: Vec::with_capacity(BLOCK_TERMS),
        }
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Appends a key, and returns the length of its entry.
    #[inline]
    pub fn push(&mut self, key: &str) -> usize {
        let (code, rest) = self.prefixes.split(key);
        self.entries.push(code);
        self.entries.extend_from_slice(rest.as_bytes());
        self.ends.push(self.entries.len());
        1 + rest.len()
    }

    /// Removes the last key, and returns the length of its entry.
    pub fn pop(&mut self) -> usize {
        let last = self.span(self.len() - 1);
        self.entries.truncate(last.start);
        self.ends.pop();
        last.len()
    }

    /// Grows a large buffer ahead of the next key, in steps that `meter` can interrupt.
    pub fn make_room(&mut self, meter: &mut Meter) -> Result<()> {
        const PIECE: usize = 1 << 16;
        match self.entries.len() < 16 * PIECE {
            true => Ok(()),
            false => meter.reserve(&mut self.entries, PIECE),
        }
    }

    #[inline]
    pub fn span(&self, at: usize) -> Range<usize> {
        at.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[at]
    }

    #[inline]
    pub fn key(&self, at: usize) -> Key<'_> {
        let entry = &self.entries[self.span(at)];
        // SAFETY: `push` has put the rest of a `str` here.
        let rest = unsafe { str::from_utf8_unchecked(&entry[1..]) };
        match entry[0] {
            WHOLE => Key::whole(rest),
            code => Key::new(&self.prefixes.list[usize::from(code)], rest.into()),
        }
    }

    /// The same keys, with their strings packed if that saves enough.
    pub fn close(self) -> Block {
        let list = &self.prefixes.list;
        let is_string = |code: u8| {
            list.get(usize::from(code))
                .is_some_and(|it| is_string_tag(it))
        };
        let entries = (0..self.len()).map(|at| &self.entries[self.span(at)]);
        let strings = entries.clone().filter(|entry| is_string(entry[0]));
        let strings = Vec::from_iter(strings.map(|entry| &entry[1..]));
        let string_bytes = strings.iter().map(|it| it.len()).sum::<usize>();
        if string_bytes >= LEAST_PACKED_BYTES
            && let packed = Packed::new(&strings)
            && let bytes = self.entries.len() - string_bytes + packed.bytes()
            && 8 * bytes < 7 * self.entries.len()
        {
            let (mut texts, mut shorter) = (packed.texts(), Vec::with_capacity(bytes));
            let ends = Vec::from_iter(entries.map(|entry| {
                let codes = is_string(entry[0]).then(|| texts.next()).flatten();
                shorter.push(entry[0]);
                shorter.extend_from_slice(codes.unwrap_or(&entry[1..]));
                shorter.len()
            }));
            drop(texts);
            return Block::new(self.prefixes, packed.table, shorter, &ends);
        }
        Block::new(self.prefixes, Vec::new(), self.entries, &self.ends)
    }
}

impl Block {
    fn new(prefixes: Prefixes, symbols: Vec<u8>, entries: Vec<u8>, ends: &[usize]) -> Self {
        let (offsets, wraps) = narrowed(ends);
        Self {
            prefix_bytes: prefixes.to_bytes().into(),
            prefixes: prefixes.list.into(),
            symbols: symbols.into(),
            entries: entries.into(),
            offsets: offsets.into(),
            wraps: wraps.into(),
        }
    }

    pub fn len(&self) -> usize {
        self.offsets.len().saturating_sub(1)
    }

    /// The total bytes of the block, and the bytes that it takes on the heap.
    pub fn bytes(&self) -> [usize; 2] {
        let arrays = [&self.prefix_bytes, &self.symbols, &self.entries].map(Array::bytes);
        let bytes = self.offsets.bytes() + arrays.iter().sum::<usize>();
        let held = if self.entries.is_mapped() { 0 } else { bytes };
        [bytes, held + size_of::<Self>()]
    }

    #[inline(always)]
    pub fn span(&self, at: usize) -> Range<usize> {
        let low = self.offsets.slice(at..at + 2);
        match self.wraps.len() {
            0 => low[0] as usize..low[1] as usize,
            _ => widened(low[0], at, self.wraps.all())..widened(low[1], at + 1, self.wraps.all()),
        }
    }

    /// The prefix of a key, which tells its kind, and the bytes of its rest.
    #[inline(always)]
    fn entry(&self, at: usize) -> (Option<&str>, &[u8]) {
        let (&code, rest) = self.sound(self.entries.slice(self.span(at)).split_first());
        let list = || self.sound(Prefixes::list_of(self.prefix_bytes.all()));
        let prefix = || &**self.sound(self.prefixes.get_or_init(list).get(usize::from(code)));
        ((code != WHOLE).then(prefix), rest)
    }

    /// The first byte of a key. It unpacks nothing.
    #[inline]
    pub fn tag(&self, at: usize) -> u8 {
        let (prefix, rest) = self.entry(at);
        *self.sound(prefix.map_or(rest, str::as_bytes).first())
    }

    /// The two pieces of an IRI that has one of the block's prefixes. They are not checked to be UTF-8.
    #[inline(always)]
    pub fn iri_bytes(&self, at: usize) -> Option<[&[u8]; 2]> {
        let (prefix, rest) = self.entry(at);
        Some([iri_start(prefix?)?.as_bytes(), rest])
    }

    #[inline(always)]
    pub fn key(&self, at: usize) -> Key<'_> {
        match self.entry(at) {
            (None, key) => Key::whole(self.sound(as_text(key))),
            (Some(prefix), codes) if self.symbols.len() > 0 && is_string_tag(prefix) => Key::new(
                prefix,
                Cow::Owned(self.sound(unpack(codes, self.symbols.all()))),
            ),
            (Some(prefix), rest) => Key::new(prefix, self.sound(as_text(rest)).into()),
        }
    }

    /// The first byte of an entry, without verifying its checksum. It serves only for prefetching.
    #[inline(always)]
    pub fn first_byte(&self, at: usize) -> Option<&u8> {
        (self.entries.trusted()).get(*self.offsets.trusted().get(at)? as usize)
    }

    #[inline(always)]
    fn sound<T>(&self, value: Option<T>) -> T {
        value.unwrap_or_else(|| self.entries.fail("a term makes no sense"))
    }

    pub fn write(&self, out: &mut Writer<'_, impl Write + Seek>) -> Result<()> {
        for bytes in [&self.prefix_bytes, &self.symbols, &self.entries] {
            out.array(bytes.all())?;
        }
        out.array(self.offsets.all())?;
        out.array(self.wraps.all())
    }

    pub fn read(input: &mut Reader) -> Self {
        Self {
            prefix_bytes: input.array(),
            prefixes: OnceLock::new(),
            symbols: input.array(),
            entries: input.array(),
            offsets: input.array(),
            wraps: input.array(),
        }
    }
}

/// Splits the end offsets of the entries into the `offsets` and `wraps` of a block.
fn narrowed(ends: &[usize]) -> (Vec<u32>, Vec<u32>) {
    let (mut offsets, mut wraps) = (Vec::with_capacity(1 + ends.len()), Vec::new());
    for &offset in [0].iter().chain(ends) {
        wraps.resize((offset as u64 >> u32::BITS) as usize, offsets.len() as u32);
        offsets.push(offset as u32);
    }
    (offsets, wraps)
}

#[cold]
fn widened(low: u32, at: usize, wraps: &[u32]) -> usize {
    let high = wraps.partition_point(|&wrap| wrap as usize <= at) as u64;
    (high << u32::BITS | u64::from(low)) as usize
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn offsets_beyond_32_bits_come_back() {
        let ends = [5, 1 << 32, (1 << 32) + 9, 7 << 31, 7 << 31];
        let (offsets, wraps) = narrowed(&ends);
        let wide = (1..=ends.len()).map(|at| widened(offsets[at], at, &wraps));
        assert_eq!(Vec::from_iter(wide), ends);
    }
}
