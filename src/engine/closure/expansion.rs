//! One step of the closure: what a vertex's row is made of.

use std::ops::ControlFlow;

use super::table::RowId;
use super::{Context, Stop};
use crate::budget::Meter;
use crate::engine::product::{Call, Product, State, Vertex};
use crate::matrix::{Accumulator, NodeId, Row};
use crate::rsm::StateId;

/// A vertex whose last edges are more than this gets a row, which may be dense and is shared.
const FEW_HEADS: usize = 32;

/// The parts of a row, as they are collected.
pub(super) struct Expansion<'a> {
    pub context: Context<'a>,
    /// Nodes that are in the row.
    pub found: Accumulator,
    /// Vertices whose rows are part of it.
    pub reached: Vec<Vertex>,
    pub steps: usize,
    metered_steps: usize,
    pub meter: Meter,
}

impl<'a> Expansion<'a> {
    pub fn new(context: Context<'a>) -> Self {
        Self {
            context,
            found: Accumulator::new(context.product.graph.node_bound()),
            reached: Vec::new(),
            steps: 0,
            metered_steps: 0,
            meter: context.budget.meter(),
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

    /// Adds finished rows, each once however often it is listed.
    pub fn add_finished(&mut self, rows: &mut [RowId]) {
        rows.sort_unstable();
        for same in rows.chunk_by(RowId::eq) {
            self.add(self.context.table.row(same[0]));
        }
    }

    /// Everything but the calls that the box goes on from, which need their callee's row.
    #[inline]
    pub fn follow_edges(&mut self, Vertex { state, node }: Vertex) {
        let product = self.context.product;
        let state = product.state(state);
        if state.accepts {
            self.found.insert(node);
        }
        product.for_each_edge(&state.last_edges, node, |_, heads| {
            self.add(Row::Sparse(heads))
        });
        product.for_each_edge(&state.inner_edges, node, |edge, heads| {
            self.arrive(edge.next, Row::Sparse(heads))
        });
        for &callee in &state.tail_calls {
            self.arrive(callee, Row::One(node));
        }
    }

    /// Goes on from a call of `caller` that ends at `ends`. A conjunction keeps the ends that are
    /// in the rows of all its parts, which `row_of` gives.
    #[inline]
    pub fn resume<'r>(
        &mut self,
        caller: Vertex,
        next: StateId,
        ends: Row<'_>,
        row_of: impl Fn(Vertex) -> Row<'r>,
    ) {
        let conjuncts = &self.context.product.state(caller.state).conjuncts;
        if conjuncts.is_empty() {
            return self.arrive(next, ends);
        }
        let rows: Vec<_> = conjuncts
            .iter()
            .map(|part| row_of(part.at(caller.node)))
            .collect();
        self.steps += ends.len();
        ends.for_each(|node| {
            if rows.iter().all(|row| row.contains(node)) {
                self.found.insert(node);
            }
        });
    }

    #[inline]
    fn arrive(&mut self, id: StateId, nodes: Row<'_>) {
        let state = self.context.product.state(id);
        let mut arrive_at = |node| {
            self.steps += 1;
            if !self.settle(state, node) {
                self.reached.push(id.at(node));
            }
        };
        match only_way_on(state) {
            // Indexed labels make matrices far thinner than the rows that meet them.
            Some(gate) if gate.filled_rows() * 8 < nodes.len() => {
                gate.rows()
                    .filter(|&node| nodes.contains(node))
                    .for_each(arrive_at);
            }
            _ => nodes.for_each(&mut arrive_at),
        }
    }

    /// Adds a vertex's row on the spot if it takes no more than a few last edges. Most vertices
    /// are such leaves, and this way they are never stored.
    #[inline]
    fn settle(&mut self, state: &State, node: NodeId) -> bool {
        let product = self.context.product;
        if product.has_edge(&state.inner_edges, node)
            || (state.has_calls()
                && state
                    .callees()
                    .any(|callee| product.may_start(callee.at(node))))
        {
            return false;
        }
        let all_few = product.try_edges(&state.last_edges, node, |_, heads| {
            if heads.len() > FEW_HEADS {
                return ControlFlow::Break(());
            }
            self.add(Row::Sparse(heads));
            ControlFlow::Continue(())
        });
        if state.accepts && all_few.is_continue() {
            self.found.insert(node);
        }
        all_few.is_continue()
    }
}

/// The matrix of a state's one transition, if nothing else can happen there.
#[inline]
fn only_way_on(state: &State) -> Option<&crate::matrix::Matrix> {
    match (&state.inner_edges.list[..], &state.last_edges.list[..]) {
        ([only], []) | ([], [only]) if !state.accepts && !state.has_calls() => Some(&only.matrix),
        _ => None,
    }
}

/// The rows that a vertex has to read before it can go on, each with the state that follows.
#[inline]
pub(super) fn calls_at(
    product: &Product,
    Vertex { state: id, node }: Vertex,
) -> impl Iterator<Item = (Vertex, StateId)> {
    let state = product.state(id);
    let calls = state
        .calls
        .iter()
        .map(move |&Call { callee, next }| (callee.at(node), next));
    let conjuncts = state.conjuncts.iter().map(move |part| (part.at(node), id));
    calls
        .filter(|&(callee, _)| product.may_start(callee))
        .chain(conjuncts)
}
