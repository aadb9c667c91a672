//! The bytes of terms that were written lately, so that writing one again is a copy.

use crate::error::Result;
use crate::graph::TermView;
use crate::solutions::{Id, Terms, UNBOUND};

/// With these the cache holds the nodes of a large ontology in a few megabytes, however long the
/// answer is.
const MOST_SLOTS: usize = 1 << 17;
const MOST_BYTES: usize = 6 << 20;
const LONGEST_CELL: usize = 1 << 10;

/// A *cell* is a term as it is written in one *place*, such as a column, with its punctuation.
pub(super) struct Cells<'a, Spell> {
    terms: &'a Terms,
    spell: Spell,
    /// A cell can be in one slot only. Their number is a power of two.
    slots: Vec<Slot>,
    bytes: Vec<u8>,
    misses: usize,
}

#[derive(Clone, Copy)]
struct Slot {
    place_and_id: u64,
    start: u32,
    end: u32,
}

const VACANT: Slot = Slot {
    place_and_id: u64::MAX,
    start: 0,
    end: 0,
};

impl<'a, Spell> Cells<'a, Spell>
where
    Spell: Fn(usize, Option<TermView<'_>>, &mut Vec<u8>) -> Result<()>,
{
    /// `spell` writes the cell of a place and a term, or of a place with no term.
    pub fn new(terms: &'a Terms, spell: Spell) -> Self {
        Self {
            terms,
            spell,
            slots: vec![VACANT; 64],
            bytes: Vec::new(),
            misses: 0,
        }
    }

    #[inline(always)]
    pub fn write(&mut self, place: usize, id: Id, out: &mut Vec<u8>) -> Result<()> {
        let slot = self.slots[self.slot_of(place, id)];
        if slot.place_and_id != key(place, id) {
            return self.write_new(place, id, out);
        }
        out.extend_from_slice(&self.bytes[slot.start as usize..slot.end as usize]);
        Ok(())
    }

    /// Ids come in runs and clusters, which stay together here.
    #[inline(always)]
    fn slot_of(&self, place: usize, id: Id) -> usize {
        (id as usize).wrapping_add(place.wrapping_mul(0x9e37_79b1)) & (self.slots.len() - 1)
    }

    #[inline(never)]
    fn write_new(&mut self, place: usize, id: Id, out: &mut Vec<u8>) -> Result<()> {
        let (dictionary, before) = (self.terms.dictionary(), out.len());
        (self.spell)(place, (id != UNBOUND).then(|| dictionary.view(id)), out)?;
        let cell = &out[before..];
        if cell.len() > LONGEST_CELL || !self.terms.lasts(id) {
            return Ok(());
        }
        self.misses += 1;
        let is_crowded = self.misses > self.slots.len() && self.slots.len() < MOST_SLOTS;
        if is_crowded || self.bytes.len() > MOST_BYTES {
            let count = MOST_SLOTS.min(self.slots.len() * 4);
            self.slots.clear();
            self.slots.resize(count, VACANT);
            self.bytes.clear();
            self.misses = 0;
        }
        let (at, start) = (self.slot_of(place, id), self.bytes.len() as u32);
        self.bytes.extend_from_slice(cell);
        self.slots[at] = Slot {
            place_and_id: key(place, id),
            start,
            end: self.bytes.len() as u32,
        };
        Ok(())
    }
}

#[inline(always)]
fn key(place: usize, id: Id) -> u64 {
    (place as u64) << 32 | u64::from(id)
}
