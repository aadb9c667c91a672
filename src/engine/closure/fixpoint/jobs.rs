//! The jobs of a wave that threads share. They only read the unknowns.

use super::approximation::{Approximation, Growth};
use super::ids::UnknownId;
use super::inputs::{DeltaId, Input};
use super::unknowns::{Caller, CallerKind, Unknowns};
use crate::engine::closure::attempt::{Context, Stop};
use crate::engine::closure::builder::Builder;
use crate::engine::closure::row_id::{RowId, Slot};
use crate::engine::closure::store::Writer;
use crate::engine::product::Vertex;
use crate::matrix::Row;

/// The assumed cost of a task besides its ends, for deciding whether a portion is worth several threads.
const STEPS_PER_TASK: usize = 16;

#[derive(Clone, Copy)]
pub(super) enum Task {
    /// Take the step from the vertex of a new unknown.
    Begin(UnknownId, Vertex),
    /// Go on from some ends of a call.
    Return(Caller, Returned),
}

#[derive(Clone, Copy)]
pub(super) enum Returned {
    /// The nodes of the first row that are in neither of the other two.
    Row(RowId, [RowId; 2]),
    /// The own nodes of an unknown, which it has besides its shared row.
    Own(UnknownId),
    /// The nodes that the callee gained in the last wave.
    Delta(DeltaId),
}

/// What a task found to be part of its unknown's row.
pub(super) struct Findings {
    pub id: UnknownId,
    pub nodes: Approximation,
    /// `open` and `unseen` count the entries of the worker's lists of those names that belong to these
    /// findings.
    pub open: usize,
    pub unseen: usize,
    /// Whether the row is just the row of one other vertex, and will never have another part.
    pub is_alias: bool,
}

/// One thread's share of a wave, and what it has found, for the wave to apply.
pub(super) struct Worker<'a> {
    pub builder: Builder<'a>,
    pub findings: Vec<Findings>,
    /// The open unknowns that the `findings` include, concatenated in order. `unseen` lists new vertices
    /// likewise.
    pub open: Vec<UnknownId>,
    pub unseen: Vec<Vertex>,
    pub growth: Vec<(UnknownId, Growth)>,
    rows: Vec<RowId>,
}

impl Task {
    /// An estimate of the steps that the task takes.
    pub fn work(self, context: Context<'_>) -> usize {
        match self {
            Self::Return(_, Returned::Row(row, [known, _])) => {
                let len = |id| context.row(id).len();
                STEPS_PER_TASK + context.row(row).cost() + len(row).saturating_sub(len(known))
            }
            _ => STEPS_PER_TASK,
        }
    }
}

impl<'a> Worker<'a> {
    pub fn new(context: Context<'a>, writer: Writer) -> Self {
        Self {
            builder: Builder::new(context, writer),
            findings: Vec::new(),
            open: Vec::new(),
            unseen: Vec::new(),
            growth: Vec::new(),
            rows: Vec::new(),
        }
    }

    pub fn run(&mut self, task: Task, unknowns: &Unknowns) -> Result<(), Stop> {
        let Context { product, .. } = self.builder.context;
        match task {
            Task::Begin(id, vertex) => {
                self.builder.step(vertex);
                let is_alias = self.builder.found.is_empty()
                    && self.builder.reached.len() == 1
                    && product.inner_calls(vertex).next().is_none();
                self.report(id, is_alias, unknowns)
            }
            Task::Return(caller, returned) => {
                let difference;
                let ends = match returned {
                    Returned::Row(row, [RowId::EMPTY, RowId::EMPTY]) => {
                        self.builder.context.row(row)
                    }
                    Returned::Row(row, known) => {
                        difference = self.builder.difference(row, known);
                        difference.as_row()
                    }
                    Returned::Own(callee) => unknowns.row(callee).own.as_row(),
                    Returned::Delta(at) => unknowns.delta(at),
                };
                match caller.kind {
                    CallerKind::Conjunction => self.intersect(caller, ends, unknowns),
                    _ => self.builder.arrive(caller.next, ends),
                }
                self.report(caller.id, false, unknowns)
            }
        }
    }

    /// Finds the `ends` that all conjuncts have by now. Any other end is tested again when the last
    /// conjunct gains it.
    fn intersect(&mut self, caller: Caller, ends: Row<'_>, unknowns: &Unknowns) {
        let context = self.builder.context;
        let Vertex { state, node } = unknowns.vertices[caller.id].expect("it is no image");
        let conjuncts = context.product.state(state).calls.iter();
        let slots = Vec::from_iter(conjuncts.map(|call| context.table.get(call.callee.at(node))));
        self.builder.steps += ends.len();
        ends.for_each(|end| {
            let has_end = |slot: &Slot| match *slot {
                Slot::Finished(row) => context.row(row).contains(end),
                Slot::Open(id) => unknowns.row(UnknownId(id)).contains(end, context),
                Slot::Unseen => false,
            };
            if slots.iter().all(has_end) {
                self.builder.found.insert(end);
            }
        });
    }

    /// Records what the builder has found and reached as findings for the unknown `id`.
    fn report(&mut self, id: UnknownId, is_alias: bool, unknowns: &Unknowns) -> Result<(), Stop> {
        let (table, whole) = (self.builder.context.table, unknowns.representative(id));
        let before = (self.open.len(), self.unseen.len());
        self.rows.clear();
        for vertex in self.builder.reached.drain(..) {
            match table.get(vertex) {
                Slot::Finished(row) => self.rows.push(row),
                Slot::Unseen => self.unseen.push(vertex),
                Slot::Open(part) => {
                    let part = unknowns.representative(UnknownId(part));
                    self.open.extend((part != whole).then_some(part));
                }
            }
        }
        let nodes = unknowns.row(id).lacks(&mut self.builder, &self.rows)?;
        let (open, unseen) = (self.open.len() - before.0, self.unseen.len() - before.1);
        if !nodes.is_empty() || open + unseen > 0 {
            let bytes = nodes.own.heap_bytes() + (open + unseen) * size_of::<Vertex>();
            self.builder.meter.allocate(bytes)?;
            self.findings.push(Findings {
                id,
                nodes,
                open,
                unseen,
                is_alias,
            });
        }
        self.builder.check()
    }

    /// Works out what a representative gains from its inputs.
    pub fn take_inputs(&mut self, id: UnknownId, unknowns: &Unknowns) -> Result<(), Stop> {
        let unknown = &unknowns.all[id];
        self.rows.clear();
        self.rows
            .extend(Some(unknown.row.shared).filter(|row| row.is_long()));
        for input in unknowns.inputs.of(id) {
            self.builder.steps += 1;
            let nodes = match input {
                Input::Row(row) if row.is_long() => {
                    self.rows.push(row);
                    continue;
                }
                Input::Row(row) => self.builder.context.row(row),
                Input::Own(part) => unknowns.row(part).own.as_row(),
                Input::Offer(at) => unknowns.inputs.offered(at).as_row(),
                Input::Delta(at) => unknowns.delta(at),
            };
            self.builder.add(nodes);
        }
        if let Some(growth) = unknown.row.growth(&mut self.builder, &self.rows)? {
            self.growth.push((id, growth));
        }
        self.builder.check()
    }
}
