//! Statements on their way from a parser to a transaction.
//!
//! Any thread can collect them, and spell and hash their terms. Only numbering the terms is left to
//! the one writer, so the ids follow the order of the file however many threads have read it.

use std::ops::Range;

use oxigraph::model::{GraphNameRef, NamedOrBlankNodeRef, QuadRef, TermRef};

use super::dictionary::{Digest, KeyHasher};
use super::graphs::name_term;
use super::key::{NODE_TAG, split_key};

/// The index of a term within one batch of [`Statements`].
pub(crate) type Place = u32;

/// The place that stands for the default graph, which has no name.
pub(crate) const DEFAULT_GRAPH: Place = Place::MAX;

/// The size of a collector's cache of recent terms, which catches repeated predicates, subjects and
/// common objects.
const RECENT: usize = 1 << 11;

/// A batch is handed over once it has `FULL_BYTES` of keys, or `FULL_ITEMS` terms or quads. It then
/// fits a core's own cache, and none of its lists has outgrown its capacity.
const FULL_BYTES: usize = ROOM_BYTES - (4 << 10);
const FULL_ITEMS: usize = ROOM_BYTES / 16 - 4;

/// The capacity of each list of a batch. It is the same for all, since the allocator keeps megabytes
/// for each size class in use.
const ROOM_BYTES: usize = 1 << 16;

#[derive(Debug)]
pub(crate) struct Statements {
    /// The keys, concatenated in the order in which they first occurred. Most repeats are left out.
    keys: String,
    pub(super) terms: Vec<(Digest, usize)>,
    /// The places of each quad's graph, predicate, subject and object.
    pub(super) quads: Vec<[Place; 4]>,
    /// The graphs that exist though they may be empty.
    pub(super) graphs: Vec<Place>,
}

type Fingerprint = u32;

pub(crate) struct Collector {
    terms: Recorder,
    /// Scratch space for the keys of literals that have a language or a datatype.
    buffer: String,
}

/// Adds keys to a batch, except those that it finds in its cache of recent terms.
struct Recorder {
    statements: Statements,
    hasher: KeyHasher,
    /// A direct-mapped cache of terms, indexed by the high bits of the fingerprint. An entry may be
    /// stale, left from an earlier batch.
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
    /// `hasher` must be the hasher of the transaction that will get the statements.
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

    /// The place of the edge-list node with this name, which must need no escaping in an IRI.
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

    /// Records that a graph exists, even if it gets no quads.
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

    /// Takes the batch collected so far. The places given out for it are not valid in the next
    /// batch.
    pub fn take(&mut self) -> Statements {
        std::mem::replace(&mut self.terms.statements, Statements::with_room())
    }
}

impl Recorder {
    /// The place of the key that consists of the byte `tag` followed by `text`, or `None` if the key
    /// is not in the cache and fails `check`.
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
