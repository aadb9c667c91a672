//! Random writes against a set of quads: the snapshot, its deltas and records, its merges and its file.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use oxigraph::model::{GraphName, Literal, NamedNode, Quad, Term};

use super::*;
use crate::budget::Budget;
use crate::matrix::LabelledMatrices;

/// The triples of each graph, by its name. The default graph has the empty name.
type Model = BTreeMap<String, BTreeSet<String>>;

fn iri(text: String) -> NamedNode {
    NamedNode::new_unchecked(text)
}

fn graph_name(number: u32) -> GraphName {
    match number {
        0 => GraphName::DefaultGraph,
        _ => iri(format!("e:g{number}")).into(),
    }
}

fn key(name: &GraphName) -> String {
    match name {
        GraphName::DefaultGraph => String::new(),
        _ => name.to_string(),
    }
}

fn triple(quad: &Quad) -> String {
    format!("{} {} {}", quad.subject, quad.predicate, quad.object)
}

fn random_quad(random: &mut Rng, graph: &GraphName, spread: u32) -> Quad {
    let mut node = || iri(format!("{}{}", vocabulary::NODE, random.u32(..spread)));
    let (subject, object) = (node(), node());
    let object: Term = match random.bool() {
        true => object.into(),
        false => Literal::from(object.as_str()).into(),
    };
    let predicate = iri(format!("e:p{}", random.u32(..1 + spread / 4)));
    Quad::new(subject, predicate, object, graph.clone())
}

fn change_at_random(random: &mut Rng, transaction: &mut Transaction, model: &mut Model) {
    let name = graph_name(random.u32(..4));
    let (count, spread) = [(2, 4), (20, 4), (150, 60)][random.usize(..3)];
    let quads = Vec::from_iter((0..count).map(|_| random_quad(random, &name, spread)));
    match random.u32(..10) {
        0..4 => quads.iter().for_each(|quad| {
            transaction.insert(quad.as_ref()).unwrap();
            model.entry(key(&name)).or_default().insert(triple(quad));
        }),
        4..6 => quads.iter().for_each(|quad| {
            transaction.remove(quad.as_ref()).unwrap();
            (model.entry(key(&name))).and_modify(|graph| _ = graph.remove(&triple(quad)));
        }),
        6 => {
            transaction.clear(name.as_ref()).unwrap();
            model.entry(key(&name)).and_modify(BTreeSet::clear);
        }
        7 => {
            transaction.drop_graph(name.as_ref()).unwrap();
            model.remove(&key(&name));
            model.entry(String::new()).or_default();
        }
        8 => {
            let source = transaction.snapshot().unwrap().default_graph().clone();
            transaction.insert_graph(name.as_ref(), &source).unwrap();
            let copied = model[""].clone();
            model.entry(key(&name)).or_default().extend(copied);
        }
        _ => {
            if let GraphName::NamedNode(iri) = &name {
                transaction.create(iri.into()).unwrap();
                model.entry(key(&name)).or_default();
            }
        }
    }
}

fn triples(snapshot: &Snapshot, graph: &LabelledMatrices) -> BTreeSet<String> {
    let quads = (graph.edges()).map(|edge| snapshot.dictionary().quad(None, edge));
    let triples = BTreeSet::from_iter(quads.map(|quad| triple(&quad)));
    assert_eq!(triples.len(), graph.edge_count());
    assert!(graph.edges().all(|edge| edge.head < graph.node_bound()));
    triples
}

fn assert_holds(snapshot: &Snapshot, model: &Model) {
    let graphs = (snapshot.graphs())
        .map(|(id, graph)| (key(&snapshot.graph_name(id)), triples(snapshot, graph)));
    assert_eq!(&Model::from_iter(graphs), model);
    assert_eq!(snapshot.quad_count(), model.values().flatten().count());
    let terms = snapshot.dictionary();
    assert!((0..terms.len()).all(|id| terms.id(terms.term(id).as_ref()) == Some(id)));

    let union = snapshot.query_graph(true, &Budget::default()).unwrap();
    let all = BTreeSet::from_iter(model.values().flatten().cloned());
    assert_eq!(triples(snapshot, &union), all);
    let two = Vec::from_iter(snapshot.named_graphs().keys().copied().take(2));
    let of_two = two.iter().map(|&id| key(&snapshot.graph_name(Some(id))));
    let expected = BTreeSet::from_iter(of_two.flat_map(|name| model[&name].clone()));
    let merged = snapshot.merged(two, &Budget::default()).unwrap();
    assert_eq!(triples(snapshot, &merged), expected);
}

/// Fails if the delta has a change that changes nothing.
fn follow(model: &mut Model, delta: &Delta) {
    for quad in delta.removed() {
        assert!(
            model
                .get_mut(&key(&quad.graph_name))
                .unwrap()
                .remove(&triple(&quad))
        );
    }
    for name in delta.dropped() {
        assert_eq!(model.remove(&name.to_string()), Some(BTreeSet::new()));
    }
    for name in delta.created_empty() {
        assert_eq!(model.insert(name.to_string(), BTreeSet::new()), None);
    }
    for quad in delta.inserted() {
        assert!(
            model
                .entry(key(&quad.graph_name))
                .or_default()
                .insert(triple(&quad))
        );
    }
}

fn saved_and_read(snapshot: &Snapshot) -> Snapshot {
    let file = tempfile::tempfile().unwrap();
    snapshot.write_to(&file, 7, &Budget::default()).unwrap();
    let (mapped, sequence) = Snapshot::map(file, "a.kron").unwrap();
    assert_eq!(sequence, 7);
    mapped
}

#[test]
fn random_writes_match_a_set_of_quads() {
    let mut compactions = 0;
    for seed in 0..12 {
        let random = &mut Rng::with_seed(seed);
        let (mut snapshot, mut model) = (Snapshot::default(), Model::from([Default::default()]));
        let mut replayed = Snapshot::default();
        for _ in 0..30 {
            let (before, mut follower) = ((snapshot.clone(), model.clone()), model.clone());
            let mut transaction = Transaction::new(&snapshot, &Budget::default());
            for _ in 0..random.u32(1..4) {
                change_at_random(random, &mut transaction, &mut model);
            }
            snapshot = transaction.snapshot().unwrap();
            let delta = transaction.into_delta();
            follow(&mut follower, &delta);
            assert_eq!(follower, model);
            let mut replay = Transaction::new(&replayed, &Budget::default());
            Record::of(&delta, usize::MAX)
                .unwrap()
                .replay(&mut replay)
                .unwrap();
            replayed = replay.snapshot().unwrap();
            replayed.tidy();
            assert_holds(&replayed, &model);
            compactions += usize::from(snapshot.compact_above(random.usize(..2000)));
            if random.u32(..10) == 0 {
                snapshot = saved_and_read(&snapshot);
            }
            assert_holds(&snapshot, &model);
            assert_holds(&before.0, &before.1);
        }
    }
    assert!(compactions > 20, "{compactions}");
}

fn with_fresh_graph(snapshot: &Snapshot, graph: u32, round: u32, size: u32) -> Snapshot {
    let mut transaction = Transaction::new(snapshot, &Budget::default());
    transaction.drop_graph(graph_name(graph).as_ref()).unwrap();
    for number in 0..size {
        let [subject, predicate] = [format!("e:{graph}-{round}-{number}"), format!("e:p{graph}")];
        let text = Literal::from(subject.repeat(4));
        let quad = Quad::new(iri(subject), iri(predicate), text, graph_name(graph));
        transaction.insert(quad.as_ref()).unwrap();
    }
    let mut snapshot = transaction.snapshot().unwrap();
    snapshot.tidy();
    snapshot
}

/// Changes whenever the first matrix of a graph is built anew.
fn address(graph: &LabelledMatrices) -> usize {
    let (_, matrix) = graph.labels().next().unwrap();
    matrix.row(matrix.rows().next().unwrap()).as_ptr().addr()
}

#[test]
fn replacing_a_graph_frees_its_terms_and_leaves_older_graphs_alone() {
    let first = with_fresh_graph(&Snapshot::default(), 0, 0, 20_000);
    let mut snapshot = first.clone();
    for round in 0..60 {
        snapshot = with_fresh_graph(&snapshot, 1, round, 500);
        assert!(snapshot.dictionary().bytes() < first.dictionary().bytes() * 13 / 10);
    }
    assert_eq!(
        address(snapshot.default_graph()),
        address(first.default_graph())
    );
}

#[test]
fn a_merge_is_built_once_and_outlasts_writes() {
    let mut snapshot = Snapshot::default();
    for (graph, size) in [(1, 3000), (2, 4000), (3, 10)] {
        snapshot = with_fresh_graph(&snapshot, graph, 0, size);
    }
    let merges = |snapshot: &Snapshot| {
        let (budget, names) = (Budget::default(), snapshot.named_graphs().keys());
        let two = snapshot.merged(names.copied().take(2).collect(), &budget);
        [two, snapshot.query_graph(true, &budget)].map(Result::unwrap)
    };
    let first = merges(&snapshot);
    for round in 1..4 {
        snapshot = with_fresh_graph(&snapshot, 3, round, 10);
        assert_eq!(
            merges(&snapshot).each_ref().map(address),
            first.each_ref().map(address)
        );
    }
}
