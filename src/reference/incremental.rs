//! Listings 3 and 4 of "One Algorithm to Evaluate Them All" (Shemetova, Azimov, Orachev, Epelbaum and
//! Grigorev): the Kronecker product with a dynamic transitive closure. Variables are named as in the paper.

use std::collections::{BTreeMap, BTreeSet};

use super::bit_matrix::BitMatrix;
use super::kronecker::{boolean, box_between, graph_matrices, machine_matrices};
use super::sparse::NumberedGraph;
use crate::budget::Budget;
use crate::engine::Pair;
use crate::error::Result;
use crate::rsm::{BoxId, Letter, Machine};

/// Returns all pairs, sorted, by the paper's Listing 4. The machine must have no conjunction.
pub(crate) fn incremental_kronecker(
    machine: &Machine,
    graph: &NumberedGraph,
    budget: &Budget,
) -> Result<Vec<Pair>> {
    let size = graph.nodes.len();
    // Listing 4, lines 3 to 9: set up the matrices. The empty paths count as new edges too, or the first
    // product would miss them.
    let m1 = machine_matrices(machine, budget)?;
    let mut a2 = graph_matrices(machine, &m1, graph, budget)?;
    let mut m2: BTreeMap<Letter, BTreeSet<_>> = (a2.iter())
        .filter(|(letter, _)| letter.callee().is_some())
        .map(|(&letter, matrix)| (letter, matrix.positions().collect()))
        .collect();
    let (mut c3, mut memory) = (Closure::new(budget), budget.meter());

    // Listing 4, line 10: repeat while there are new edges.
    while !a2.is_empty() {
        // Listing 4, lines 11 to 16: multiply the machine by the new edges, and add the product to the closure.
        let mut new_in_c3 = Vec::new();
        for (letter, edges) in &a2 {
            let Some(transitions) = m1.get(letter) else {
                continue;
            };
            for (i, j) in transitions.kronecker_product(edges)?.positions() {
                c3.add(i, j, |u, v| {
                    let letter = box_between(machine, u / size, v / size).map(Letter::Call);
                    new_in_c3.extend(letter.map(|letter| (letter, (u % size, v % size))));
                })?;
                budget.meter().hold(size_of_val(&new_in_c3[..]))?;
            }
        }
        // Listing 4, lines 18 to 23: a new path from a box's start to a final state gives an edge for the
        // next round.
        let mut new_edges: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (letter, edge) in new_in_c3 {
            memory.work(8)?;
            if m2.get_mut(&letter).is_some_and(|edges| edges.insert(edge)) {
                memory.allocate(3 * size_of_val(&edge))?;
                new_edges.entry(letter).or_default().push(edge);
            }
        }
        a2 = (new_edges.into_iter())
            .map(|(letter, edges)| Ok((letter, boolean(size, edges, budget)?)))
            .collect::<Result<_>>()?;
    }
    let edges = m2[&Letter::Call(BoxId::START)].iter();
    Ok(edges
        .map(|&(x, y)| (graph.nodes[x], graph.nodes[y]))
        .collect())
}

/// The paper's matrix `C₃` with its transpose, so that a column can be read a word at a time too.
struct Closure {
    rows: BitMatrix,
    columns: BitMatrix,
}

impl Closure {
    fn new(budget: &Budget) -> Self {
        Self {
            rows: BitMatrix::new(budget),
            columns: BitMatrix::new(budget),
        }
    }

    /// Listing 3, the algorithm of Ibaraki and Katoh: each `u` that reaches `i` but not `j` gains `j`
    /// and its row. Both differences are taken a word at a time, as in Theorem 3.6. `is_new` gets the
    /// entries of `C′₃`.
    fn add(&mut self, i: usize, j: usize, mut is_new: impl FnMut(usize, usize)) -> Result<()> {
        if self.rows.contains(i, j) {
            return Ok(());
        }
        let mut checked = self.columns.difference(i, j)?;
        checked.push(i);
        for u in checked {
            for v in self.rows.difference(j, u)?.into_iter().chain([j]) {
                if self.rows.insert(u, v)? {
                    self.columns.insert(v, u)?;
                    is_new(u, v);
                }
            }
        }
        Ok(())
    }
}
