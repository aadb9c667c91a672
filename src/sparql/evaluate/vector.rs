//! The values of one expression for many rows. Integers and strings are kept without a `Value`
//! around each, and a function on them is chosen once for all the rows.

use std::borrow::Cow;

use memchr::memmem::Finder;
use spargebra::algebra::Function as Standard;

use super::Value;
use super::functions::lowercase;
use crate::budget::Meter;
use crate::error::Result;
use crate::graph::TermView;
use crate::sparql::algebra::Function;
use crate::xpath::{Number, Operator};

/// A string, with its language if it has one.
type LanguageString<'a> = (Cow<'a, str>, Option<&'a str>);

pub(super) enum Vector<'a> {
    Integers(Vec<i64>),
    Strings(Vec<LanguageString<'a>>),
    /// One string without a language, for this many rows.
    Constant(Cow<'a, str>, usize),
    Values(Vec<Value<'a>>),
}

impl<'a> Vector<'a> {
    pub fn into_values(self) -> Vec<Value<'a>> {
        match self {
            Self::Integers(integers) => {
                let value = |integer| Value::Number(Number::integer(integer));
                integers.into_iter().map(value).collect()
            }
            Self::Strings(strings) => {
                let value = |(text, language): LanguageString<'a>| {
                    Value::Text(text, language.map(Cow::from))
                };
                strings.into_iter().map(value).collect()
            }
            Self::Constant(text, rows) => vec![Value::plain(text); rows],
            Self::Values(values) => values,
        }
    }

    /// The terms, if all are strings.
    pub fn of_views(
        views: impl Iterator<Item = Option<TermView<'a>>>,
        meter: &mut Meter,
    ) -> Result<Option<Self>> {
        let mut strings = Vec::with_capacity(views.size_hint().0);
        for view in views {
            let string = match view {
                Some(TermView::String(text)) => (text, None),
                Some(TermView::Tagged { text, language }) => (text, Some(language)),
                _ => return Ok(None),
            };
            count(&string.0, meter)?;
            strings.push(string);
        }
        Ok(Some(Self::Strings(strings)))
    }

    /// Applies one of the functions with which strings are commonly searched to all rows. It gives
    /// `None` for any other call.
    pub fn of_strings(
        function: &Function,
        arguments: &mut [Self],
        meter: &mut Meter,
    ) -> Result<Option<Self>> {
        let (Function::Standard(function), [Self::Strings(strings), rest @ ..]) =
            (function, arguments)
        else {
            return Ok(None);
        };
        let mut tested = |test: &dyn Fn(&str) -> bool| {
            let mut truths = Vec::with_capacity(strings.len());
            for (text, _) in &*strings {
                meter.work(text.len())?;
                truths.push(Value::Boolean(test(text)));
            }
            Ok(Some(Self::Values(truths)))
        };
        match (function, rest) {
            (Standard::Contains, [Self::Constant(part, _)]) => {
                let finder = Finder::new(part.as_bytes());
                tested(&|text| finder.find(text.as_bytes()).is_some())
            }
            (Standard::StrStarts, [Self::Constant(part, _)]) => {
                tested(&|text| text.starts_with(&**part))
            }
            (Standard::StrEnds, [Self::Constant(part, _)]) => {
                tested(&|text| text.ends_with(&**part))
            }
            (Standard::Str, []) => {
                strings.iter_mut().for_each(|string| string.1 = None);
                Ok(Some(Self::Strings(std::mem::take(strings))))
            }
            (Standard::LCase, []) => {
                for (text, _) in &mut *strings {
                    *text = lowercase(std::mem::take(text));
                    count(text, meter)?;
                }
                Ok(Some(Self::Strings(std::mem::take(strings))))
            }
            _ => Ok(None),
        }
    }

    /// Applies an operator to small integers in all rows. It gives `None` for any other call, or if
    /// a result overflows.
    pub fn of_integers(function: &Function, arguments: &[Self]) -> Option<Self> {
        let [Self::Integers(left), Self::Integers(right)] = arguments else {
            return None;
        };
        let pairs = std::iter::zip(left, right);
        let computed = |operator: fn(i64, i64) -> Option<i64>| {
            let results = pairs.clone().map(|(&left, &right)| operator(left, right));
            results.collect::<Option<_>>().map(Self::Integers)
        };
        let compared = |test: fn(&i64, &i64) -> bool| {
            let truths = pairs.clone().map(|(left, right)| test(left, right));
            Some(Self::Values(truths.map(Value::Boolean).collect()))
        };
        match function {
            Function::Arithmetic(Operator::Add) => computed(i64::checked_add),
            Function::Arithmetic(Operator::Subtract) => computed(i64::checked_sub),
            Function::Arithmetic(Operator::Multiply) => computed(i64::checked_mul),
            Function::Equal => compared(i64::eq),
            Function::Less => compared(i64::lt),
            Function::LessOrEqual => compared(i64::le),
            _ => None,
        }
    }
}

/// Counts the time that it takes to read a text, and its memory unless that is the dictionary's.
#[inline]
#[expect(clippy::ptr_arg, reason = "it asks whether the text is owned")]
fn count(text: &Cow<'_, str>, meter: &mut Meter) -> Result<()> {
    meter.work(text.len())?;
    match text {
        Cow::Owned(copy) => meter.allocate(copy.len()),
        Cow::Borrowed(_) => Ok(()),
    }
}
