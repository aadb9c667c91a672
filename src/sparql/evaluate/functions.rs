//! The functions that filters use on many rows. They give what spareval's do.

use std::cmp::Ordering;

use regex::{Regex, RegexBuilder};
use sha2::{Digest, Sha256};
use spareval::ExpressionTerm;
use spargebra::algebra::Function as Standard;

use super::Value::{self, Blank, Boolean, Error, Iri, Number, Other, Text};
use super::order::instant;
use crate::budget::Meter;
use crate::error::Result;
use crate::sparql::algebra::Function;

/// The result, or `None` if it is the library's to give. No argument is an error.
pub(super) fn apply<'a>(
    function: &Function,
    arguments: &mut [Value<'a>],
    regexes: &mut Regexes,
    meter: &mut Meter,
) -> Result<Option<Value<'a>>> {
    Ok(Some(match (function, &mut *arguments) {
        (Function::SameTerm, [left, right]) => Boolean(left.is_same_term(right)),
        (Function::Equal, [left, right]) => left.equals(right).into(),
        (Function::Less | Function::LessOrEqual, [Other(_), Other(_)]) => return Ok(None),
        (Function::Less, [Number(left), Number(right)]) => {
            Boolean(left.compare(*right).is_some_and(Ordering::is_lt))
        }
        (Function::LessOrEqual, [Number(left), Number(right)]) => {
            Boolean(left.compare(*right).is_some_and(Ordering::is_le))
        }
        (Function::Less, [left, right]) => compare(left, right).map(Ordering::is_lt).into(),
        (Function::LessOrEqual, [left, right]) => compare(left, right).map(Ordering::is_le).into(),
        (Function::Add, [Number(left), Number(right)]) => left.checked_add(*right).into(),
        (Function::Subtract, [Number(left), Number(right)]) => left.checked_sub(*right).into(),
        (Function::Multiply, [Number(left), Number(right)]) => left.checked_mul(*right).into(),
        (Function::Divide, [Number(left), Number(right)]) => left.checked_div(*right).into(),
        (Function::LabelledBlankNode, [Blank(solution), Text(label, None)]) => {
            let digest = Sha256::new()
                .chain_update(&**solution)
                .chain_update(" ")
                .chain_update(&**label);
            let digits = digest
                .finalize()
                .into_iter()
                .take(16)
                .map(|byte| format!("{byte:02x}"));
            Blank(std::iter::once("b".to_owned()).chain(digits).collect())
        }
        (Function::LabelledBlankNode, _) => Error,
        (Function::EqualityKey, [value]) => equality_key(std::mem::replace(value, Error)),
        (Function::Standard(Standard::Regex), _) => regexes.test(arguments, meter)?.into(),
        (Function::Standard(function), _) => return Ok(standard(function, arguments)),
        _ => return Ok(None),
    }))
}

/// How much memory a call may take, whose arguments have `bytes` together. One REPLACE can square
/// the length of a string, and a few CONCATs make it enormous.
pub(super) fn most_bytes(function: &Function, arguments: &[Value<'_>], bytes: usize) -> usize {
    use Standard::*;
    match (function, arguments) {
        (Function::Standard(Replace), [text, _, replacement, ..]) => {
            (text.bytes() + 1).saturating_mul(replacement.bytes() + 1)
        }
        (
            Function::Standard(
                Contains | StrStarts | StrEnds | Regex | StrLen | Lang | LangMatches,
            ),
            _,
        ) => 0,
        (Function::Standard(_), _) => bytes,
        _ => 0,
    }
}

fn standard<'a>(function: &Standard, arguments: &mut [Value<'a>]) -> Option<Value<'a>> {
    use std::mem::take;
    Some(match (function, arguments) {
        (Standard::IsIri, [value]) => Boolean(matches!(value, Iri(_))),
        (Standard::IsBlank, [value]) => Boolean(matches!(value, Blank(_))),
        (Standard::IsLiteral, [value]) => Boolean(!matches!(value, Iri(_) | Blank(_))),
        (Standard::IsNumeric, [value]) => Boolean(matches!(value, Number(_))),
        (Standard::Str, [Iri(text) | Text(text, _)]) => Text(take(text), None),
        (Standard::Lang, [Text(_, language)]) => Text(language.take().unwrap_or_default(), None),
        (Standard::StrLen, [Text(text, _)]) => {
            super::Number::of_count(text.chars().count() as u64).into()
        }
        (Standard::LCase, [Text(text, language)]) => {
            Text(text.to_lowercase().into(), language.take())
        }
        (Standard::UCase, [Text(text, language)]) => {
            Text(text.to_uppercase().into(), language.take())
        }
        (Standard::LangMatches, [Text(tag, None), Text(range, None)]) => {
            Boolean(language_matches(tag, range))
        }
        (
            Standard::Contains | Standard::StrStarts | Standard::StrEnds,
            [Text(text, language), Text(part, its_language)],
        ) if its_language.is_none() || language == its_language => Boolean(match function {
            Standard::Contains => text.contains(&**part),
            Standard::StrStarts => text.starts_with(&**part),
            _ => text.ends_with(&**part),
        }),
        (Standard::Concat, parts) => concat(parts).unwrap_or(Error),
        (_, arguments) if arguments.iter().any(|value| matches!(value, Blank(_))) => Error,
        _ => return None,
    })
}

fn equality_key(value: Value<'_>) -> Value<'_> {
    match value {
        // Two numbers may be compared as floats, and beyond this size rounding twice can differ.
        Number(number) => {
            let float = f64::from(number.to_double()).clamp(-9e15, 9e15) as f32;
            Number(super::Number::Float((float + 0.0).into()))
        }
        Other(term) if !matches!(*term, ExpressionTerm::OtherTypedLiteral { .. }) => {
            Number(super::Number::Decimal(instant(&term).unwrap_or_default()))
        }
        _ => value,
    }
}

/// For `<`. It is not asked about two numbers, dates, times or durations.
fn compare(left: &Value<'_>, right: &Value<'_>) -> Option<Ordering> {
    let ordering = match (left, right) {
        (Boolean(left), Boolean(right)) => Some(left.cmp(right)),
        (Text(left, language), Text(right, other)) if language == other => Some(left.cmp(right)),
        _ => None,
    };
    ordering.or_else(|| left.is_same_term(right).then_some(Ordering::Equal))
}

fn concat<'a>(parts: &[Value<'a>]) -> Option<Value<'a>> {
    let (mut whole, mut shared) = (
        String::with_capacity(parts.iter().map(Value::bytes).sum()),
        None,
    );
    for part in parts {
        let Text(text, language) = part else {
            return None;
        };
        whole += text;
        shared = Some(if shared.is_none_or(|shared| shared == language.as_ref()) {
            language.as_ref()
        } else {
            None
        });
    }
    Some(Text(whole.into(), shared.flatten().cloned()))
}

fn language_matches(tag: &str, range: &str) -> bool {
    if range == "*" {
        return !tag.is_empty();
    }
    let mut subtags = tag.split('-');
    range.split('-').all(|wanted| {
        subtags
            .next()
            .is_some_and(|subtag| subtag.eq_ignore_ascii_case(wanted))
    })
}

/// The patterns that were compiled last, with their flags. An invalid one has no regex.
#[derive(Default)]
pub(super) struct Regexes(Vec<(String, String, Option<Regex>)>);

impl Regexes {
    const MOST: usize = 8;
    const MOST_BYTES: usize = 1_000_000;
    /// Compiling takes up to milliseconds, so the budget is looked at each time.
    const STEPS_TO_COMPILE: usize = 1 << 20;

    fn test(&mut self, arguments: &[Value<'_>], meter: &mut Meter) -> Result<Option<bool>> {
        let (text, pattern, flags) = match arguments {
            [Text(text, _), Text(pattern, None)] => (text, pattern, ""),
            [Text(text, _), Text(pattern, None), Text(flags, None)] => (text, pattern, &**flags),
            _ => return Ok(None),
        };
        let mut at = self
            .0
            .iter()
            .position(|known| known.0 == *pattern && known.1 == flags);
        if at.is_none() {
            meter.work(Self::STEPS_TO_COMPILE)?;
            self.0.truncate(Self::MOST - 1);
            self.0.insert(
                0,
                (
                    pattern.to_string(),
                    flags.into(),
                    Self::compile(pattern, flags),
                ),
            );
            at = Some(0);
        }
        Ok(at.and_then(|at| Some(self.0[at].2.as_ref()?.is_match(text))))
    }

    fn compile(pattern: &str, flags: &str) -> Option<Regex> {
        let quoted = flags.contains('q').then(|| regex::escape(pattern));
        let mut builder = RegexBuilder::new(quoted.as_deref().unwrap_or(pattern));
        builder
            .size_limit(Self::MOST_BYTES)
            .dot_matches_new_line(flags.contains('s'))
            .multi_line(flags.contains('m'))
            .case_insensitive(flags.contains('i'))
            .ignore_whitespace(flags.contains('x'));
        flags
            .chars()
            .all(|flag| "smixq".contains(flag))
            .then(|| builder.build().ok())?
    }
}
