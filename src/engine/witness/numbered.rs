//! The part of a product that searches have met, written out with consecutive numbers.
//!
//! The machine must have no calls. Its tests are passed through, so each edge here is one edge of the graph.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::budget::{Budget, Meter};
use crate::engine::product::{Move, Product};
use crate::engine::states::Next;
use crate::error::Result;
use crate::matrix::NodeId;
use crate::rsm::StateId;

/// What a vertex takes up in the tables and lists, with their spare room.
const VERTEX_BYTES: usize = 96;

/// The number of a vertex.
pub(super) type VertexId = u32;

/// The number of a node at which a path may end.
pub(super) type EndId = u32;

pub(super) struct Numbered {
    pub product: Arc<Product>,
    vertex_ids: FxHashMap<(Next, NodeId), VertexId>,
    vertices: Vec<(Next, NodeId)>,
    end_ids: FxHashMap<NodeId, EndId>,
    /// For each vertex, its row, once that has been read off the product.
    rows: Vec<Option<Row>>,
    heads: Vec<VertexId>,
    meter: Meter,
}

/// The edges out of a vertex.
#[derive(Clone, Copy)]
pub(super) struct Row {
    /// The vertex's node, if a path may end there.
    pub end: Option<EndId>,
    start: u32,
    stop: u32,
}

impl Numbered {
    pub fn new(product: Arc<Product>, budget: &Budget) -> Self {
        Self {
            product,
            vertex_ids: FxHashMap::default(),
            vertices: Vec::new(),
            end_ids: FxHashMap::default(),
            rows: Vec::new(),
            heads: Vec::new(),
            meter: budget.meter(),
        }
    }

    pub fn vertex_count(&self) -> usize {
        self.vertices.len()
    }

    pub fn end_count(&self) -> usize {
        self.end_ids.len()
    }

    pub fn seed(&mut self, node: NodeId) -> VertexId {
        self.vertex(Some(StateId::START), node)
    }

    pub fn known_end(&self, node: NodeId) -> Option<EndId> {
        self.end_ids.get(&node).copied()
    }

    pub fn end(&mut self, node: NodeId) -> EndId {
        let fresh = self.end_ids.len() as EndId;
        *self.end_ids.entry(node).or_insert(fresh)
    }

    #[inline]
    pub fn known_row(&self, vertex: VertexId) -> Option<Row> {
        self.rows[vertex as usize]
    }

    #[inline]
    pub fn heads(&self, row: Row) -> &[VertexId] {
        &self.heads[row.start as usize..row.stop as usize]
    }

    /// Reads the row of a vertex off the product, and numbers what it leads to.
    pub fn read_row(&mut self, vertex: VertexId) -> Result<Row> {
        let (product, start) = (self.product.clone(), self.heads.len());
        let (state, node) = self.vertices[vertex as usize];
        // The states that tests lead to at this node, and the edges out of all of them.
        let (mut states, mut edges) = (FxHashSet::from_iter([state]), Vec::new());
        let mut pending = Vec::from_iter(state);
        while let Some(state) = pending.pop() {
            let mut pass =
                |next: Next| pending.extend(states.insert(next).then_some(next).flatten());
            product.step(state.at(node), |way| match way {
                Move::Accept => pass(None),
                Move::Pass(next) => pass(next),
                Move::Edges(edge, heads) => edges.push((edge.next, heads)),
                Move::Call(..) => unreachable!("the machine has no calls"),
            });
            self.meter.work(1)?;
        }
        product.check_tests()?;
        for (next, heads) in edges {
            let (most_vertices, most_heads) = (
                self.vertices.len() + heads.len(),
                self.heads.len() + heads.len(),
            );
            self.meter.check_rows(most_vertices.max(most_heads))?;
            self.meter
                .hold(most_vertices * VERTEX_BYTES + 2 * most_heads * size_of::<VertexId>())?;
            for &head in heads {
                self.meter.work(1)?;
                let head = self.vertex(next, head);
                self.heads.push(head);
            }
        }
        let row = Row {
            end: states.contains(&None).then(|| self.end(node)),
            start: start as u32,
            stop: self.heads.len() as u32,
        };
        Ok(*self.rows[vertex as usize].insert(row))
    }

    fn vertex(&mut self, state: Next, node: NodeId) -> VertexId {
        *self.vertex_ids.entry((state, node)).or_insert_with(|| {
            self.vertices.push((state, node));
            self.rows.push(None);
            self.rows.len() as VertexId - 1
        })
    }
}
