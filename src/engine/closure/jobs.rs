//! The jobs of a wave that threads share. They only read the unknowns.

use super::expansion::{Expansion, calls_at};
use super::table::{RowId, Slot};
use super::unknowns::{Caller, Growth, Id, Letter, Unknowns};
use super::{Context, Stop};
use crate::engine::product::Vertex;
use crate::matrix::{Accumulator, Row, RowBuf};

#[derive(Clone, Copy)]
pub(super) enum Task {
    /// Follow the edges of a new unknown.
    Begin(Id, Vertex),
    Resume(Caller, Ends),
}

/// Where the ends of a call are to be read.
#[derive(Clone, Copy)]
pub(super) enum Ends {
    Finished(RowId),
    Whole(Id),
    /// A place in the old news.
    News(u32),
}

/// What a task found to be part of its unknown's row.
pub(super) struct Findings {
    pub id: Id,
    pub nodes: Growth,
    pub open: RowBuf,
    pub unseen: Vec<Vertex>,
    /// The row has no other part than one vertex's row, and never will.
    pub is_alias: bool,
}

impl Task {
    /// About how many steps it takes.
    pub fn work(self, context: Context<'_>, unknowns: &Unknowns) -> usize {
        match self {
            Self::Begin(..) => 8,
            Self::Resume(_, ends) => 4 + read(context, unknowns, ends).len(),
        }
    }
}

fn read<'a>(context: Context<'a>, unknowns: &'a Unknowns, ends: Ends) -> Row<'a> {
    match ends {
        Ends::Finished(row) => context.table.row(row),
        Ends::Whole(id) => unknowns.get(id).row.as_row(),
        Ends::News(at) => unknowns.old_news[at as usize].as_row(),
    }
}

/// One thread's share of a wave, and what it has found, for the wave to apply.
pub(super) struct Worker<'a> {
    pub expansion: Expansion<'a>,
    ids: Accumulator,
    finished: Vec<RowId>,
    pub findings: Vec<Findings>,
    pub growth: Vec<(Id, Growth)>,
}

impl<'a> Worker<'a> {
    pub fn new(context: Context<'a>) -> Self {
        Self {
            expansion: Expansion::new(context),
            ids: Accumulator::new(0),
            finished: Vec::new(),
            findings: Vec::new(),
            growth: Vec::new(),
        }
    }

    pub fn run(&mut self, task: Task, unknowns: &Unknowns) -> Result<(), Stop> {
        let context = self.expansion.context;
        let (Task::Begin(id, _) | Task::Resume(Caller { id, .. }, _)) = task;

        let mut is_alias = false;
        match task {
            Task::Begin(_, vertex) => {
                self.expansion.follow_edges(vertex);
                is_alias = self.expansion.found.is_empty()
                    && self.expansion.reached.len() == 1
                    && calls_at(context.product, vertex).next().is_none();
            }
            Task::Resume(Caller { next, .. }, ends) => {
                let row_of = |callee| match context.table.get(callee) {
                    Slot::Finished(row) => context.table.row(row),
                    Slot::Open(id) => unknowns.get(id).row.as_row(),
                    Slot::Unseen => Row::EMPTY,
                };
                let ends = read(context, unknowns, ends);
                match unknowns.vertices[id as usize] {
                    Some(vertex) => self.expansion.resume(vertex, next, ends, row_of),
                    None => self.expansion.arrive(next, ends),
                }
            }
        }
        let mut unseen = Vec::new();
        self.ids.widen(unknowns.len());
        for vertex in self.expansion.reached.drain(..) {
            match context.table.get(vertex) {
                Slot::Finished(row) => self.finished.push(row),
                Slot::Open(part) => drop(self.ids.insert(unknowns.leader(part))),
                Slot::Unseen => unseen.push(vertex),
            }
        }
        self.expansion.add_finished(&self.finished);
        self.finished.clear();
        let known = unknowns.get(id);
        let nodes = Growth::of(&mut self.expansion.found, unknowns.leader(id), known);
        let open = self.ids.take_without(known.includes.as_row());
        if !(nodes.new.is_empty() && open.is_empty() && unseen.is_empty()) {
            self.expansion
                .meter
                .allocate(nodes.heap_bytes() + open.heap_bytes() + size_of_val(&unseen[..]))?;
            self.findings.push(Findings {
                id,
                nodes,
                open,
                unseen,
                is_alias,
            });
        }
        self.expansion.check()
    }

    pub fn read_letters(&mut self, id: Id, unknowns: &Unknowns) -> Result<(), Stop> {
        let unknown = &unknowns.all[id as usize];
        self.ids.widen(unknowns.len());
        for &Letter { from, whole } in &unknown.inbox {
            let from = unknowns.leader(from);
            // The letters for whole rows come first, and make any other from the same sender idle.
            if from != id && self.ids.insert(from) {
                let sender = &unknowns.all[from as usize];
                self.expansion
                    .add(if whole { &sender.row } else { &sender.news }.as_row());
            }
        }
        self.ids.clear();
        let growth = Growth::of(&mut self.expansion.found, id, unknown);
        if !growth.new.is_empty() {
            self.growth.push((id, growth));
        }
        self.expansion.check()
    }
}
