//! A request's text to its rules and its algebra, by recursive descent in one pass.
//!
//! The grammar is that of SPARQL 1.1 with `LATERAL`, `ADJUST` and `PATH` rules. The result has
//! spargebra's types, so that tests can compare it with what spargebra's own parser gives.
//!
//! Nothing is read twice. The [`cursor`] counts time, memory, nesting and the length of chains as
//! the tree grows, so no tree is too deep for the code that walks it afterwards.

mod bindings;
mod cursor;
mod errors;
mod expressions;
mod modifiers;
#[cfg(any(test, fuzzing))]
pub(crate) mod oracle;
mod paths;
mod patterns;
mod queries;
#[cfg(test)]
mod tests;
mod triples;
mod updates;

use std::collections::BTreeSet;

pub(super) use bindings::unmasked;
use foldhash::HashMap;
use oxiri::Iri;
use spargebra::Query;
pub(super) use updates::{Operation, Transfer, Verb};

use super::{Bindings, Options};
use crate::budget::{Budget, Meter};
use crate::error::{Error, Result};
use crate::grammar::{Lexer, Prologue, Rules, with_escapes_replaced};

/// Starts the names of the variables and blank nodes that the parser makes. No request can write it.
pub(super) const HIDDEN: char = '#';

/// A query or the operations of an update.
pub(super) struct Parsed<T> {
    pub request: T,
    /// The request's own rules and the saved ones.
    pub rules: Rules,
    pub has_own_rules: bool,
    /// The names in `kp:` that the request uses.
    pub own_names: BTreeSet<String>,
    /// Counts the memory of the request's tree and its rules.
    pub _meter: Meter,
}

pub(super) fn query(text: &str, options: &Options, budget: &Budget) -> Result<Parsed<Query>> {
    parse(text, options, budget, |parser| parser.query())
}

pub(super) fn update(
    text: &str,
    options: &Options,
    budget: &Budget,
) -> Result<Parsed<Vec<Operation>>> {
    parse(text, options, budget, |parser| parser.update())
}

struct Parser<'a> {
    /// The reader of the prologue, which also owns the lexer, the prefixes and the meter.
    prologue: Prologue<'a>,
    /// How many brackets are open.
    depth: usize,
    chain: cursor::Chain,
    /// The lexer at the last word or name that a keyword was cut from.
    uncut: Option<Lexer<'a>>,
    /// How many bytes have been counted so far.
    spent: usize,
    /// How many hidden names have been given out.
    hidden: usize,
    /// The variables of the group that is being read.
    scope: patterns::Scope<'a>,
    /// The aggregates so far. It is `None` where no aggregate may stand.
    aggregation: Option<expressions::Aggregation<'a>>,
    /// The number of the basic graph pattern that is being read, and the highest so far.
    bgp: usize,
    last_bgp: usize,
    /// The basic graph pattern that each blank node label belongs to.
    labels: HashMap<&'a str, usize>,
    /// The offset of an `rdf:langString` without a language tag, which no update may insert.
    untagged: Option<usize>,
    /// The bindings that come with the request. `opening` has those with which the next group
    /// begins.
    bindings: &'a [Bindings],
    opening: &'a [Bindings],
    /// The variables of the request's bindings that the parser has not met yet.
    unmentioned: Vec<&'a str>,
}

fn parse<T>(
    text: &str,
    options: &Options,
    budget: &Budget,
    read: fn(&mut Parser<'_>) -> Result<T>,
) -> Result<Parsed<T>> {
    let base = options.base_iri.clone().map(Iri::parse).transpose();
    let base =
        base.map_err(|cause| Error::invalid(format!("the base IRI is not valid: {cause}")))?;
    with_escapes_replaced(text.strip_prefix('\u{feff}').unwrap_or(text), |text| {
        let mut parser = Parser {
            prologue: Prologue::new(text, base, &options.environment, budget),
            depth: 0,
            chain: Default::default(),
            uncut: None,
            spent: 0,
            hidden: 0,
            scope: Default::default(),
            aggregation: None,
            bgp: 0,
            last_bgp: 0,
            labels: HashMap::default(),
            untagged: None,
            bindings: &options.bindings,
            opening: &[],
            unmentioned: bindings::names(&options.bindings).collect(),
        };
        parser.spend(text.len())?;
        let request = read(&mut parser)?;
        parser.check_all_mentioned()?;
        let has_own_rules = parser.prologue.has_rules();
        let own_names = parser.prologue.parser.prefixes.take_own_names();
        let saved =
            (options.saved).rules(!own_names.is_empty(), &options.environment, budget.limits())?;
        let (rules, _meter) = parser.prologue.finish(&saved)?;
        budget.check()?;
        Ok(Parsed {
            request,
            rules,
            has_own_rules,
            own_names,
            _meter,
        })
    })
}
