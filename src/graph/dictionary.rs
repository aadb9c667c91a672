//! Terms to consecutive numbers and back.

use std::ops::Range;
use std::sync::Arc;

use hashbrown::DefaultHashBuilder;
use oxigraph::model::{NamedNodeRef, Term, TermRef};

use super::key::{TermView, write_key};
use super::segment::{Digest, Segment};
use crate::budget::Meter;
use crate::error::Result;
use crate::memory;

/// The number of a term. As a node or a label of a graph it has a type of its own.
pub(crate) type TermId = u32;

/// The terms of a snapshot. A number outlives the last quad that uses it, until a compaction.
///
/// Clones share segments. New terms go to a segment of their own, and a segment is merged into
/// the one before only when it has half its size, so a small write copies little.
#[derive(Clone, Debug, Default)]
pub(crate) struct Dictionary {
    segments: Vec<Arc<Segment>>,
    hasher: DefaultHashBuilder,
}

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
        let segment = self.segments.iter().find(|segment| id < segment.ids().end);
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
        self.segments.last().map_or(0, |last| last.ids().end)
    }

    pub fn bytes(&self) -> usize {
        self.segments.iter().map(|segment| segment.bytes()).sum()
    }

    /// Whether a literal has a character that XML cannot hold.
    pub fn has_term_unfit_for_xml(&self) -> bool {
        (self.segments.iter()).any(|segment| segment.has_term_unfit_for_xml())
    }

    /// The ids of each segment.
    pub(super) fn segments(&self) -> impl Iterator<Item = Range<TermId>> {
        self.segments.iter().map(|segment| segment.ids())
    }

    /// Of each segment, the keys end to end and where each ends.
    #[cfg(any(test, feature = "rocksdb"))]
    pub(super) fn parts(&self) -> impl Iterator<Item = (&str, &[usize])> {
        self.segments.iter().map(|segment| segment.parts())
    }

    /// Adds one of the [`Self::parts`] of a dictionary.
    #[cfg(any(test, feature = "rocksdb"))]
    pub(super) fn append(&mut self, keys: String, ends: Vec<usize>) {
        let segment = Segment::of_parts(self.len(), keys, ends, &self.hasher);
        self.segments.push(Arc::new(segment));
    }

    /// Without the unused terms from `start` on, where a segment starts.
    pub(super) fn retained(&self, start: TermId, is_used: &[bool]) -> Self {
        let count = self.segments().take_while(|ids| ids.start < start).count();
        let (kept, later) = self.segments.split_at(count);
        let keys = later.iter().flat_map(|segment| segment.keys());
        let keys = keys.zip(&is_used[start as usize..]);
        let used = keys.filter_map(|(key, &used)| used.then_some(key));
        let last = Segment::of_keys(start, used, &self.hasher);
        let last = (last.len() > 0).then(|| Arc::new(last));
        Self {
            segments: kept.iter().cloned().chain(last).collect(),
            hasher: self.hasher.clone(),
        }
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
        if id < self.open.ids().start {
            self.sealed.view(id)
        } else {
            self.open.view(id)
        }
    }

    /// Brings the text of some terms into the cache. In this tight loop the misses overlap, and in
    /// one that uses the terms they would not.
    #[inline]
    pub fn prefetch(&self, ids: impl Iterator<Item = TermId>) {
        if let Some(first) = self.sealed.segments.first() {
            let bytes = ids.filter_map(|id| first.first_byte(id));
            std::hint::black_box(bytes.fold(0, |all, byte| all | byte));
        }
    }

    pub fn len(&self) -> TermId {
        self.open.ids().end
    }

    /// About how much memory the terms since the last seal take.
    pub fn unsealed_bytes(&self) -> usize {
        self.open.growing_bytes()
    }

    /// Makes room for another term where that takes long, in steps that `meter` can stop.
    #[inline]
    pub fn make_room(&mut self, meter: &mut Meter) -> Result<()> {
        self.open.make_room(meter, &self.sealed.hasher)
    }

    /// Forgets the terms from `end` on, none of which is sealed.
    pub fn truncate(&mut self, end: TermId) {
        self.open.truncate(end, &self.sealed.hasher);
    }

    /// The dictionary with every term so far.
    pub fn seal(&mut self) -> Dictionary {
        let next = Segment::starting_at(self.len());
        let mut newest = std::mem::replace(&mut self.open, next).sealed();
        let Dictionary { segments, hasher } = &mut self.sealed;
        let joins = |older: &Segment, newest: &Segment| {
            let bytes = older.bytes() + newest.bytes();
            older.len() <= 2 * newest.len() && memory::admit(bytes, bytes).is_ok()
        };
        while let Some(older) = segments.pop_if(|older| joins(older, &newest)) {
            newest = older.joined(&newest, hasher);
        }
        if newest.len() > 0 {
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
