//! The bytes of terms that were written lately, so that writing one again is a copy.

use crate::error::Result;
use crate::graph::TermView;
use crate::solutions::{Id, Terms, UNBOUND};

/// All places together keep so much: the nodes of a large ontology, however long the answer is.
const MOST_BYTES: usize = 12 << 20;
const BYTES_PER_SLOT: usize = 32;

/// A term with a longer text is spelled each time that it is written.
const LONGEST_TEXT: usize = 1 << 10;

/// About so many cells are prepared at a time.
const CELLS_AT_ONCE: usize = 4096;

/// A copy of one of these sizes needs no call and no loop. What is too much is cut off again.
const SHORT_COPY: usize = 64;
const LONG_COPY: usize = 128;

/// A *cell* is a term as it is written in one *place*, such as a column, with its punctuation.
pub(super) struct Cells<'a, Spell> {
    terms: &'a Terms,
    spell: Spell,
    places: Vec<Place>,
}

#[derive(Default)]
struct Place {
    /// An id can be in one slot only. Their number is a power of two.
    slots: Vec<(Id, Span)>,
    misses: usize,
    /// The cells, and [`LONG_COPY`] bytes more.
    bytes: Vec<u8>,
    /// The cell of each row that is prepared.
    rows: Vec<Span>,
}

/// A cell in the bytes of its place or, if it is [`NOT_KEPT`], the id to spell.
#[derive(Clone, Copy)]
struct Span {
    start: u32,
    len: u32,
}

const NOT_KEPT: u32 = u32::MAX;

/// No term has this id.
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

    /// The rows of a batch, as many at a time as should be prepared.
    pub fn pieces(&self, rows: usize) -> impl Iterator<Item = std::ops::Range<usize>> + use<Spell> {
        let size = CELLS_AT_ONCE.div_ceil(self.places.len().max(1));
        (0..rows)
            .step_by(size)
            .map(move |start| start..rows.min(start + size))
    }

    /// Has the cells of these terms ready, as the rows of a place.
    pub fn prepare(&mut self, place: usize, ids: &[Id]) -> Result<()> {
        let (dictionary, room) = (self.terms.dictionary(), MOST_BYTES / self.places.len());
        self.places[place].make_room(room);
        let Place {
            slots,
            misses,
            bytes,
            rows,
        } = &mut self.places[place];
        // Ids come in runs and clusters, which stay together here.
        let mask = slots.len() - 1;
        let slot = |id: Id| id as usize & mask;
        let mut missing = Vec::new();
        rows.clear();
        rows.extend(ids.iter().enumerate().map(|(row, &id)| {
            let (known, span) = slots[slot(id)];
            if known != id {
                missing.push(row);
            }
            span
        }));
        dictionary.prefetch(missing.iter().map(|&row| ids[row]));
        bytes.truncate(bytes.len().saturating_sub(LONG_COPY));
        for &row in &missing {
            let (id, start) = (ids[row], bytes.len());
            if slots[slot(id)].0 != id {
                let term = (id != UNBOUND).then(|| dictionary.view(id));
                let mut span = Span {
                    start: id,
                    len: NOT_KEPT,
                };
                if term.is_none_or(|term| term.text_len() <= LONGEST_TEXT) {
                    (self.spell)(place, term, bytes)?;
                    span = Span {
                        start: start as u32,
                        len: (bytes.len() - start) as u32,
                    };
                }
                slots[slot(id)] = (id, span);
                *misses += 1;
            }
            rows[row] = slots[slot(id)].1;
        }
        bytes.extend([0; LONG_COPY]);
        for &row in missing.iter().filter(|&&row| !self.terms.lasts(ids[row])) {
            slots[slot(ids[row])] = VACANT;
        }
        Ok(())
    }

    /// Writes a cell that is prepared.
    #[inline(always)]
    pub fn write(&self, place: usize, row: usize, out: &mut Vec<u8>) -> Result<()> {
        let Place { bytes, rows, .. } = &self.places[place];
        let (start, len) = (rows[row].start as usize, rows[row].len as usize);
        let end = out.len() + len;
        if len <= SHORT_COPY {
            out.extend_from_slice(&bytes[start..start + SHORT_COPY]);
        } else if len <= LONG_COPY {
            out.extend_from_slice(&bytes[start..start + LONG_COPY]);
        } else {
            return self.write_long(place, rows[row], out);
        }
        out.truncate(end);
        Ok(())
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
    /// Starts over if the cells are more than `room`, or the slots too few for them.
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
