//! Encodes a term as the text that the dictionary stores, and decodes it with few copies.
//!
//! A *key* is a tag for the kind of term, then its text. A language or a datatype belongs to the
//! tag, and is ended by NUL.

use std::borrow::Cow;

use oxigraph::model::vocab::{rdf, xsd};
use oxigraph::model::{BlankNode, Literal, LiteralRef, NamedNode, Term, TermRef};
use spareval::ExpressionTerm;

use super::vocabulary::NODE;
use crate::xpath::Number;

/// The tag of an IRI in the namespace [`NODE`], which its key leaves out.
pub(super) const NODE_TAG: u8 = b'n';

/// A term that borrows the dictionary's bytes, unless it is a string that had to be unpacked.
#[derive(Clone, Debug)]
pub(crate) enum TermView<'a> {
    /// The IRI is the concatenation of the two pieces. Where it is split has no meaning.
    Iri([&'a str; 2]),
    /// The label of the blank node is the concatenation of the two pieces.
    Blank([&'a str; 2]),
    String(Cow<'a, str>),
    Tagged {
        text: Cow<'a, str>,
        language: &'a str,
    },
    Typed {
        text: &'a str,
        datatype: &'a str,
    },
}

/// Which kind of [`TermView`] a term has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Iri,
    Blank,
    String,
    Tagged,
    Typed,
}

/// A key in two pieces, of which the first has all of the tag. Only a string's rest is ever owned.
pub(super) struct Key<'a> {
    prefix: &'a str,
    rest: Cow<'a, str>,
}

impl Kind {
    #[inline]
    pub(super) fn of_tag(first_byte: u8) -> Self {
        match first_byte {
            NODE_TAG | b'<' => Self::Iri,
            b'_' => Self::Blank,
            b'@' => Self::Tagged,
            b'^' => Self::Typed,
            _ => Self::String,
        }
    }

    #[inline]
    pub fn is_literal(self) -> bool {
        !matches!(self, Self::Iri | Self::Blank)
    }
}

impl<'a> Key<'a> {
    #[inline(always)]
    pub fn new(prefix: &'a str, rest: Cow<'a, str>) -> Self {
        Self { prefix, rest }
    }

    pub fn whole(key: &'a str) -> Self {
        let (prefix, rest) = key.split_at_checked(tag_len(key)).unwrap_or(("", key));
        Self::new(prefix, rest.into())
    }

    #[inline]
    pub fn is(&self, key: &str) -> bool {
        key.strip_prefix(self.prefix) == Some(&self.rest)
    }

    pub fn write(&self, out: &mut String) {
        out.extend([self.prefix, &self.rest]);
    }

    #[inline(always)]
    pub fn kind(&self) -> Kind {
        Kind::of_tag(self.prefix.bytes().next().unwrap_or_default())
    }

    /// Decodes the key. It may come from a damaged file, so any pieces decode to some term without
    /// a panic.
    #[inline(always)]
    pub fn into_view(self) -> TermView<'a> {
        let start = self.prefix.get(1..).unwrap_or_default();
        let qualifier = || start.strip_suffix('\0').unwrap_or(start);
        match (self.kind(), self.rest) {
            (_, Cow::Borrowed(rest)) if let Some(start) = iri_start(self.prefix) => {
                TermView::Iri([start, rest])
            }
            (Kind::Blank, Cow::Borrowed(rest)) => TermView::Blank([start, rest]),
            (Kind::Typed, Cow::Borrowed(text)) => TermView::Typed {
                text,
                datatype: qualifier(),
            },
            (Kind::Tagged, text) => TermView::Tagged {
                text,
                language: qualifier(),
            },
            (_, text) => TermView::String(text),
        }
    }
}

/// How long the tag of a key is.
#[inline]
pub(super) fn tag_len(key: &str) -> usize {
    match key.as_bytes() {
        all @ [b'@' | b'^', ..] => memchr::memchr(0, all).unwrap_or_default() + 1,
        _ => 1,
    }
}

/// What the IRIs with this prefix of a key begin with, if its keys are those of IRIs.
#[inline(always)]
pub(super) fn iri_start(prefix: &str) -> Option<&str> {
    match prefix.as_bytes() {
        [NODE_TAG] => Some(NODE),
        [NODE_TAG | b'<', ..] => prefix.get(1..),
        _ => None,
    }
}

/// Whether the keys with this prefix are strings, with or without a language.
#[inline(always)]
pub(super) fn is_string_tag(prefix: &str) -> bool {
    matches!(prefix.as_bytes(), [b'"' | b'@', ..])
}

impl TermView<'_> {
    /// The value of the term, if it is an `xsd:integer` that fits an `i64`.
    #[inline]
    pub fn small_integer(&self) -> Option<i64> {
        /// The length of the least `i64`. Nothing longer is in normal form and fits.
        const LONGEST: usize = 20;
        match *self {
            Self::Typed { text, datatype }
                if text.len() <= LONGEST && datatype == xsd::INTEGER.as_str() =>
            {
                text.parse().ok()
            }
            _ => None,
        }
    }

    /// The length of the term's text in bytes, including its language or datatype.
    #[inline]
    pub fn text_len(&self) -> usize {
        match self {
            Self::Iri([first, second]) | Self::Blank([first, second]) => first.len() + second.len(),
            Self::String(text) => text.len(),
            Self::Tagged { text, language } => text.len() + language.len(),
            Self::Typed { text, datatype } => text.len() + datatype.len(),
        }
    }

    /// Whether it is a literal with a character that XML cannot hold.
    pub fn is_unfit_for_xml(&self) -> bool {
        match self {
            Self::Iri(_) | Self::Blank(_) => false,
            Self::String(text) | Self::Tagged { text, .. } => first_unfit_for_xml(text).is_some(),
            Self::Typed { text, .. } => first_unfit_for_xml(text).is_some(),
        }
    }

    pub fn into_term(self) -> Term {
        match self {
            Self::Iri(pieces) => NamedNode::new_unchecked(pieces.concat()).into(),
            Self::Blank(pieces) => BlankNode::new_unchecked(pieces.concat()).into(),
            Self::String(text) => Literal::from(text).into(),
            Self::Tagged { text, language } => {
                Literal::new_language_tagged_literal_unchecked(text, language).into()
            }
            Self::Typed { text, datatype } => {
                Literal::new_typed_literal(text, NamedNode::new_unchecked(datatype)).into()
            }
        }
    }
}

/// The first character that XML 1.0 cannot hold, not even as a reference.
pub(crate) fn first_unfit_for_xml(text: &str) -> Option<char> {
    // U+FFFE and U+FFFF start with this byte.
    let is_suspect = |byte: u8| (byte < b' ') | (byte == 0xef);
    if !(text.bytes()).fold(false, |found, byte| found | is_suspect(byte)) {
        return None;
    }
    let is_fit = |it: &char| matches!(it, '\t' | '\n' | '\r' | ' '..='\u{fffd}' | '\u{10000}'..);
    text.chars().find(|character| !is_fit(character))
}

/// Whether it is an `rdf:langString` without a language tag, which RDF does not have.
pub(crate) fn is_untagged(literal: LiteralRef<'_>) -> bool {
    literal.language().is_none() && literal.datatype() == rdf::LANG_STRING
}

/// A literal as oxigraph's store gives it back: `"01"^^xsd:int` becomes `"1"^^xsd:integer`.
/// Holding terms in that form keeps answers the same before and after a restart.
///
/// The store keeps floating-point numbers as bits, so we are free to write them in XPath's form.
/// An `rdf:langString` without a tag, which older stores may have, becomes a plain string.
pub(crate) fn normalised(term: Term) -> Term {
    if let Term::Literal(literal) = &term
        && is_untagged(literal.as_ref())
    {
        return Literal::from(literal.value()).into();
    }
    match ExpressionTerm::from(term) {
        ExpressionTerm::FloatLiteral(value) => Literal::from(&Number::Float(value.into())).into(),
        ExpressionTerm::DoubleLiteral(value) => Literal::from(&Number::Double(value.into())).into(),
        other => other.into(),
    }
}

pub(super) fn write_key(term: TermRef<'_>, key: &mut String) {
    let mut buffer = String::new();
    let (tag, text) = split_key(term, &mut buffer);
    key.push(tag.into());
    key.push_str(text);
}

/// Splits a term's key into its first byte and the rest. The rest is borrowed from the term, except
/// for a literal with a language or a datatype, whose key is built in `buffer`.
#[inline(always)]
pub(super) fn split_key<'a>(term: TermRef<'a>, buffer: &'a mut String) -> (u8, &'a str) {
    match term {
        TermRef::NamedNode(iri) => match iri.as_str().strip_prefix(NODE) {
            Some(name) => (NODE_TAG, name),
            None => (b'<', iri.as_str()),
        },
        TermRef::BlankNode(node) => (b'_', node.as_str()),
        TermRef::Literal(literal) => split_literal_key(literal, buffer),
    }
}

fn split_literal_key<'a>(literal: LiteralRef<'a>, buffer: &'a mut String) -> (u8, &'a str) {
    buffer.clear();
    if let Some(language) = literal.language() {
        buffer.extend([language, "\0", literal.value()]);
        return (b'@', buffer);
    }
    if literal.datatype() == xsd::STRING || is_untagged(literal) {
        return (b'"', literal.value());
    }
    if is_plainly_normal(literal) {
        buffer.extend([literal.datatype().as_str(), "\0", literal.value()]);
    } else if let Term::Literal(literal) = normalised(literal.into()) {
        buffer.extend([literal.datatype().as_str(), "\0", literal.value()]);
    }
    (b'^', buffer)
}

/// A fast path: true for the commonest typed literals that [`normalised`] would not change.
fn is_plainly_normal(literal: LiteralRef<'_>) -> bool {
    match (literal.datatype(), literal.value().as_bytes()) {
        (xsd::BOOLEAN, b"true" | b"false") | (xsd::INTEGER, b"0") => true,
        (xsd::INTEGER, digits @ [b'1'..=b'9', ..]) => digits.iter().all(u8::is_ascii_digit),
        _ => false,
    }
}
