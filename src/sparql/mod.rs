//! SPARQL with `PATH` rules, evaluated by spareval on a snapshot.
//!
//! [`parse`] reads the request, once [`nesting`] has found that safe. [`plan`] turns each rule and
//! closure into a predicate of its own and orders the joins. [`dataset`] then answers those
//! predicates from the engine and all others from the matrices, under the eye of [`watchdog`].

mod dataset;
mod functions;
mod graphs;
mod nesting;
mod operations;
mod parse;
mod plan;
mod solvers;
mod syntax_error;
mod update;
mod watchdog;

use std::sync::Arc;
use std::time::Instant;

use oxigraph::model::{GraphName, NamedNode};
use spareval::{QueryEvaluator, QueryResults};
use spargebra::Query;
use spargebra::algebra::GraphPattern;
pub(crate) use update::update;

use crate::answer::{Answer, Body, Report};
use crate::budget::Budget;
use crate::engine::Appetite;
use crate::error::Result;
use crate::graph::Snapshot;
use crate::solutions::{Batch, Solutions, Terms, Var};
use dataset::Dataset;
use graphs::Graphs;
use parse::Rules;
use solvers::Solvers;
use watchdog::{Watchdog, catch_abort, watched};

/// What a request says besides its text.
#[derive(Clone, Debug, Default)]
pub(crate) struct Options {
    /// What relative IRIs are resolved against.
    pub base_iri: Option<String>,
    /// The protocol's `default-graph-uri` or `using-graph-uri`.
    pub default_graphs: Vec<NamedNode>,
    /// The protocol's `named-graph-uri` or `using-named-graph-uri`.
    pub named_graphs: Vec<NamedNode>,
    /// Whether the default graph is the union of all graphs, where no dataset is given.
    pub union_default_graph: bool,
    pub explain: bool,
}

/// The stack that a thread needs to parse, run and drop any request within the default limits.
pub(crate) const STACK_BYTES: usize = 256 << 20;

pub(crate) fn query(
    snapshot: &Snapshot,
    text: &str,
    options: &Options,
    budget: &Budget,
) -> Result<Answer> {
    let started = Instant::now();
    let (mut query, rules) = parse::query(text, options, budget)?;
    let report = Report::new(started.elapsed());
    let appetite = if matches!(query, Query::Ask { .. }) {
        Appetite::Unknown
    } else {
        Appetite::Whole
    };
    let (Query::Select {
        pattern, dataset, ..
    }
    | Query::Construct {
        pattern, dataset, ..
    }
    | Query::Describe {
        pattern, dataset, ..
    }
    | Query::Ask {
        pattern, dataset, ..
    }) = &mut query;
    let graphs = Graphs::new(snapshot, dataset.take(), options);
    let (evaluator, dataset) = prepare(pattern, appetite, &rules, graphs, budget, &report)?;
    let terms = Terms::new(Default::default(), budget);
    let body = match catch_abort(|| Ok(evaluator.prepare(&query).execute(dataset)?))? {
        QueryResults::Solutions(rows) => {
            let (variables, mut rows) = (rows.variables().to_vec(), watched(rows));
            let columns = Vec::from_iter(Var::first(variables.len()));
            let solutions = Solutions::new(terms.clone(), columns, move || {
                let Some(row) = rows.next().transpose()? else {
                    return Ok(None);
                };
                terms.sweep()?;
                let mut batch = Batch::new(1);
                for (variable, term) in Var::first(row.len()).zip(row.values()) {
                    if let Some(term) = term {
                        batch.set(variable, vec![terms.intern(term)?]);
                    }
                }
                Ok(Some(batch))
            });
            Body::Solutions(variables, solutions)
        }
        QueryResults::Graph(triples) => {
            let quads =
                watched(triples).map(|triple| Ok(triple?.in_graph(GraphName::DefaultGraph)));
            Answer::of_quads(quads).body
        }
        QueryResults::Boolean(value) => Body::Boolean(value),
    };
    Ok(Answer {
        body,
        warnings: Vec::new(),
        report,
        explain: options.explain,
    })
}

/// Rewrites `pattern`, and returns what can evaluate it then.
fn prepare(
    pattern: &mut GraphPattern,
    appetite: Appetite,
    rules: &Rules,
    graphs: Graphs,
    budget: &Budget,
    report: &Report,
) -> Result<(QueryEvaluator, Dataset)> {
    let watchdog = Arc::new(Watchdog::new(budget));
    let solvers = Arc::new(Solvers::new(graphs, budget, report));
    let paths = plan::plan(pattern, appetite, rules, &solvers, budget)?;
    let mut evaluator = functions::evaluator(rules, &solvers, &watchdog);
    if !plan::is_worth_optimising(pattern) {
        evaluator = evaluator.without_optimizations();
    }
    Ok((evaluator, Dataset::new(solvers, paths, watchdog)))
}
