//! A request's text to its rules and spargebra's algebra, with errors placed in the text as sent.

use std::sync::Arc;

use oxiri::Iri;
use rustc_hash::FxHashMap;
use spargebra::{Query, SparqlParser, SparqlSyntaxError, Update};

use super::{Options, nesting, syntax_error};
use crate::budget::Budget;
use crate::error::{Error, Result};
use crate::grammar::{Grammar, Prologue, RuleId, split_prologue};
use crate::graph::vocabulary::PREFIXES;
use crate::paths::{Language, NO_PATHS_UNDER_CONJUNCTION};

/// The `PATH` rules of a request.
#[derive(Clone)]
pub(super) struct Rules {
    pub grammar: Arc<Grammar>,
    by_iri: Arc<FxHashMap<Arc<str>, RuleId>>,
    nullable: Arc<[bool]>,
    conjunctive: Arc<[bool]>,
}

impl Rules {
    pub fn named(&self, iri: &str) -> Option<RuleId> {
        self.by_iri.get(iri).copied()
    }

    pub fn is_nullable(&self, rule: RuleId) -> bool {
        self.nullable[rule.0]
    }

    /// The language of a rule whose paths are asked for.
    pub fn with_paths(&self, iri: &str) -> Option<Result<Language>> {
        let start = self.named(iri)?;
        Some(if self.conjunctive[start.0] {
            Err(Error::invalid(format!(
                "the rule {} uses `&`: {NO_PATHS_UNDER_CONJUNCTION}",
                self.grammar.rules[start.0].name
            )))
        } else {
            Ok(Language {
                grammar: self.grammar.clone(),
                start,
            })
        })
    }
}

pub(super) fn query(text: &str, options: &Options, budget: &Budget) -> Result<(Query, Rules)> {
    parse(text, options, budget, SparqlParser::parse_query)
}

pub(super) fn update(text: &str, options: &Options, budget: &Budget) -> Result<(Update, Rules)> {
    parse(text, options, budget, SparqlParser::parse_update)
}

fn parse<T>(
    text: &str,
    options: &Options,
    budget: &Budget,
    parse: fn(SparqlParser, &str) -> Result<T, SparqlSyntaxError>,
) -> Result<(T, Rules)> {
    let bad_iri = |cause| Error::invalid(format!("the base IRI is not valid: {cause}"));
    let mut parser = SparqlParser::new();
    for (prefix, namespace) in PREFIXES {
        parser = parser.with_prefix(prefix, namespace).map_err(bad_iri)?;
    }
    let base = options
        .base_iri
        .clone()
        .map(Iri::parse)
        .transpose()
        .map_err(bad_iri)?;
    if let Some(base) = &base {
        parser = parser.with_base_iri(base.as_str()).map_err(bad_iri)?;
    }
    let text = text.strip_prefix('\u{feff}').unwrap_or(text);
    let Prologue {
        grammar,
        rules,
        sparql,
        unknown_prefix,
    } = split_prologue(text, base, budget.limits())?;
    nesting::check(&sparql, budget.limits())?;
    let parsed = parse(parser.clone(), &sparql).map_err(|error| {
        unknown_prefix.unwrap_or_else(|| {
            syntax_error::explain(&error, &sparql, |text| parse(parser, text).err())
        })
    })?;
    let rules = Rules {
        nullable: grammar.nullable().into(),
        conjunctive: grammar.conjunctive().into(),
        grammar: Arc::new(grammar),
        by_iri: Arc::new(rules),
    };
    budget.check().map(|()| (parsed, rules))
}
