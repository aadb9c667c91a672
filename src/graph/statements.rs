//! Statements on their way from a parser to a transaction.
//!
//! Any thread can collect them, and spell and hash their terms. Only numbering the terms is left to
//! the one writer, so the ids follow the order of the file however many threads have read it.

use oxigraph::model::{GraphNameRef, NamedOrBlankNodeRef, QuadRef, TermRef};

use super::dictionary::{Digest, KeyHasher};
use super::key::{NODE_TAG, split_key};
use super::snapshot::name_term;

/// The place of a term among those of some [`Statements`].
pub(crate) type Place = u32;

/// It stands for the name of the default graph.
pub(crate) const DEFAULT_GRAPH: Place = Place::MAX;

/// How many terms a collector remembers. Predicates, subjects and common objects are caught by this.
const RECENT: usize = 1 << 11;

/// Statements are handed over at about this size, which fits a processor's own cache.
const FULL_BYTES: usize = 1 << 17;

#[derive(Debug, Default)]
pub(crate) struct Statements {
    /// The keys end to end, in the order in which they first stood. Most repeats are left out.
    keys: String,
    pub(super) terms: Vec<(Digest, usize)>,
    /// A graph, a predicate, a subject and an object each.
    pub(super) quads: Vec<[Place; 4]>,
    /// The graphs that exist though they may be empty.
    pub(super) graphs: Vec<Place>,
}

pub(crate) struct Collector {
    hasher: KeyHasher,
    /// By [`slot_of`] its text, the place of a term. It may be left from earlier statements.
    recent: Box<[Place; RECENT]>,
    statements: Statements,
    buffer: String,
}

impl Statements {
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
        let start = place
            .checked_sub(1)
            .map_or(0, |before| self.terms[before].1);
        &self.keys[start..self.terms[place].1]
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
        Self {
            hasher,
            recent: Box::new([0; RECENT]),
            statements: Statements::default(),
            buffer: String::new(),
        }
    }

    pub fn hasher(&self) -> KeyHasher {
        self.hasher
    }

    #[inline]
    pub fn term(&mut self, term: TermRef<'_>) -> Place {
        (self.checked_term(term, || true)).expect("every term passes this check")
    }

    /// The place of a term, unless it is new and fails the check.
    #[inline]
    pub fn checked_term(
        &mut self,
        term: TermRef<'_>,
        check: impl FnOnce() -> bool,
    ) -> Option<Place> {
        let mut buffer = std::mem::take(&mut self.buffer);
        let (tag, text) = split_key(term, &mut buffer);
        let place = self.place(tag, text, check);
        self.buffer = buffer;
        place
    }

    /// The place of the node of an edge list whose name this is. It needs no escape in an IRI.
    #[inline]
    pub fn node(&mut self, name: &str) -> Place {
        (self.place(NODE_TAG, name, || true)).expect("every term passes this check")
    }

    /// The key is a tag's first byte and this text.
    #[inline(always)]
    fn place(&mut self, tag: u8, text: &str, check: impl FnOnce() -> bool) -> Option<Place> {
        let (recent, statements) = (
            &mut self.recent[slot_of(text.as_bytes())],
            &mut self.statements,
        );
        if (*recent as usize) < statements.terms.len()
            && statements.key(*recent as usize).as_bytes().split_first()
                == Some((&tag, text.as_bytes()))
        {
            return Some(*recent);
        }
        check().then_some(())?;
        *recent = statements.terms.len() as Place;
        statements.keys.push(tag.into());
        statements.keys.push_str(text);
        statements
            .terms
            .push((self.hasher.digest_of(tag, text), statements.keys.len()));
        Some(*recent)
    }

    pub fn graph_name(&mut self, name: GraphNameRef<'_>) -> Place {
        name_term(name).map_or(DEFAULT_GRAPH, |name| self.term(name))
    }

    /// Adds the quad of a graph, a predicate, a subject and an object.
    #[inline]
    pub fn push(&mut self, places: [Place; 4]) {
        self.statements.quads.push(places);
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
        self.statements.graphs.push(place);
    }

    pub fn is_empty(&self) -> bool {
        self.statements.is_empty()
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        let Statements {
            keys,
            quads,
            graphs,
            ..
        } = &self.statements;
        keys.len() + size_of_val(&quads[..]) + size_of_val(&graphs[..]) >= FULL_BYTES
    }

    /// All that it has collected. The places that it has given out then mean nothing.
    pub fn take(&mut self) -> Statements {
        let Statements {
            keys, terms, quads, ..
        } = &self.statements;
        // The next ones will be about as many.
        let room = |len: usize| (len + len / 8).min(2 * FULL_BYTES);
        let next = Statements {
            keys: String::with_capacity(room(keys.len())),
            terms: Vec::with_capacity(room(terms.len())),
            quads: Vec::with_capacity(room(quads.len())),
            graphs: Vec::new(),
        };
        std::mem::replace(&mut self.statements, next)
    }
}

/// Terms differ mostly at their ends. Those that share a slot only push each other out.
#[inline(always)]
fn slot_of(text: &[u8]) -> usize {
    let end = match text.last_chunk() {
        Some(last) => u64::from_le_bytes(*last),
        None => text.iter().fold(0, |all, &byte| all << 8 | u64::from(byte)),
    };
    ((end ^ text.len() as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (u64::BITS - RECENT.ilog2()))
        as usize
}
