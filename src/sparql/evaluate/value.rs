//! A term as an expression sees it.

use std::borrow::Cow;
use std::cmp::Ordering;

use oxigraph::model::vocab::xsd;
use oxigraph::model::{BlankNode, Literal, NamedNode, Term};
use oxsdatatypes::Duration;
use spareval::ExpressionTerm;

use super::Number;
use crate::error::Result;
use crate::graph::{DictionaryWriter, TermView};
use crate::solutions::{Id, UNBOUND};
use crate::sparql::context::Context;

#[derive(Clone)]
pub(in crate::sparql) enum Value<'a> {
    Error,
    Boolean(bool),
    Number(Number),
    Iri(Cow<'a, str>),
    Blank(Cow<'a, str>),
    /// A string, with its language if it has one.
    Text(Cow<'a, str>, Option<Cow<'a, str>>),
    /// A date, a time, a duration, or a literal whose value is not known.
    Other(Box<ExpressionTerm>),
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

    pub fn into_owned(self) -> Value<'static> {
        let owned = |text: Cow<'_, str>| Cow::Owned(text.into_owned());
        match self {
            Self::Error => Value::Error,
            Self::Boolean(truth) => Value::Boolean(truth),
            Self::Number(number) => Value::Number(number),
            Self::Iri(iri) => Value::Iri(owned(iri)),
            Self::Blank(label) => Value::Blank(owned(label)),
            Self::Text(text, language) => Value::Text(owned(text), language.map(owned)),
            Self::Other(term) => Value::Other(term),
        }
    }

    pub fn into_term(self) -> Option<Term> {
        Some(match self {
            Self::Error => return None,
            Self::Boolean(truth) => Literal::from(truth).into(),
            Self::Number(number) => Literal::from(number).into(),
            Self::Iri(iri) => NamedNode::new_unchecked(iri).into(),
            Self::Blank(label) => BlankNode::new_unchecked(label).into(),
            Self::Text(text, None) => Literal::new_simple_literal(text).into(),
            Self::Text(text, Some(language)) => {
                Literal::new_language_tagged_literal_unchecked(text, language).into()
            }
            Self::Other(term) => (*term).into(),
        })
    }

    pub fn intern(self, context: &Context) -> Result<Id> {
        match self {
            Self::Boolean(truth) => Ok(context.booleans[usize::from(truth)]),
            Self::Number(Number::Integer(value)) => context.terms.integer(value.into()),
            _ => self
                .into_term()
                .map_or(Ok(UNBOUND), |term| context.terms.intern(&term)),
        }
    }

    /// How long its text is, where that can be long.
    pub fn bytes(&self) -> usize {
        match self {
            Self::Iri(text) | Self::Blank(text) | Self::Text(text, _) => text.len(),
            Self::Other(term) => match &**term {
                ExpressionTerm::OtherTypedLiteral { value, .. } => value.len(),
                _ => 0,
            },
            _ => 0,
        }
    }

    /// The effective Boolean value.
    pub fn truth(&self) -> Option<bool> {
        match self {
            Self::Boolean(truth) => Some(*truth),
            Self::Number(number) => Some(number.truth()),
            Self::Text(text, None) => Some(!text.is_empty()),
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
            (Self::Number(_), Value::Number(_)) | (Self::Other(_), Value::Other(_)) => {
                self.clone().into_term() == other.clone().into_term()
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
        let is_unknown = |value: &Value<'_>| matches!(value, Value::Other(term) if matches!(**term, ExpressionTerm::OtherTypedLiteral { .. }));
        match (self, other) {
            (Self::Error, _) | (_, Value::Error) => None,
            _ if is_only_itself(self) || is_only_itself(other) => Some(self.is_same_term(other)),
            _ if is_unknown(self) || is_unknown(other) => self.is_same_term(other).then_some(true),
            (Self::Number(left), Value::Number(right)) => {
                Some(left.compare(*right) == Some(Ordering::Equal))
            }
            (Self::Other(left), Value::Other(right)) => Some(
                left == right || duration(left).is_some_and(|left| Some(left) == duration(right)),
            ),
            _ => Some(self.is_same_term(other)),
        }
    }
}

/// `=` on two ids, which looks no further than it must.
#[inline]
pub(in crate::sparql) fn equal_terms(
    left: Id,
    right: Id,
    dictionary: &DictionaryWriter,
) -> Option<bool> {
    if left == UNBOUND || right == UNBOUND {
        return None;
    }
    if !dictionary.view(left).is_literal() || !dictionary.view(right).is_literal() {
        return Some(left == right);
    }
    Value::of(left, dictionary).equals(&Value::of(right, dictionary))
}

pub(super) fn duration(term: &ExpressionTerm) -> Option<Duration> {
    match *term {
        ExpressionTerm::DurationLiteral(duration) => Some(duration),
        ExpressionTerm::YearMonthDurationLiteral(duration) => Some(duration.into()),
        ExpressionTerm::DayTimeDurationLiteral(duration) => Some(duration.into()),
        _ => None,
    }
}

impl<'a> From<TermView<'a>> for Value<'a> {
    #[inline]
    fn from(view: TermView<'a>) -> Self {
        match view {
            TermView::Iri(["", iri]) => Self::Iri(iri.into()),
            TermView::Iri(pieces) => Self::Iri(pieces.concat().into()),
            TermView::Blank(label) => Self::Blank(label.into()),
            TermView::String(text) => Self::plain(text),
            TermView::Tagged { text, language } => Self::Text(text.into(), Some(language.into())),
            TermView::Typed { text, datatype } => match text.parse() {
                Ok(value) if datatype == xsd::INTEGER.as_str() => {
                    Self::Number(Number::Integer(value))
                }
                _ => view.to_term().into(),
            },
        }
    }
}

impl From<Term> for Value<'_> {
    fn from(term: Term) -> Self {
        match ExpressionTerm::from(term) {
            ExpressionTerm::NamedNode(iri) => Self::Iri(iri.into_string().into()),
            ExpressionTerm::BlankNode(node) => Self::Blank(node.into_string().into()),
            ExpressionTerm::StringLiteral(text) => Self::plain(text),
            ExpressionTerm::LangStringLiteral { value, language } => {
                Self::Text(value.into(), Some(language.into()))
            }
            ExpressionTerm::BooleanLiteral(truth) => Self::Boolean(truth.into()),
            ExpressionTerm::IntegerLiteral(value) => Self::Number(Number::Integer(value)),
            ExpressionTerm::DecimalLiteral(value) => Self::Number(Number::Decimal(value)),
            ExpressionTerm::FloatLiteral(value) => Self::Number(Number::Float(value)),
            ExpressionTerm::DoubleLiteral(value) => Self::Number(Number::Double(value)),
            other => Self::Other(Box::new(other)),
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
