//! Statements on their way from a parser to a transaction.
//!
//! Any thread can collect them, and spell and hash their terms. Only numbering the terms is left to
//! the one writer, so the ids follow the order of the file however many threads have read it.

use std::ops::Range;

use oxigraph::model::{GraphNameRef, NamedOrBlankNodeRef, QuadRef, TermRef};

use super::dictionary::{Digest, KeyHasher};
use super::graphs::name_term;
use super::key::{NODE_TAG, split_key};

/// The place of a term among those of some [`Statements`].
pub(crate) type Place = u32;

/// It stands for the name of the default graph.
pub(crate) const DEFAULT_GRAPH: Place = Place::MAX;

/// How many terms a collector remembers. Predicates, subjects and common objects are caught by this.
const RECENT: usize = 1 << 11;

/// Statements are handed over once they have this many bytes of keys, or this many terms or quads.
/// They then fit a processor's own cache, and each list fits the room that it has been given.
const FULL_BYTES: usize = ROOM_BYTES - (4 << 10);
const FULL_ITEMS: usize = ROOM_BYTES / 16 - 4;

/// All lists have one size, since the allocator keeps megabytes for each size that it meets.
const ROOM_BYTES: usize = 1 << 16;

#[derive(Debug)]
pub(crate) struct Statements {
    /// The keys end to end, in the order in which they first stood. Most repeats are left out.
    keys: String,
    pub(super) terms: Vec<(Digest, usize)>,
    /// A graph, a predicate, a subject and an object each.
    pub(super) quads: Vec<[Place; 4]>,
    /// The graphs that exist though they may be empty.
    pub(super) graphs: Vec<Place>,
}

type Fingerprint = u32;

pub(crate) struct Collector {
    terms: Recorder,
    /// For the keys of literals that have a language or a datatype.
    buffer: String,
}

/// Adds keys to statements, unless it has just seen them.
struct Recorder {
    statements: Statements,
    hasher: KeyHasher,
    /// By the high bits of its fingerprint, a term. It may be left from earlier statements.
    recent: Box<[(Fingerprint, Place); RECENT]>,
}

impl Statements {
    fn with_room() -> Self {
        Self {
            keys: String::with_capacity(ROOM_BYTES),
            terms: Vec::with_capacity(ROOM_BYTES / size_of::<(Digest, usize)>()),
            quads: Vec::with_capacity(ROOM_BYTES / size_of::<[Place; 4]>()),
            graphs: Vec::new(),
        }
    }

    /// How many quads there are.
    pub fn len(&self) -> usize {
        self.quads.len()
    }

    pub fn is_empty(&self) -> bool {
        self.terms.is_empty()
    }

    pub fn bytes(&self) -> usize {
        self.keys.capacity() + size_of_val(&self.terms[..]) + size_of_val(&self.quads[..])
    }

    /// The key at a place.
    #[inline]
    pub(super) fn key(&self, place: usize) -> &str {
        &self.keys[self.span(place)]
    }

    #[inline(always)]
    fn span(&self, place: usize) -> Range<usize> {
        let start = place
            .checked_sub(1)
            .map_or(0, |before| self.terms[before].1);
        start..self.terms[place].1
    }

    /// The IRIs that are objects of this predicate.
    pub fn objects_of<'a>(&'a self, predicate: &'a str) -> impl Iterator<Item = &'a str> {
        let iri = |place: Place| self.key(place as usize).strip_prefix('<');
        let is_there = memchr::memmem::find(self.keys.as_bytes(), predicate.as_bytes()).is_some();
        let quads = if is_there { &self.quads[..] } else { &[] };
        let quads = quads
            .iter()
            .filter(move |quad| iri(quad[1]) == Some(predicate));
        quads.filter_map(move |quad| iri(quad[3]))
    }
}

impl Collector {
    /// The hasher is that of the transaction which will get the statements.
    pub fn new(hasher: KeyHasher) -> Self {
        let terms = Recorder {
            statements: Statements::with_room(),
            hasher,
            recent: Box::new([(0, 0); RECENT]),
        };
        let buffer = String::new();
        Self { terms, buffer }
    }

    pub fn hasher(&self) -> KeyHasher {
        self.terms.hasher
    }

    #[inline(always)]
    pub fn term(&mut self, term: TermRef<'_>) -> Place {
        (self.checked_term(term, || true)).expect("every term passes this check")
    }

    /// The place of a term, unless it is new and fails the check.
    #[inline(always)]
    pub fn checked_term(
        &mut self,
        term: TermRef<'_>,
        check: impl FnOnce() -> bool,
    ) -> Option<Place> {
        let (tag, text) = split_key(term, &mut self.buffer);
        self.terms.place(tag, text, check)
    }

    /// The place of the node of an edge list whose name this is. It needs no escape in an IRI.
    #[inline]
    pub fn node(&mut self, name: &str) -> Place {
        (self.terms.place(NODE_TAG, name, || true)).expect("every term passes this check")
    }

    pub fn graph_name(&mut self, name: GraphNameRef<'_>) -> Place {
        name_term(name).map_or(DEFAULT_GRAPH, |name| self.term(name))
    }

    /// Adds the quad of a graph, a predicate, a subject and an object.
    #[inline]
    pub fn push(&mut self, places: [Place; 4]) {
        self.terms.statements.quads.push(places);
    }

    #[inline]
    pub fn quad(&mut self, quad: QuadRef<'_>) {
        let places = [
            self.graph_name(quad.graph_name),
            self.term(quad.predicate.into()),
            self.term(quad.subject.into()),
            self.term(quad.object),
        ];
        self.push(places);
    }

    /// Says that a graph exists.
    pub fn graph(&mut self, name: NamedOrBlankNodeRef<'_>) {
        let place = self.term(name.into());
        self.terms.statements.graphs.push(place);
    }

    pub fn is_empty(&self) -> bool {
        self.terms.statements.is_empty()
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        let Statements {
            keys,
            terms,
            quads,
            graphs,
        } = &self.terms.statements;
        keys.len() >= FULL_BYTES || terms.len().max(quads.len()).max(graphs.len()) >= FULL_ITEMS
    }

    /// All that it has collected. The places that it has given out then mean nothing.
    pub fn take(&mut self) -> Statements {
        std::mem::replace(&mut self.terms.statements, Statements::with_room())
    }
}

impl Recorder {
    /// The key is a tag's first byte and this text.
    #[inline]
    fn place(&mut self, tag: u8, text: &str, check: impl FnOnce() -> bool) -> Option<Place> {
        let (fingerprint, statements) = (fingerprint(text.as_bytes()), &mut self.statements);
        let recent =
            &mut self.recent[(fingerprint >> (Fingerprint::BITS - RECENT.ilog2())) as usize];
        if recent.0 == fingerprint
            && (recent.1 as usize) < statements.terms.len()
            && let key = &statements.keys.as_bytes()[statements.span(recent.1 as usize)]
            && key.split_first() == Some((&tag, text.as_bytes()))
        {
            return Some(recent.1);
        }
        check().then_some(())?;
        *recent = (fingerprint, statements.terms.len() as Place);
        statements.keys.push(tag.into());
        statements.keys.push_str(text);
        (statements.terms).push((self.hasher.digest_of(tag, text), statements.keys.len()));
        Some(recent.1)
    }
}

/// A quick hash of the end of a text, where terms mostly differ.
#[inline(always)]
fn fingerprint(text: &[u8]) -> Fingerprint {
    let end = match (text.last_chunk(), text.first_chunk().zip(text.last_chunk())) {
        (Some(last), _) => u64::from_le_bytes(*last),
        (_, Some((&first, &last))) => bytemuck::cast([first, last].map(u32::from_le_bytes)),
        _ => text.iter().fold(0, |all, &byte| all << 8 | u64::from(byte)),
    };
    ((end ^ text.len() as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> u32::BITS) as Fingerprint
}
