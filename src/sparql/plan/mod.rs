//! Rewrites the algebra so that the engine answers its paths, with their ends bound where possible.
//!
//! 1. [`lower`] leaves only triple patterns: each rule and closure becomes a predicate of its own.
//! 2. [`order`] turns joins into nested loops, smallest pattern first by the sizes in [`estimate`],
//!    wherever [`scope`] finds that the same. sparopt, which runs afterwards, leaves those alone;
//!    by itself it orders by shape, and would ask for all pairs of a path to keep a few.

mod estimate;
mod filters;
mod graph_variable;
mod lower;
mod order;
mod scope;
mod walk;

use std::sync::Arc;

use oxigraph::model::{BlankNode, NamedNode, Term};
use spargebra::algebra::GraphPattern;

use super::parse::Rules;
use super::solvers::Solvers;
use crate::budget::Budget;
use crate::engine::Appetite;
use crate::error::Result;
use crate::paths::Language;

/// sparopt takes more than quadratic time, and cannot be stopped meanwhile.
const MOST_NODES_TO_OPTIMISE: usize = 512;

/// A triple pattern that the engine answers.
pub(super) struct PathPattern {
    pub language: Language,
    pub appetite: Appetite,
    /// Whether it matches the empty path and has a constant end. Such an end matches itself even
    /// outside the graph, which one that a join binds does not.
    pub matches_lone_constant: bool,
}

/// The predicates that stand for path patterns. Their IRIs are random, so that no data has them.
pub(super) struct PathPredicates {
    namespace: String,
    pub patterns: Vec<PathPattern>,
}

impl PathPredicates {
    pub fn predicate(&self, number: usize) -> NamedNode {
        NamedNode::new_unchecked(format!("{}{number}", self.namespace))
    }

    pub fn number(&self, term: &Term) -> Option<usize> {
        let Term::NamedNode(iri) = term else {
            return None;
        };
        self.number_of_iri(iri)
    }

    fn number_of_iri(&self, iri: &NamedNode) -> Option<usize> {
        iri.as_str().strip_prefix(&self.namespace)?.parse().ok()
    }
}

/// `appetite` says how much of the pattern's solutions will be read.
pub(super) fn plan(
    pattern: &mut GraphPattern,
    appetite: Appetite,
    rules: &Rules,
    solvers: &Solvers,
    budget: &Budget,
) -> Result<PathPredicates> {
    let mut paths = PathPredicates {
        namespace: format!("urn:kronpath:pattern:{}:", BlankNode::default().as_str()),
        patterns: Vec::new(),
    };
    let (grammar, uses) = lower::lower(pattern, appetite, rules, &paths, budget)?;
    let (nullable, grammar) = (grammar.nullable(), Arc::new(grammar));
    paths
        .patterns
        .extend(uses.into_iter().map(|used| PathPattern {
            language: Language {
                grammar: grammar.clone(),
                start: used.rule,
            },
            appetite: used.appetite,
            matches_lone_constant: used.has_constant_end && nullable[used.rule.0],
        }));
    order::order(pattern, &paths, &nullable, solvers, budget)?;
    Ok(paths)
}

/// Whether a planned pattern is small enough for sparopt, which moves filters and finds the keys
/// of hash joins. A larger one runs as it is.
pub(super) fn is_worth_optimising(pattern: &GraphPattern) -> bool {
    fn nodes((patterns, expressions): walk::Children<'_>) -> usize {
        let below_patterns = patterns
            .into_iter()
            .map(|pattern| 1 + nodes(walk::children(pattern)));
        let operators = expressions
            .into_iter()
            .map(walk::operands)
            .filter(|(patterns, operands)| patterns.len() + operands.len() > 0);
        below_patterns
            .chain(operators.map(|operands| 1 + nodes(operands)))
            .sum()
    }
    nodes((vec![pattern], Vec::new())) <= MOST_NODES_TO_OPTIMISE
}
