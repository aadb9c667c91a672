//! A term as an expression sees it.

use std::borrow::Cow;
use std::cmp::Ordering;

use oxigraph::model::vocab::{rdf, xsd};
use oxigraph::model::{BlankNode, Literal, LiteralRef, NamedNode, Term};

use crate::budget::Meter;
use crate::error::Result;
use crate::graph::{DictionaryWriter, Kind, TermView, normalised};
use crate::solutions::{Id, UNBOUND};
use crate::sparql::context::Context;
use crate::xpath::{Datatype, Number, Temporal};

/// An integer or decimal of at most this length has its canonical spelling once it is normalised. A
/// longer one may be beyond the types of oxigraph's store, which then leaves it as it was written.
const LONGEST_CANONICAL: usize = 18;

#[derive(Clone)]
pub(in crate::sparql) enum Value<'a> {
    Error,
    Boolean(bool),
    Number(Number),
    Temporal(Temporal),
    Iri(Cow<'a, str>),
    Blank(Cow<'a, str>),
    /// A string, with its language if it has one.
    Text(Cow<'a, str>, Option<Cow<'a, str>>),
    /// The text and datatype of a literal that has no known value, or of a long number that may not
    /// be spelt canonically. [`Self::number`] parses the latter.
    Typed(Cow<'a, str>, Cow<'a, str>),
}

impl<'a> Value<'a> {
    #[inline]
    pub fn of(id: Id, dictionary: &'a DictionaryWriter) -> Self {
        if id == UNBOUND {
            Self::Error
        } else {
            dictionary.view(id).into()
        }
    }

    pub fn plain(text: impl Into<Cow<'a, str>>) -> Self {
        Self::Text(text.into(), None)
    }

    /// The literal of this text and datatype, in normal form unless it is ill-typed.
    pub fn typed(text: Cow<'a, str>, datatype: Cow<'a, str>) -> Self {
        let literal = Literal::new_typed_literal(&*text, NamedNode::new_unchecked(&*datatype));
        match normalised(literal.clone().into()) {
            _ if is_ill_typed_number(literal.as_ref()) => Self::Typed(text, datatype),
            Term::Literal(normal) if normal.datatype() != xsd::STRING => {
                let (text, datatype) = (normal.value(), normal.datatype().as_str());
                Value::from(TermView::Typed { text, datatype }).into_owned()
            }
            _ => Self::plain(text),
        }
    }

    pub fn into_owned(self) -> Value<'static> {
        let owned = |text: Cow<'_, str>| Cow::Owned(text.into_owned());
        match self {
            Self::Error => Value::Error,
            Self::Boolean(truth) => Value::Boolean(truth),
            Self::Number(number) => Value::Number(number),
            Self::Temporal(value) => Value::Temporal(value),
            Self::Iri(iri) => Value::Iri(owned(iri)),
            Self::Blank(label) => Value::Blank(owned(label)),
            Self::Text(text, language) => Value::Text(owned(text), language.map(owned)),
            Self::Typed(text, datatype) => Value::Typed(owned(text), owned(datatype)),
        }
    }

    pub fn into_term(self) -> Option<Term> {
        Some(match self {
            Self::Error => return None,
            Self::Iri(iri) => NamedNode::new_unchecked(iri).into(),
            Self::Blank(label) => BlankNode::new_unchecked(label).into(),
            Self::Text(text, None) => Literal::new_simple_literal(text).into(),
            Self::Text(text, Some(language)) => {
                Literal::new_language_tagged_literal_unchecked(text, language).into()
            }
            typed => {
                let datatype = NamedNode::new_unchecked(typed.datatype()?);
                Literal::new_typed_literal(typed.into_text()?, datatype).into()
            }
        })
    }

    pub fn intern(self, context: &Context) -> Result<Id> {
        match self {
            Self::Boolean(truth) => Ok(context.booleans[usize::from(truth)]),
            Self::Number(Number::Integer(ref exact)) if let Some(small) = exact.as_i64() => {
                context.terms.integer(small)
            }
            _ => self
                .into_term()
                .map_or(Ok(UNBOUND), |term| context.terms.intern(&term)),
        }
    }

    /// What `STR` gives: the lexical form of a literal, or the text of an IRI.
    pub fn into_text(self) -> Option<Cow<'a, str>> {
        match self {
            Self::Error | Self::Blank(_) => None,
            Self::Boolean(truth) => Some(if truth { "true" } else { "false" }.into()),
            Self::Number(number) => Some(number.to_string().into()),
            Self::Temporal(value) => Some(value.to_string().into()),
            Self::Iri(text) | Self::Text(text, _) | Self::Typed(text, _) => Some(text),
        }
    }

    /// The datatype, which only a literal has.
    pub fn datatype(&self) -> Option<Cow<'a, str>> {
        let known = match self {
            Self::Error | Self::Iri(_) | Self::Blank(_) => return None,
            Self::Typed(_, datatype) => return Some(datatype.clone()),
            Self::Boolean(_) => xsd::BOOLEAN,
            Self::Number(number) => number.datatype(),
            Self::Temporal(value) => value.datatype(),
            Self::Text(_, None) => xsd::STRING,
            Self::Text(_, Some(_)) => rdf::LANG_STRING,
        };
        Some(known.as_str().into())
    }

    #[inline]
    pub fn number(&self) -> Option<Cow<'_, Number>> {
        match self {
            Self::Number(number) => Some(Cow::Borrowed(number)),
            Self::Typed(text, datatype) => {
                Number::parse(text, Datatype::of(datatype)?).map(Cow::Owned)
            }
            _ => None,
        }
    }

    /// The length of the value's texts. Numbers, Booleans and times count as zero.
    #[inline]
    pub fn bytes(&self) -> usize {
        self.texts().map(|text| text.len()).sum()
    }

    /// The memory that the value owns, as opposed to the bytes that it borrows from the dictionary.
    #[inline]
    pub fn owned_bytes(&self) -> usize {
        let owned = self.texts().filter(|text| matches!(text, Cow::Owned(_)));
        match self {
            Self::Number(number) => number.bytes(),
            _ => owned.map(|text| text.len()).sum(),
        }
    }

    #[inline]
    fn texts(&self) -> impl Iterator<Item = &Cow<'a, str>> {
        let (first, second) = match self {
            Self::Iri(text) | Self::Blank(text) => (Some(text), None),
            Self::Text(text, language) => (Some(text), language.as_ref()),
            Self::Typed(text, datatype) => (Some(text), Some(datatype)),
            _ => (None, None),
        };
        first.into_iter().chain(second)
    }

    /// The effective Boolean value. An ill-typed number or truth value is false.
    pub fn truth(&self) -> Option<bool> {
        match self {
            Self::Boolean(truth) => Some(*truth),
            Self::Number(number) => Some(number.truth()),
            Self::Text(text, _) => Some(!text.is_empty()),
            Self::Typed(_, datatype) => Datatype::of(datatype)
                .filter(|&datatype| datatype.is_numeric() || datatype == Datatype::Boolean)
                .map(|_| self.number().is_some_and(|number| number.truth())),
            _ => None,
        }
    }

    pub fn is_same_term(&self, other: &Value<'_>) -> bool {
        match (self, other) {
            (Self::Iri(left), Value::Iri(right)) | (Self::Blank(left), Value::Blank(right)) => {
                left == right
            }
            (Self::Text(left, language), Value::Text(right, other)) => {
                left == right && language == other
            }
            (Self::Boolean(left), Value::Boolean(right)) => left == right,
            (
                Self::Number(_) | Self::Temporal(_) | Self::Typed(..),
                Value::Number(_) | Value::Temporal(_) | Value::Typed(..),
            ) => {
                self.clone().into_term().map(normalised)
                    == other.clone().into_term().map(normalised)
            }
            _ => false,
        }
    }

    /// `=`. Two different literals of which one has no known value are neither equal nor unequal.
    pub fn equals(&self, other: &Value<'_>) -> Option<bool> {
        let is_only_itself = |value: &Value<'_>| {
            matches!(
                value,
                Value::Iri(_) | Value::Blank(_) | Value::Text(_, Some(_))
            )
        };
        let is_unknown =
            |value: &Value<'_>| matches!(value, Value::Typed(..)) && value.number().is_none();
        match (self, other) {
            (Self::Error, _) | (_, Value::Error) => None,
            _ if is_only_itself(self) || is_only_itself(other) => Some(self.is_same_term(other)),
            _ if is_unknown(self) || is_unknown(other) => self.is_same_term(other).then_some(true),
            _ => Some(self.compare(other) == Some(Some(Ordering::Equal))),
        }
    }

    /// The order of `<`. It is `None` for operands that `<` does not take, and `Some(None)` for
    /// NaN.
    #[inline]
    pub fn compare(&self, other: &Value<'_>) -> Option<Option<Ordering>> {
        match (self, other) {
            (Self::Boolean(left), Value::Boolean(right)) => Some(Some(left.cmp(right))),
            (Self::Text(left, language), Value::Text(right, other)) if language == other => {
                Some(Some(left.cmp(right)))
            }
            (Self::Temporal(left), Value::Temporal(right)) => left.compare(*right).map(Some),
            _ => Some(self.number()?.compare(&*other.number()?)),
        }
    }
}

/// Whether a literal has a numeric datatype and no value, such as `"1200"^^xsd:byte`. The normal
/// form of oxigraph's store takes some of these for numbers.
pub(in crate::sparql) fn is_ill_typed_number(literal: LiteralRef<'_>) -> bool {
    Datatype::of(literal.datatype().as_str()).is_some_and(|datatype| {
        datatype.is_numeric() && Number::parse(literal.value(), datatype).is_none()
    })
}

/// `=` on two ids. It reads the terms only if their ids and kinds do not decide.
#[inline]
pub(in crate::sparql) fn equal_terms(
    left: Id,
    right: Id,
    dictionary: &DictionaryWriter,
    meter: &mut Meter,
) -> Result<Option<bool>> {
    if left == UNBOUND || right == UNBOUND {
        return Ok(None);
    }
    let (is_same, kinds) = (left == right, [left, right].map(|id| dictionary.kind(id)));
    if !kinds.iter().all(|kind| kind.is_literal()) || kinds == [Kind::String; 2] {
        return Ok(Some(is_same));
    }
    let [left, right] = [left, right].map(|id| dictionary.view(id));
    if left.small_integer().and(right.small_integer()).is_some() {
        return Ok(Some(is_same));
    }
    meter.work(left.text_len() + right.text_len())?;
    Ok(Value::from(left).equals(&right.into()))
}

/// The term must be in normal form.
impl<'a> From<TermView<'a>> for Value<'a> {
    #[inline]
    fn from(view: TermView<'a>) -> Self {
        if let Some(integer) = view.small_integer() {
            return Self::Number(Number::integer(integer));
        }
        match view {
            TermView::Iri(["", iri]) => Self::Iri(iri.into()),
            TermView::Iri(pieces) => Self::Iri(pieces.concat().into()),
            TermView::Blank(pieces) => Self::Blank(pieces.concat().into()),
            TermView::String(text) => Self::plain(text),
            TermView::Tagged { text, language } => Self::Text(text, Some(language.into())),
            TermView::Typed { text, datatype } => {
                let known = match Datatype::of(datatype) {
                    Some(Datatype::Boolean) => text.parse().ok().map(Self::Boolean),
                    Some(Datatype::Temporal(kind)) => {
                        Temporal::parse(text, kind).map(Self::Temporal)
                    }
                    Some(numeric @ (Datatype::Float | Datatype::Double)) => {
                        Number::parse(text, numeric).map(Self::Number)
                    }
                    Some(numeric) if text.len() <= LONGEST_CANONICAL => {
                        Number::parse(text, numeric).map(Self::Number)
                    }
                    _ => None,
                };
                known.unwrap_or(Self::Typed(text.into(), datatype.into()))
            }
        }
    }
}

impl From<Option<bool>> for Value<'_> {
    fn from(truth: Option<bool>) -> Self {
        truth.map_or(Self::Error, Self::Boolean)
    }
}

impl From<Option<Number>> for Value<'_> {
    fn from(number: Option<Number>) -> Self {
        number.map_or(Self::Error, Self::Number)
    }
}
