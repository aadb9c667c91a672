//! The four forms of a query.

use std::time::Instant;

use oxigraph::model::Variable;
use spargebra::Query;
use spargebra::algebra::GraphPattern;
use spargebra::term::{GraphNamePattern, NamedNodePattern, QuadPattern};

use super::algebra::{Demand, Node, Pattern};
use super::context::Context;
use super::graphs::Graphs;
use super::prepare::{Prepared, Setting};
use super::template::Template;
use super::{Options, misspelt, parse};
use crate::answer::{Answer, Body, Export, Report};
use crate::budget::Budget;
use crate::error::Result;
use crate::graph::{Kind, Snapshot};
use crate::matrix::NodeId;
use crate::solutions::{Batch, Keys, Solutions, UNBOUND, Var};

pub(crate) fn query(
    snapshot: &Snapshot,
    text: &str,
    options: &Options,
    budget: &Budget,
) -> Result<Answer> {
    let started = Instant::now();
    let parsed = parse::query(text, options, budget)?;
    let query = parsed.request;
    let report = Report::new(started.elapsed());
    misspelt::check_own_names(
        &parsed.own_names,
        &parsed.rules,
        &options.environment,
        &report,
    );
    let export = Export {
        predicates: template_predicates(&query),
        ..Export::of(snapshot)
    };
    let body = report.solving(|| {
        let setting = Setting {
            rules: &parsed.rules,
            graphs: Graphs::new(snapshot, query.dataset().cloned(), options, budget)?,
            base_iri: query.base_iri().cloned(),
            options,
            budget,
            report: &report,
        };
        match query {
            Query::Select { pattern, .. } => select(setting, &pattern),
            Query::Ask { pattern, .. } => ask(setting, &pattern),
            Query::Describe { pattern, .. } => describe(setting, &pattern),
            Query::Construct {
                template, pattern, ..
            } => {
                let quads = template.into_iter().map(|triple| QuadPattern {
                    subject: triple.subject,
                    predicate: triple.predicate,
                    object: triple.object,
                    graph_name: GraphNamePattern::DefaultGraph,
                });
                let (prepared, template) = setting.prepare(|lowering| {
                    let (pattern, template) =
                        (lowering.pattern(&pattern)?, Template::new(quads, lowering)?);
                    let demand = Demand {
                        ignores_repeats: template.ignores_repeats(),
                        ..Demand::of(template.variables())
                    };
                    Ok((pattern, demand, template))
                })?;
                construct(prepared, template)
            }
        }
    })?;
    Ok(Answer {
        body,
        export,
        warnings: report.take_warnings(),
        report,
        explain: options.explain,
    })
}

fn template_predicates(query: &Query) -> Vec<String> {
    let Query::Construct { template, .. } = query else {
        return Vec::new();
    };
    let constants = template
        .iter()
        .filter_map(|triple| match &triple.predicate {
            NamedNodePattern::NamedNode(iri) => Some(iri.as_str().to_owned()),
            NamedNodePattern::Variable(_) => None,
        });
    constants.collect()
}

/// The solutions that `next` gives, with the time that it takes reported as solving time.
fn solutions(
    context: &Context,
    columns: Vec<Var>,
    mut next: impl FnMut() -> Result<Option<Batch>> + 'static,
) -> Solutions {
    let report = context.report.clone();
    Solutions::new(context.terms.clone(), columns, move || {
        report.solving(&mut next)
    })
}

fn select(setting: Setting<'_>, written: &GraphPattern) -> Result<Body> {
    let mut names: Vec<Variable> = Vec::new();
    written.on_in_scope_variable(|name| names.push(name.clone()));
    let (prepared, columns) = setting.prepare(|lowering| {
        let (pattern, columns) = (lowering.pattern(written)?, lowering.in_scope(written));
        Ok((
            pattern,
            Demand::of(columns.iter().copied().collect()),
            columns,
        ))
    })?;
    let mut execution = prepared.start()?;
    Ok(Body::Solutions(
        names,
        solutions(&prepared.context, columns, move || execution.next()),
    ))
}

fn ask(setting: Setting<'_>, written: &GraphPattern) -> Result<Body> {
    let (prepared, ()) = setting.prepare(|lowering| {
        let first = Pattern::new(Node::Slice(lowering.pattern(written)?, 0, Some(1)));
        Ok((first, Demand::default(), ()))
    })?;
    Ok(Body::Boolean(prepared.start()?.next()?.is_some()))
}

/// Answers CONSTRUCT, and leaves out a triple that was given recently. Leaving out all repeats
/// would take memory in proportion to the answer, and they mean nothing in a graph.
fn construct(prepared: Prepared, template: Template) -> Result<Body> {
    let (mut execution, context) = (prepared.start()?, prepared.context);
    let mut recent = (!template.never_repeats(&prepared.pattern))
        .then(|| Keys::new(&context.terms, &context.budget));
    let (mut batch, mut done, hold) = (Batch::default(), 0, context.terms.hold());
    let (triple, shared) = (Vec::from_iter(Var::first(3)), context.clone());
    Ok(Body::Graph(solutions(&shared, triple.clone(), move || {
        recent
            .iter_mut()
            .filter(|recent| recent.len() > context.buffer_rows())
            .for_each(Keys::clear);
        if done == batch.len() {
            hold.release();
            let Some(next) = execution.next()? else {
                return Ok(None);
            };
            hold.add_batch(&next);
            (batch, done) = (next, 0);
        }
        context.budget.check()?;
        context.terms.sweep()?;
        let rows = done..batch
            .len()
            .min(done + template.solutions_per_batch(context.batch_rows));
        done = rows.end;
        let some = match rows.len() == batch.len() {
            true => batch.clone(),
            false => batch.gather(&Vec::from_iter(rows.map(|row| row as u32)), |_| true),
        };
        let mut triples = template.instantiate(some, &context.terms)?;
        if let Some(recent) = &mut recent {
            let (len, known) = (triples.len(), recent.len());
            let numbers = recent.insert(&triples.select(&triple), len)?;
            triples = triples.gather(&Keys::first_rows(&numbers, known), |_| true);
        }
        Ok(Some(triples))
    })))
}

/// Answers DESCRIBE with the triples whose subject is a term of a solution, or a blank node that
/// such triples lead to.
fn describe(setting: Setting<'_>, written: &GraphPattern) -> Result<Body> {
    let (prepared, ()) = setting.prepare(|lowering| {
        let pattern = lowering.pattern(written)?;
        Ok((
            pattern,
            Demand::of_set(lowering.in_scope(written).into_iter().collect()),
            (),
        ))
    })?;
    let (mut execution, context) = (prepared.start()?, prepared.context);
    let (mut nodes, mut done, shared) = (
        Keys::new(&context.terms, &context.budget),
        0,
        context.clone(),
    );
    Ok(Body::Graph(solutions(
        &shared,
        Var::first(3).collect(),
        move || {
            context.budget.check()?;
            if done == nodes.len() {
                let Some(batch) = execution.next()? else {
                    return Ok(None);
                };
                batch
                    .columns()
                    .try_for_each(|(_, ids)| nodes.insert(&[ids], ids.len()).map(drop))?;
            }
            let [mut subjects, mut predicates, mut objects] = [const { Vec::new() }; 3];
            while done < nodes.len()
                && objects.len() < context.batch_rows
                && let Some(graph) = context.graphs.get(UNBOUND)
            {
                let columns = [&mut subjects, &mut predicates, &mut objects];
                graph.list_edges(NodeId(nodes.column(0)[done]), columns);
                done += 1;
            }
            let is_blank = |id: &_| context.graphs.dictionary.kind(*id) == Kind::Blank;
            let blank = Vec::from_iter(objects.iter().copied().filter(is_blank));
            nodes.insert(&[&blank], blank.len())?;
            Ok(Some(Batch::from_columns([subjects, predicates, objects])))
        },
    )))
}
