//! Shortest paths from every seed, where no call leads back to itself: callees first, so that each
//! row is one small Dijkstra search that stays in the cache and is stored flat.
//!
//! It is to [`Lengths`](super::lengths::Lengths) what the closure's descent is to its fixpoint: the quick
//! way through the common case, which gives up at the first cycle.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::dijkstra::Dijkstra;
use super::path::{Path, Step};
use super::shortest::check_printable;
use crate::budget::{Budget, Meter};
use crate::engine::fuel::Fuel;
use crate::engine::product::{Product, Vertex};
use crate::engine::states::{Next, Transition};
use crate::error::Result;
use crate::matrix::{Direction, Label, NodeId};
use crate::rsm::StateId;

/// A row starts over after it has met unfinished callees. Calls in a loop could repeat that very often, so
/// the shortcut gives up after this many attempts at one row.
const MOST_ATTEMPTS: u8 = 4;

/// Clearing a table costs its capacity, so it keeps room for only this many times what a row used.
const SPARE_CAPACITY: usize = 8;

/// A row is assumed to have used at least this many entries of the table, since growing it again costs too.
const TYPICAL_VERTICES: usize = 32;

pub(super) type LinkId = u32;
const NONE: LinkId = LinkId::MAX;

/// A shortest path to `node`: that of `before`, then that of `through`, then `edge`, if each is there.
#[derive(Clone, Copy)]
pub(super) struct Link {
    pub node: NodeId,
    /// The number of edges. It saturates at `u32::MAX`, and the row is then given up.
    pub length: u32,
    before: LinkId,
    through: LinkId,
    edge: Option<(Label, Direction)>,
}

/// The progress of a row.
enum Progress {
    /// Holds the number of attempts so far.
    Begun(u8),
    /// Holds the links of the row's ends.
    Finished(Range<LinkId>),
}

pub(super) enum Outcome {
    /// Holds the links of the ends of the seed's row.
    Finished(Range<LinkId>),
    /// The rows that were finished on the way are kept.
    OutOfFuel,
    /// It met a cycle, or a length that a link cannot hold.
    GivenUp,
}

pub(crate) struct Layers {
    product: Arc<Product>,
    links: Vec<Link>,
    rows: FxHashMap<Vertex, Progress>,
    // The row under construction.
    queue: BinaryHeap<Reverse<(u32, LinkId, StateId)>>,
    shortest: FxHashMap<Vertex, u32>,
    ends: Vec<Link>,
    /// For each node, its index in `ends`, or `NONE`.
    places: Vec<u32>,
    missing: Vec<Vertex>,
    pub seeds: usize,
    pub(super) steps: usize,
    meter: Meter,
}

impl Layers {
    pub(in crate::engine) fn new(product: Arc<Product>, budget: &Budget) -> Self {
        Self {
            product,
            links: Vec::new(),
            rows: FxHashMap::default(),
            queue: BinaryHeap::new(),
            shortest: FxHashMap::default(),
            ends: Vec::new(),
            places: Vec::new(),
            missing: Vec::new(),
            seeds: 0,
            steps: 0,
            meter: budget.meter(),
        }
    }

    pub fn entries(&self) -> usize {
        self.links.len()
    }

    pub(super) fn link(&self, id: LinkId) -> &Link {
        &self.links[id as usize]
    }

    pub(super) fn solve(&mut self, seed: NodeId, fuel: Fuel) -> Result<Outcome> {
        let last_step = self.steps.saturating_add(fuel.0);
        let (product, seed) = (self.product.clone(), Vertex::seed(seed));
        self.places.resize(product.graph.node_bound().index(), NONE);
        self.seeds += 1;
        let mut pending = vec![seed];
        while let Some(&start) = pending.last() {
            match self.rows.entry(start).or_insert(Progress::Begun(0)) {
                Progress::Finished(ends) if pending.len() == 1 => {
                    return Ok(Outcome::Finished(ends.clone()));
                }
                Progress::Finished(_) => drop(pending.pop()),
                Progress::Begun(MOST_ATTEMPTS) => break,
                Progress::Begun(attempts) => {
                    *attempts += 1;
                    self.attempt(&product, start, last_step)?;
                    if self.steps > last_step {
                        self.forget_unfinished(&pending);
                        return Ok(Outcome::OutOfFuel);
                    }
                    if self
                        .missing
                        .iter()
                        .any(|callee| self.rows.contains_key(callee))
                    {
                        break;
                    }
                    pending.append(&mut self.missing);
                }
            }
        }
        self.missing.clear();
        Ok(Outcome::GivenUp)
    }

    fn forget_unfinished(&mut self, starts: &[Vertex]) {
        self.missing.clear();
        for start in starts {
            if let Some(Progress::Begun(_)) = self.rows.get(start) {
                self.rows.remove(start);
            }
        }
    }

    /// Finishes a row, or lists the callees that it lacks, or stops after `last_step`.
    fn attempt(&mut self, product: &Product, start: Vertex, last_step: usize) -> Result<()> {
        let first = self.links.len();
        self.improve(
            start.state,
            Link {
                node: start.node,
                length: 0,
                before: NONE,
                through: NONE,
                edge: None,
            },
        );
        while self.steps <= last_step
            && let Some(Reverse((length, id, state))) = self.queue.pop()
        {
            let vertex = state.at(self.link(id).node);
            if self.shortest[&vertex] == length {
                let here = Link {
                    before: id,
                    through: NONE,
                    edge: None,
                    ..*self.link(id)
                };
                let edges = self.relax(product, here, vertex)?;
                self.steps += 1 + edges;
                self.meter.work(1 + edges)?;
                self.meter.hold(
                    self.links.capacity() * size_of::<Link>()
                        + (self.rows.capacity() + self.shortest.capacity()) * 24,
                )?;
            }
        }
        let used = self.shortest.len();
        self.shortest.clear();
        self.shortest
            .shrink_to(SPARE_CAPACITY * used.max(TYPICAL_VERTICES));
        self.ends
            .iter()
            .for_each(|end| self.places[end.node.index()] = NONE);
        let overflows = self.links.len() + self.ends.len() >= NONE as usize
            || self.ends.iter().any(|end| end.length == u32::MAX);
        if self.missing.is_empty() && self.queue.is_empty() && !overflows {
            let ends = self.links.len() as LinkId..(self.links.len() + self.ends.len()) as LinkId;
            self.rows.insert(start, Progress::Finished(ends));
            self.links.append(&mut self.ends);
        } else {
            self.links.truncate(first);
            self.ends.clear();
            self.queue.clear();
        }
        Ok(())
    }

    fn improve(&mut self, state: StateId, link: Link) {
        let vertex = state.at(link.node);
        if self
            .shortest
            .get(&vertex)
            .is_none_or(|&shortest| link.length < shortest)
        {
            self.shortest.insert(vertex, link.length);
            self.queue
                .push(Reverse((link.length, self.links.len() as LinkId, state)));
            self.links.push(link);
        }
    }

    #[inline(always)]
    fn end(&mut self, link: Link) {
        let place = &mut self.places[link.node.index()];
        match self.ends.get_mut(*place as usize) {
            Some(known) if known.length <= link.length => {}
            Some(known) => *known = link,
            None => {
                *place = self.ends.len() as u32;
                self.ends.push(link);
            }
        }
    }

    pub(super) fn path(&self, source: NodeId, end: LinkId, budget: &Budget) -> Result<Path> {
        check_printable(self.link(end).length.into(), budget)?;
        let (mut steps, mut pending, mut meter) = (Vec::new(), vec![end], budget.meter());
        while let Some(id) = pending.pop() {
            meter.work(1)?;
            let Link {
                node,
                before,
                through,
                edge,
                ..
            } = *self.link(id);
            steps.extend(edge.map(|(label, direction)| Step {
                label,
                direction,
                to: node,
            }));
            pending.extend(
                [before, through]
                    .into_iter()
                    .filter(|&part| part != NONE && self.link(part).length > 0),
            );
        }
        steps.reverse();
        Ok(Path { source, steps })
    }
}

impl Dijkstra for Layers {
    /// A link whose `before` is the settled link, ready to be extended.
    type Settled = Link;

    #[inline(always)]
    fn reach(&mut self, from: Link, edge: Option<&Transition>, next: Next, node: NodeId) {
        let link = edge.map_or(Link { node, ..from }, |edge| from.then(edge, node));
        match next {
            Some(state) => self.improve(state, link),
            None => self.end(link),
        }
    }

    fn call(&mut self, from: Link, callee: Vertex, next: Next) -> Result<()> {
        let Some(Progress::Finished(ends)) = self.rows.get(&callee) else {
            self.missing.push(callee);
            return Ok(());
        };
        let (ends, product) = (ends.clone(), self.product.clone());
        let last = next.and_then(|next| product.state(next).only_last_edge());
        // This attempt will fail anyway, and a call that leads straight to the end reveals no more missing
        // callees.
        if !self.missing.is_empty() && (last.is_some() || next.is_none()) {
            return Ok(());
        }
        for through in ends.clone() {
            let Link { node, length, .. } = *self.link(through);
            let length = from.length.saturating_add(length);
            let returned = Link {
                length,
                through,
                ..from
            };
            match last {
                Some(last) => (last.matrix.row(node).iter())
                    .for_each(|&head| self.end(returned.then(last, head))),
                None => self.reach(returned, None, next, node),
            }
        }
        self.steps += ends.len();
        self.meter.work(ends.len())
    }
}

impl Link {
    #[inline(always)]
    fn then(self, edge: &Transition, head: NodeId) -> Self {
        Self {
            node: head,
            length: self.length.saturating_add(1),
            edge: Some((edge.label, edge.direction)),
            ..self
        }
    }
}
