//! One step of the closure: what a vertex's row is made of.

use super::table::RowId;
use super::{Context, Stop};
use crate::budget::Meter;
use crate::engine::leaves::Leaves;
use crate::engine::product::{Call, Product, State, Transition, Vertex};
use crate::matrix::{Accumulator, NodeId, Row};
use crate::rsm::StateId;

/// A vertex whose last edges are more than this gets a row, which may be dense and is shared.
const FEW_HEADS: usize = 64;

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
    // Scratch lists.
    leaves: Vec<NodeId>,
    ends: Vec<NodeId>,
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
            leaves: Vec::new(),
            ends: Vec::new(),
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
        self.steps += nodes.cost();
        let mask = state.only_way_on().and_then(|only| only.matrix.filled());
        nodes.for_each_slice(mask, |nodes| self.arrive_at(id, state, nodes));
    }

    /// Adds the rows of the leaves among the nodes, and lists the others as reached.
    fn arrive_at(&mut self, id: StateId, state: &State, nodes: &[NodeId]) {
        self.steps += nodes.len();
        let Some(Leaves { gates, short_calls }) = &state.leaves else {
            return self.reached.extend(nodes.iter().map(|&node| id.at(node)));
        };
        let mut kept = std::mem::take(&mut self.leaves);
        let mut leaves = nodes;
        if !gates.is_empty() {
            kept.clear();
            for &node in nodes {
                if gates.iter().any(|gate| gate.has_row(node)) {
                    self.reached.push(id.at(node));
                } else {
                    kept.push(node);
                }
            }
            leaves = &kept;
        }
        if state.accepts {
            self.found.add_nodes(leaves);
        }
        self.take_last_edges(id, leaves);
        for (matrix, next) in short_calls {
            let mut ends = std::mem::take(&mut self.ends);
            ends.clear();
            for &leaf in leaves {
                match matrix.row(leaf) {
                    &[end] => ends.push(end),
                    heads if heads.len() > FEW_HEADS => self.reached.push(id.at(leaf)),
                    heads => ends.extend(heads),
                }
            }
            self.take_last_edges(*next, &ends);
            self.ends = ends;
        }
        self.leaves = kept;
    }

    #[inline]
    fn take_last_edges(&mut self, id: StateId, nodes: &[NodeId]) {
        for Transition { matrix, .. } in &self.context.product.state(id).last_edges.list {
            for &node in nodes {
                match matrix.row(node) {
                    heads if heads.len() > FEW_HEADS => self.reached.push(id.at(node)),
                    heads => {
                        self.steps += heads.len();
                        self.found.add_nodes(heads);
                    }
                }
            }
        }
    }
}

/// The one node in a vertex's row, if a glance shows that there is just one.
#[inline]
pub(super) fn only_end(product: &Product, Vertex { state, node }: Vertex) -> Option<NodeId> {
    let state = product.state(state);
    if state.has_calls() || product.has_edge(&state.inner_edges, node) {
        return None;
    }
    match (&state.last_edges.list[..], state.accepts) {
        ([], true) => Some(node),
        ([last], false) => <[NodeId; 1]>::try_from(last.matrix.row(node))
            .ok()
            .map(|[head]| head),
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
