//! The segment of the dictionary to which new terms are added.

use rayon::prelude::*;

use super::block::{BLOCK_TERMS, Block, OpenBlock};
use super::segment::{Segment, TermId};
use super::table::{Digest, KeyHasher, Shape};
use crate::budget::Meter;
use crate::error::Result;
use crate::graph::key::Key;

/// `numbered` may have at most this many slots for each key. A higher node number is hashed instead.
const NUMBERS_PER_KEY: usize = 8;

/// A table is rebuilt this many keys at a time, with a check of the budget in between.
const PIECE: usize = 1 << 12;

/// A [`Segment`] under construction. The fields that the two share are described there.
#[derive(Debug, Default)]
pub(super) struct OpenSegment {
    pub first: TermId,
    closed: Vec<Block>,
    open: Vec<OpenBlock>,
    /// The bytes of the closed blocks, and the bytes of the entries in the open blocks.
    bytes: [usize; 2],
    numbered: Vec<u32>,
    table: Vec<u32>,
    shape: Shape,
    /// The hash of each key, or zero if it is in `numbered`, so that the table can grow without reading
    /// keys.
    hashes: Vec<u32>,
    hashed: usize,
}

impl OpenSegment {
    pub fn starting_at(first: TermId) -> Self {
        Self {
            first,
            ..Self::default()
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.hashes.len()
    }

    /// An estimate of the memory in use, which allows for vectors with twice the capacity that they
    /// need.
    #[inline]
    pub fn bytes(&self) -> usize {
        let open_terms = self.len() - self.closed.len() * BLOCK_TERMS;
        let numbers = self.len() + self.numbered.len() + 2 * self.hashed + 2 * open_terms;
        self.bytes[0] + 2 * (self.bytes[1] + numbers * size_of::<u32>())
    }

    #[inline]
    pub fn key(&self, id: TermId) -> Key<'_> {
        let place = (id - self.first) as usize;
        match (place / BLOCK_TERMS).checked_sub(self.closed.len()) {
            Some(open) => self.open[open].key(place % BLOCK_TERMS),
            None => self.closed[place / BLOCK_TERMS].key(place % BLOCK_TERMS),
        }
    }

    #[inline]
    pub fn find(&self, key: &str, digest: Digest) -> Option<TermId> {
        let numbered = (self.numbered.get(digest.number as usize)).and_then(|it| it.checked_sub(1));
        let is_key = |place| self.key(self.first + place).is(key);
        let place = numbered.or_else(|| self.shape.find(digest.hash, |at| self.table[at], is_key));
        place.map(|place| self.first + place)
    }

    /// The slot at which the lookup of a key begins. It serves only for prefetching.
    #[inline]
    pub fn first_slot(&self, digest: Digest) -> Option<&u32> {
        (self.numbered.get(digest.number as usize))
            .or_else(|| self.table.get(self.shape.home(digest.hash)))
    }

    /// Adds a key, which must not be in the segment yet.
    #[inline]
    pub fn push(&mut self, key: &str, digest: Digest) -> TermId {
        let (place, number) = (self.len() as u32, digest.number as usize);
        if self.len().is_multiple_of(BLOCK_TERMS) {
            let next = self.open.last().map(OpenBlock::successor);
            self.open.push(next.unwrap_or_default());
        }
        let last = self.open.len() - 1;
        self.bytes[1] += self.open[last].push(key);
        if digest.number < u32::MAX && number < NUMBERS_PER_KEY * (self.len() + 1) {
            (self.numbered).resize(self.numbered.len().max(number + 1), 0);
            self.numbered[number] = place + 1;
            self.hashes.push(0);
        } else {
            if self.is_full() {
                let Ok(()) = self.grow(|| Ok::<_, std::convert::Infallible>(()));
            }
            self.shape.insert(&mut self.table, digest.hash, place);
            self.hashes.push(digest.hash);
            self.hashed += 1;
        }
        self.first + place
    }

    /// Grows large buffers and tables ahead of the next term, in steps that `meter` can interrupt.
    #[inline]
    pub fn make_room(&mut self, meter: &mut Meter) -> Result<()> {
        if self.hashed >= PIECE && self.is_full() {
            self.grow(|| meter.work(4 * PIECE))?;
        }
        (self.open.last_mut()).map_or(Ok(()), |block| block.make_room(meter))
    }

    #[inline]
    fn is_full(&self) -> bool {
        4 * self.hashed >= 3 * self.shape.slots || self.len() >= self.shape.places() as usize
    }

    #[cold]
    fn grow<E>(&mut self, pause: impl FnMut() -> Result<(), E>) -> Result<(), E> {
        let shape = Shape::new(3 * self.hashed + 16, 3 * self.len() + 16);
        (self.table, self.shape) = (self.table_of(shape, pause)?, shape);
        Ok(())
    }

    /// Builds a hash table. Keys are inserted in id order, so that `truncate` can remove them in
    /// reverse.
    fn table_of<E>(
        &self,
        shape: Shape,
        mut pause: impl FnMut() -> Result<(), E>,
    ) -> Result<Vec<u32>, E> {
        let mut table = vec![0; shape.slots];
        for (first, hashes) in std::iter::zip((0..).step_by(PIECE), self.hashes.chunks(PIECE)) {
            pause()?;
            // Prefetch the slots: in this tight loop the cache misses overlap.
            let homes = hashes
                .iter()
                .filter_map(|&hash| table.get(shape.home(hash)));
            std::hint::black_box(homes.fold(0, |all, slot| all | slot));
            for (place, &hash) in std::iter::zip(first.., hashes).filter(|it| *it.1 != 0) {
                shape.insert(&mut table, hash, place);
            }
        }
        Ok(table)
    }

    /// Forgets the terms from `end` on, none of which is in a closed block.
    pub fn truncate(&mut self, end: TermId, hasher: &KeyHasher) {
        for place in (end - self.first..self.len() as u32).rev() {
            match self.hashes[place as usize] {
                0 => {
                    let mut key = String::new();
                    self.key(self.first + place).write(&mut key);
                    self.numbered[hasher.digest(&key).number as usize] = 0;
                }
                hash => {
                    self.shape.remove_last(&mut self.table, hash, place);
                    self.hashed -= 1;
                }
            }
            self.hashes.pop();
            self.bytes[1] -= self.open.last_mut().map_or(0, OpenBlock::pop);
            self.open.pop_if(|block| block.len() == 0);
        }
    }

    /// Closes the full blocks, once there is one for each thread.
    #[inline]
    pub fn close_blocks(&mut self) {
        if self.open.len() > 1 && self.open.len() > rayon::current_num_threads() {
            self.close_first(self.open.len() - 1);
        }
    }

    fn close_first(&mut self, count: usize) {
        let blocks = Vec::from_iter(self.open.drain(..count));
        let closed = match count {
            0 | 1 => Vec::from_iter(blocks.into_iter().map(OpenBlock::close)),
            _ => blocks.into_par_iter().map(OpenBlock::close).collect(),
        };
        self.bytes[0] += closed.iter().map(|block| block.bytes()[1]).sum::<usize>();
        self.bytes[1] = (self.open.iter().map(|it| it.span(it.len() - 1).end)).sum();
        self.closed.extend(closed);
    }

    pub fn sealed(mut self) -> Segment {
        self.table = Vec::new();
        self.close_first(self.open.len());
        // A fifth of the slots stays free.
        let shape = Shape::new((5 * self.hashed).div_ceil(4), self.len());
        let Ok(table) = self.table_of(shape, || Ok::<_, std::convert::Infallible>(()));
        Segment::new(self.first, self.closed, self.numbered.into(), table.into())
    }
}
