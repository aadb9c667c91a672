//! A cache of recently serialised terms, so that writing a term again is a copy.

use crate::error::Result;
use crate::graph::TermView;
use crate::solutions::{Id, Terms, UNBOUND};

/// The bytes of cells that all places together may cache, however long the answer is. It is enough
/// for the nodes of a large ontology.
const MOST_BYTES: usize = 12 << 20;
const BYTES_PER_SLOT: usize = 32;

/// A term whose text is longer than this is not cached, but serialised each time that it is written.
const LONGEST_TEXT: usize = 1 << 10;

/// About this many cells are prepared at a time, so that they stay in the CPU cache until they are
/// written.
const CELLS_AT_ONCE: usize = 2048;

/// Cells are copied in blocks of this many bytes, since a copy of fixed size needs no call and no
/// loop. The excess is overwritten or truncated.
const COPY: usize = 64;

/// A *cell* is a term as it is written in one *place*, such as a column, with its punctuation.
pub(super) struct Cells<'a, Spell> {
    terms: &'a Terms,
    spell: Spell,
    places: Vec<Place>,
}

#[derive(Default)]
struct Place {
    /// A direct-mapped cache from id to cell: each id has one possible slot. The number of slots is
    /// a power of two.
    slots: Vec<(Id, Span)>,
    misses: usize,
    /// The cells, followed by [`COPY`] bytes of padding so that a block copy stays in bounds.
    bytes: Vec<u8>,
    /// The cell of each row that is prepared.
    rows: Vec<Span>,
}

/// The range of a cell in the bytes of its place. If `len` is [`NOT_KEPT`], the cell is not cached,
/// and `start` is the id of its term.
#[derive(Clone, Copy)]
struct Span {
    start: u32,
    len: u32,
}

const NOT_KEPT: u32 = u32::MAX;

/// An empty slot. No term has its id.
const VACANT: (Id, Span) = (UNBOUND - 1, Span { start: 0, len: 0 });

impl<'a, Spell> Cells<'a, Spell>
where
    Spell: Fn(usize, Option<TermView<'_>>, &mut Vec<u8>) -> Result<()>,
{
    /// `spell` writes the cell of a place and a term, or of a place with no term.
    pub fn new(terms: &'a Terms, places: usize, spell: Spell) -> Self {
        let places = (0..places).map(|_| Place::default()).collect();
        Self {
            terms,
            spell,
            places,
        }
    }

    /// Splits the rows of a batch into ranges, each of the size to prepare at a time.
    pub fn pieces(&self, rows: usize) -> impl Iterator<Item = std::ops::Range<usize>> + use<Spell> {
        let size = CELLS_AT_ONCE.div_ceil(self.places.len().max(1));
        (0..rows)
            .step_by(size)
            .map(move |start| start..rows.min(start + size))
    }

    /// Looks up or serialises the cell of each of `ids`, and makes them the prepared rows of `place`.
    pub fn prepare(&mut self, place: usize, ids: &[Id]) -> Result<()> {
        // A column often has runs of one id, so each run is looked up once. Where a run ends is
        // hard to predict, so the loop is branchless.
        let (mut heads, mut runs, mut count) =
            (vec![VACANT.0; ids.len() + 1], vec![0; ids.len()], 0);
        let mut before = VACANT.0;
        for (run, &id) in std::iter::zip(&mut runs, ids) {
            count += usize::from(std::mem::replace(&mut before, id) != id);
            (heads[count], *run) = (id, count as u32 - 1);
        }
        let spans = self.spans(place, &heads[1..=count])?;
        self.places[place].rows = match count == ids.len() {
            true => spans,
            false => runs.iter().map(|&run| spans[run as usize]).collect(),
        };
        Ok(())
    }

    /// The span of each id's cell, which is serialised if it is not cached. The work is split into
    /// passes, each a tight loop, so that their CPU cache misses overlap.
    fn spans(&mut self, place: usize, ids: &[Id]) -> Result<Vec<Span>> {
        let (dictionary, room) = (self.terms.dictionary(), MOST_BYTES / self.places.len());
        self.places[place].make_room(room);
        let Place {
            slots,
            misses,
            bytes,
            ..
        } = &mut self.places[place];
        // The slot is the id's low bits, not a hash: ids come in clusters, which then get
        // neighbouring slots.
        let mask = slots.len() - 1;
        let slot = |id: Id| id as usize & mask;
        let (mut spans, mut missing, mut count) =
            (vec![VACANT.1; ids.len()], vec![0; ids.len()], 0);
        for (at, (span, &id)) in std::iter::zip(&mut spans, ids).enumerate() {
            let known;
            (known, *span) = slots[slot(id)];
            missing[count] = at;
            count += usize::from(known != id);
        }
        missing.truncate(count);
        // Reading a byte of each cached cell prefetches it into the CPU cache.
        let first_bytes = spans
            .iter()
            .filter_map(|span| bytes.get(span.start as usize));
        std::hint::black_box(first_bytes.fold(0, |all, byte| all | byte));
        dictionary.prefetch(missing.iter().map(|&at| ids[at]));
        bytes.truncate(bytes.len().saturating_sub(COPY));
        for &at in &missing {
            let (id, start) = (ids[at], bytes.len());
            if slots[slot(id)].0 != id {
                let term = (id != UNBOUND).then(|| dictionary.view(id));
                let mut span = Span {
                    start: id,
                    len: NOT_KEPT,
                };
                if term
                    .as_ref()
                    .is_none_or(|term| term.text_len() <= LONGEST_TEXT)
                {
                    (self.spell)(place, term, bytes)?;
                    span = Span {
                        start: start as u32,
                        len: (bytes.len() - start) as u32,
                    };
                }
                slots[slot(id)] = (id, span);
                *misses += 1;
            }
            spans[at] = slots[slot(id)].1;
        }
        bytes.extend([0; COPY]);
        for &at in missing.iter().filter(|&&at| !self.terms.lasts(ids[at])) {
            slots[slot(ids[at])] = VACANT;
        }
        Ok(spans)
    }

    /// Writes a cell that is prepared.
    #[inline(always)]
    pub fn write(&self, place: usize, row: usize, out: &mut Vec<u8>) -> Result<()> {
        let Place { bytes, rows, .. } = &self.places[place];
        let (start, len) = (rows[row].start as usize, rows[row].len as usize);
        if len > 2 * COPY {
            return self.write_long(place, rows[row], out);
        }
        let end = out.len() + len;
        out.extend_from_slice(&bytes[start..start + COPY]);
        if len > COPY {
            out.extend_from_slice(&bytes[start + COPY..start + 2 * COPY]);
        }
        out.truncate(end);
        Ok(())
    }

    /// Writes the prepared cells of all places, row by row, and returns true. If any of them is not
    /// cached, writes nothing and returns false.
    #[inline(never)]
    pub fn write_all(&self, rows: usize, out: &mut Vec<u8>) -> bool {
        let lens = self
            .places
            .iter()
            .flat_map(|place| &place.rows)
            .map(|span| u64::from(span.len));
        let total: u64 = lens.sum();
        if total >= u64::from(NOT_KEPT) {
            return false;
        }
        let places = Vec::from_iter(
            self.places
                .iter()
                .map(|place| (&place.bytes[..], &place.rows[..rows])),
        );
        let mut at = out.len();
        out.resize(at + total as usize + COPY, 0);
        let room = out.as_mut_slice();
        for row in 0..rows {
            for &(bytes, spans) in &places {
                let (mut from, end) = (spans[row].start as usize, at + spans[row].len as usize);
                while at < end {
                    room[at..at + COPY].copy_from_slice(&bytes[from..from + COPY]);
                    (at, from) = (at + COPY, from + COPY);
                }
                at = end;
            }
        }
        out.truncate(at);
        true
    }

    #[inline(never)]
    fn write_long(&self, place: usize, Span { start, len }: Span, out: &mut Vec<u8>) -> Result<()> {
        if len == NOT_KEPT {
            return (self.spell)(place, Some(self.terms.dictionary().view(start)), out);
        }
        out.extend_from_slice(&self.places[place].bytes[start as usize..][..len as usize]);
        Ok(())
    }
}

impl Place {
    /// Empties the cache if its cells take more than `room` bytes, or if the misses call for more slots.
    fn make_room(&mut self, room: usize) {
        let most_slots = (room / BYTES_PER_SLOT).next_power_of_two() / 2;
        let wanted = (4 * self.misses)
            .max(16)
            .next_power_of_two()
            .min(most_slots.max(1));
        if self.bytes.len() > room
            || wanted >= 4 * self.slots.len()
            || (wanted == most_slots && wanted > self.slots.len())
        {
            self.slots.clear();
            self.slots.resize(wanted, VACANT);
            self.bytes.clear();
        }
    }
}
