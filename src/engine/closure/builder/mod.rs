//! One thread's row under construction: its parts as they are found, and then their [`union`].

mod union;

use super::attempt::{Context, Stop};
use super::payoff::Payoff;
use super::row_id::RowId;
use super::store::Writer;
use crate::budget::Meter;
use crate::engine::product::{Move, Vertex};
use crate::engine::states::{Leaves, Next, State};
use crate::engine::tuning::Method;
use crate::matrix::{Accumulator, NodeId, Row};
use crate::rsm::StateId;

/// A leaf (see `Leaves`) with more than this many last edges gets a stored row after all. That costs a slot
/// and a frame, but the row may be dense, and is shared.
const FEW_HEADS: usize = 64;

/// A leaf also gets a stored row if its call has more than this many ends, since each has edges to follow.
const FEW_ENDS: usize = 2;

/// The nodes that pass a test go on in groups of up to this many, which fit on the stack.
const TESTED_AT_ONCE: usize = 32;

pub(super) struct Builder<'a> {
    pub context: Context<'a>,
    /// Nodes that are in the row.
    pub found: Accumulator,
    /// Vertices whose rows are subsets of the row.
    pub reached: Vec<Vertex>,
    pub writer: Writer,
    pub steps: usize,
    metered_steps: usize,
    pub meter: Meter,
    unions: Payoff,
    // Scratch space.
    other: Accumulator,
    long: Vec<RowId>,
    leaves: Vec<NodeId>,
    ends: Vec<NodeId>,
    heads: Vec<NodeId>,
}

impl<'a> Builder<'a> {
    pub fn new(context: Context<'a>, writer: Writer) -> Self {
        let bound = context.product.graph.node_bound();
        Self {
            context,
            found: Accumulator::new(bound),
            reached: Vec::new(),
            writer,
            steps: 0,
            metered_steps: 0,
            meter: context.budget.meter(),
            unions: Payoff::default(),
            other: Accumulator::new(bound),
            long: Vec::new(),
            leaves: Vec::new(),
            ends: Vec::new(),
            heads: Vec::new(),
        }
    }

    /// Stops if the steps so far have used up the fuel or the request's time.
    #[inline]
    pub fn check(&mut self) -> Result<(), Stop> {
        self.steps += 1;
        self.meter.work(self.steps - self.metered_steps)?;
        self.metered_steps = self.steps;
        if self.steps > self.context.fuel.0 {
            Err(Stop::OutOfFuel)
        } else {
            Ok(())
        }
    }

    #[inline]
    pub fn add(&mut self, row: Row<'_>) {
        self.steps += row.cost();
        self.found.add(row);
    }

    /// Takes every move of a vertex but its inner calls, which need their callee's row.
    #[inline]
    pub fn step(&mut self, vertex: Vertex) {
        let product = self.context.product;
        product.step(
            vertex,
            #[inline(always)]
            |way| match way {
                Move::Accept => drop(self.found.insert(vertex.node)),
                Move::Call(callee, None) => self.arrive(callee.state, Row::One(callee.node)),
                Move::Call(_, Some(_)) => {}
                Move::Pass(next) => self.pass(next, &[vertex.node]),
                Move::Edges(edge, heads) => match edge.next {
                    Some(next) => self.arrive(next, Row::Sparse(heads)),
                    None => self.add(Row::Sparse(heads)),
                },
            },
        );
    }

    /// Continues the row in state `id` from each of `nodes`.
    #[inline]
    pub fn arrive(&mut self, id: StateId, nodes: Row<'_>) {
        let state = self.context.product.state(id);
        if let Row::Sparse(few @ ([] | [_])) = nodes {
            return self.arrive_at(id, state, few);
        }
        self.steps += nodes.cost();
        let mask = state.only_way_on().map(|only| only.matrix.filled());
        let mask = mask.filter(|_| self.context.chooses(Method::Masks));
        nodes.for_each_slice(mask, |nodes| self.arrive_at(id, state, nodes));
    }

    /// Adds the rows of the leaves among the nodes, and lists the others as reached.
    fn arrive_at(&mut self, id: StateId, state: &State, nodes: &[NodeId]) {
        self.steps += nodes.len();
        let Some(Leaves { inner, short_calls }) = &state.leaves else {
            return self.reached.extend(nodes.iter().map(|&node| id.at(node)));
        };
        let mut kept = std::mem::take(&mut self.leaves);
        let mut leaves = nodes;
        if !inner.is_empty() {
            kept.clear();
            kept.extend_from_slice(nodes);
            for matrix in inner {
                matrix.extract_filled(&mut kept, |node| self.reached.push(id.at(node)));
            }
            leaves = &kept;
        }
        if state.accepts {
            self.found.add_nodes(leaves);
        }
        self.take_last_edges(id, leaves);
        for (matrix, next) in short_calls {
            let mut buffer = std::mem::take(&mut self.ends);
            let ends = matrix.gather(leaves, FEW_ENDS, &mut buffer, |leaf| {
                self.reached.push(id.at(leaf))
            });
            self.take_last_edges(*next, ends);
            self.ends = buffer;
        }
        if !state.tests.is_empty() {
            self.take_tests(state, leaves);
        }
        self.leaves = kept;
    }

    #[inline(never)]
    fn take_tests(&mut self, state: &State, nodes: &[NodeId]) {
        let mut passed = [NodeId::FIRST; TESTED_AT_ONCE];
        for test in &state.tests {
            for nodes in nodes.chunks(TESTED_AT_ONCE) {
                let mut count = 0;
                for &node in nodes {
                    passed[count] = node;
                    count += usize::from(test.diagonal.contains(node));
                }
                if count > 0 {
                    self.pass(test.next, &passed[..count]);
                }
            }
        }
    }

    /// Goes on from nodes at which a test holds.
    fn pass(&mut self, next: Next, nodes: &[NodeId]) {
        match next {
            Some(next) => self.arrive_at(next, self.context.product.state(next), nodes),
            None => self.found.add_nodes(nodes),
        }
    }

    #[inline]
    fn take_last_edges(&mut self, id: StateId, nodes: &[NodeId]) {
        for last in &self.context.product.state(id).last_edges.list {
            if let &[only] = nodes
                && let heads = last.matrix.row(only)
                && heads.len() <= FEW_HEADS
            {
                self.found.add_nodes(heads);
                continue;
            }
            let heads = last
                .matrix
                .gather(nodes, FEW_HEADS, &mut self.heads, |node| {
                    self.reached.push(id.at(node))
                });
            self.steps += heads.len();
            self.found.add_nodes(heads);
        }
    }
}
