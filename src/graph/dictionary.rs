//! Terms to consecutive numbers and back.

use std::hash::BuildHasher;
use std::num::NonZeroU32;
use std::sync::Arc;

use hashbrown::{DefaultHashBuilder, HashTable};
use oxigraph::model::{NamedNodeRef, Term, TermRef};

use super::key::{TermView, write_key};
use crate::budget::Meter;
use crate::error::Result;

/// The number of a term. As a node or a label of a graph it has a type of its own.
pub(crate) type TermId = u32;

/// The terms of a snapshot. A number never changes, and outlives the last quad that uses it.
///
/// Clones share segments. New terms go to a segment of their own, and a segment is merged into
/// the one before only when it has half its size, so a small write copies little.
#[derive(Clone, Debug, Default)]
pub(crate) struct Dictionary {
    segments: Vec<Arc<Segment>>,
    hasher: DefaultHashBuilder,
}

/// Terms with consecutive numbers, as keys laid end to end.
#[derive(Clone, Debug, Default)]
struct Segment {
    first: TermId,
    keys: String,
    ends: Vec<usize>,
    /// One more than the place of each numbered node, by its number, as far as those are dense.
    numbered: Vec<Option<NonZeroU32>>,
    /// The digest and the place of every other key.
    table: HashTable<(Digest, u32)>,
}

/// Stands for a key in a table, so that growing it and most searches never fetch a key from memory.
/// For a numbered node of an edge list it is that number, and for any other key some bits of its hash.
#[derive(Clone, Copy, Debug, Hash, PartialEq, Eq)]
struct Digest(u32);

/// Adds terms to a dictionary.
#[derive(Debug)]
pub(crate) struct DictionaryWriter {
    sealed: Dictionary,
    open: Segment,
    key: String,
}

impl Dictionary {
    pub fn id(&self, term: TermRef<'_>) -> Option<TermId> {
        let mut key = String::new();
        write_key(term, &mut key);
        self.find(&key, Digest::of(&key, &self.hasher))
    }

    pub fn iri_id(&self, iri: &str) -> Option<TermId> {
        self.id(NamedNodeRef::new_unchecked(iri).into())
    }

    pub fn term(&self, id: impl Into<TermId>) -> Term {
        self.view(id).to_term()
    }

    #[inline]
    pub fn view(&self, id: impl Into<TermId>) -> TermView<'_> {
        let id = id.into();
        // The first segment has most of the terms.
        let segment = self.segments.iter().find(|segment| id < segment.end());
        segment.expect("the id is in use").view(id)
    }

    /// The IRI of a predicate.
    pub fn iri(&self, id: impl Into<TermId>) -> String {
        match self.term(id) {
            Term::NamedNode(iri) => iri.into_string(),
            other => other.to_string(),
        }
    }

    /// The number of terms, which is also the first number not in use.
    pub fn len(&self) -> TermId {
        self.segments.last().map_or(0, |last| last.end())
    }

    fn find(&self, key: &str, digest: Digest) -> Option<TermId> {
        self.segments
            .iter()
            .find_map(|segment| segment.find(key, digest, &self.hasher))
    }
}

impl DictionaryWriter {
    pub fn new(sealed: Dictionary) -> Self {
        Self {
            open: Segment::starting_at(sealed.len()),
            sealed,
            key: String::new(),
        }
    }

    pub fn id(&self, term: TermRef<'_>) -> Option<TermId> {
        let mut key = String::new();
        write_key(term, &mut key);
        self.find(&key, Digest::of(&key, &self.sealed.hasher))
    }

    pub fn intern(&mut self, term: TermRef<'_>) -> TermId {
        self.key.clear();
        write_key(term, &mut self.key);
        let hasher = &self.sealed.hasher;
        let digest = Digest::of(&self.key, hasher);
        self.find(&self.key, digest)
            .unwrap_or_else(|| self.open.push(&self.key, digest, hasher))
    }

    #[inline]
    pub fn view(&self, id: impl Into<TermId>) -> TermView<'_> {
        let id = id.into();
        if id < self.open.first {
            self.sealed.view(id)
        } else {
            self.open.view(id)
        }
    }

    /// Brings the text of some terms into the cache. In this tight loop the misses overlap, and in
    /// one that uses the terms they would not.
    #[inline]
    pub fn prefetch(&self, ids: impl Iterator<Item = TermId>) {
        if let Some(Segment { keys, ends, .. }) = self.sealed.segments.first().map(|first| &**first)
        {
            let first_byte = |id: TermId| {
                keys.as_bytes()
                    .get(*ends.get((id as usize).wrapping_sub(1))?)
            };
            std::hint::black_box(ids.filter_map(first_byte).fold(0, |all, byte| all | byte));
        }
    }

    pub fn len(&self) -> TermId {
        self.open.end()
    }

    /// About how much memory the terms since the last seal take.
    pub fn unsealed_bytes(&self) -> usize {
        // Each list may have as much room again.
        2 * (self.open.keys.len()
            + self.open.ends.len() * (size_of::<usize>() + size_of::<(Digest, u32)>()))
    }

    /// Makes room for another term where that takes long, in steps that `meter` can stop.
    #[inline]
    pub fn make_room(&mut self, meter: &mut Meter) -> Result<()> {
        const PIECE: usize = 1 << 16;
        let (Segment { keys, table, .. }, hasher) = (&mut self.open, &self.sealed.hasher);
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

    /// Forgets the terms from `end` on, none of which is sealed.
    pub fn truncate(&mut self, end: TermId) {
        self.open.truncate(end, &self.sealed.hasher);
    }

    /// The dictionary with every term so far.
    pub fn seal(&mut self) -> Dictionary {
        let next = Segment::starting_at(self.open.end());
        let mut newest = std::mem::replace(&mut self.open, next);
        let Dictionary { segments, hasher } = &mut self.sealed;
        while let Some(older) = segments.pop_if(|older| older.ends.len() <= 2 * newest.ends.len()) {
            let mut merged = Arc::unwrap_or_clone(older);
            for at in 0..newest.ends.len() as u32 {
                let key = key_at(&newest.keys, &newest.ends, at);
                merged.push(key, Digest::of(key, hasher), hasher);
            }
            newest = merged;
        }
        if !newest.ends.is_empty() {
            segments.push(Arc::new(newest));
        }
        self.sealed.clone()
    }

    fn find(&self, key: &str, digest: Digest) -> Option<TermId> {
        self.open
            .find(key, digest, &self.sealed.hasher)
            .or_else(|| self.sealed.find(key, digest))
    }
}

impl Segment {
    /// How sparse `numbered` may get.
    const NUMBERS_PER_KEY: usize = 8;

    fn starting_at(first: TermId) -> Self {
        Self {
            first,
            ..Self::default()
        }
    }

    #[inline]
    fn view(&self, id: TermId) -> TermView<'_> {
        TermView::of_key(key_at(&self.keys, &self.ends, id - self.first))
    }

    fn truncate(&mut self, end: TermId, hasher: &DefaultHashBuilder) {
        let kept = end - self.first;
        for at in kept..self.ends.len() as u32 {
            let digest = Digest::of(key_at(&self.keys, &self.ends, at), hasher);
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
    fn end(&self) -> TermId {
        self.first + self.ends.len() as TermId
    }

    fn find(&self, key: &str, digest: Digest, hasher: &DefaultHashBuilder) -> Option<TermId> {
        if let Some(Some(next)) = self.numbered.get(digest.0 as usize) {
            return Some(self.first + next.get() - 1);
        }
        let found = self.table.find(hasher.hash_one(digest), |&(other, at)| {
            other == digest && (digest.is_exact() || key_at(&self.keys, &self.ends, at) == key)
        });
        found.map(|(_, at)| self.first + at)
    }

    fn push(&mut self, key: &str, digest: Digest, hasher: &DefaultHashBuilder) -> TermId {
        let at = self.ends.len() as u32;
        self.keys.push_str(key);
        self.ends.push(self.keys.len());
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
        self.first + at
    }
}

impl Digest {
    const HASHED: u32 = 1 << 31;

    fn of(key: &str, hasher: &DefaultHashBuilder) -> Self {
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

#[inline]
fn key_at<'a>(keys: &'a str, ends: &[usize], at: u32) -> &'a str {
    let at = at as usize;
    &keys[at.checked_sub(1).map_or(0, |before| ends[before])..ends[at]]
}

#[cfg(test)]
mod tests {
    use oxigraph::model::vocab::xsd;
    use oxigraph::model::{BlankNode, GraphName, Literal, NamedNode, Quad};
    use oxigraph::store::Store;

    use super::*;
    use crate::graph::vocabulary::NODE;

    #[test]
    fn terms_come_back_as_the_store_gives_them() {
        let iri = NamedNode::new_unchecked;
        let typed = |value, datatype| Literal::new_typed_literal(value, datatype).into();
        let terms: [Term; 11] = [
            iri("urn:kronpath:node:17").into(),
            iri("http://example.org/17").into(),
            BlankNode::new_unchecked("x17").into(),
            Literal::from("17").into(),
            Literal::from("").into(),
            Literal::new_language_tagged_literal_unchecked("a\0b", "en").into(),
            typed("017", xsd::INT),
            typed("1", xsd::BOOLEAN),
            typed("1.50e0", xsd::DOUBLE),
            typed("2020-01-01T00:00:00+00:00", xsd::DATE_TIME_STAMP),
            typed("no number", xsd::INT),
        ];
        let mut writer = DictionaryWriter::new(Dictionary::default());
        for (id, term) in (0..).zip(&terms) {
            let store = Store::new().unwrap();
            let quad = Quad::new(
                iri("e:s"),
                iri("e:p"),
                term.clone(),
                GraphName::DefaultGraph,
            );
            store.insert(&quad).unwrap();
            let stored = store.iter().next().unwrap().unwrap().object;
            let before = writer.seal();
            assert_eq!(writer.intern(term.as_ref()), id);
            assert_eq!(writer.seal().term(id), stored);
            assert_eq!(before.id(term.as_ref()), None);
        }
        let dictionary = writer.seal();
        for (id, term) in (0..).zip(&terms) {
            assert_eq!(dictionary.id(term.as_ref()), Some(id));
            assert_eq!(dictionary.id(dictionary.term(id).as_ref()), Some(id));
        }
        assert!(dictionary.segments.len() <= 3);
    }

    #[test]
    fn nodes_that_spell_one_number_stay_apart() {
        let names = [
            "99",
            "0",
            "00",
            "7",
            "07",
            "+7",
            "7a",
            "2147483655",
            "4294967303",
            "",
        ];
        let mut writer = DictionaryWriter::new(Dictionary::default());
        for _ in 0..2 {
            for (id, name) in (0..).zip(names) {
                let node = [NODE, name].concat();
                assert_eq!(writer.intern(NamedNodeRef::new_unchecked(&node).into()), id);
            }
            writer.seal();
        }
    }
}
