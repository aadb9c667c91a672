//! Listing 1 of "Context-Free Path Querying by Kronecker Product" (Orachev, Epelbaum, Azimov and
//! Grigorev), over Boolean matrices.

use std::collections::BTreeMap;

use super::Reachable;
use super::sparse::{NumberedGraph, Square};
use crate::budget::Budget;
use crate::engine::Pair;
use crate::error::Result;
use crate::matrix::LabelledMatrices;
use crate::rsm::{BoxId, Letter, Machine, StateId};

type Boolean = Square<Reachable>;

/// All pairs, sorted. The machine has no conjunction.
pub(crate) fn explicit_kronecker(
    machine: &Machine,
    graph: &LabelledMatrices,
    budget: &Budget,
) -> Result<Vec<Pair>> {
    let graph = NumberedGraph::new(graph);
    let size = graph.nodes.len();
    let machine_matrices = machine_matrices(machine, budget)?;

    // The graph has a matrix for each letter; a box's begins with the empty paths that it accepts.
    let mut graph_matrices = BTreeMap::new();
    for &letter in machine_matrices.keys().chain([&Letter::Call(BoxId::START)]) {
        let matrix = match letter {
            Letter::Edge(label, direction) => graph.adjacency(label, direction, budget)?,
            Letter::Call(callee) if machine.accepts(machine.start_of(callee)) => {
                Boolean::identity(size, budget)?
            }
            Letter::Call(_) => Boolean::empty(size, budget)?,
        };
        graph_matrices.insert(letter, matrix);
    }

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
            let [first, last] = [from, to].map(|vertex| StateId((vertex / size) as u32));
            if machine.start_of(machine.box_of(first)) == first && machine.accepts(last) {
                new_edges
                    .entry(Letter::Call(machine.box_of(first)))
                    .or_default()
                    .push((from % size, to % size));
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

fn transitive_closure(mut matrix: Boolean) -> Result<Boolean> {
    while matrix.add(&matrix.times(&matrix)?)? {}
    Ok(matrix)
}

fn machine_matrices(machine: &Machine, budget: &Budget) -> Result<BTreeMap<Letter, Boolean>> {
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

fn boolean(size: usize, mut entries: Vec<(usize, usize)>, budget: &Budget) -> Result<Boolean> {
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
