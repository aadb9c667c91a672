//! A request whose grammar is bound to one graph, and the answers that it gives between any ends.

use std::sync::Arc;
use std::time::{Duration, Instant};

use foldhash::HashSet;
use oxigraph::model::{NamedNode, NamedNodeRef, Term};

use super::algorithms::Question;
use super::language::Machines;
use super::{GraphView, Language, Mode, PathRequest, bindings};
use crate::answer::{Answer, Export, Report, Table};
use crate::budget::Budget;
use crate::engine::{Endpoints, Tuning};
use crate::error::{Error, Result};
use crate::grammar::{BoundGrammar, Environment, LoneNodes, Prefixes, SavedRules, WrittenGrammar};
use crate::graph::Snapshot;
use crate::matrix::{LabelledMatrices, NodeId};

/// A [`PathRequest`] that has been [prepared](crate::Request::prepare) against one snapshot of the
/// data, which it keeps. It also caches its compiled machines, but no answers.
pub struct PreparedPaths {
    request: PathRequest,
    snapshot: Snapshot,
    view: GraphView,
    language: Language,
    machines: Machines,
    /// The request's own `from` and `to`.
    ends: [Option<Vec<Term>>; 2],
    warnings: Vec<String>,
    parsing: Duration,
}

impl PreparedPaths {
    /// Parses the request and binds it to its graph. A request that names no `graph` reads the
    /// default graph or, with `union_default_graph`, the union of all graphs.
    pub(crate) fn new(
        snapshot: Snapshot,
        request: &PathRequest,
        saved: &SavedRules,
        environment: &Environment,
        union_default_graph: bool,
        budget: &Budget,
    ) -> Result<Self> {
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
                &snapshot,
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
            warnings,
        } = written.bind(request.start.as_deref(), &view.predicates(), &saved, budget)?;
        let language = Language {
            grammar: Arc::new(grammar),
            start,
        };
        request.check(&language)?;
        let [from, to] = [&request.from, &request.to].map(|names| {
            let terms = |names| terms_of(names, &written.prefixes, &view, budget);
            names.as_deref().map(terms).transpose()
        });
        Ok(Self {
            request: request.clone(),
            ends: [from?, to?],
            machines: Machines::default(),
            parsing: started.elapsed(),
            snapshot,
            view,
            language,
            warnings,
        })
    }

    pub(crate) fn answer(&self, budget: &Budget) -> Result<Answer> {
        self.ask(
            [None, None],
            None,
            budget,
            |question, lone_nodes, warnings| self.streamed(question, lone_nodes, warnings),
        )
    }

    /// The whole answer as a table. A plain set of pairs stays in the engine's shared rows. Any
    /// other answer, such as one with a limit or with lone nodes, is listed row by row.
    pub(crate) fn table(&self, ends: [Option<&[Term]>; 2], budget: &Budget) -> Result<Table> {
        self.snapshot.check_file()?;
        let machines = Some(self.machines.clone());
        self.ask(ends, machines, budget, |question, lone_nodes, warnings| {
            let PathRequest {
                mode,
                limit,
                explain,
                ..
            } = self.request;
            if mode == Mode::Pairs
                && limit.is_none()
                && lone_nodes.is_empty()
                && let Some(solver) = question.solver_of_pairs()?
            {
                let mut meter = budget.meter();
                let rows = solver.keep(question.ends.clone(), &mut meter)?;
                let report = explain.then_some(question.report);
                return Ok(Table::of_pairs(
                    rows,
                    &self.snapshot,
                    warnings,
                    report,
                    meter,
                ));
            }
            Table::of(self.streamed(question, lone_nodes, warnings)?, budget)
        })
    }

    fn streamed(
        &self,
        question: &Question<'_>,
        lone_nodes: Vec<Term>,
        warnings: Vec<String>,
    ) -> Result<Answer> {
        Ok(Answer {
            body: bindings::solutions(question, lone_nodes)?,
            export: Export::of(&self.snapshot),
            warnings,
            report: question.report.clone(),
            explain: self.request.explain,
        })
    }

    /// Resolves the ends, and calls `answer` with the question, its lone nodes and its warnings.
    /// Where `ends` has `None`, the request's own end is used.
    fn ask<T>(
        &self,
        ends: [Option<&[Term]>; 2],
        machines: Option<Machines>,
        budget: &Budget,
        answer: impl FnOnce(&Question<'_>, Vec<Term>, Vec<String>) -> Result<T>,
    ) -> Result<T> {
        let [from, to] = [0, 1].map(|end| {
            let terms = ends[end].or(self.ends[end].as_deref());
            terms
                .map(|terms| Nodes::find(terms, &self.view, budget))
                .transpose()
        });
        let (from, to, mut warnings) = (from?, to?, self.warnings.clone());
        warnings.extend(
            [&from, &to]
                .into_iter()
                .flatten()
                .filter_map(Nodes::warning),
        );
        let lone_nodes = lone_nodes([from.as_ref(), to.as_ref()], &self.language, budget)?;
        let question = Question {
            language: self.language.clone(),
            view: self.view.clone(),
            ends: Endpoints {
                from: from.map(|nodes| nodes.present),
                to: to.map(|nodes| nodes.present),
            },
            request: &self.request,
            machines,
            tuning: Tuning::default(),
            budget,
            report: &Report::new(self.parsing),
        };
        answer(&question, lone_nodes, warnings)
    }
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

/// Resolves the names of nodes to terms. An invalid IRI is accepted if it is a node of the graph,
/// since an old store may hold one.
fn terms_of(
    names: &[String],
    prefixes: &Prefixes,
    view: &GraphView,
    budget: &Budget,
) -> Result<Vec<Term>> {
    let mut meter = budget.meter();
    let term = |name: &String| {
        let iri = prefixes.resolve(name)?;
        meter.work(32)?;
        meter.allocate(size_of::<Term>() + iri.len())?;
        match NamedNode::new(&iri) {
            Err(cause)
                if view
                    .node(NamedNodeRef::new_unchecked(&iri).into())
                    .is_none() =>
            {
                Err(Error::invalid(format!(
                    "`{name}` is not a valid IRI: {cause}"
                )))
            }
            _ => Ok(NamedNode::new_unchecked(iri).into()),
        }
    };
    names.iter().map(term).collect()
}

/// The nodes that a request names for one end.
#[derive(Default)]
struct Nodes<'a> {
    present: Vec<NodeId>,
    /// The terms that no edge of the graph touches, each once.
    absent: Vec<&'a Term>,
    is_absent: HashSet<&'a Term>,
}

impl<'a> Nodes<'a> {
    fn find(terms: &'a [Term], view: &GraphView, budget: &Budget) -> Result<Self> {
        let (mut nodes, mut meter) = (Self::default(), budget.meter());
        for term in terms {
            meter.work(32)?;
            match view.node(term.as_ref()) {
                Some(node) => nodes.present.push(node),
                None => nodes
                    .absent
                    .extend(nodes.is_absent.insert(term).then_some(term)),
            }
        }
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
    ends: [Option<&Nodes<'_>>; 2],
    language: &Language,
    budget: &Budget,
) -> Result<Vec<Term>> {
    let (mut given, mut lone) = (ends.into_iter().flatten(), Vec::new());
    let (first, other) = (given.next(), given.next());
    let mut rules = LoneNodes::new(language.grammar.clone(), budget);
    for &term in first.into_iter().flat_map(|nodes| &nodes.absent) {
        let is_at_both_ends = other.is_none_or(|other| other.is_absent.contains(term));
        if is_at_both_ends && rules.matches(language.start, term.clone())? {
            lone.push(term.clone());
        }
    }
    Ok(lone)
}
