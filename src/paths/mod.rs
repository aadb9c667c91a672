//! A grammar and a graph to rows of terms: the service behind `/paths` and behind rules in SPARQL.

mod algorithms;
mod bindings;
mod explain;
mod language;
mod request;
mod solver;
mod solvers;
mod view;

#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Instant;

use oxigraph::model::{NamedNode, NamedNodeRef};

pub(crate) use bindings::path_literal;
use language::Language;
pub(crate) use request::NO_PATHS_UNDER_CONJUNCTION;
pub use request::{Algorithm, Mode, PathRequest};
pub(crate) use solver::Solver;
pub(crate) use solvers::{SolverKey, Solvers};
use view::GraphView;

use crate::answer::{Answer, Export, Report};
use crate::budget::Budget;
use crate::engine::{Endpoints, Tuning};
use crate::error::{Error, Result};
use crate::grammar::{BoundGrammar, Environment, LoneNodes, Prefixes, SavedRules, WrittenGrammar};
use crate::graph::Snapshot;
use crate::matrix::{LabelledMatrices, NodeId};
use algorithms::Question;

/// Answers a request. Without `graph` it reads the default graph, or the union of all graphs.
pub(crate) fn answer(
    snapshot: &Snapshot,
    request: &PathRequest,
    saved: &SavedRules,
    environment: &Environment,
    union_default_graph: bool,
    budget: &Budget,
) -> Result<Answer> {
    let started = Instant::now();
    let mut written = match (&request.grammar, &request.regex) {
        (Some(text), None) => WrittenGrammar::rules(text, environment, budget)?,
        (None, Some(_)) if request.start.is_some() => {
            return Err(Error::invalid("a regex has no symbols to `start` from"));
        }
        (None, Some(text)) => WrittenGrammar::regex(text, environment, budget)?,
        _ => return Err(Error::invalid("give exactly one of `grammar` and `regex`")),
    };
    let view = GraphView {
        dictionary: snapshot.dictionary().clone(),
        graph: chosen_graph(
            snapshot,
            request,
            union_default_graph,
            &written.prefixes,
            budget,
        )?,
    };
    let wants_built_in =
        !written.prefixes.take_own_names().is_empty() || written.may_name_built_in();
    let saved = saved.rules(wants_built_in, environment, budget.limits())?;
    let BoundGrammar {
        grammar,
        start,
        mut warnings,
    } = written.bind(request.start.as_deref(), &view.predicates(), &saved, budget)?;
    let language = Language {
        grammar: Arc::new(grammar),
        start,
    };
    request.check(&language)?;
    let [from, to] = [&request.from, &request.to].map(|names| {
        names
            .as_deref()
            .map(|names| Nodes::find(names, &written.prefixes, &view, budget))
            .transpose()
    });
    let (from, to) = (from?, to?);
    warnings.extend(
        [&from, &to]
            .into_iter()
            .flatten()
            .filter_map(Nodes::warning),
    );
    let lone_nodes = lone_nodes([from.as_ref(), to.as_ref()], &language, budget)?;

    let report = Report::new(started.elapsed());
    let question = Question {
        language,
        view,
        ends: Endpoints {
            from: from.map(|nodes| nodes.present),
            to: to.map(|nodes| nodes.present),
        },
        request,
        tuning: Tuning::default(),
        budget,
        report: &report,
    };
    Ok(Answer {
        body: bindings::solutions(&question, lone_nodes)?,
        export: Export::of(snapshot),
        warnings,
        report,
        explain: request.explain,
    })
}

fn chosen_graph(
    snapshot: &Snapshot,
    request: &PathRequest,
    union_default_graph: bool,
    prefixes: &Prefixes,
    budget: &Budget,
) -> Result<LabelledMatrices> {
    let Some(name) = &request.graph else {
        return snapshot.query_graph(union_default_graph, budget);
    };
    let iri = prefixes.resolve(name)?;
    let graph = snapshot.graph(NamedNodeRef::new_unchecked(&iri).into());
    graph
        .cloned()
        .ok_or_else(|| Error::invalid(format!("there is no graph named <{iri}>")))
}

/// The nodes that a request names for one end.
struct Nodes {
    present: Vec<NodeId>,
    /// The IRIs that no edge of the graph touches. Sorted.
    absent: Vec<NamedNode>,
}

impl Nodes {
    fn find(
        names: &[String],
        prefixes: &Prefixes,
        view: &GraphView,
        budget: &Budget,
    ) -> Result<Self> {
        let mut meter = budget.meter();
        let mut nodes = Self {
            present: Vec::new(),
            absent: Vec::new(),
        };
        for name in names {
            let iri = prefixes.resolve(name)?;
            meter.work(32)?;
            meter.allocate(size_of::<String>() + iri.len())?;
            match view.node(NamedNodeRef::new_unchecked(&iri).into()) {
                Some(node) => nodes.present.push(node),
                None => nodes.absent.push(NamedNode::new(iri).map_err(|cause| {
                    Error::invalid(format!("`{name}` is not a valid IRI: {cause}"))
                })?),
            }
        }
        nodes.absent.sort();
        nodes.absent.dedup();
        Ok(nodes)
    }

    fn warning(&self) -> Option<String> {
        let (first, others) = self.absent.split_first()?;
        Some(match others.len() {
            0 => format!("{first} is no node of the graph"),
            count => format!("{first} and {count} more of the given nodes are not in the graph"),
        })
    }
}

/// The given nodes outside the graph that the empty path joins to themselves, as SPARQL's `*` does.
fn lone_nodes(
    ends: [Option<&Nodes>; 2],
    language: &Language,
    budget: &Budget,
) -> Result<Vec<NamedNode>> {
    let (mut given, mut lone) = (ends.into_iter().flatten(), Vec::new());
    let (first, other) = (given.next(), given.next());
    let mut rules = LoneNodes::new(language.grammar.clone(), budget);
    for iri in first.into_iter().flat_map(|nodes| &nodes.absent) {
        let is_at_both_ends = other.is_none_or(|other| other.absent.binary_search(iri).is_ok());
        if is_at_both_ends && rules.matches(language.start, iri.clone().into())? {
            lone.push(iri.clone());
        }
    }
    Ok(lone)
}
