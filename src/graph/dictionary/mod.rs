//! The dictionary, which maps terms to consecutive ids and back.
//!
//! A term is kept as its [key](super::key). Keys lie in [`block`]s, and a [`segment`] is some blocks
//! with a hash [`table`].

mod block;
mod open;
mod prefixes;
mod segment;
mod symbols;
mod table;

use std::io::{Seek, Write};
use std::ops::Range;
use std::sync::Arc;

use open::OpenSegment;
use oxigraph::model::{NamedNodeRef, Term, TermRef};
use segment::Segment;
pub(crate) use segment::TermId;
pub(crate) use table::{Digest, KeyHasher};

use super::key::{Key, Kind, TermView, split_key, write_key};
use crate::budget::Meter;
use crate::error::Result;
use crate::mapped::{Reader, Writer};

/// The most terms that a dataset may have. The ids above are left for the terms that queries compute.
pub(super) const MOST_TERMS: TermId = TermId::MAX - (1 << 24);

/// The bytes that a term takes besides its entry: an offset, and its share of the hash table.
const TERM_BYTES: usize = 9;

/// Segments of up to this many terms are joined as soon as they are sealed.
const FEW_TERMS: usize = 1 << 12;

/// The terms of a snapshot. An id outlives the last quad that uses it, until a compaction.
///
/// Clones share segments. New terms go to a segment of their own, which is joined with the previous
/// segment only once it is half as large, so a term is seldom copied.
#[derive(Clone, Debug, Default)]
pub(crate) struct Dictionary {
    segments: Vec<Arc<Segment>>,
    hasher: KeyHasher,
}

/// Adds terms to a dictionary.
#[derive(Debug)]
pub(crate) struct DictionaryWriter {
    sealed: Dictionary,
    open: OpenSegment,
    buffers: [String; 2],
}

impl Dictionary {
    pub fn id(&self, term: TermRef<'_>) -> Option<TermId> {
        let mut key = String::new();
        write_key(term, &mut key);
        self.find(&key, self.hasher.digest(&key))
    }

    pub fn iri_id(&self, iri: &str) -> Option<TermId> {
        self.id(NamedNodeRef::new_unchecked(iri).into())
    }

    pub fn term(&self, id: impl Into<TermId>) -> Term {
        self.view(id).into_term()
    }

    #[inline]
    pub fn view(&self, id: impl Into<TermId>) -> TermView<'_> {
        self.key(id.into()).into_view()
    }

    /// The kind of a term. This is cheaper than a view, which may have to unpack a text.
    #[inline]
    pub fn kind(&self, id: TermId) -> Kind {
        let (block, at) = self.segment_of(id).locate(id);
        Kind::of_tag(block.tag(at))
    }

    #[inline(always)]
    pub(super) fn key(&self, id: TermId) -> Key<'_> {
        self.segment_of(id).key(id)
    }

    #[inline(always)]
    fn segment_of(&self, id: TermId) -> &Segment {
        // The first segment has most of the terms.
        let segment = self.segments.iter().find(|segment| id < segment.ids.end);
        segment.expect("the id is in use")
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
        self.segments.last().map_or(0, |last| last.ids.end)
    }

    /// The bytes that the dictionary takes, in memory or in a mapped file.
    pub fn bytes(&self) -> usize {
        self.segments.iter().map(|segment| segment.bytes).sum()
    }

    /// About how many bytes one term takes.
    pub(super) fn bytes_of(&self, id: TermId) -> usize {
        let (block, at) = self.segment_of(id).locate(id);
        block.span(at).len() + TERM_BYTES
    }

    /// Whether a literal has a character that XML cannot hold.
    pub fn has_term_unfit_for_xml(&self) -> bool {
        (self.segments.iter()).any(|segment| segment.has_term_unfit_for_xml())
    }

    /// The ids of each segment.
    pub(super) fn segments(&self) -> impl Iterator<Item = Range<TermId>> {
        self.segments.iter().map(|segment| segment.ids.clone())
    }

    /// The first id of the trailing segments that are due to be joined, or `len()` if none are.
    pub(super) fn joinable_from(&self) -> TermId {
        let mut start = self.len();
        for pair in self.segments.windows(2).rev() {
            if pair[0].len() <= 2 * (self.len() - pair[1].ids.start) as usize {
                start = pair[0].ids.start;
            }
        }
        start
    }

    /// A copy in which the kept terms from `start` on form one segment. `start` must begin a segment.
    pub(super) fn rebuilt(&self, start: TermId, is_kept: impl Fn(TermId) -> bool) -> Self {
        let (mut open, mut key) = (OpenSegment::starting_at(start), String::new());
        for id in (start..self.len()).filter(|&id| is_kept(id)) {
            key.clear();
            self.key(id).write(&mut key);
            open.push(&key, self.hasher.digest(&key));
            open.close_blocks();
        }
        let earlier = self.segments.iter().take_while(|it| it.ids.start < start);
        let last = (open.len() > 0).then(|| Arc::new(open.sealed()));
        Self {
            segments: earlier.cloned().chain(last).collect(),
            hasher: self.hasher,
        }
    }

    pub(super) fn write(&self, out: &mut Writer<'_, impl Write + Seek>) -> Result<()> {
        out.number(self.hasher.seed);
        out.count(self.segments.len());
        self.segments.iter().try_for_each(|it| it.write(out))
    }

    pub(super) fn read(input: &mut Reader) -> Self {
        let mut dictionary = Self {
            hasher: KeyHasher::new(input.number()),
            segments: Vec::new(),
        };
        for _ in 0..input.number::<u32>() {
            let segment = Segment::read(input, dictionary.len());
            input.ensure(segment.ids.end <= MOST_TERMS);
            dictionary.segments.push(Arc::new(segment));
        }
        dictionary
    }

    #[inline]
    fn find(&self, key: &str, digest: Digest) -> Option<TermId> {
        (self.segments.iter()).find_map(|segment| segment.find(key, digest))
    }
}

impl DictionaryWriter {
    pub fn new(sealed: Dictionary) -> Self {
        Self {
            open: OpenSegment::starting_at(sealed.len()),
            sealed,
            buffers: Default::default(),
        }
    }

    pub(super) fn hasher(&self) -> KeyHasher {
        self.sealed.hasher
    }

    pub fn id(&self, term: TermRef<'_>) -> Option<TermId> {
        let mut key = String::new();
        write_key(term, &mut key);
        self.find(&key, self.sealed.hasher.digest(&key))
    }

    pub fn intern(&mut self, term: TermRef<'_>) -> TermId {
        let [mut key, mut buffer] = std::mem::take(&mut self.buffers);
        let (tag, text) = split_key(term, &mut buffer);
        key.clear();
        key.push(tag.into());
        key.push_str(text);
        let id = self.intern_key(&key, self.sealed.hasher.digest_of(tag, text));
        self.buffers = [key, buffer];
        id
    }

    #[inline]
    pub(super) fn intern_key(&mut self, key: &str, digest: Digest) -> TermId {
        (self.find(key, digest)).unwrap_or_else(|| self.open.push(key, digest))
    }

    #[inline]
    pub fn view(&self, id: impl Into<TermId>) -> TermView<'_> {
        let id = id.into();
        match id < self.open.first {
            true => self.sealed.key(id),
            false => self.open.key(id),
        }
        .into_view()
    }

    /// The kind of a term. This is cheaper than a view, which may have to unpack a text.
    #[inline]
    pub fn kind(&self, id: TermId) -> Kind {
        match id < self.open.first {
            true => self.sealed.kind(id),
            false => self.open.key(id).kind(),
        }
    }

    /// The two pieces of an IRI as bytes, which is cheaper than a view. It gives `None` for any other id,
    /// and may for an IRI too.
    #[inline(always)]
    pub fn iri_bytes(&self, id: TermId) -> Option<[&[u8]; 2]> {
        let segment = self.sealed.segments.iter().find(|it| id < it.ids.end)?;
        let (block, at) = segment.locate(id);
        block.iri_bytes(at)
    }

    /// About how many bytes one term takes.
    pub(super) fn bytes_of(&self, id: TermId) -> usize {
        match id < self.open.first {
            true => self.sealed.bytes_of(id),
            false => self.view(id).text_len() + TERM_BYTES,
        }
    }

    /// Brings the text of some terms into the CPU cache. The cache misses overlap in this tight loop,
    /// which they would not in the loop that uses the terms.
    #[inline]
    pub fn prefetch(&self, ids: impl Iterator<Item = TermId>) {
        if let Some(first) = self.sealed.segments.first() {
            let located = ids
                .filter(|id| first.ids.contains(id))
                .map(|id| first.locate(id));
            let bytes = located.filter_map(|(block, at)| block.first_byte(at));
            std::hint::black_box(bytes.fold(0, |all, byte| all | byte));
        }
    }

    /// Brings into the CPU cache the hash table slots at which the lookups of these keys begin.
    #[inline]
    pub(super) fn prefetch_slots(&self, digests: impl Iterator<Item = Digest> + Clone) {
        let mut all = 0;
        for segment in &self.sealed.segments {
            (digests.clone().filter_map(|it| segment.first_slot(it))).for_each(|slot| all |= slot);
        }
        (digests.filter_map(|it| self.open.first_slot(it))).for_each(|slot| all |= slot);
        std::hint::black_box(all);
    }

    pub fn len(&self) -> TermId {
        self.open.first + self.open.len() as TermId
    }

    /// About how much memory the terms since the last seal take.
    pub fn unsealed_bytes(&self) -> usize {
        self.open.bytes()
    }

    /// Grows large buffers and tables ahead of the next term, in steps that `meter` can interrupt.
    #[inline]
    pub fn make_room(&mut self, meter: &mut Meter) -> Result<()> {
        self.open.make_room(meter)
    }

    /// Packs most of the terms since the last seal. They can then no longer be truncated.
    #[inline]
    pub(super) fn pack(&mut self) {
        self.open.close_blocks();
    }

    /// Forgets the terms from `end` on, none of which is sealed.
    pub fn truncate(&mut self, end: TermId) {
        self.open.truncate(end, &self.sealed.hasher);
    }

    /// The dictionary with every term so far.
    pub fn seal(&mut self) -> Dictionary {
        let (next, sealed) = (OpenSegment::starting_at(self.len()), &mut self.sealed);
        let newest = std::mem::replace(&mut self.open, next);
        if newest.len() > 0 {
            sealed.segments.push(Arc::new(newest.sealed()));
        }
        while let [.., older, newer] = &sealed.segments[..]
            && older.len() <= 2 * newer.len()
            && older.len() + newer.len() <= FEW_TERMS
        {
            *sealed = sealed.rebuilt(older.ids.start, |_| true);
        }
        sealed.clone()
    }

    #[inline]
    pub(super) fn find(&self, key: &str, digest: Digest) -> Option<TermId> {
        (self.open.find(key, digest)).or_else(|| self.sealed.find(key, digest))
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
    fn terms_come_back_from_many_blocks_with_packed_texts_and_too_many_prefixes() {
        let term = |n: u32| -> Term {
            let text = format!("the regulation of process {n} in é\0🐺");
            match n % 6 {
                0 => NamedNode::new_unchecked(format!("http://host{}/{n}/about", n % 500)).into(),
                1 => NamedNode::new_unchecked(format!("{NODE}{}", n.wrapping_mul(n) % 999_983))
                    .into(),
                2 => Literal::new_language_tagged_literal_unchecked(text, format!("x-{}", n % 400))
                    .into(),
                3 => Literal::new_typed_literal(
                    text,
                    NamedNode::new_unchecked(format!("e:{}", n % 70)),
                )
                .into(),
                4 => BlankNode::new_unchecked(format!("b{}_{n}", n % 900)).into(),
                _ => Literal::from(text).into(),
            }
        };
        let mut writer = DictionaryWriter::new(Dictionary::default());
        let intern = |n| {
            writer.pack();
            writer.intern(term(n).as_ref())
        };
        let ids = Vec::from_iter((0..150_000).map(intern));
        let dictionary = writer.seal();
        assert!(matches!(
            dictionary.view(ids[5]),
            TermView::String(std::borrow::Cow::Owned(_))
        ));
        for (n, id) in std::iter::zip(0.., ids) {
            assert_eq!(dictionary.term(id), term(n));
            assert_eq!(dictionary.id(term(n).as_ref()), Some(id));
        }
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
