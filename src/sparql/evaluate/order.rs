//! The order of ORDER BY, MIN and MAX.
//!
//! The standard orders only the literals that `<` compares. A sort needs a total order, so the kinds
//! of literal follow each other here: numbers, then dates and times, then durations, then the rest.

use std::borrow::Cow;
use std::cmp::Ordering;

use oxigraph::model::vocab::{rdf, xsd};
use oxsdatatypes::Decimal;

use crate::graph::{DictionaryWriter, TermView};
use crate::solutions::{Id, UNBOUND};
use crate::xpath::{Datatype, Exact, Number, Temporal};

/// A term's place in the order. Different terms of one value, such as `1` and `1.0`, have equal
/// ranks.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::sparql) enum Rank<'a> {
    Unbound,
    Blank(Pieces<'a>),
    Iri(Pieces<'a>),
    /// The nearest double, encoded as an integer that sorts alike, and the digits that break ties.
    Number(i64, Digits<'a>),
    /// A date or time, in seconds from a fixed origin.
    Instant(Decimal),
    Duration(Decimal),
    /// A text, a datatype and a language.
    Text(Cow<'a, str>, &'a str, &'a str),
}

/// A text in two pieces, which is compared as if it were whole.
#[derive(Clone, Copy)]
pub(in crate::sparql) struct Pieces<'a>([&'a [u8]; 2]);

/// The text and the datatype of a number. They are read again only if two have one nearest double.
#[derive(Clone, Copy)]
pub(in crate::sparql) struct Digits<'a>(&'a str, &'a str);

impl<'a> Rank<'a> {
    #[inline]
    pub fn of(id: Id, dictionary: &'a DictionaryWriter) -> Self {
        if id == UNBOUND {
            return Self::Unbound;
        }
        let view = dictionary.view(id);
        match view {
            TermView::Blank(label) => Self::Blank(Pieces(label.map(str::as_bytes))),
            TermView::Iri(pieces) => Self::Iri(Pieces(pieces.map(str::as_bytes))),
            TermView::String(text) => Self::Text(shrunk(text), xsd::STRING.as_str(), ""),
            TermView::Tagged { text, language } => {
                Self::Text(shrunk(text), rdf::LANG_STRING.as_str(), language)
            }
            TermView::Typed { text, datatype } if let Some(integer) = view.small_integer() => {
                Self::of_number(integer as f64, Digits(text, datatype))
            }
            TermView::Typed { text, datatype } => {
                Self::of_value(text, datatype).unwrap_or(Self::Text(text.into(), datatype, ""))
            }
        }
    }

    /// How the rank of a term compares with this one. Between two IRIs, that rank is not built.
    #[inline(always)]
    pub fn compare(id: Id, other: &Self, dictionary: &'a DictionaryWriter) -> Ordering {
        match other {
            Self::Iri(other) if let Some(pieces) = dictionary.iri_bytes(id) => {
                Pieces(pieces).cmp(other)
            }
            _ => Self::of(id, dictionary).cmp(other),
        }
    }

    /// The memory that the rank owns, as opposed to the bytes that it borrows from the dictionary.
    pub fn owned_bytes(&self) -> usize {
        match self {
            Self::Text(Cow::Owned(text), ..) => text.capacity(),
            _ => 0,
        }
    }

    fn of_value(text: &'a str, iri: &'a str) -> Option<Self> {
        let datatype = Datatype::of(iri)?;
        if let Datatype::Temporal(kind) = datatype {
            let value = Temporal::parse(text, kind)?;
            return value.seconds().map(match value.duration() {
                Some(_) => Self::Duration,
                None => Self::Instant,
            });
        }
        let double = match Number::parse(text, datatype)? {
            Number::Integer(exact) | Number::Decimal(exact) => {
                exact.to_double().clamp(f64::MIN, f64::MAX)
            }
            floating => floating.to_double(),
        };
        Some(Self::of_number(double, Digits(text, iri)))
    }

    #[inline]
    fn of_number(nearest: f64, digits: Digits<'a>) -> Self {
        // Adding zero turns -0.0 into 0.0.
        let bits = (nearest + 0.0).to_bits() as i64;
        Self::Number(bits ^ ((bits >> 63) as u64 >> 1) as i64, digits)
    }
}

/// Frees the spare capacity of a text that has been unpacked, since a sort holds many texts.
fn shrunk(mut text: Cow<'_, str>) -> Cow<'_, str> {
    if let Cow::Owned(unpacked) = &mut text {
        unpacked.shrink_to_fit();
    }
    text
}

impl Digits<'_> {
    fn exact(self) -> Option<Exact> {
        match Number::parse(self.0, Datatype::of(self.1)?)? {
            Number::Float(value) => Number::Double(value.into()).to_exact(),
            other => other.to_exact(),
        }
    }
}

impl Ord for Digits<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.exact().cmp(&other.exact())
    }
}

impl PartialOrd for Digits<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Digits<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Digits<'_> {}

impl Ord for Pieces<'_> {
    #[inline(always)]
    fn cmp(&self, other: &Self) -> Ordering {
        let (Self([start, rest]), Self([other_start, other_rest])) = (*self, *other);
        match std::ptr::eq(start, other_start) || start == other_start {
            // What follows a prefix mostly differs within a few bytes, sooner than `memcmp` is under way.
            true if rest.first() != other_rest.first() => rest.first().cmp(&other_rest.first()),
            true => rest.cmp(other_rest),
            false => self.cmp_across(other),
        }
    }
}

impl Pieces<'_> {
    /// Cuts both texts where either one's first piece ends, and compares the three parts in turn.
    fn cmp_across(&self, other: &Self) -> Ordering {
        let (Self([start, rest]), Self([other_start, other_rest])) = (*self, *other);
        if start.len() > other_start.len() {
            return other.cmp_across(self).reverse();
        }
        let (beside_start, other_middle) = other_start.split_at(start.len());
        let (middle, end) = rest.split_at(other_middle.len().min(rest.len()));
        (start, middle, end).cmp(&(beside_start, other_middle, other_rest))
    }
}

impl PartialEq for Pieces<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Pieces<'_> {}

impl PartialOrd for Pieces<'_> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
