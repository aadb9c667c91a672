//! The inputs that each unknown has to merge into its row at its next turn.

use std::mem::replace;

use super::ids::{Each, UnknownId};
use crate::engine::closure::row_id::RowId;
use crate::matrix::RowBuf;

const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(super) enum Input {
    /// A finished row, or the shared row of an approximation.
    Row(RowId),
    /// The own nodes of an unknown, as they are when the input is read.
    Own(UnknownId),
    /// Nodes that were passed to `Inputs::offer`, by their index in `offers`.
    Offer(u32),
    /// The nodes that an included unknown has gained in this wave.
    Delta(DeltaId),
}

/// An index into the deltas of a wave.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct DeltaId(pub u32);

/// A linked list of inputs for each unknown. All lists are in one arena, which is cleared in each wave.
#[derive(Default)]
pub(super) struct Inputs {
    lists: Each<List>,
    /// Each input, with the index of the previous input in its list.
    arena: Vec<(Input, u32)>,
    offers: Vec<RowBuf>,
    offer_bytes: usize,
    /// The unknowns whose lists have become non-empty since this vector was last drained.
    pub due: Vec<UnknownId>,
}

#[derive(Clone, Copy)]
struct List {
    last: u32,
    /// The row that was sent last, kept to drop repeats: the parts of an unknown mostly send the same row.
    last_row: RowId,
}

impl Inputs {
    pub fn add_unknown(&mut self) {
        self.lists.push(List {
            last: NONE,
            last_row: RowId::EMPTY,
        });
    }

    /// Adds `input` to the list of `to`, unless it is the empty row or repeats the last row sent there.
    #[inline]
    pub fn send(&mut self, input: Input, to: UnknownId) {
        let list = &mut self.lists[to];
        let is_repeat = match input {
            Input::Row(row) => row == RowId::EMPTY || replace(&mut list.last_row, row) == row,
            Input::Own(_) | Input::Offer(_) | Input::Delta(_) => false,
        };
        if !is_repeat {
            if list.last == NONE {
                self.due.push(to);
            }
            let place = self.arena.len() as u32;
            self.arena.push((input, replace(&mut list.last, place)));
        }
    }

    #[inline]
    pub fn offer(&mut self, nodes: RowBuf, to: UnknownId) {
        if !nodes.is_empty() {
            self.send(Input::Offer(self.offers.len() as u32), to);
            self.offer_bytes += nodes.heap_bytes();
            self.offers.push(nodes);
        }
    }

    pub fn offered(&self, place: u32) -> &RowBuf {
        &self.offers[place as usize]
    }

    #[inline]
    pub fn of(&self, id: UnknownId) -> impl Iterator<Item = Input> {
        let at = |place: u32| self.arena.get(place as usize);
        std::iter::successors(at(self.lists[id].last), move |entry| at(entry.1))
            .map(|entry| entry.0)
    }

    /// Empties the list of an unknown.
    #[inline]
    pub fn clear(&mut self, id: UnknownId) {
        self.lists[id].last = NONE;
    }

    /// Moves the list of one unknown to another.
    pub fn forward(&mut self, from: UnknownId, to: UnknownId) {
        let mut place = self.lists[from].last;
        while let Some(&(input, before)) = self.arena.get(place as usize) {
            self.send(input, to);
            place = before;
        }
        self.clear(from);
    }

    /// Clears the arena. Every list must be empty by then.
    pub fn end_wave(&mut self) {
        debug_assert!(self.due.is_empty());
        self.arena.clear();
        self.offers.clear();
        self.offer_bytes = 0;
    }

    /// The rows that have been sent as inputs since the arena was last cleared.
    pub fn rows(&self) -> impl Iterator<Item = RowId> {
        self.arena.iter().filter_map(|entry| match entry.0 {
            Input::Row(row) => Some(row),
            _ => None,
        })
    }

    pub fn bytes(&self) -> usize {
        self.lists.bytes()
            + self.arena.capacity() * size_of::<(Input, u32)>()
            + self.offers.capacity() * size_of::<RowBuf>()
            + self.offer_bytes
    }
}
