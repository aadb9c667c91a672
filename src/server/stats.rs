//! `GET /stats`: what the dataset holds.

use std::cmp::Reverse;

use axum::Json;
use oxigraph::model::GraphName;
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::State;
use super::problem::Outcome;
use crate::graph::Snapshot;
use crate::matrix::NodeId;
use crate::memory::{self, Part};

pub(super) async fn report(server: State) -> Outcome<Json<Value>> {
    // A report needs no query slot, so that a busy server can still be inspected. Instead, reports
    // run one at a time.
    let turn = server.stats_turn.clone().lock_owned().await;
    server
        .workers
        .clone()
        .run(move || {
            let _turn = turn;
            let snapshot = server.database.checked_snapshot()?;
            Ok(Json(json!({
                "triples": snapshot.quad_count(),
                "nodes": node_count(&snapshot),
                "predicates": predicates(&snapshot),
                "default_graph_triples": snapshot.default_graph().edge_count(),
                "named_graphs": named_graphs(&snapshot),
                "prefixes": Value::from_iter(server.database.prefixes().iter().cloned()),
                "union_default_graph": server.database.union_default_graph(),
                "writes": server.config.writes.name(),
                "oxigraph_store": server.database.why_no_store().is_none(),
                "memory": memory_by_part(&snapshot),
                "version": env!("CARGO_PKG_VERSION"),
            })))
        })
        .await
}

fn memory_by_part(snapshot: &Snapshot) -> Value {
    let mut bytes = json!({
        "limit": memory::limit(),
        "resident": memory::system::resident(),
        "mapped": snapshot.mapped_bytes(),
    });
    for part in Part::ALL {
        bytes[part.name()] = part.bytes().into();
    }
    bytes
}

fn node_count(snapshot: &Snapshot) -> usize {
    if snapshot.named_graphs().is_empty() {
        return snapshot.default_graph().node_count();
    }
    // The union graph has this count too, but once built it would have to be kept current.
    let mut seen = vec![false; snapshot.dictionary().len() as usize];
    for (_, graph) in snapshot.graphs() {
        for node in graph.nodes_from(NodeId::FIRST) {
            seen[node.index()] = true;
        }
    }
    seen.into_iter().filter(|&seen| seen).count()
}

/// Each predicate with its number of edges in all graphs, the commonest first.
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
