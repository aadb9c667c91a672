//! Labels that keep the blank nodes of different documents apart, without a lookup table.
//!
//! All the labels of one document share a prefix, which the dictionary stores once.

use oxigraph::model::BlankNode;
use siphasher::sip128::SipHasher13;

use super::iri::is_word;

/// A label of at most this many letters, digits and underscores is kept. Any other is replaced by a
/// hash of this many characters.
const KEPT: usize = 16;

#[derive(Clone)]
pub(super) struct BlankNodes {
    /// The document's random prefix. It starts with a letter, as an XML name has to.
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

    /// Writes to `label` our label for the node that the document calls `written`.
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
