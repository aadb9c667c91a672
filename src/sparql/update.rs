//! SPARQL 1.1 Update, as changes to a transaction.

use std::time::Duration;

use oxigraph::model::{
    BlankNode, GraphName, GraphNameRef, NamedNode, NamedOrBlankNode, Quad, Term,
};
use rustc_hash::FxHashMap;
use spareval::DeleteInsertQuad;
use spargebra::GraphUpdateOperation as Operation;
use spargebra::algebra::GraphTarget;

use super::graphs::Graphs;
use super::operations::{self, Transfer, Verb};
use super::watchdog::watched;
use super::{Options, catch_abort, prepare};
use crate::answer::Report;
use crate::budget::Budget;
use crate::engine::Appetite;
use crate::error::{Error, ErrorKind, Result};
use crate::graph::Transaction;

/// Applies an update. After an error, drop the transaction.
pub(crate) fn update(
    transaction: &mut Transaction,
    text: &str,
    options: &Options,
    budget: &Budget,
) -> Result<()> {
    let (operations, rules) = operations::parse(text, options, budget)?;
    let mut meter = budget.meter();
    for operation in operations {
        budget.check()?;
        let (operation, base_iri) = match operation {
            operations::Operation::Standard(operation, base_iri) => (operation, base_iri),
            operations::Operation::Transfer(transfer) => {
                apply_transfer(transaction, &transfer)?;
                continue;
            }
        };
        let (removed, inserted) = match operation {
            Operation::InsertData { data } => (Vec::new(), with_fresh_blank_nodes(data)),
            Operation::DeleteData { data } => {
                let quads = data.into_iter().map(|quad| {
                    Quad::new(
                        quad.subject,
                        quad.predicate,
                        quad.object,
                        graph_name(quad.graph_name),
                    )
                });
                (quads.collect(), Vec::new())
            }
            Operation::DeleteInsert { using: Some(_), .. } if options.dataset().is_some() => {
                return Err(Error::invalid(
                    "an update cannot have both USING or WITH and the protocol's using-graph-uri parameters",
                ));
            }
            Operation::DeleteInsert {
                delete,
                insert,
                using,
                mut pattern,
            } => {
                let graphs = Graphs::new(&transaction.snapshot(), using, options);
                let report = Report::new(Duration::ZERO);
                let (evaluator, dataset) = prepare(
                    &mut pattern,
                    Appetite::Whole,
                    &rules,
                    graphs,
                    budget,
                    &report,
                )?;
                let prepared =
                    evaluator.prepare_delete_insert(delete, insert, base_iri, None, &pattern);
                let (mut removed, mut inserted) = (Vec::new(), Vec::new());
                for change in watched(catch_abort(|| Ok(prepared.execute(dataset)?))?) {
                    match change? {
                        DeleteInsertQuad::Delete(quad) => removed.push(quad),
                        DeleteInsertQuad::Insert(quad) => inserted.push(quad),
                    }
                }
                (removed, inserted)
            }
            Operation::Load { silent: true, .. } => continue,
            Operation::Load { source, .. } => {
                let message = format!(
                    "LOAD is off, so {source} was not read; send the data to /store instead"
                );
                return Err(Error::new(ErrorKind::NotAllowed, message));
            }
            Operation::Create { silent, graph } => {
                if !silent && exists(transaction, &graph) {
                    return Err(Error::invalid(format!("the graph {graph} exists already")));
                }
                transaction.create(graph.as_ref().into());
                continue;
            }
            Operation::Clear { silent, graph } => {
                targets(transaction, graph, silent)?
                    .iter()
                    .for_each(|name| transaction.clear(name.as_ref()));
                continue;
            }
            Operation::Drop { silent, graph } => {
                targets(transaction, graph, silent)?
                    .iter()
                    .for_each(|name| transaction.drop_graph(name.as_ref()));
                continue;
            }
        };
        removed
            .iter()
            .try_for_each(|quad| meter.work(64).map(|()| transaction.remove(quad.as_ref())))?;
        inserted
            .iter()
            .try_for_each(|quad| meter.work(16).map(|()| transaction.insert(quad.as_ref())))?;
    }
    Ok(())
}

fn apply_transfer(transaction: &mut Transaction, transfer: &Transfer) -> Result<()> {
    let (from, to) = (transfer.from.as_ref(), transfer.to.as_ref());
    let Some(edges) = transaction.snapshot().graph(from).cloned() else {
        return if transfer.silent {
            Ok(())
        } else {
            Err(no_graph(from))
        };
    };
    if transfer.verb != Verb::Add {
        transaction.clear(to);
    }
    transaction.insert_graph(to, &edges);
    if transfer.verb == Verb::Move {
        transaction.drop_graph(from);
    }
    Ok(())
}

fn no_graph(name: impl std::fmt::Display) -> Error {
    Error::invalid(format!("there is no graph named {name}"))
}

fn exists(transaction: &mut Transaction, graph: &NamedNode) -> bool {
    transaction
        .snapshot()
        .graph(GraphNameRef::NamedNode(graph.as_ref()))
        .is_some()
}

fn targets(
    transaction: &mut Transaction,
    target: GraphTarget,
    silent: bool,
) -> Result<Vec<GraphName>> {
    Ok(match target {
        GraphTarget::NamedNode(graph) if !silent && !exists(transaction, &graph) => {
            return Err(no_graph(graph));
        }
        GraphTarget::NamedNode(graph) => vec![graph.into()],
        GraphTarget::DefaultGraph => vec![GraphName::DefaultGraph],
        GraphTarget::NamedGraphs | GraphTarget::AllGraphs => {
            let snapshot = transaction.snapshot();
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
