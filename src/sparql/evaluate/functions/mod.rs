//! The operators and functions of section 17 of SPARQL, on one tuple of values.
//!
//! A function gives `None` for arguments that it does not take, which is an error of that
//! expression alone. It fails the request only for one of our limits.

mod casts;
mod patterns;
mod strings;
mod terms;

use std::cmp::Ordering;
use std::mem::replace;

use oxsdatatypes::TimezoneOffset;
pub(in crate::sparql) use patterns::Patterns;
use spargebra::algebra::Function as Standard;
pub(super) use strings::lowercase;

use super::Value::{self, Boolean, Error};
use crate::budget::Meter;
use crate::error::Result;
use crate::sparql::algebra::Function;
use crate::sparql::context::Context;
use crate::xpath::{Math, Number, Rounding, Temporal};

/// Applies a function to arguments of which none is an error. `meter` is told in advance of a
/// result that may be far longer than any argument.
pub(super) fn apply<'a>(
    function: &Function,
    arguments: &mut [Value<'a>],
    context: &Context,
    meter: &mut Meter,
) -> Result<Option<Value<'a>>> {
    let ordered = |left: &Value<'_>, right, test: fn(Ordering) -> bool| {
        Some(Boolean(left.compare(right)?.is_some_and(test)))
    };
    Ok(match (function, arguments) {
        (Function::SameTerm, [left, right]) => Some(Boolean(left.is_same_term(right))),
        (Function::Equal, [left, right]) => left.equals(right).map(Boolean),
        (Function::Less, [left, right]) => ordered(left, right, Ordering::is_lt),
        (Function::LessOrEqual, [left, right]) => ordered(left, right, Ordering::is_le),
        (Function::Arithmetic(operator), [Value::Temporal(left), Value::Temporal(right)]) => {
            left.apply(*operator, *right).map(Value::Temporal)
        }
        (Function::Arithmetic(operator), [left, right]) => match (left.number(), right.number()) {
            (Some(left), Some(right)) => left.apply(*operator, &right)?.map(Value::Number),
            _ => None,
        },
        (Function::Plus, [Value::Temporal(value)]) => {
            value.duration().map(|_| Value::Temporal(*value))
        }
        (Function::Minus, [Value::Temporal(value)]) => value.negated().map(Value::Temporal),
        (Function::Plus, [value]) => value.number().map(|it| Value::Number(it.into_owned())),
        (Function::Minus, [value]) => value.number().map(|it| Value::Number(it.negated())),
        (Function::Math(function), arguments) => math(*function, arguments),
        (Function::Cast(datatype), [value]) => casts::cast(replace(value, Error), *datatype)?,
        (Function::LabelledBlankNode, arguments) => terms::labelled_blank_node(arguments),
        (Function::Standard(function), arguments) => standard(function, arguments, context, meter)?,
        _ => None,
    })
}

fn standard<'a>(
    function: &Standard,
    arguments: &mut [Value<'a>],
    context: &Context,
    meter: &mut Meter,
) -> Result<Option<Value<'a>>> {
    use Standard::*;
    let round = |value: &Value<'_>, rounding| {
        let rounded = value.number().map(|number| number.round(rounding));
        rounded.transpose().map(|number| number.map(Value::Number))
    };
    Ok(match (function, &mut *arguments) {
        (Abs, [value]) => value.number().map(|it| Value::Number(it.absolute())),
        (Ceil, [value]) => round(value, Rounding::Up)?,
        (Floor, [value]) => round(value, Rounding::Down)?,
        (Round, [value]) => round(value, Rounding::Nearest)?,
        (Rand, _) => Some(Value::Number(Number::Double(rand::random()))),
        (Regex | Replace, _) => context
            .patterns
            .borrow_mut()
            .apply(function, arguments, meter)?,
        (Concat, parts) => strings::concat(parts, meter)?,
        (SubStr, _) => strings::substring(arguments)?,
        (
            Year | Month | Day | Hours | Minutes | Seconds | Timezone | Tz | Adjust,
            [Value::Temporal(value), rest @ ..],
        ) => temporal(function, *value, rest),
        _ => terms::apply(function, arguments, context)
            .or_else(|| strings::apply(function, arguments)),
    })
}

fn math(function: Math, arguments: &[Value<'_>]) -> Option<Value<'static>> {
    let mut doubles = [0.0; 2];
    for (double, argument) in std::iter::zip(&mut doubles, arguments) {
        *double = argument.number()?.to_double();
    }
    Some(Value::Number(Number::Double(function.apply(doubles))))
}

fn temporal(function: &Standard, value: Temporal, rest: &[Value<'_>]) -> Option<Value<'static>> {
    let clock =
        |part: usize| Value::from(value.clock().and_then(|clock| clock.into_iter().nth(part)));
    Some(match (function, rest) {
        (Standard::Year, _) => Value::Number(Number::integer(value.year()?)),
        (Standard::Month, _) => Value::Number(Number::integer(value.month()?)),
        (Standard::Day, _) => Value::Number(Number::integer(value.day()?)),
        (Standard::Hours, _) => clock(0),
        (Standard::Minutes, _) => clock(1),
        (Standard::Seconds, _) => clock(2),
        (Standard::Timezone, _) => {
            Value::Temporal(Temporal::DayTimeDuration(value.timezone()??.into()))
        }
        (Standard::Tz, _) => {
            Value::plain(value.timezone()?.map_or(String::new(), |it| it.to_string()))
        }
        (Standard::Adjust, [Value::Temporal(zone)]) => {
            Value::Temporal(value.adjust(TimezoneOffset::try_from(zone.duration()?).ok()?)?)
        }
        _ => return None,
    })
}
