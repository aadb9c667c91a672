//! SPARQL 1.1 Update, as changes to a transaction.

use oxigraph::model::{
    BlankNode, GraphName, GraphNameRef, NamedNode, NamedOrBlankNode, Quad, QuadRef, Term, Triple,
};
use rustc_hash::FxHashMap;
use spargebra::GraphUpdateOperation as Standard;
use spargebra::algebra::{GraphPattern, GraphTarget};
use spargebra::term::{GroundQuadPattern, QuadPattern};

use super::Options;
use super::algebra::Demand;
use super::graphs::Graphs;
use super::parse::{self, Operation, Transfer, Verb};
use super::prepare::Setting;
use super::template::Template;
use crate::answer::Report;
use crate::budget::Budget;
use crate::error::{Error, ErrorKind, Result};
use crate::grammar::Data;
use crate::graph::Transaction;
use crate::solutions::{Batch, Table, Terms};

/// Applies an update, and returns its warnings. After an error, drop the transaction.
pub(crate) fn update(
    transaction: &mut Transaction,
    text: &str,
    options: &Options,
    budget: &Budget,
) -> Result<Vec<String>> {
    let (parsed, report) = (
        parse::update(text, options, budget)?,
        Report::new(Default::default()),
    );
    for operation in parsed.request {
        budget.check()?;
        let (operation, base_iri) = match operation {
            Operation::Standard(operation, base_iri) => (operation, base_iri),
            Operation::Transfer(transfer) => {
                apply_transfer(transaction, &transfer)?;
                continue;
            }
        };
        match operation {
            Standard::InsertData { data } => apply(
                transaction,
                Transaction::insert,
                with_fresh_blank_nodes(data),
                budget,
            )?,
            Standard::DeleteData { data } => {
                let quads = data.into_iter().map(|quad| {
                    Quad::new(
                        quad.subject,
                        quad.predicate,
                        quad.object,
                        graph_name(quad.graph_name),
                    )
                });
                apply(transaction, Transaction::remove, quads, budget)?;
            }
            Standard::DeleteInsert { using: Some(_), .. } if options.dataset().is_some() => {
                return Err(Error::invalid(
                    "an update cannot have both USING or WITH and the protocol's using-graph-uri parameters",
                ));
            }
            Standard::DeleteInsert {
                delete,
                insert,
                using,
                pattern,
            } => {
                // An earlier operation may have brought the predicates that this one names.
                let (snapshot, mut options) = (transaction.snapshot()?, options.clone());
                options.environment.data = Data::Loaded(snapshot.clone().into());
                let options = &options;
                let setting = Setting {
                    rules: &parsed.rules,
                    graphs: Graphs::new(&snapshot, using, options, budget)?,
                    base_iri,
                    options,
                    budget,
                    report: &report,
                };
                modify(transaction, setting, delete, insert, &pattern)?;
            }
            Standard::Load { silent: true, .. } => {}
            Standard::Load { source, .. } => {
                let message = format!(
                    "LOAD is off, so {source} was not read; send the data to /store instead"
                );
                return Err(Error::new(ErrorKind::NotAllowed, message));
            }
            Standard::Create { silent, graph } => {
                if !silent && exists(transaction, &graph)? {
                    return Err(Error::invalid(format!("the graph {graph} exists already")));
                }
                transaction.create(graph.as_ref().into())?;
            }
            Standard::Clear { silent, graph } => {
                for name in targets(transaction, graph, silent)? {
                    transaction.clear(name.as_ref())?;
                }
            }
            Standard::Drop { silent, graph } => {
                for name in targets(transaction, graph, silent)? {
                    transaction.drop_graph(name.as_ref())?;
                }
            }
        }
    }
    Ok(report.take_warnings())
}

/// DELETE and INSERT. All solutions are found before anything changes.
fn modify(
    transaction: &mut Transaction,
    setting: Setting<'_>,
    deleted: Vec<GroundQuadPattern>,
    inserted: Vec<QuadPattern>,
    pattern: &GraphPattern,
) -> Result<()> {
    let deleted = deleted.into_iter().map(|quad| QuadPattern {
        subject: quad.subject.into(),
        predicate: quad.predicate,
        object: quad.object.into(),
        graph_name: quad.graph_name,
    });
    let (prepared, templates) = setting.prepare(|lowering| {
        let pattern = lowering.pattern(pattern)?;
        let templates = [
            Template::new(deleted, lowering)?,
            Template::new(inserted, lowering)?,
        ];
        let demand = Demand {
            ignores_repeats: templates.iter().all(Template::ignores_repeats),
            ..Demand::of(&templates[0].variables() | &templates[1].variables())
        };
        Ok((pattern, demand, templates))
    })?;
    let (mut execution, context) = (prepared.start()?, &prepared.context);
    let (terms, budget) = (&context.terms, &context.budget);
    let mut changes = [(); 2].map(|()| Table::new(terms, budget));
    while let Some(batch) = execution.next()? {
        let rows = Vec::from_iter(0..batch.len() as u32);
        for (template, quads) in std::iter::zip(&templates, &mut changes) {
            for rows in rows.chunks(template.solutions_per_batch(context.batch_rows)) {
                budget.check()?;
                quads.append(&template.instantiate(batch.gather(rows, |_| true), terms)?)?;
            }
        }
    }
    let [deleted, inserted] = changes.each_ref().map(|quads| quads_of(quads, terms));
    apply(transaction, Transaction::remove, deleted, budget)?;
    apply(transaction, Transaction::insert, inserted, budget)
}

fn quads_of(quads: &Batch, terms: &Terms) -> impl Iterator<Item = Quad> {
    (0..quads.len()).filter_map(move |row| {
        let mut parts = quads.columns().map(|(_, ids)| terms.term(ids[row]));
        let triple = Triple::from_terms(parts.next()??, parts.next()??, parts.next()??).ok()?;
        Some(match parts.next()? {
            Some(name) => triple.in_graph(NamedOrBlankNode::try_from(name).ok()?),
            None => triple.in_graph(GraphName::DefaultGraph),
        })
    })
}

/// Inserts or removes each quad, as `change` does.
fn apply(
    transaction: &mut Transaction,
    change: fn(&mut Transaction, QuadRef<'_>) -> Result<()>,
    quads: impl IntoIterator<Item = Quad>,
    budget: &Budget,
) -> Result<()> {
    let mut meter = budget.meter();
    (quads.into_iter()).try_for_each(|quad| {
        meter
            .work(64)
            .and_then(|()| change(transaction, quad.as_ref()))
    })
}

fn apply_transfer(transaction: &mut Transaction, transfer: &Transfer) -> Result<()> {
    let (from, to) = (transfer.from.as_ref(), transfer.to.as_ref());
    if from == to {
        return Ok(());
    }
    let Some(edges) = transaction.snapshot()?.graph(from).cloned() else {
        return if transfer.silent {
            Ok(())
        } else {
            Err(no_graph(from))
        };
    };
    if transfer.verb != Verb::Add {
        transaction.clear(to)?;
    }
    transaction.insert_graph(to, &edges)?;
    if transfer.verb == Verb::Move {
        transaction.drop_graph(from)?;
    }
    Ok(())
}

fn no_graph(name: impl std::fmt::Display) -> Error {
    Error::invalid(format!("there is no graph named {name}"))
}

fn exists(transaction: &mut Transaction, graph: &NamedNode) -> Result<bool> {
    let name = GraphNameRef::NamedNode(graph.as_ref());
    Ok(transaction.snapshot()?.graph(name).is_some())
}

fn targets(
    transaction: &mut Transaction,
    target: GraphTarget,
    silent: bool,
) -> Result<Vec<GraphName>> {
    Ok(match target {
        GraphTarget::NamedNode(graph) if !silent && !exists(transaction, &graph)? => {
            return Err(no_graph(graph));
        }
        GraphTarget::NamedNode(graph) => vec![graph.into()],
        GraphTarget::DefaultGraph => vec![GraphName::DefaultGraph],
        GraphTarget::NamedGraphs | GraphTarget::AllGraphs => {
            let snapshot = transaction.snapshot()?;
            let ids = snapshot
                .graphs()
                .map(|(id, _)| id)
                .filter(|id| id.is_some() || target == GraphTarget::AllGraphs);
            ids.map(|id| snapshot.graph_name(id)).collect()
        }
    })
}

/// A label in `INSERT DATA` means a new blank node, whatever the store has under that label.
fn with_fresh_blank_nodes(data: Vec<spargebra::term::Quad>) -> Vec<Quad> {
    let mut fresh: FxHashMap<BlankNode, BlankNode> = FxHashMap::default();
    let renamed = |mut quad: spargebra::term::Quad| {
        let mut rename =
            |node: &mut BlankNode| *node = fresh.entry(node.clone()).or_default().clone();
        if let NamedOrBlankNode::BlankNode(node) = &mut quad.subject {
            rename(node);
        }
        if let Term::BlankNode(node) = &mut quad.object {
            rename(node);
        }
        Quad::new(
            quad.subject,
            quad.predicate,
            quad.object,
            graph_name(quad.graph_name),
        )
    };
    data.into_iter().map(renamed).collect()
}

fn graph_name(name: spargebra::term::GraphName) -> GraphName {
    match name {
        spargebra::term::GraphName::NamedNode(iri) => iri.into(),
        spargebra::term::GraphName::DefaultGraph => GraphName::DefaultGraph,
    }
}
