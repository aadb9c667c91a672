//! A run of the dictionary: terms with consecutive numbers, as keys laid end to end.

use std::hash::BuildHasher;
use std::num::NonZeroU32;
use std::ops::Range;
use std::sync::OnceLock;

use hashbrown::{DefaultHashBuilder, HashTable};

use super::TermId;
use super::key::TermView;
use crate::budget::Meter;
use crate::error::Result;
use crate::memory::{Charge, Part};

/// All the segments of a dictionary are used with one hasher.
#[derive(Clone, Debug)]
pub(super) struct Segment {
    first: TermId,
    keys: String,
    ends: Vec<usize>,
    /// One more than the place of each numbered node, by its number, as far as those are dense.
    numbered: Vec<Option<NonZeroU32>>,
    /// The digest and the place of every other key.
    table: HashTable<(Digest, u32)>,
    /// Asked only of a sealed segment.
    has_term_unfit_for_xml: OnceLock<bool>,
    /// Nothing until it is sealed; before that its writer counts it.
    charge: Charge,
}

/// Stands for a key in a table, so that growing it and most searches never fetch a key from memory.
/// For a numbered node of an edge list it is that number, and for any other key some bits of its hash.
#[derive(Clone, Copy, Debug, Hash, PartialEq, Eq)]
pub(super) struct Digest(u32);

impl Segment {
    /// How sparse `numbered` may get.
    const NUMBERS_PER_KEY: usize = 8;

    /// What a term takes besides its key.
    pub const TERM_BYTES: usize = size_of::<usize>() + size_of::<(Digest, u32)>();

    pub fn starting_at(first: TermId) -> Self {
        Self {
            first,
            keys: String::new(),
            ends: Vec::new(),
            numbered: Vec::new(),
            table: HashTable::new(),
            has_term_unfit_for_xml: OnceLock::new(),
            charge: Charge::new(Part::Dictionary, 0),
        }
    }

    /// A sealed segment of distinct keys, with no room to spare.
    pub fn of_keys<'a>(
        first: TermId,
        keys: impl Iterator<Item = &'a str> + Clone,
        hasher: &DefaultHashBuilder,
    ) -> Self {
        let sizes = |(count, bytes), key: &str| (count + 1, bytes + key.len());
        let (count, bytes) = keys.clone().fold((0, 0), sizes);
        let mut segment = Self::starting_at(first);
        segment.ends.reserve_exact(count);
        segment.keys.reserve_exact(bytes);
        keys.for_each(|key| _ = segment.push(key, Digest::of(key, hasher), hasher));
        segment.sealed()
    }

    /// The keys end to end, and where each ends.
    #[cfg(any(test, feature = "rocksdb"))]
    pub fn parts(&self) -> (&str, &[usize]) {
        (&self.keys, &self.ends)
    }

    /// The sealed segment that has these [`Self::parts`].
    #[cfg(any(test, feature = "rocksdb"))]
    pub fn of_parts(
        first: TermId,
        keys: String,
        ends: Vec<usize>,
        hasher: &DefaultHashBuilder,
    ) -> Self {
        let mut segment = Self {
            keys,
            ends,
            ..Self::starting_at(first)
        };
        for at in 0..segment.len() as u32 {
            segment.enter(at, Digest::of(segment.key_at(at), hasher), hasher);
        }
        segment.sealed()
    }

    /// This segment and the one after it as one, sealed.
    pub fn joined(&self, next: &Self, hasher: &DefaultHashBuilder) -> Self {
        let mut joined = Self {
            keys: String::with_capacity(self.keys.len() + next.keys.len()),
            ends: Vec::with_capacity(self.len() + next.len()),
            numbered: self.numbered.clone(),
            table: self.table.clone(),
            ..Self::starting_at(self.first)
        };
        joined.keys.push_str(&self.keys);
        joined.ends.extend_from_slice(&self.ends);
        for key in next.keys() {
            joined.push(key, Digest::of(key, hasher), hasher);
        }
        joined.sealed()
    }

    /// Gives up its spare room, and counts itself as part of the dictionary.
    pub fn sealed(mut self) -> Self {
        // The allocator would shrink these in place, and keep the memory.
        if self.keys.capacity() > self.keys.len() {
            self.keys = self.keys.as_str().into();
        }
        if self.ends.capacity() > self.ends.len() {
            self.ends = self.ends.as_slice().into();
        }
        self.charge.set(self.bytes());
        self
    }

    /// What it takes without spare room.
    #[inline]
    pub fn bytes(&self) -> usize {
        self.keys.len()
            + size_of_val(&self.ends[..])
            + size_of_val(&self.numbered[..])
            + self.table.allocation_size()
    }

    /// What an open segment may take, whose lists have up to as much room again.
    #[inline]
    pub fn growing_bytes(&self) -> usize {
        2 * (self.keys.len() + self.len() * Self::TERM_BYTES)
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub fn ids(&self) -> Range<TermId> {
        self.first..self.first + self.ends.len() as TermId
    }

    pub fn keys(&self) -> impl Iterator<Item = &str> + Clone {
        (0..self.ends.len() as u32).map(|at| self.key_at(at))
    }

    #[inline]
    pub fn view(&self, id: TermId) -> TermView<'_> {
        TermView::of_key(self.key_at(id - self.first))
    }

    /// The first byte of a key, if this is the first segment and has it.
    #[inline]
    pub fn first_byte(&self, id: TermId) -> Option<&u8> {
        let start = self.ends.get((id as usize).wrapping_sub(1))?;
        self.keys.as_bytes().get(*start)
    }

    pub fn has_term_unfit_for_xml(&self) -> bool {
        let search = || self.ids().any(|id| self.view(id).is_unfit_for_xml());
        *self.has_term_unfit_for_xml.get_or_init(search)
    }

    pub fn find(&self, key: &str, digest: Digest, hasher: &DefaultHashBuilder) -> Option<TermId> {
        if let Some(Some(next)) = self.numbered.get(digest.0 as usize) {
            return Some(self.first + next.get() - 1);
        }
        let found = self.table.find(hasher.hash_one(digest), |&(other, at)| {
            other == digest && (digest.is_exact() || self.key_at(at) == key)
        });
        found.map(|(_, at)| self.first + at)
    }

    pub fn push(&mut self, key: &str, digest: Digest, hasher: &DefaultHashBuilder) -> TermId {
        let at = self.ends.len() as u32;
        self.keys.push_str(key);
        self.ends.push(self.keys.len());
        self.enter(at, digest, hasher);
        self.first + at
    }

    /// Makes the key at a place one that can be found.
    #[inline]
    fn enter(&mut self, at: u32, digest: Digest, hasher: &DefaultHashBuilder) {
        let number = digest.0 as usize;
        if digest.is_exact() && number < Self::NUMBERS_PER_KEY * self.ends.len() {
            self.numbered
                .resize(self.numbered.len().max(number + 1), None);
            self.numbered[number] = NonZeroU32::new(at + 1);
        } else {
            let hash = |&(digest, _): &(Digest, u32)| hasher.hash_one(digest);
            self.table
                .insert_unique(hash(&(digest, at)), (digest, at), hash);
        }
    }

    /// Makes room for another term where that takes long, in steps that `meter` can stop.
    #[inline]
    pub fn make_room(&mut self, meter: &mut Meter, hasher: &DefaultHashBuilder) -> Result<()> {
        const PIECE: usize = 1 << 16;
        let Self { keys, table, .. } = self;
        if table.len() >= PIECE && table.len() == table.capacity() {
            let mut larger = HashTable::with_capacity(2 * table.len());
            let hash = |&(digest, _): &(Digest, u32)| hasher.hash_one(digest);
            for entry in table.iter() {
                meter.work(4)?;
                larger.insert_unique(hash(entry), *entry, hash);
            }
            *table = larger;
        }
        if keys.len() >= PIECE && keys.capacity() - keys.len() < PIECE {
            let mut larger = String::with_capacity(2 * keys.capacity());
            while larger.len() < keys.len() {
                meter.work(PIECE / 8)?;
                larger += &keys[larger.len()..keys.floor_char_boundary(larger.len() + PIECE)];
            }
            *keys = larger;
        }
        Ok(())
    }

    pub fn truncate(&mut self, end: TermId, hasher: &DefaultHashBuilder) {
        let kept = end - self.first;
        for at in kept..self.ends.len() as u32 {
            let digest = Digest::of(self.key_at(at), hasher);
            match self
                .table
                .find_entry(hasher.hash_one(digest), |&(_, other)| other == at)
            {
                Ok(entry) => drop(entry.remove()),
                Err(_) => self.numbered[digest.0 as usize] = None,
            }
        }
        self.ends.truncate(kept as usize);
        self.keys.truncate(self.ends.last().copied().unwrap_or(0));
    }

    #[inline]
    fn key_at(&self, at: u32) -> &str {
        let at = at as usize;
        &self.keys[at.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[at]]
    }
}

impl Digest {
    const HASHED: u32 = 1 << 31;

    pub fn of(key: &str, hasher: &DefaultHashBuilder) -> Self {
        let number = match key.as_bytes() {
            // `007` and `+7` are other nodes than `7`.
            [b'n', b'0'] | [b'n', b'1'..=b'9', ..] => key[1..].parse().ok(),
            _ => None,
        };
        let exact = number.map(Self).filter(|digest| digest.is_exact());
        exact.unwrap_or_else(|| Self(hasher.hash_one(key) as u32 | Self::HASHED))
    }

    /// Whether no other key has this digest.
    fn is_exact(self) -> bool {
        self.0 < Self::HASHED
    }
}
