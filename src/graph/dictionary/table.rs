//! The hash table from keys to their places in a segment, which is the same in memory and in a file.
//!
//! It uses linear probing. An empty slot is zero. Any other holds a place plus one in its low bits,
//! and part of the key's hash in the remaining bits. So most lookups fetch only the key that
//! matches.

use rapidhash::v3::{RapidSecrets, rapidhash_v3_seeded};

use crate::graph::key::NODE_TAG;

/// The hash of a dictionary's keys. Its seed is random, and is kept in the index file.
#[derive(Clone, Copy)]
pub(crate) struct KeyHasher {
    pub(super) seed: u64,
    secrets: RapidSecrets,
}

/// All that a lookup computes from a key in advance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Digest {
    /// The hash of the key, which is never zero.
    pub hash: u32,
    /// The name of a node of an edge list, if that is a number, and otherwise `u32::MAX`.
    pub(super) number: u32,
}

/// The size of a table, and how many bits of a slot its places take.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Shape {
    pub slots: usize,
    pub place_bits: u32,
}

impl KeyHasher {
    pub(super) fn new(seed: u64) -> Self {
        let secrets = RapidSecrets::seed(seed);
        Self { seed, secrets }
    }

    #[inline]
    pub fn digest(&self, key: &str) -> Digest {
        self.digest_of(key.as_bytes()[0], &key[1..])
    }

    /// The digest of the key that consists of the byte `tag` followed by `text`.
    #[inline]
    pub fn digest_of(&self, tag: u8, text: &str) -> Digest {
        let number = match (tag, text.as_bytes()) {
            // `007` and `+7` are other nodes than `7`.
            (NODE_TAG, b"0" | [b'1'..=b'9', ..]) => text.parse().unwrap_or(u32::MAX),
            _ => u32::MAX,
        };
        let hash = rapidhash_v3_seeded(text.as_bytes(), &self.secrets) ^ u64::from(tag);
        Digest {
            hash: (hash as u32).max(1),
            number,
        }
    }
}

impl Default for KeyHasher {
    fn default() -> Self {
        Self::new(rand::random())
    }
}

impl std::fmt::Debug for KeyHasher {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("KeyHasher")
    }
}

impl Shape {
    /// A table of this many slots, for the places below `places`.
    pub fn new(slots: usize, places: usize) -> Self {
        let place_bits = (usize::BITS - places.leading_zeros()).min(u32::BITS);
        Self { slots, place_bits }
    }

    /// The exclusive bound on the places that fit in a slot, which is also the mask of their bits.
    #[inline]
    pub fn places(self) -> u32 {
        ((1_u64 << self.place_bits) - 1) as u32
    }

    /// Where the search for a hash begins.
    #[inline]
    pub fn home(self, hash: u32) -> usize {
        ((u64::from(hash) * self.slots as u64) >> u32::BITS) as usize
    }

    /// The slots to look at, in order.
    #[inline]
    fn probes(self, hash: u32) -> impl Iterator<Item = usize> {
        (self.home(hash)..self.slots).chain(0..self.home(hash))
    }

    #[inline]
    fn slot(self, hash: u32, place: u32) -> u32 {
        (u64::from(hash) << self.place_bits) as u32 | (place + 1)
    }

    /// The place for which `is_key` holds, in the table that `slot_at` reads.
    #[inline]
    pub fn find(
        self,
        hash: u32,
        slot_at: impl Fn(usize) -> u32,
        is_key: impl Fn(u32) -> bool,
    ) -> Option<u32> {
        let slots = self.probes(hash).map(slot_at);
        slots.take_while(|&slot| slot != 0).find_map(|slot| {
            let place = (slot & self.places()).checked_sub(1)?;
            (slot == self.slot(hash, place) && is_key(place)).then_some(place)
        })
    }

    #[inline]
    pub fn insert(self, table: &mut [u32], hash: u32, place: u32) {
        let free = self.probes(hash).find(|&at| table[at] == 0);
        table[free.expect("a table grows before it is full")] = self.slot(hash, place);
    }

    /// Removes the place that was inserted last. No other key has probed past it, so it needs no
    /// tombstone.
    pub fn remove_last(self, table: &mut [u32], hash: u32, place: u32) {
        let slot = self.slot(hash, place);
        if let Some(at) = self.probes(hash).find(|&at| table[at] == slot) {
            table[at] = 0;
        }
    }
}
