//! The order of ORDER BY, MIN and MAX.
//!
//! The standard orders only the literals that `<` compares. A sort needs a total order, so the kinds
//! of literal follow each other here: numbers, then dates and times, then durations, then the rest.

use std::cmp::Ordering;

use oxigraph::model::vocab::{rdf, xsd};
use oxsdatatypes::{DateTime, Decimal, TimezoneOffset};
use spareval::ExpressionTerm;

use super::Value;
use super::value::duration;
use crate::graph::{DictionaryWriter, TermView};
use crate::solutions::{Id, UNBOUND};

const SECONDS_IN_A_MEAN_MONTH: i64 = 2_629_746;

/// A term's place in the order. Different terms of one value, as `1` and `1.0`, have the same.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::sparql) enum Rank<'a> {
    Unbound,
    Blank(&'a str),
    Iri(Pieces<'a>),
    /// The nearest double in an integer of the same order, then what it leaves open.
    Number(i64, Option<Decimal>),
    /// In seconds, from some point.
    Instant(Decimal),
    Duration(Decimal),
    /// A text, a datatype and a language.
    Text(&'a str, &'a str, &'a str),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::sparql) struct Pieces<'a>([&'a str; 2]);

impl<'a> Rank<'a> {
    #[inline]
    pub fn of(id: Id, dictionary: &'a DictionaryWriter) -> Self {
        if id == UNBOUND {
            return Self::Unbound;
        }
        match dictionary.view(id) {
            TermView::Blank(label) => Self::Blank(label),
            TermView::Iri(pieces) => Self::Iri(Pieces(pieces)),
            TermView::String(text) => Self::Text(text, xsd::STRING.as_str(), ""),
            TermView::Tagged { text, language } => {
                Self::Text(text, rdf::LANG_STRING.as_str(), language)
            }
            view @ TermView::Typed { text, datatype } => {
                Self::of_value(view.into()).unwrap_or(Self::Text(text, datatype, ""))
            }
        }
    }

    fn of_value(value: Value<'_>) -> Option<Self> {
        match value {
            Value::Number(number) => {
                let exact = number.to_decimal();
                // Adding zero makes the two zeros one.
                let bits = (f64::from(number.to_double()) + 0.0).to_bits() as i64;
                Some(Self::Number(
                    bits ^ ((bits >> 63) as u64 >> 1) as i64,
                    exact,
                ))
            }
            Value::Other(term) => match duration(&term) {
                Some(duration) => {
                    let months = duration
                        .years()
                        .checked_mul(12)?
                        .checked_add(duration.months())?;
                    let days = Decimal::from(duration.days()).checked_mul(86_400)?;
                    let rest = duration
                        .seconds()
                        .checked_add(duration.hours() * 3600 + duration.minutes() * 60)?;
                    let seconds = Decimal::from(months).checked_mul(SECONDS_IN_A_MEAN_MONTH)?;
                    Some(Self::Duration(
                        seconds.checked_add(days)?.checked_add(rest)?,
                    ))
                }
                None => instant(&term).map(Self::Instant),
            },
            _ => None,
        }
    }
}

/// A value without a time zone is taken to be in UTC.
pub(super) fn instant(term: &ExpressionTerm) -> Option<Decimal> {
    let in_month = |year: i64, month: u8| {
        Decimal::from(year - 1970)
            .checked_mul(12)?
            .checked_add(month - 1)?
            .checked_mul(SECONDS_IN_A_MEAN_MONTH)
    };
    let moment = match *term {
        ExpressionTerm::DateTimeLiteral(moment) => moment,
        ExpressionTerm::DateLiteral(date) => date.try_into().ok()?,
        ExpressionTerm::GYearMonthLiteral(month) => return in_month(month.year(), month.month()),
        ExpressionTerm::GYearLiteral(year) => return in_month(year.year(), 1),
        ExpressionTerm::TimeLiteral(time) => format!("1970-01-01T{time}").parse().ok()?,
        _ => return None,
    };
    let zoned = moment.adjust(moment.timezone_offset().or(Some(TimezoneOffset::UTC)))?;
    Some(
        zoned
            .checked_sub("1970-01-01T00:00:00Z".parse::<DateTime>().ok()?)?
            .as_seconds(),
    )
}

impl Ord for Pieces<'_> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        let ([start, rest], [other_start, other_rest]) = (self.0, other.0);
        // A first piece is empty or the one namespace that the dictionary leaves out.
        if start.len() == other_start.len() {
            return rest.cmp(other_rest);
        }
        start
            .bytes()
            .chain(rest.bytes())
            .cmp(other_start.bytes().chain(other_rest.bytes()))
    }
}

impl PartialOrd for Pieces<'_> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
