//! The closure with the length of a shortest path in each entry: Dijkstra's algorithm on the implicit
//! product, with Knuth's generalisation to grammars for the calls.
//!
//! An *invocation* holds the vertices reached from one box's start at one node. Entries are settled in
//! order of their distance from the seed, so the search can stop at any radius and go on later.

use std::collections::BTreeMap;
use std::collections::hash_map::Entry::{Occupied, Vacant};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::derivations::{Derivations, Last, Way};
use super::dijkstra::Dijkstra;
use crate::budget::{Budget, Meter};
use crate::engine::fuel::Fuel;
use crate::engine::product::{Product, Vertex};
use crate::engine::states::{Next, Transition};
use crate::engine::tuning::Tuning;
use crate::error::Result;
use crate::matrix::NodeId;
use crate::rsm::{Letter, StateId};

/// Stands for all the final states of a box, so that an invocation has one entry for each of its ends.
const END: StateId = StateId(u32::MAX);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct EntryId(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct InvocationId(u32);

impl EntryId {
    fn index(self) -> usize {
        self.0 as usize
    }
}

impl InvocationId {
    fn index(self) -> usize {
        self.0 as usize
    }
}

/// The paths from an invocation's start to one vertex.
#[derive(Clone, Copy)]
struct Entry {
    invocation: InvocationId,
    vertex: Vertex,
    length: u64,
    /// The last part of a shortest path. `before` is the entry that precedes that part, or this entry
    /// itself at the invocation's start.
    last: Last<EntryId>,
    before: EntryId,
    is_settled: bool,
}

struct Invocation {
    start: Vertex,
    /// The distance from the seed at which the invocation was first called.
    distance: u64,
    entries: FxHashMap<Vertex, EntryId>,
    /// The settled entries at [`END`], shortest first.
    ends: Vec<EntryId>,
    callers: Vec<(EntryId, StateId)>,
    /// The invocation's settled entries that make a call, each with the callee and the state to return to.
    calls: Vec<(EntryId, InvocationId, StateId)>,
}

pub(crate) struct Lengths {
    product: Arc<Product>,
    invocations: Vec<Invocation>,
    invocation_at: FxHashMap<Vertex, InvocationId>,
    entries: Vec<Entry>,
    /// The entries to settle, by distance from the seed.
    queue: BTreeMap<u64, Vec<EntryId>>,
    /// The seed whose distances the queue holds.
    current: Option<InvocationId>,
    /// How many invocations and entries there were before the current seed. All of those are finished.
    finished: (usize, usize),
    /// For each state, and last for [`END`], the transitions into it other than calls.
    incoming: Vec<Vec<(StateId, Letter)>>,
    pub seeds: usize,
    pub(super) steps: usize,
    least_fuel: Fuel,
    meter: Meter,
}

impl Lengths {
    pub(in crate::engine) fn new(product: Arc<Product>, tuning: Tuning, budget: &Budget) -> Self {
        Self {
            product,
            invocations: Vec::new(),
            invocation_at: FxHashMap::default(),
            entries: Vec::new(),
            queue: BTreeMap::new(),
            current: None,
            finished: (0, 0),
            incoming: Vec::new(),
            seeds: 0,
            least_fuel: tuning.least_fuel,
            steps: 0,
            meter: budget.meter(),
        }
    }

    pub fn entries(&self) -> usize {
        self.entries.len()
    }

    /// The invocation of a seed, if it is finished or is the one being searched from.
    pub(super) fn usable_invocation(&self, seed: NodeId) -> Option<InvocationId> {
        let invocation = *self.invocation_at.get(&Vertex::seed(seed))?;
        (self.queue.is_empty() || self.current == Some(invocation)).then_some(invocation)
    }

    /// Makes `seed` the current seed. Distances from two seeds are not comparable, so an unfinished search
    /// from another seed is first finished, if that is cheap, or else forgotten.
    pub(super) fn open(&mut self, seed: NodeId) -> Result<InvocationId> {
        if let Some(invocation) = self.usable_invocation(seed) {
            return Ok(invocation);
        }
        self.advance(u64::MAX, self.least_fuel)?;
        if !self.queue.is_empty() {
            self.forget_current()?;
        }
        self.finished = (self.invocations.len(), self.entries.len());
        self.seeds += 1;
        let invocation = self.invocation(Vertex::seed(seed), 0);
        Ok(*self.current.insert(invocation))
    }

    /// Drops the unfinished search. Older invocations keep the dropped entries among their callers, which
    /// is harmless: they are finished, and so have no more ends to pass on.
    fn forget_current(&mut self) -> Result<()> {
        for invocation in self.invocations.drain(self.finished.0..) {
            self.invocation_at.remove(&invocation.start);
        }
        self.entries.truncate(self.finished.1);
        self.queue.clear();
        self.meter_memory()
    }

    /// Reports the memory in use. The factors allow for the hash tables and lists that refer to each entry
    /// and invocation.
    fn meter_memory(&mut self) -> Result<()> {
        let entries = 2 * self.entries.len() * size_of::<Entry>();
        self.meter
            .hold(entries + 4 * self.invocations.len() * size_of::<Invocation>())
    }

    /// A length such that every shorter path from the current seed is in the index. `None` if all paths are.
    pub(super) fn horizon(&self) -> Option<u64> {
        self.queue.first_key_value().map(|(&distance, _)| distance)
    }

    /// The ends of an invocation that are settled, shortest first.
    pub(super) fn ends_of(&self, invocation: InvocationId) -> &[EntryId] {
        &self.invocations[invocation.index()].ends
    }

    pub(super) fn end(&self, invocation: InvocationId, node: NodeId) -> Option<EntryId> {
        self.settled(invocation, END.at(node))
    }

    /// Settles entries up to a distance of `radius` from the seed, while the fuel lasts.
    pub(super) fn advance(&mut self, radius: u64, fuel: Fuel) -> Result<()> {
        let product = self.product.clone();
        let last_step = self.steps.saturating_add(fuel.0);
        while self.steps <= last_step
            && let Some(mut nearest) = self
                .queue
                .first_entry()
                .filter(|nearest| *nearest.key() <= radius)
        {
            let Some(id) = nearest.get_mut().pop() else {
                nearest.remove();
                continue;
            };
            if !std::mem::replace(&mut self.entries[id.index()].is_settled, true) {
                let before = self.steps;
                self.settle(&product, id)?;
                self.meter.work(1 + self.steps - before)?;
            }
        }
        Ok(())
    }

    /// Relaxes the moves from an entry or, if the entry is an end, lets the callers of its invocation go on.
    fn settle(&mut self, product: &Product, id: EntryId) -> Result<()> {
        let Entry {
            invocation, vertex, ..
        } = self.entries[id.index()];
        if vertex.state == END {
            self.invocations[invocation.index()].ends.push(id);
            for at in 0..self.invocations[invocation.index()].callers.len() {
                let (caller, next) = self.invocations[invocation.index()].callers[at];
                self.improve(caller, Last::Item(id), next.at(vertex.node));
            }
        } else {
            self.relax(product, id, vertex)?;
        }
        self.meter_memory()
    }

    /// The invocation that begins at `start`, new if need be.
    fn invocation(&mut self, start: Vertex, distance: u64) -> InvocationId {
        let invocation = match self.invocation_at.entry(start) {
            Occupied(known) => return *known.get(),
            Vacant(new) => *new.insert(InvocationId(self.invocations.len() as u32)),
        };
        let first = EntryId(self.entries.len() as u32);
        self.entries.push(Entry {
            invocation,
            vertex: start,
            length: 0,
            last: Last::Nothing,
            before: first,
            is_settled: false,
        });
        self.queue.entry(distance).or_default().push(first);
        self.invocations.push(Invocation {
            start,
            distance,
            entries: FxHashMap::from_iter([(start, first)]),
            ends: Vec::new(),
            callers: Vec::new(),
            calls: Vec::new(),
        });
        invocation
    }

    /// Notes that `vertex` can be reached by a path of `before` and then `last`.
    #[inline]
    fn improve(&mut self, before: EntryId, last: Last<EntryId>, vertex: Vertex) {
        self.steps += 1;
        let Entry {
            invocation, length, ..
        } = self.entries[before.index()];
        let length = length.saturating_add(match last {
            Last::Nothing => 0,
            Last::Edge(..) => 1,
            Last::Item(end) => self.entries[end.index()].length,
        });
        let entry = Entry {
            invocation,
            vertex,
            length,
            last,
            before,
            is_settled: false,
        };
        let invocation = &mut self.invocations[invocation.index()];
        let id = match invocation.entries.entry(vertex) {
            Occupied(known) if self.entries[known.get().index()].length <= length => return,
            Occupied(known) => {
                self.entries[known.get().index()] = entry;
                *known.get()
            }
            Vacant(new) => {
                self.entries.push(entry);
                *new.insert(EntryId(self.entries.len() as u32 - 1))
            }
        };
        self.queue
            .entry(invocation.distance.saturating_add(length))
            .or_default()
            .push(id);
    }

    fn settled(&self, invocation: InvocationId, vertex: Vertex) -> Option<EntryId> {
        let id = *self.invocations[invocation.index()].entries.get(&vertex)?;
        self.entries[id.index()].is_settled.then_some(id)
    }

    /// Makes [`Derivations::ways`] work, which a search for shortest paths has no use for.
    pub(super) fn prepare_for_all_ways(&mut self) {
        if !self.incoming.is_empty() {
            return;
        }
        let machine = &self.product.machine;
        self.incoming = vec![Vec::new(); machine.states().len() + 1];
        for from in machine.states() {
            for &(letter, next) in machine.transitions(from) {
                if letter.callee().is_none() {
                    let into = if machine.is_sink(next) {
                        machine.states().len()
                    } else {
                        next.index()
                    };
                    self.incoming[into].push((from, letter));
                }
            }
        }
    }
}

impl Dijkstra for Lengths {
    type Settled = EntryId;

    #[inline]
    fn reach(&mut self, from: EntryId, edge: Option<&Transition>, next: Next, node: NodeId) {
        let last = edge.map_or(Last::Nothing, |edge| Last::Edge(edge.label, edge.direction));
        self.improve(from, last, next.unwrap_or(END).at(node));
    }

    fn call(&mut self, from: EntryId, callee: Vertex, next: Next) -> Result<()> {
        let (
            Entry {
                invocation, length, ..
            },
            next,
        ) = (self.entries[from.index()], next.unwrap_or(END));
        let distance = self.invocations[invocation.index()]
            .distance
            .saturating_add(length);
        let callee = self.invocation(callee, distance);
        self.invocations[invocation.index()]
            .calls
            .push((from, callee, next));
        self.invocations[callee.index()].callers.push((from, next));
        for at in 0..self.ends_of(callee).len() {
            let end = self.ends_of(callee)[at];
            let node = self.entries[end.index()].vertex.node;
            self.improve(from, Last::Item(end), next.at(node));
        }
        Ok(())
    }
}

impl Derivations for Lengths {
    type Item = EntryId;

    fn ends(&self, id: EntryId) -> (NodeId, NodeId) {
        let entry = &self.entries[id.index()];
        (
            self.invocations[entry.invocation.index()].start.node,
            entry.vertex.node,
        )
    }

    fn length(&self, id: EntryId) -> u64 {
        self.entries[id.index()].length
    }

    fn best_way(&self, id: EntryId) -> Way<EntryId> {
        let Entry { before, last, .. } = self.entries[id.index()];
        Way {
            before: (before != id).then_some(before),
            last,
        }
    }

    /// The ways are found again from the transposes, since storing them could take cubic memory.
    fn ways(&self, id: EntryId) -> Vec<Way<EntryId>> {
        let Entry {
            invocation, vertex, ..
        } = self.entries[id.index()];
        let (machine, graph) = (&self.product.machine, &self.product.graph);
        let Invocation { start, calls, .. } = &self.invocations[invocation.index()];
        let mut ways = Vec::new();
        let mut after = |before, last| {
            ways.extend(self.settled(invocation, before).map(|before| Way {
                before: Some(before),
                last,
            }))
        };
        if vertex.state == END {
            let finals = machine.boxes()[machine.box_of(start.state).index()]
                .states()
                .filter(|&state| machine.accepts(state));
            finals.for_each(|state| after(state.at(vertex.node), Last::Nothing));
        }
        for &(from, letter) in &self.incoming[vertex.state.index().min(machine.states().len())] {
            match letter {
                Letter::Edge(label, direction) => {
                    let transpose = graph.matrix(label, direction.reversed());
                    for &tail in transpose.map_or(&[][..], |matrix| matrix.row(vertex.node)) {
                        after(from.at(tail), Last::Edge(label, direction));
                    }
                }
                Letter::Test(test) if self.product.diagonals[&test].contains(vertex.node) => {
                    after(from.at(vertex.node), Last::Nothing);
                }
                _ => {}
            }
        }
        for &(caller, callee, _) in calls.iter().filter(|&&(_, _, next)| next == vertex.state) {
            ways.extend(self.end(callee, vertex.node).map(|end| Way {
                before: Some(caller),
                last: Last::Item(end),
            }));
        }
        if vertex == *start {
            ways.push(Way {
                before: None,
                last: Last::Nothing,
            });
        }
        ways
    }
}
