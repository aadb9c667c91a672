//! One step of the closure: what a vertex's row is made of.

use super::table::RowId;
use super::{Context, Stop};
use crate::budget::Meter;
use crate::engine::leaves::Leaves;
use crate::engine::product::{Call, Product, State, Vertex};
use crate::matrix::{Accumulator, NodeId, Row};
use crate::rsm::StateId;

/// A vertex whose last edges are more than this gets a row, which may be dense and is shared.
const FEW_HEADS: usize = 64;

/// Likewise one whose call has more ends than this, each with edges to follow.
const FEW_ENDS: usize = 2;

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
    heads: Vec<NodeId>,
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

    /// Adds finished rows, but for the longest, which it returns. It skips most repeats.
    pub fn add_all_but_longest(&mut self, rows: &[RowId]) -> Option<(RowId, Row<'a>)> {
        let table = self.context.table;
        let (&first, others) = rows.split_first()?;
        let mut longest = (first, table.row(first));
        if others.is_empty() {
            return Some(longest);
        }
        let mut recent = [first; 64];
        for batch in others.chunks(32) {
            // Finding all the rows before reading any lets their cache misses overlap.
            let (mut found, mut count) = ([longest; 32], 0);
            for &id in batch {
                found[count] = (id, table.row(id));
                if let Row::Sparse(&[first, ..]) = found[count].1 {
                    std::hint::black_box(first);
                }
                count += usize::from(std::mem::replace(&mut recent[id.bucket(64)], id) != id);
            }
            for mut next in found.into_iter().take(count) {
                if next.1.len() > longest.1.len() {
                    std::mem::swap(&mut next, &mut longest);
                }
                if next.0 != longest.0 {
                    self.add(next.1);
                }
            }
        }
        Some(longest)
    }

    pub fn add_finished(&mut self, rows: &[RowId]) {
        if let Some((_, longest)) = self.add_all_but_longest(rows) {
            self.add(longest);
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
        let state = self.context.product.state(caller.state);
        if !state.is_conjunction {
            return self.arrive(next, ends);
        }
        let rows: Vec<_> = state
            .callees()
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
    pub fn arrive(&mut self, id: StateId, nodes: Row<'_>) {
        let state = self.context.product.state(id);
        if let Row::Sparse(few @ ([] | [_])) = nodes {
            return self.arrive_at(id, state, few);
        }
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
            kept.extend_from_slice(nodes);
            for gate in gates {
                gate.extract_filled(&mut kept, |node| self.reached.push(id.at(node)));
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
        self.leaves = kept;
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

/// The calls whose ends a vertex has to know before it can go on, with the state that follows.
#[inline]
pub(super) fn calls_at(
    product: &Product,
    Vertex { state, node }: Vertex,
) -> impl Iterator<Item = (Vertex, StateId)> {
    let calls = product
        .state(state)
        .calls
        .iter()
        .map(move |&Call { callee, next }| (callee.at(node), next));
    calls.filter(|&(callee, _)| product.may_start(callee))
}
