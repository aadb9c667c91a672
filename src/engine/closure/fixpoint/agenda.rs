//! The fixpoint's worklist, and the images through which callers share the work of going on from a long row.

use std::collections::VecDeque;
use std::collections::hash_map::Entry::{Occupied, Vacant};

use rustc_hash::FxHashMap;

use super::approximation::Approximation;
use super::ids::UnknownId;
use super::inputs::Input;
use super::jobs::{Returned, Task};
use super::unknowns::{Caller, CallerKind, Unknowns};
use crate::engine::closure::attempt::Context;
use crate::engine::closure::row_id::RowId;
use crate::engine::closure::store::Image;
use crate::engine::tuning::Method;

#[derive(Default)]
pub(super) struct Agenda {
    pub tasks: VecDeque<Task>,
    /// The callers whose callee's shared row has grown since the last wave, each with the new row and the old.
    pub grown: Vec<(Caller, RowId, RowId)>,
    images: FxHashMap<Image, Holder>,
}

/// The unknown that has an image in its row, or has the tasks that will put it there.
#[derive(Clone, Copy)]
enum Holder {
    /// The only caller to need the image so far. Keeping it there spares a row that nobody might share.
    Caller(UnknownId),
    /// An unknown whose row is the image.
    Image(UnknownId),
}

impl Agenda {
    pub fn bytes(&self) -> usize {
        self.tasks.capacity() * size_of::<Task>()
            + self.grown.capacity() * size_of::<(Caller, RowId, RowId)>()
            + self.images.capacity() * size_of::<(Image, Holder)>()
    }

    /// Queues the tasks by which new callers go on from their callee's whole row, and the callers in
    /// `grown` from the nodes that their callee's shared row has gained.
    pub fn add_returns(&mut self, unknowns: &mut Unknowns, context: Context<'_>) {
        while let Some((caller, callee)) = unknowns.new_callers.pop() {
            let Approximation { shared, own } = unknowns.row(callee);
            if !own.is_empty() {
                self.tasks
                    .push_back(Task::Return(caller, Returned::Own(callee)));
            }
            self.return_row(caller, *shared, RowId::EMPTY, unknowns, context);
        }
        // These come second, because a new caller among them has only just been given its callee's old row.
        while let Some((caller, row, old)) = self.grown.pop() {
            self.return_row(caller, row, old, unknowns, context);
        }
    }

    /// Makes `caller` go on from the nodes of `row`, except the subset `known`, which it has already handled.
    pub fn return_row(
        &mut self,
        mut caller: Caller,
        mut row: RowId,
        mut known: RowId,
        unknowns: &mut Unknowns,
        context: Context<'_>,
    ) {
        // Follow the chain of bases down to the first whose image exists. If only another caller holds that
        // image, it becomes an unknown of its own, which continues down the chain.
        let mut part = Some(row).filter(|row| {
            row.is_long()
                && caller.kind != CallerKind::Conjunction
                && context.chooses(Method::Images)
        });
        while let Some(base) = part.filter(|&part| part != known) {
            let image = Image {
                state: caller.next,
                row: base,
            };
            part = context.base(base);
            if let Some(finished) = context.store.image(image) {
                self.add_return(caller, row, [base, known]);
                let to = unknowns.representative(caller.id);
                return unknowns.inputs.send(Input::Row(finished), to);
            }
            let holder = match self.images.entry(image) {
                Occupied(entry) => entry.into_mut(),
                Vacant(entry) => {
                    entry.insert(Holder::Caller(caller.id));
                    continue;
                }
            };
            let (id, is_new) = match *holder {
                Holder::Caller(other) if other != caller.id => (unknowns.add(None), true),
                Holder::Caller(id) | Holder::Image(id) => (id, false),
            };
            if is_new {
                *holder = Holder::Image(id);
            }
            unknowns.include(caller.id, id);
            self.add_return(caller, row, [base, known]);
            if !is_new {
                return;
            }
            (caller.id, caller.kind) = (id, CallerKind::Image);
            (row, known) = (base, RowId::EMPTY);
        }
        self.add_return(caller, row, [known, RowId::EMPTY]);
    }

    fn add_return(&mut self, caller: Caller, row: RowId, known: [RowId; 2]) {
        if !known.contains(&row) {
            let ends = Returned::Row(row, known);
            self.tasks.push_back(Task::Return(caller, ends));
        }
    }
}
