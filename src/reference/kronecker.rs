//! Listing 1 of "Context-Free Path Querying by Kronecker Product" (Orachev, Epelbaum, Azimov and
//! Grigorev), over Boolean matrices.

use std::collections::BTreeMap;

use super::Reachable;
use super::sparse::{NumberedGraph, Square};
use crate::budget::Budget;
use crate::engine::Pair;
use crate::error::Result;
use crate::rsm::{BoxId, Letter, Machine, StateId};

pub(super) type Boolean = Square<Reachable>;

/// Returns all pairs, sorted. The machine must have no conjunction.
pub(crate) fn explicit_kronecker(
    machine: &Machine,
    graph: &NumberedGraph,
    budget: &Budget,
) -> Result<Vec<Pair>> {
    let size = graph.nodes.len();
    let machine_matrices = machine_matrices(machine, budget)?;
    let mut graph_matrices = graph_matrices(machine, &machine_matrices, graph, budget)?;

    let mut changing = true;
    while std::mem::take(&mut changing) {
        let mut product = Boolean::empty(machine.states().len() * size, budget)?;
        for (letter, transitions) in &machine_matrices {
            product.add(&transitions.kronecker_product(&graph_matrices[letter])?)?;
        }
        let closure = transitive_closure(product)?;

        // A way from a box's start to one of its final states is an edge labelled with that box.
        let mut new_edges: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (from, to) in closure.positions() {
            if let Some(id) = box_between(machine, from / size, to / size) {
                let edges = new_edges.entry(Letter::Call(id)).or_default();
                edges.push((from % size, to % size));
            }
        }
        for (letter, edges) in new_edges {
            if let Some(matrix) = graph_matrices.get_mut(&letter) {
                changing |= matrix.add(&boolean(size, edges, budget)?)?;
            }
        }
    }
    Ok(graph.pairs(&graph_matrices[&Letter::Call(BoxId::START)]))
}

/// The papers' `getNonterminals`: the box that starts in state `from`, if state `to` is final.
pub(super) fn box_between(machine: &Machine, from: usize, to: usize) -> Option<BoxId> {
    let [from, to] = [from, to].map(|state| StateId(state as u32));
    Some(machine.box_of(from)).filter(|&id| machine.start_of(id) == from && machine.accepts(to))
}

/// A matrix over the nodes for each letter. The matrix of a nullable box starts with the empty paths.
pub(super) fn graph_matrices(
    machine: &Machine,
    machine_matrices: &BTreeMap<Letter, Boolean>,
    graph: &NumberedGraph,
    budget: &Budget,
) -> Result<BTreeMap<Letter, Boolean>> {
    let size = graph.nodes.len();
    let matrix = |letter| match letter {
        Letter::Edge(label, direction) => graph.adjacency(label, direction, budget),
        Letter::Test(test) => graph.diagonal(test, budget),
        Letter::Call(callee) if machine.accepts(machine.start_of(callee)) => {
            Boolean::identity(size, budget)
        }
        Letter::Call(_) => Boolean::empty(size, budget),
    };
    let letters = machine_matrices.keys().chain([&Letter::Call(BoxId::START)]);
    letters
        .map(|&letter| Ok((letter, matrix(letter)?)))
        .collect()
}

fn transitive_closure(mut matrix: Boolean) -> Result<Boolean> {
    while matrix.add(&matrix.times(&matrix)?)? {}
    Ok(matrix)
}

/// A matrix over the states for each letter.
pub(super) fn machine_matrices(
    machine: &Machine,
    budget: &Budget,
) -> Result<BTreeMap<Letter, Boolean>> {
    let mut transitions: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for from in machine.states() {
        for &(letter, to) in machine.transitions(from) {
            transitions
                .entry(letter)
                .or_default()
                .push((from.index(), to.index()));
        }
    }
    let states = machine.states().len();
    transitions
        .into_iter()
        .map(|(letter, entries)| Ok((letter, boolean(states, entries, budget)?)))
        .collect()
}

pub(super) fn boolean(
    size: usize,
    mut entries: Vec<(usize, usize)>,
    budget: &Budget,
) -> Result<Boolean> {
    entries.sort_unstable();
    entries.dedup();
    Square::from_sorted(
        size,
        entries
            .into_iter()
            .map(|(row, column)| (row, column, Reachable)),
        budget,
    )
}
