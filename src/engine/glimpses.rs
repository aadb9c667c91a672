//! Searches that stop after a few steps: for the planner's estimates, and for a first match.

use super::closure::Attempt;
use super::fuel::Fuel;
use super::search::Search;
use super::seeds::first_matrices;
use super::walk::Walk;
use crate::error::Result;
use crate::matrix::{Direction, Matrix, NodeId, Row};

/// The steps that a search may take for each end that the caller asks for.
const STEPS_PER_END: usize = 16;

impl Search {
    /// About how many nodes a path with an edge can begin at in `direction`, and how many it can end at.
    pub fn end_counts(&mut self, direction: Direction) -> Result<[usize; 2]> {
        let product = self.side(direction)?.closure.product();
        let starts = first_matrices(product)
            .0
            .iter()
            .map(Matrix::filled_rows)
            .sum();
        Ok([starts, product.last_heads()].map(|count| count.min(product.graph.node_count())))
    }

    /// Some nodes that have an edge with which a path can begin, spread evenly over those edges.
    pub fn typical_starts(&mut self, direction: Direction, count: usize) -> Result<Vec<NodeId>> {
        let (matrices, _) = first_matrices(self.side(direction)?.closure.product());
        let edges: usize = matrices.iter().map(Matrix::len).sum();
        let start = |number: usize| {
            let mut place = (2 * number + 1) * edges / (2 * count);
            let mut rest = matrices.iter();
            let matrix = rest.find(|it| {
                place
                    .checked_sub(it.len())
                    .map(|less| place = less)
                    .is_none()
            })?;
            Some(matrix.entry_at(place as f64 / matrix.len() as f64).0)
        };
        Ok((0..count).filter_map(start).collect())
    }

    /// The row of `seed`, which need not be a node of the graph, if it takes at most `steps` steps. With
    /// `is_aside`, the seed is not counted among the finished seeds.
    pub fn probe(
        &mut self,
        direction: Direction,
        seed: NodeId,
        steps: usize,
        is_aside: bool,
    ) -> Result<Option<Row<'_>>> {
        if !self.graph.has_node(seed) {
            return Ok(Some(Row::EMPTY));
        }
        let closure = &mut self.side(direction)?.closure;
        let seeds = closure.finished_seeds;
        closure.solve(&[seed], Fuel(steps))?;
        if is_aside {
            closure.finished_seeds = seeds;
        }
        Ok(closure.row(seed))
    }

    /// Works on the rows of `seeds`, which need not be nodes of the graph, for as long as finding `most`
    /// ends for each could take. Rows share their work, so that may well finish them.
    pub fn solve_if_cheap(
        &mut self,
        direction: Direction,
        seeds: &[NodeId],
        most: usize,
    ) -> Result<()> {
        let mut nodes = Vec::from_iter(
            seeds
                .iter()
                .copied()
                .filter(|&seed| self.graph.has_node(seed)),
        );
        nodes.dedup();
        let fuel = Fuel(
            most.saturating_mul(STEPS_PER_END)
                .saturating_mul(seeds.len()),
        );
        self.side(direction)?.closure.solve(&nodes, fuel).map(drop)
    }

    /// For each seed, calls `take` with at most `most` of its ends and with whether those are all of them.
    /// It stops when `take` returns false. The seeds need not be nodes of the graph.
    pub fn first_ends(
        &mut self,
        direction: Direction,
        seeds: &[NodeId],
        most: usize,
        mut take: impl FnMut(&[NodeId], bool) -> Result<bool>,
    ) -> Result<()> {
        let (mut walk, mut ends) = (Walk::new(&self.budget), Vec::new());
        let fuel = Fuel(most.saturating_mul(STEPS_PER_END));
        let closure = &mut self.side(direction)?.closure;
        for &seed in seeds {
            ends.clear();
            let product = closure.product();
            let are_all = if !product.graph.has_node(seed) {
                true
            } else if product.is_regular && closure.row(seed).is_none() {
                let is_enough = |end| {
                    ends.push(end);
                    ends.len() >= most
                };
                walk.finds(product, &[seed], fuel, is_enough)? == Some(false)
            } else if let Attempt::OutOfFuel(found) = closure.solve(&[seed], fuel)? {
                found.as_row().list(NodeId::FIRST, most, &mut ends);
                false
            } else {
                let row = closure.row(seed).unwrap_or(Row::EMPTY);
                row.list(NodeId::FIRST, most, &mut ends);
                row.len() <= most
            };
            if !take(&ends, are_all)? {
                break;
            }
        }
        Ok(())
    }
}
