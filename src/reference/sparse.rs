//! sprs arithmetic over [`Cell`]s, held to the request's time and memory.

use std::collections::BTreeMap;
use std::ops::Add;

use num_traits::Zero;
use sprs::{CsMat, MulAcc};

use super::Cell;
use crate::budget::{Budget, Meter};
use crate::engine::Pair;
use crate::error::Result;
use crate::grammar::TestId;
use crate::matrix::{Direction, Label, LabelledMatrices, NodeId};

/// A product is taken in slices of about this many multiplications, with a check of the budget between them.
const SLICE: usize = 1 << 21;

/// An optional cell, with the arithmetic traits that sprs needs of a number.
#[derive(Clone, PartialEq)]
pub(super) struct Number<C>(Option<C>);

impl<C> Default for Number<C> {
    fn default() -> Self {
        Self(None)
    }
}

impl<C: Cell> Number<C> {
    fn or(&mut self, other: Option<&C>) {
        match (&mut self.0, other) {
            (Some(cell), Some(other)) => cell.or(other),
            (vacant @ None, other) => *vacant = other.cloned(),
            (Some(_), None) => {}
        }
    }
}

impl<C: Cell> Add for Number<C> {
    type Output = Self;

    fn add(mut self, other: Self) -> Self {
        self.or(other.0.as_ref());
        self
    }
}

impl<C: Cell> Zero for Number<C> {
    fn zero() -> Self {
        Self(None)
    }

    fn is_zero(&self) -> bool {
        self.0.is_none()
    }
}

impl<C: Cell> MulAcc for Number<C> {
    fn mul_acc(&mut self, left: &Self, right: &Self) {
        self.or(left
            .0
            .as_ref()
            .zip(right.0.as_ref())
            .map(|(left, right)| left.then(right))
            .as_ref());
    }
}

/// A square matrix whose memory is charged to its request's budget.
pub(super) struct Square<C> {
    cells: CsMat<Number<C>>,
    budget: Budget,
    _memory: Meter,
}

impl<C: Cell> Square<C> {
    /// Takes entries in order of row and column.
    pub fn from_sorted(
        size: usize,
        entries: impl IntoIterator<Item = (usize, usize, C)>,
        budget: &Budget,
    ) -> Result<Self> {
        budget.meter().allocate(size * size_of::<usize>())?;
        let (mut starts, mut columns, mut cells) = (Vec::new(), Vec::new(), Vec::new());
        for (row, column, cell) in entries {
            starts.resize(row + 1, columns.len());
            columns.push(column);
            cells.push(Number(Some(cell)));
        }
        starts.resize(size + 1, columns.len());
        Self::new(CsMat::new((size, size), starts, columns, cells), budget)
    }

    pub fn empty(size: usize, budget: &Budget) -> Result<Self> {
        Self::from_sorted(size, [], budget)
    }

    /// The empty path at each node.
    pub fn identity(size: usize, budget: &Budget) -> Result<Self> {
        Self::from_sorted(
            size,
            (0..size).map(|node| (node, node, C::leaf(node, 0))),
            budget,
        )
    }

    fn new(cells: CsMat<Number<C>>, budget: &Budget) -> Result<Self> {
        let mut memory = budget.meter();
        memory.allocate(bytes(&cells))?;
        budget.check()?;
        Ok(Self {
            cells,
            budget: budget.clone(),
            _memory: memory,
        })
    }

    pub fn len(&self) -> usize {
        self.cells.nnz()
    }

    pub fn get(&self, row: usize, column: usize) -> Option<&C> {
        self.cells.get(row, column)?.0.as_ref()
    }

    /// The positions of the entries, sorted by row and column.
    pub fn positions(&self) -> impl Iterator<Item = (usize, usize)> {
        self.cells.iter().map(|(_, position)| position)
    }

    pub fn made_by(mut self, production: usize) -> Self {
        self.cells
            .data_mut()
            .iter_mut()
            .for_each(|cell| cell.0 = cell.0.take().map(|cell| cell.made_by(production)));
        self
    }

    /// Adds the entries of `other`, and says whether that changed anything.
    pub fn add(&mut self, other: &Self) -> Result<bool> {
        let sum = self.combine(other, |own, other| own.clone() + other.clone())?;
        let changed = sum.cells != self.cells;
        *self = sum;
        Ok(changed)
    }

    /// Its entries at the positions that `other` has too.
    pub fn masked_by(&self, other: &Self) -> Result<Self> {
        self.combine(other, |own, other| {
            Number(other.0.as_ref().and(own.0.clone()))
        })
    }

    fn combine(
        &self,
        other: &Self,
        operator: impl Fn(&Number<C>, &Number<C>) -> Number<C>,
    ) -> Result<Self> {
        self.budget
            .meter()
            .allocate(bytes(&self.cells) + bytes(&other.cells))?;
        Self::new(
            sprs::binop::csmat_binop(self.cells.view(), other.cells.view(), operator),
            &self.budget,
        )
    }

    pub fn times(&self, other: &Self) -> Result<Self> {
        let (mut slices, mut memory) = (Vec::new(), self.budget.meter());
        let (mut first, mut multiplications) = (0, 0);
        for (at, row) in self.cells.outer_iterator().enumerate() {
            multiplications += row
                .indices()
                .iter()
                .map(|&middle| other.cells.indptr().nnz_in_outer_sz(middle))
                .sum::<usize>();
            if multiplications > SLICE || at + 1 == self.cells.rows() {
                let slice: CsMat<_> = sprs::smmp::mul_csr_csr(
                    self.cells.slice_outer(first..at + 1),
                    other.cells.view(),
                );
                memory.allocate(2 * bytes(&slice))?;
                self.budget.check()?;
                slices.push(slice);
                (first, multiplications) = (at + 1, 0);
            }
        }
        match slices.len() {
            0 => Self::empty(0, &self.budget),
            1 => Self::new(slices.remove(0), &self.budget),
            _ => Self::new(
                sprs::vstack(&slices.iter().map(CsMat::view).collect::<Vec<_>>()),
                &self.budget,
            ),
        }
    }
}

impl Square<super::Reachable> {
    pub fn kronecker_product(&self, other: &Self) -> Result<Self> {
        let (rows, entries) = (
            self.cells.rows() * other.cells.rows(),
            self.len().saturating_mul(other.len()),
        );
        self.budget.meter().allocate(
            rows.saturating_add(entries)
                .saturating_mul(2 * size_of::<usize>()),
        )?;
        let [own, other] = [self, other].map(|factor| factor.cells.map(|_| 1_u8));
        let product = sprs::kronecker_product(own.view(), other.view());
        Self::new(
            product.map(|_| Number(Some(super::Reachable))),
            &self.budget,
        )
    }
}

fn bytes<C: Cell>(matrix: &CsMat<Number<C>>) -> usize {
    let on_heap: usize = matrix
        .data()
        .iter()
        .flat_map(|cell| &cell.0)
        .map(Cell::heap_bytes)
        .sum();
    (matrix.rows() + matrix.nnz()) * size_of::<usize>() + size_of_val(matrix.data()) + on_heap
}

/// A graph with its nodes numbered from 0, as the papers have it.
#[derive(Clone)]
pub(crate) struct NumberedGraph {
    pub graph: LabelledMatrices,
    pub nodes: Vec<NodeId>,
    /// The nodes at which each test holds, in order.
    pub tests: BTreeMap<TestId, Vec<NodeId>>,
}

impl NumberedGraph {
    pub fn new(graph: &LabelledMatrices) -> Self {
        Self {
            graph: graph.clone(),
            nodes: graph.nodes_from(NodeId::FIRST).collect(),
            tests: BTreeMap::new(),
        }
    }

    pub fn number(&self, node: NodeId) -> usize {
        self.nodes.partition_point(|&other| other < node)
    }

    pub(super) fn diagonal<C: Cell>(&self, test: TestId, budget: &Budget) -> Result<Square<C>> {
        let numbers = self.tests[&test].iter().map(|&node| self.number(node));
        Square::from_sorted(
            self.nodes.len(),
            numbers.map(|node| (node, node, C::leaf(node, 0))),
            budget,
        )
    }

    pub(super) fn adjacency<C: Cell>(
        &self,
        label: Label,
        direction: Direction,
        budget: &Budget,
    ) -> Result<Square<C>> {
        let edges = self
            .graph
            .matrix(label, direction)
            .into_iter()
            .flat_map(|matrix| matrix.entries());
        let numbered = edges.map(|(tail, head)| (self.number(tail), self.number(head)));
        Square::from_sorted(
            self.nodes.len(),
            numbered.map(|(tail, head)| (tail, head, C::leaf(head, 1))),
            budget,
        )
    }

    pub(super) fn pairs<C: Cell>(&self, matrix: &Square<C>) -> Vec<Pair> {
        matrix
            .positions()
            .map(|(row, column)| (self.nodes[row], self.nodes[column]))
            .collect()
    }
}
