//! The functions that kronpath adds to SPARQL: two for users, and two that plans call.

use std::sync::Arc;

use oxigraph::model::{Literal, NamedNodeRef, Term};
use spareval::QueryEvaluator;

use super::parse::Rules;
use super::solvers::Solvers;
use super::watchdog::{Watchdog, or_abort};
use crate::engine::witness::{Path, Route};
use crate::graph::{DictionaryWriter, normalised};
use crate::paths::{Solver, path_literal};

pub(super) const LENGTH: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("urn:kronpath:length");
pub(super) const PATH: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("urn:kronpath:path");

// The space makes these two impossible to write in a query.

/// Gives the watchdog a turn, and has no value.
pub(super) const TICK: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("urn:kronpath: tick");
/// Its first argument, if there is memory for as many copies of its last as it has characters.
pub(super) const ROOM_TO_REPLACE: NamedNodeRef<'_> =
    NamedNodeRef::new_unchecked("urn:kronpath: room");

pub(super) fn evaluator(
    rules: &Rules,
    solvers: &Arc<Solvers>,
    watchdog: &Arc<Watchdog>,
) -> QueryEvaluator {
    let finder = Finder {
        rules: rules.clone(),
        solvers: solvers.clone(),
    };
    let (lengths, ticking, admitting) = (finder.clone(), watchdog.clone(), watchdog.clone());
    QueryEvaluator::new()
        .with_custom_function(LENGTH.into(), move |arguments| {
            Some(
                Literal::from(
                    lengths
                        .find(arguments)?
                        .map_or(0, |(_, route)| route.length),
                )
                .into(),
            )
        })
        .with_custom_function(PATH.into(), move |arguments| {
            let mut dictionary = DictionaryWriter::new(finder.solvers.graphs.dictionary.clone());
            let path = match finder.find(arguments)? {
                Some((solver, route)) => or_abort(solver.shortest_path(route)),
                None => Path::empty(dictionary.intern(arguments[1].as_ref())),
            };
            Some(path_literal(&path, &dictionary).into())
        })
        .with_custom_function(TICK.into(), move |_| {
            ticking.tick();
            None
        })
        .with_custom_function(ROOM_TO_REPLACE.into(), move |arguments| {
            if let (Term::Literal(text), Term::Literal(replacement)) =
                (arguments.first()?, arguments.last()?)
            {
                admitting
                    .tick_for((text.value().len() + 1).saturating_mul(replacement.value().len()));
            }
            arguments.first().cloned()
        })
}

#[derive(Clone)]
struct Finder {
    rules: Rules,
    solvers: Arc<Solvers>,
}

impl Finder {
    /// The shortest way for a rule and two ends, in the named graph that the plan may add. Of a
    /// term outside the graph to itself there is at most the empty path, which has no route.
    fn find(&self, arguments: &[Term]) -> Option<Option<(Solver, Route)>> {
        let [Term::NamedNode(rule), source, target, graph_name @ ..] = arguments else {
            return None;
        };
        let graphs = &self.solvers.graphs;
        let language = or_abort(self.rules.with_paths(rule.as_str())?);
        let graph = match graph_name.first() {
            Some(name) => Some(graphs.dictionary.id(name.as_ref())?),
            None => None,
        };
        let matrices = graphs.get(graph)?;
        let node = |term: &Term| {
            graphs
                .dictionary
                .id(term.as_ref())
                .filter(|&node| matrices.has_node(node))
        };
        let Some(pair) = node(source).zip(node(target)) else {
            let same = normalised(source.clone()) == normalised(target.clone());
            return (same && self.rules.is_nullable(language.start)).then_some(None);
        };
        let solver = self.solvers.get(&language, graph)?;
        or_abort(solver.route(pair, u64::MAX)).map(|route| Some((solver, route)))
    }
}
