//! A query answered by stock oxigraph from its store, so that one of our answers can be checked.
//!
//! Our parser reads the query, which keeps it within the limits on nesting. After that only the
//! time limit applies, and oxigraph checks for cancellation only when it reads a quad.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};

use oxigraph::model::{Term, Triple};
use oxigraph::sparql::{CancellationToken, QueryEvaluationError, QueryResults, SparqlEvaluator};
use oxigraph::store::Store;
use spargebra::Query;

use super::graphs::Graphs;
use super::lower::Lowering;
use super::{Options, parse};
use crate::answer::{Answer, Body, Export, Report};
use crate::budget::{Budget, GLANCE};
use crate::error::{Error, Result};
use crate::graph::{Dictionary, Snapshot};
use crate::solutions::{Solutions, Terms, UNBOUND};
use crate::threads;

/// Answers a query with oxigraph. `store` is called only if the query uses no `PATH` rules.
pub(crate) fn query(
    store: impl FnOnce() -> Result<Store>,
    text: &str,
    options: &Options,
    budget: &Budget,
) -> Result<Answer> {
    let parsed = parse::query(text, options, budget)?;
    refuse_rules(&parsed, options, budget)?;
    let has_dataset = parsed.request.dataset().is_some();
    let (token, keep_watching) = watched(budget)?;
    let evaluator = SparqlEvaluator::new().with_cancellation_token(token);
    let mut query = evaluator.for_query(parsed.request);
    let dataset = query.dataset_mut();
    if options.dataset().is_some() {
        let [default, named] =
            [&options.default_graphs, &options.named_graphs].map(|it| it.iter().cloned());
        dataset.set_default_graph(default.map(Into::into).collect());
        dataset.set_available_named_graphs(named.map(Into::into).collect());
    } else if options.union_default_graph && !has_dataset {
        dataset.set_default_graph_as_union();
    }
    let results = query.on_store(&store()?).execute();
    let body = match results.map_err(|error| failure(error, budget))? {
        QueryResults::Boolean(value) => Body::Boolean(value),
        QueryResults::Solutions(rows) => {
            let variables = rows.variables().to_vec();
            let rows = rows.map(|row| Ok(row?.values().to_vec()));
            let solutions = solutions(rows, variables.len(), budget, keep_watching);
            Body::Solutions(variables, solutions)
        }
        QueryResults::Graph(triples) => {
            let row = |it: Triple| {
                [it.subject.into(), it.predicate.into(), it.object]
                    .map(Some)
                    .into()
            };
            Body::Graph(solutions(
                triples.map(move |it| it.map(row)),
                3,
                budget,
                keep_watching,
            ))
        }
    };
    Ok(Answer::of_body(body, Export::default()))
}

fn refuse_rules(parsed: &parse::Parsed<Query>, options: &Options, budget: &Budget) -> Result<()> {
    let (Query::Select { pattern, .. }
    | Query::Ask { pattern, .. }
    | Query::Describe { pattern, .. }
    | Query::Construct { pattern, .. }) = &parsed.request;
    let graphs = Graphs::new(&Snapshot::default(), None, options, budget)?;
    let (terms, report) = (
        Terms::new(Dictionary::default(), budget),
        Report::new(Default::default()),
    );
    let mut lowering = Lowering::new(&parsed.rules, &graphs, &terms, &report, budget);
    lowering.pattern(pattern)?;
    match parsed.has_own_rules || !lowering.named_rules.is_empty() {
        true => Err(Error::invalid(
            "oxigraph knows no PATH rules: ask without engine=oxigraph",
        )),
        false => Ok(()),
    }
}

/// A token that is cancelled when the budget ends, for as long as the sender lives.
fn watched(budget: &Budget) -> Result<(CancellationToken, Sender<()>)> {
    let (token, (keep_watching, is_wanted)) = (CancellationToken::new(), mpsc::channel());
    let (watched, budget) = (token.clone(), budget.clone());
    threads::spawn(1 << 18, move || {
        while is_wanted.recv_timeout(GLANCE) == Err(RecvTimeoutError::Timeout) {
            if budget.check().is_err() {
                return watched.cancel();
            }
        }
    })?;
    Ok((token, keep_watching))
}

fn solutions(
    mut rows: impl Iterator<Item = Result<Vec<Option<Term>>, QueryEvaluationError>> + 'static,
    width: usize,
    budget: &Budget,
    keep_watching: Sender<()>,
) -> Solutions {
    let (terms, budget) = (Terms::new(Dictionary::default(), budget), budget.clone());
    Solutions::from_rows(terms, width, move |terms| {
        let _ = &keep_watching;
        budget.check()?;
        let row = rows
            .next()
            .transpose()
            .map_err(|error| failure(error, &budget))?;
        let id = |term: &Option<Term>| term.as_ref().map_or(Ok(UNBOUND), |it| terms.intern(it));
        row.map(|row| row.iter().map(id).collect::<Result<Vec<_>>>())
            .transpose()
    })
}

/// The error to report. The budget's comes first, since it says why the query was cancelled.
fn failure(error: QueryEvaluationError, budget: &Budget) -> Error {
    budget.check().err().unwrap_or_else(|| error.into())
}
