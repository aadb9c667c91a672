//! `GET /stats`: what the dataset holds.

use std::cmp::Reverse;

use axum::Json;
use oxigraph::model::GraphName;
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::State;
use super::jobs::off_thread;
use super::problem::Outcome;
use crate::graph::Snapshot;
use crate::matrix::NodeId;

pub(super) async fn report(server: State) -> Outcome<Json<Value>> {
    off_thread(move || {
        let snapshot = server.database.snapshot();
        let triples: usize = snapshot.graphs().map(|(_, graph)| graph.edge_count()).sum();
        Ok(Json(json!({
            "triples": triples,
            "nodes": node_count(&snapshot),
            "predicates": predicates(&snapshot),
            "default_graph_triples": snapshot.default_graph().edge_count(),
            "named_graphs": named_graphs(&snapshot),
            "union_default_graph": server.database.union_default_graph(),
            "writes": server.config.writes.name(),
            "version": env!("CARGO_PKG_VERSION"),
        })))
    })
    .await
}

fn node_count(snapshot: &Snapshot) -> usize {
    if snapshot.named_graphs().is_empty() {
        return snapshot.default_graph().node_count();
    }
    // The union graph knows this too, but once built it would have to be kept current.
    let mut seen = vec![false; snapshot.dictionary().len() as usize];
    for (_, graph) in snapshot.graphs() {
        for node in graph.nodes_from(NodeId::FIRST) {
            seen[node.index()] = true;
        }
    }
    seen.into_iter().filter(|&seen| seen).count()
}

/// The commonest first.
fn predicates(snapshot: &Snapshot) -> Vec<Value> {
    let mut edges: FxHashMap<_, usize> = FxHashMap::default();
    for (label, matrix) in snapshot.graphs().flat_map(|(_, graph)| graph.labels()) {
        *edges.entry(label).or_default() += matrix.len();
    }
    let named = |(label, edges)| (Reverse(edges), snapshot.dictionary().iri(label));
    let mut predicates: Vec<_> = edges.into_iter().map(named).collect();
    predicates.sort_unstable();
    let entry = |(Reverse(edges), iri)| json!({ "iri": iri, "edges": edges });
    predicates.into_iter().map(entry).collect()
}

fn named_graphs(snapshot: &Snapshot) -> Vec<Value> {
    let entries = snapshot.named_graphs().iter().map(|(&id, graph)| {
        let name = match snapshot.graph_name(Some(id)) {
            GraphName::NamedNode(iri) => iri.into_string(),
            blank => blank.to_string(),
        };
        json!({ "iri": name, "triples": graph.edge_count() })
    });
    entries.collect()
}
