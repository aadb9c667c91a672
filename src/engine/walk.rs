//! A breadth-first walk over the product, which stores no rows.
//!
//! It serves the questions that rows would answer at too high a price: where any of many seeds leads, and
//! whether some end is near. It follows no calls, so it finds all ends only if the machine has none. Every
//! end that it does find is a true one.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::fuel::Fuel;
use super::product::{Move, Product, Vertex};
use super::states::Next;
use crate::budget::{Budget, Meter};
use crate::error::Result;
use crate::matrix::NodeId;
use crate::rsm::StateId;

pub(super) struct Walk {
    /// The vertices seen, as a word of bits for each state and 64 nodes, so that memory grows only with the
    /// walk.
    seen: FxHashMap<(Next, u32), u64>,
    frontier: VecDeque<Vertex>,
    meter: Meter,
}

impl Walk {
    pub fn new(budget: &Budget) -> Self {
        Self {
            seen: FxHashMap::default(),
            frontier: VecDeque::new(),
            meter: budget.meter(),
        }
    }

    /// Whether `is_wanted` holds for an end of some seed, or `None` if the walk cannot tell. `is_wanted` is
    /// called on one end after another, nearest first.
    pub fn finds(
        &mut self,
        product: &Product,
        seeds: &[NodeId],
        Fuel(mut fuel): Fuel,
        mut is_wanted: impl FnMut(NodeId) -> bool,
    ) -> Result<Option<bool>> {
        let Self {
            seen,
            frontier,
            meter,
        } = self;
        seen.clear();
        frontier.clear();
        let mut arrive = |next: Next, nodes: &[NodeId], frontier: &mut VecDeque<_>| {
            let accepts = next.is_none_or(|next| product.state(next).accepts);
            let mut is_found = false;
            for &node in nodes {
                let (word, bit) = (
                    seen.entry((next, node.0 / u64::BITS)).or_default(),
                    1 << (node.0 % u64::BITS),
                );
                if std::mem::replace(word, *word | bit) & bit == 0 {
                    is_found |= accepts && is_wanted(node);
                    frontier.extend(next.map(|next| next.at(node)));
                }
            }
            meter.work(4 * nodes.len())?;
            meter.hold(24 * seen.capacity() + size_of::<Vertex>() * frontier.capacity())?;
            Ok(is_found)
        };
        let mut outcome: Result<bool> = arrive(Some(StateId::START), seeds, frontier);
        while matches!(outcome, Ok(false))
            && fuel > 0
            && let Some(vertex) = frontier.pop_front()
        {
            product.step(vertex, |way| match (way, &outcome) {
                (Move::Edges(edge, heads), Ok(false)) => {
                    let heads = &heads[..heads.len().min(fuel)];
                    fuel -= heads.len();
                    outcome = arrive(edge.next, heads, frontier);
                }
                (Move::Pass(next), Ok(false)) => outcome = arrive(next, &[vertex.node], frontier),
                _ => {}
            });
        }
        let is_found = outcome?;
        product.check_tests()?;
        Ok((is_found || (fuel > 0 && product.is_regular)).then_some(is_found))
    }
}
