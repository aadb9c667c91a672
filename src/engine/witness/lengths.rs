//! The closure again, with the length of a shortest path in each entry: Dijkstra's algorithm on
//! the implicit product, in Knuth's form for calls.
//!
//! A *row* holds the vertices reached from one box's start at one node. Entries are settled in
//! order of their distance from the seed, so the search can stop at any radius and go on later.

use std::collections::BTreeMap;
use std::collections::hash_map::Entry::{Occupied, Vacant};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Derivations, Last, Way};
use crate::budget::{Budget, Meter};
use crate::engine::closure::Fuel;
use crate::engine::product::{Product, Vertex};
use crate::error::Result;
use crate::matrix::{Direction, Label, NodeId};
use crate::rsm::{Letter, StateId};

/// Stands for all the final states of a box, so that a row has one entry for each of its ends.
const END: StateId = StateId(u32::MAX);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct EntryId(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct RowId(u32);

/// The paths from a row's start to one vertex.
struct Entry {
    row: RowId,
    vertex: Vertex,
    length: u64,
    /// The last part of a shortest path, and the entry before it: itself, at the row's start.
    last: Last<EntryId>,
    before: EntryId,
    is_settled: bool,
}

struct Row {
    start: Vertex,
    /// How far from the seed it was first called.
    distance: u64,
    entries: FxHashMap<Vertex, EntryId>,
    /// The settled entries at [`END`], shortest first.
    ends: Vec<EntryId>,
    callers: Vec<(EntryId, StateId)>,
    /// Its own settled entries that call, with the callee and the state that follows.
    calls: Vec<(EntryId, RowId, StateId)>,
}

pub(crate) struct Lengths {
    product: Arc<Product>,
    rows: Vec<Row>,
    row_at: FxHashMap<Vertex, RowId>,
    entries: Vec<Entry>,
    /// The entries to settle, by distance from the seed.
    queue: BTreeMap<u64, Vec<EntryId>>,
    /// The seed whose distances the queue holds.
    current: Option<RowId>,
    /// For each state, and last for [`END`], the edge transitions into it.
    incoming: Vec<Vec<(StateId, Label, Direction)>>,
    pub seeds: usize,
    steps: usize,
    meter: Meter,
}

impl Lengths {
    pub(in crate::engine) fn new(product: Arc<Product>, budget: &Budget) -> Self {
        Self {
            product,
            rows: Vec::new(),
            row_at: FxHashMap::default(),
            entries: Vec::new(),
            queue: BTreeMap::new(),
            current: None,
            incoming: Vec::new(),
            seeds: 0,
            steps: 0,
            meter: budget.meter(),
        }
    }

    pub fn entries(&self) -> usize {
        self.entries.len()
    }

    /// The row of a seed, if it is finished or is the one being searched from.
    pub(super) fn usable_row(&self, seed: NodeId) -> Option<RowId> {
        let row = *self.row_at.get(&Vertex::seed(seed))?;
        (self.queue.is_empty() || self.current == Some(row)).then_some(row)
    }

    /// Turns to a seed. Distances from two seeds do not compare, so an unfinished search from
    /// another is first finished, if that is cheap, or else forgotten.
    pub(super) fn open(&mut self, seed: NodeId) -> Result<RowId> {
        if let Some(row) = self.usable_row(seed) {
            return Ok(row);
        }
        self.advance(u64::MAX, Fuel::LEAST)?;
        if !self.queue.is_empty() {
            (self.rows, self.row_at, self.entries, self.queue) = Default::default();
            self.meter.hold(0)?;
        }
        self.seeds += 1;
        let row = self.row(Vertex::seed(seed), 0)?;
        Ok(*self.current.insert(row))
    }

    /// Every path from the open seed that is shorter than this is in the index. `None` if all are.
    pub(super) fn horizon(&self) -> Option<u64> {
        self.queue.first_key_value().map(|(&distance, _)| distance)
    }

    /// The ends of a row that are settled, shortest first.
    pub(super) fn ends_of(&self, row: RowId) -> &[EntryId] {
        &self.rows[row.0 as usize].ends
    }

    pub(super) fn end(&self, row: RowId, node: NodeId) -> Option<EntryId> {
        self.settled(row, END.at(node))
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
            let distance = *nearest.key();
            let Some(id) = nearest.get_mut().pop() else {
                nearest.remove();
                continue;
            };
            if !std::mem::replace(&mut self.entries[id.0 as usize].is_settled, true) {
                let before = self.steps;
                self.go_on(&product, id, distance)?;
                self.meter.work(1 + self.steps - before)?;
            }
        }
        Ok(())
    }

    fn go_on(&mut self, product: &Product, id: EntryId, distance: u64) -> Result<()> {
        let Entry { row, vertex, .. } = self.entries[id.0 as usize];
        let entries_before = self.entries.len();
        if vertex.state == END {
            self.rows[row.0 as usize].ends.push(id);
            for at in 0..self.rows[row.0 as usize].callers.len() {
                let (caller, next) = self.rows[row.0 as usize].callers[at];
                self.reach(caller, Last::Item(id), next.at(vertex.node));
            }
        } else {
            let state = product.state(vertex.state);
            if state.accepts {
                self.reach(id, Last::Nothing, END.at(vertex.node));
            }
            for (edges, is_last) in [(&state.inner_edges, false), (&state.last_edges, true)] {
                product.for_each_edge(edges, vertex.node, |edge, heads| {
                    let next = if is_last { END } else { edge.next };
                    heads.iter().for_each(|&head| {
                        self.reach(id, Last::Edge(edge.label, edge.direction), next.at(head))
                    });
                });
            }
            let calls = state.calls.iter().map(|call| (call.callee, call.next));
            for (callee, next) in calls.chain(state.tail_calls.iter().map(|&callee| (callee, END)))
            {
                if product.may_start(callee.at(vertex.node)) {
                    let callee = self.row(callee.at(vertex.node), distance)?;
                    self.call(id, callee, next);
                }
            }
        }
        self.meter
            .allocate((self.entries.len() - entries_before) * 2 * size_of::<Entry>())
    }

    fn call(&mut self, caller: EntryId, callee: RowId, next: StateId) {
        let row = self.entries[caller.0 as usize].row;
        self.rows[row.0 as usize].calls.push((caller, callee, next));
        self.rows[callee.0 as usize].callers.push((caller, next));
        for at in 0..self.ends_of(callee).len() {
            let end = self.ends_of(callee)[at];
            self.reach(
                caller,
                Last::Item(end),
                next.at(self.entries[end.0 as usize].vertex.node),
            );
        }
    }

    /// The row that begins at `start`, new if need be.
    fn row(&mut self, start: Vertex, distance: u64) -> Result<RowId> {
        let row = match self.row_at.entry(start) {
            Occupied(known) => return Ok(*known.get()),
            Vacant(new) => *new.insert(RowId(self.rows.len() as u32)),
        };
        let first = EntryId(self.entries.len() as u32);
        self.entries.push(Entry {
            row,
            vertex: start,
            length: 0,
            last: Last::Nothing,
            before: first,
            is_settled: false,
        });
        self.queue.entry(distance).or_default().push(first);
        self.rows.push(Row {
            start,
            distance,
            entries: FxHashMap::from_iter([(start, first)]),
            ends: Vec::new(),
            callers: Vec::new(),
            calls: Vec::new(),
        });
        self.meter.allocate(4 * size_of::<Row>())?;
        Ok(row)
    }

    /// Notes that `vertex` can be reached by a path of `before` and then `last`.
    #[inline]
    fn reach(&mut self, before: EntryId, last: Last<EntryId>, vertex: Vertex) {
        self.steps += 1;
        let Entry { row, length, .. } = self.entries[before.0 as usize];
        let length = length.saturating_add(match last {
            Last::Nothing => 0,
            Last::Edge(..) => 1,
            Last::Item(end) => self.entries[end.0 as usize].length,
        });
        let entry = Entry {
            row,
            vertex,
            length,
            last,
            before,
            is_settled: false,
        };
        let row = &mut self.rows[row.0 as usize];
        let id = match row.entries.entry(vertex) {
            Occupied(known) if self.entries[known.get().0 as usize].length <= length => return,
            Occupied(known) => {
                self.entries[known.get().0 as usize] = entry;
                *known.get()
            }
            Vacant(new) => {
                self.entries.push(entry);
                *new.insert(EntryId(self.entries.len() as u32 - 1))
            }
        };
        self.queue
            .entry(row.distance.saturating_add(length))
            .or_default()
            .push(id);
    }

    fn settled(&self, row: RowId, vertex: Vertex) -> Option<EntryId> {
        let id = *self.rows[row.0 as usize].entries.get(&vertex)?;
        self.entries[id.0 as usize].is_settled.then_some(id)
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
                if let Letter::Edge(label, direction) = letter {
                    let into = if self.product.state(next).is_sink {
                        machine.states().len()
                    } else {
                        next.index()
                    };
                    self.incoming[into].push((from, label, direction));
                }
            }
        }
    }
}

impl Derivations for Lengths {
    type Item = EntryId;

    fn ends(&self, id: EntryId) -> (NodeId, NodeId) {
        let entry = &self.entries[id.0 as usize];
        (
            self.rows[entry.row.0 as usize].start.node,
            entry.vertex.node,
        )
    }

    fn length(&self, id: EntryId) -> u64 {
        self.entries[id.0 as usize].length
    }

    fn best_way(&self, id: EntryId) -> Way<EntryId> {
        let Entry { before, last, .. } = self.entries[id.0 as usize];
        Way {
            before: (before != id).then_some(before),
            last,
        }
    }

    /// Not stored, which could take a cube's worth of memory, but found again from the transposes.
    fn ways(&self, id: EntryId) -> Vec<Way<EntryId>> {
        let Entry { row, vertex, .. } = self.entries[id.0 as usize];
        let (machine, graph) = (&self.product.machine, &self.product.graph);
        let Row { start, calls, .. } = &self.rows[row.0 as usize];
        let mut ways = Vec::new();
        let mut after = |before, last| {
            ways.extend(self.settled(row, before).map(|before| Way {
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
        for &(from, label, direction) in
            &self.incoming[vertex.state.index().min(machine.states().len())]
        {
            let tails = graph
                .matrix(label, direction.reversed())
                .map_or(&[][..], |matrix| matrix.row(vertex.node));
            tails
                .iter()
                .for_each(|&tail| after(from.at(tail), Last::Edge(label, direction)));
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
