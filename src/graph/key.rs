//! A term as the text that the dictionary keeps, and read from that text without a copy.

use oxigraph::model::vocab::{rdf, xsd};
use oxigraph::model::{BlankNode, Literal, LiteralRef, NamedNode, Term, TermRef};
use spareval::ExpressionTerm;

use super::segment::Segment;
use super::vocabulary::NODE;
use crate::xpath::Number;

/// A term in the dictionary's own bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TermView<'a> {
    /// The IRI is the two pieces together. Equal IRIs are cut alike.
    Iri([&'a str; 2]),
    Blank(&'a str),
    String(&'a str),
    Tagged {
        text: &'a str,
        language: &'a str,
    },
    Typed {
        text: &'a str,
        datatype: &'a str,
    },
}

impl<'a> TermView<'a> {
    #[inline]
    pub(super) fn of_key(key: &'a str) -> Self {
        let text = &key[1..];
        let qualified = || {
            let end = memchr::memchr(0, text.as_bytes()).unwrap_or_default();
            (&text[..end], &text[end + 1..])
        };
        match key.as_bytes()[0] {
            b'n' => Self::Iri([NODE, text]),
            b'<' => Self::Iri(["", text]),
            b'_' => Self::Blank(text),
            b'@' => {
                let (language, text) = qualified();
                Self::Tagged { text, language }
            }
            b'^' => {
                let (datatype, text) = qualified();
                Self::Typed { text, datatype }
            }
            _ => Self::String(text),
        }
    }

    #[inline]
    pub fn is_literal(self) -> bool {
        !matches!(self, Self::Iri(_) | Self::Blank(_))
    }

    /// Its value, if it is an `xsd:integer` that fits.
    #[inline]
    pub fn small_integer(self) -> Option<i64> {
        /// The length of the least `i64`. Nothing longer is in normal form and fits.
        const LONGEST: usize = 20;
        match self {
            Self::Typed { text, datatype }
                if text.len() <= LONGEST && datatype == xsd::INTEGER.as_str() =>
            {
                text.parse().ok()
            }
            _ => None,
        }
    }

    /// How many bytes its text has, with a language or a datatype.
    #[inline]
    pub fn text_len(self) -> usize {
        match self {
            Self::Blank(text) | Self::String(text) => text.len(),
            Self::Iri([first, second])
            | Self::Tagged {
                text: first,
                language: second,
            }
            | Self::Typed {
                text: first,
                datatype: second,
            } => first.len() + second.len(),
        }
    }

    /// About what it takes in a dictionary.
    pub(super) fn kept_bytes(self) -> usize {
        match self {
            Self::Iri([_, kept]) => kept.len() + Segment::TERM_BYTES,
            _ => self.text_len() + Segment::TERM_BYTES,
        }
    }

    /// Whether it is a literal with a character that XML cannot hold.
    pub fn is_unfit_for_xml(self) -> bool {
        match self {
            Self::Iri(_) | Self::Blank(_) => false,
            Self::String(text) | Self::Tagged { text, .. } | Self::Typed { text, .. } => {
                first_unfit_for_xml(text).is_some()
            }
        }
    }

    pub fn to_term(self) -> Term {
        match self {
            Self::Iri(pieces) => NamedNode::new_unchecked(pieces.concat()).into(),
            Self::Blank(label) => BlankNode::new_unchecked(label).into(),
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
/// The store keeps a number in floating point as bits, so that one can be written as XPath does.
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

/// A tag for the kind of term, then its text. A language or datatype comes first, ended by NUL.
pub(super) fn write_key(term: TermRef<'_>, key: &mut String) {
    match term {
        TermRef::NamedNode(iri) => match iri.as_str().strip_prefix(NODE) {
            Some(name) => key.extend(["n", name]),
            None => key.extend(["<", iri.as_str()]),
        },
        TermRef::BlankNode(node) => key.extend(["_", node.as_str()]),
        TermRef::Literal(literal) => {
            if let Some(language) = literal.language() {
                key.extend(["@", language, "\0", literal.value()]);
            } else if literal.datatype() == xsd::STRING || is_untagged(literal) {
                key.extend(["\"", literal.value()]);
            } else if let Term::Literal(literal) = normalised(literal.into()) {
                key.extend(["^", literal.datatype().as_str(), "\0", literal.value()]);
            }
        }
    }
}
