//! REGEX and REPLACE, and the warning for a pattern, flag or replacement that is not valid.

use std::borrow::Cow;
use std::mem::take;

use spargebra::algebra::Function as Standard;

use crate::answer::Report;
use crate::budget::{Budget, Meter};
use crate::error::{ErrorKind, Result};
use crate::sparql::evaluate::Value::{self, Boolean, Text};
use crate::xpath::Regexes;

pub(in crate::sparql) struct Patterns {
    regexes: Regexes,
    report: Report,
    /// Whether warnings are suppressed. A pattern from the data may be invalid in each row, so only
    /// the first fault gets one.
    is_silent: bool,
}

impl Patterns {
    pub fn new(report: &Report, budget: &Budget) -> Self {
        Self {
            regexes: Regexes::new(budget),
            report: report.clone(),
            is_silent: false,
        }
    }

    /// Warns of a call whose constants are not valid, before any row is read.
    pub fn check(
        &mut self,
        function: &Standard,
        arguments: &mut [Value<'_>],
        meter: &mut Meter,
    ) -> Result<()> {
        let is_silent = self.set_silent(false);
        self.apply(function, arguments, meter)?;
        self.is_silent |= is_silent;
        Ok(())
    }

    /// Sets whether a fault goes without a warning, and returns whether it did before.
    pub fn set_silent(&mut self, is_silent: bool) -> bool {
        std::mem::replace(&mut self.is_silent, is_silent)
    }

    pub(super) fn apply<'a>(
        &mut self,
        function: &Standard,
        arguments: &mut [Value<'a>],
        meter: &mut Meter,
    ) -> Result<Option<Value<'a>>> {
        let [Text(text, language), rest @ ..] = arguments else {
            return Ok(None);
        };
        // The flags come last, and may be left out.
        let mut strings = [""; 3];
        for (string, argument) in std::iter::zip(&mut strings, &*rest) {
            let Text(text, None) = argument else {
                return Ok(None);
            };
            *string = text;
        }
        let outcome = if *function == Standard::Regex {
            self.regexes
                .matches(text, strings[0], strings[1])
                .map(Boolean)
        } else {
            let replaced = self.regexes.replace(text, strings, meter);
            let changed = replaced.map(|replaced| replaced.map(Cow::Owned));
            changed.map(|changed| Text(changed.unwrap_or_else(|| take(text)), language.take()))
        };
        match outcome {
            Err(fault) if fault.kind() == ErrorKind::Invalid => {
                if !self.set_silent(true) {
                    self.report
                        .warn(format!("{function} has no value, as {fault}"));
                }
                Ok(None)
            }
            outcome => outcome.map(Some),
        }
    }
}
