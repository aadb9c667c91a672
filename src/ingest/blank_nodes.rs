//! Labels that keep the blank nodes of different documents apart, with no table.
//!
//! All those of a document start alike, so the dictionary keeps that part once.

use oxigraph::model::BlankNode;
use siphasher::sip128::SipHasher13;

use super::iri::is_word;

/// A label of at most this many plain characters is kept. Any other is hashed to as many.
const KEPT: usize = 16;

#[derive(Clone)]
pub(super) struct BlankNodes {
    /// It is random, and starts with a letter, as XML wants a name to.
    prefix: String,
    hasher: SipHasher13,
    made: u64,
}

impl BlankNodes {
    pub fn new() -> Self {
        Self {
            prefix: format!("b{:016x}_", rand::random::<u64>()),
            hasher: SipHasher13::new_with_key(&rand::random()),
            made: 0,
        }
    }

    /// Puts in `label` that of the node which the document calls `written`.
    #[inline]
    pub fn rename(&self, written: &str, label: &mut String) {
        label.clone_from(&self.prefix);
        if written.len() <= KEPT && is_word(written) {
            return label.push_str(written);
        }
        // 80 bits keep a billion nodes apart, and no label that is kept has a hyphen.
        let hash = self.hasher.hash(written.as_bytes()).as_u128();
        let digit = |at: usize| char::from_digit((hash >> (5 * at)) as u32 % 32, 32);
        label.push('-');
        label.extend((0..KEPT).filter_map(digit));
    }

    /// A new node, for a document that names none.
    pub fn fresh(&mut self) -> BlankNode {
        self.made += 1;
        BlankNode::new_unchecked([&self.prefix, itoa::Buffer::new().format(self.made)].concat())
    }
}
