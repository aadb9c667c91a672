//! The answer of a search as whole sets, for readers that need no list of pairs.

use rustc_hash::FxHashSet;

use super::closure::Closure;
use super::fuel::Fuel;
use super::ranks::Ranks;
use super::search::{Endpoints, Search};
use super::seeds::Seeds;
use super::walk::Walk;
use crate::error::Result;
use crate::matrix::{Accumulator, Direction, LabelledMatrices, NodeId, Row, RowBuf};

/// The rows of the seeds that have been solved in one direction.
#[derive(Clone, Copy)]
pub(crate) struct SolvedRows<'a>(&'a Closure);

impl<'a> SolvedRows<'a> {
    /// The ends of a seed that was solved. An id that is no node has none.
    #[inline]
    pub fn of(self, seed: NodeId) -> Row<'a> {
        let is_in_range = seed < self.0.product().graph.node_bound();
        is_in_range
            .then(|| self.0.row(seed))
            .flatten()
            .unwrap_or(Row::EMPTY)
    }

    /// The row of each seed. Locating all the rows before reading any lets their cache misses overlap.
    pub fn of_all(self, seeds: &[NodeId]) -> Vec<Row<'a>> {
        let rows = Vec::from_iter(seeds.iter().map(|&seed| self.of(seed)));
        let first = |row: &Row<'_>| {
            if let Row::Sparse(&[first, ..]) = *row {
                first.0
            } else {
                0
            }
        };
        std::hint::black_box(rows.iter().fold(0, |all, row| all | first(row)));
        rows
    }
}

impl Search {
    /// Computes the rows of `seeds`, which may come in any order and need not be nodes of the graph.
    pub fn solve(&mut self, direction: Direction, seeds: &[NodeId]) -> Result<SolvedRows<'_>> {
        let mut seeds = seeds.to_vec();
        seeds.dedup();
        seeds.retain(|&seed| self.graph.has_node(seed));
        self.finish_rows(direction, &seeds)?;
        Ok(SolvedRows(&self.side(direction)?.closure))
    }

    /// The union of the rows of `seeds`. If the machine has no calls it takes one walk, however large the
    /// rows are.
    pub fn image(&mut self, direction: Direction, seeds: &[NodeId]) -> Result<RowBuf> {
        let mut image = Accumulator::new(self.graph.node_bound());
        let (mut meter, mut walk) = (self.budget.meter(), Walk::new(&self.budget));
        let side = self.side(direction)?;
        let product = side.closure.product().clone();
        if product.is_regular {
            side.walked_seeds += seeds.len();
            let nodes = seeds
                .iter()
                .copied()
                .filter(|&seed| product.graph.has_node(seed));
            walk.finds(&product, &Vec::from_iter(nodes), Fuel::UNLIMITED, |end| {
                image.insert(end);
                false
            })?;
        } else {
            let (rows, mut added) = (self.solve(direction, seeds)?, FxHashSet::default());
            for row in seeds.iter().map(|&seed| rows.of(seed)) {
                if row.address().is_none_or(|address| added.insert(address)) {
                    meter.work(1 + row.cost())?;
                    image.add(row);
                }
            }
        }
        Ok(image.take())
    }

    /// The first `most` nodes at or after `from` at which a path may begin. Every other node has an empty row.
    pub fn starts(
        &mut self,
        direction: Direction,
        from: NodeId,
        most: usize,
    ) -> Result<Vec<NodeId>> {
        let product = self.side(direction)?.closure.product();
        Ok(Seeds::new(None, product)
            .from(from)
            .take(most, &product.graph))
    }

    /// The better way to search when no end is bound.
    pub fn free_direction(&mut self) -> Result<Direction> {
        self.direction(&Endpoints::default())
    }

    /// The graph with only the edges that the machine reads and that lie on a cycle of such edges.
    pub fn edges_on_cycles(&mut self) -> Result<LabelledMatrices> {
        let product = self.side(Direction::Forward)?.closure.product().clone();
        Ranks::new(&product, &self.budget)?.edges_on_cycles(&product, &self.budget)
    }
}
