//! The rows that the fixpoint is still growing, and which of them is part of which.

use smallvec::SmallVec;

use super::approximation::Approximation;
use super::ids::{Each, UnknownId};
use super::inputs::{DeltaId, Input, Inputs};
use crate::components::for_each_component;
use crate::engine::closure::row_id::RowId;
use crate::engine::product::Vertex;
use crate::engine::tuning::{Method, Methods};
use crate::matrix::{Row, RowBuf};
use crate::rsm::StateId;

/// A row that may still grow. It is the row of a vertex, or an image, which goes on from a call once for
/// all the callers that include it.
///
/// Invariant: each includer has all of `row` in its own row or among its inputs, and each caller has gone
/// on from all of `row` or has a task to do so.
#[derive(Default)]
pub(super) struct Unknown {
    pub row: Approximation,
    /// The unknowns whose rows include this row, perhaps with repeats.
    pub includers: SmallVec<[UnknownId; 4]>,
    pub callers: SmallVec<[Caller; 1]>,
    /// How many other unknowns this one represents.
    members: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Caller {
    pub id: UnknownId,
    pub next: StateId,
    pub kind: CallerKind,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum CallerKind {
    Vertex,
    Image,
    /// The result of a conjunction depends on its node as well as its callee's ends, so it shares no image.
    Conjunction,
}

/// All the unknowns, with a union-find structure over them. Unknowns that include each other are a strongly
/// connected *component*. They have one row, which their *representative* holds; the [`Unknown`] of each
/// other member is empty.
#[derive(Default)]
pub(super) struct Unknowns {
    /// The vertex of each unknown, or `None` for an image.
    pub vertices: Each<Option<Vertex>>,
    pub all: Each<Unknown>,
    representatives: Each<UnknownId>,
    /// Topological levels. As of the last ranking, a representative's level is above the level of every
    /// unknown that it includes.
    pub levels: Each<u32>,
    /// The pending inputs. Only representatives have any.
    pub inputs: Inputs,
    /// What the last wave added to the own nodes of unknowns, until their callers have read it.
    pub deltas: Vec<RowBuf>,
    /// New callers, each with its callee, that have yet to go on from the callee's whole row.
    pub new_callers: Vec<(Caller, UnknownId)>,
    /// How many entries the lists of includers have, and one for each merge since the last ranking.
    pub inclusions: usize,
    pub ranked: Ranked,
    /// The bytes that the rows of the unknowns take on the heap.
    pub row_bytes: usize,
    is_listed: Each<bool>,
}

/// The counters as they stood when the levels were last computed.
#[derive(Default)]
pub(super) struct Ranked {
    pub inclusions: usize,
    /// The steps that the current workers had taken by then.
    pub steps: usize,
}

impl Unknowns {
    pub fn len(&self) -> usize {
        self.all.values().len()
    }

    pub fn ids(&self) -> impl Iterator<Item = UnknownId> + Clone + use<> {
        (0..self.len() as u32).map(UnknownId)
    }

    /// An estimate of the memory that the unknowns take, assuming that their deltas are as large as their rows.
    pub fn bytes(&self) -> usize {
        self.all.bytes()
            + self.vertices.bytes()
            + 2 * self.levels.bytes()
            + self.inputs.bytes()
            + self.deltas.capacity() * size_of::<RowBuf>()
            + self.inclusions * 2 * size_of::<UnknownId>()
            + 2 * self.row_bytes
    }

    pub fn add(&mut self, vertex: Option<Vertex>) -> UnknownId {
        let id = UnknownId(self.len() as u32);
        self.vertices.push(vertex);
        self.all.push(Unknown::default());
        self.representatives.push(id);
        self.levels.push(0);
        self.inputs.add_unknown();
        self.is_listed.push(false);
        id
    }

    #[inline]
    pub fn representative(&self, mut id: UnknownId) -> UnknownId {
        while self.representatives[id] != id {
            id = self.representatives[id];
        }
        id
    }

    #[inline]
    pub fn row(&self, id: UnknownId) -> &Approximation {
        &self.all[self.representative(id)].row
    }

    #[inline]
    pub fn delta(&self, at: DeltaId) -> Row<'_> {
        self.deltas[at.0 as usize].as_row()
    }

    /// Sends the whole row of `from` to `to` as input. Both are representatives.
    #[inline]
    pub fn send_all(&mut self, from: UnknownId, to: UnknownId) {
        debug_assert!([from, to].iter().all(|&id| self.representatives[id] == id));
        let Approximation { shared, own } = &self.all[from].row;
        self.inputs.send(Input::Row(*shared), to);
        if !own.is_empty() {
            self.inputs.send(Input::Own(from), to);
        }
    }

    #[inline]
    pub fn offer(&mut self, id: UnknownId, Approximation { shared, own }: Approximation) {
        let to = self.representative(id);
        self.inputs.send(Input::Row(shared), to);
        self.inputs.offer(own, to);
    }

    /// The stored rows that the unknowns hold or have among their inputs, which a sweep must keep.
    pub fn held_rows(&self) -> impl Iterator<Item = RowId> {
        let held = self.all.values().iter().map(|unknown| unknown.row.shared);
        held.chain(self.inputs.rows())
    }

    /// Makes the row of `part` part of the row of `id`, now and as it grows.
    #[inline]
    pub fn include(&mut self, id: UnknownId, part: UnknownId) {
        let (id, part) = (self.representative(id), self.representative(part));
        if id != part {
            self.all[part].includers.push(id);
            self.inclusions += 1;
            self.send_all(part, id);
        }
    }

    /// Makes `caller` go on from the ends of `callee`, now and as they grow. The callers of a large
    /// component would all repeat the same work, so callers with the same next state share an image.
    pub fn subscribe(&mut self, mut caller: Caller, callee: UnknownId, methods: &Methods) {
        let callee = self.representative(callee);
        let callers = &mut self.all[callee].callers;
        let is_alike = |other: &Caller| other.next == caller.next;
        let may_share = caller.kind != CallerKind::Conjunction;
        if let Some(at) = may_share
            .then(|| callers.iter().position(is_alike))
            .flatten()
            && methods.choose(Method::SharedCalls)
        {
            let other = callers[at];
            if other.kind == CallerKind::Image {
                return self.include(caller.id, other.id);
            }
            callers.swap_remove(at);
            let image = self.add(None);
            self.include(other.id, image);
            self.include(caller.id, image);
            (caller.id, caller.kind) = (image, CallerKind::Image);
        }
        self.all[callee].callers.push(caller);
        if !self.all[callee].row.is_empty() {
            self.new_callers.push((caller, callee));
        }
    }

    /// Makes one component of `members`, which are distinct representatives whose rows will be equal. The
    /// one with the most includers, callers and members stays the representative (union by size), since the
    /// readers of the others have to start over, and their members end up a step further from the root.
    pub fn merge(&mut self, members: &[UnknownId], methods: &Methods) {
        let weight = |&id: &UnknownId| {
            let unknown = &self.all[id];
            unknown.includers.len() + unknown.callers.len() + unknown.members as usize
        };
        let Some(chosen) = members.iter().copied().max_by_key(weight) else {
            return;
        };
        let others = || members.iter().copied().filter(|&member| member != chosen);
        others().for_each(|other| self.representatives[other] = chosen);
        let (mut includers, mut callers) = (Vec::new(), Vec::new());
        for other in others() {
            let unknown = std::mem::take(&mut self.all[other]);
            self.row_bytes -= unknown.row.own.heap_bytes();
            self.offer(chosen, unknown.row);
            self.all[chosen].members += 1 + unknown.members;
            self.inputs.forward(other, chosen);
            includers.extend(unknown.includers);
            callers.extend(unknown.callers);
        }
        self.inclusions += 1;
        self.keep_distinct_representatives(&mut includers, chosen);
        for &includer in &includers {
            self.send_all(chosen, includer);
        }
        self.all[chosen].includers.extend(includers);
        for caller in callers {
            self.subscribe(caller, chosen, methods);
        }
    }

    /// Merges every cycle of inclusions, and gives the representatives their levels anew.
    pub fn rank(&mut self, methods: &Methods) {
        let (mut members, mut ends) = (Vec::new(), vec![0]);
        let includers = |id| {
            let includers = self.all[UnknownId(id)].includers.iter();
            includers.map(|&includer| self.representative(includer).0)
        };
        for_each_component(self.len(), includers, |component| {
            if self.representatives[UnknownId(component[0])].0 == component[0] {
                members.extend(component.iter().copied().map(UnknownId));
                ends.push(members.len());
            }
        });
        for cycle in ends.windows(2).filter(|ends| ends[1] - ends[0] > 1) {
            self.merge(&members[cycle[0]..cycle[1]], methods);
        }
        for id in self.ids() {
            (self.representatives[id], self.levels[id]) = (self.representative(id), 0);
        }
        self.inclusions = 0;
        let mut includers = Vec::new();
        for &id in members.iter().rev() {
            includers.clear();
            includers.extend(self.all[id].includers.drain(..));
            self.keep_distinct_representatives(&mut includers, id);
            let above = self.levels[id] + 1;
            for &includer in &includers {
                self.levels[includer] = self.levels[includer].max(above);
            }
            self.inclusions += includers.len();
            self.all[id].includers.extend_from_slice(&includers);
        }
    }

    fn keep_distinct_representatives(&mut self, ids: &mut Vec<UnknownId>, except: UnknownId) {
        ids.retain_mut(|id| {
            *id = self.representative(*id);
            *id != except && !std::mem::replace(&mut self.is_listed[*id], true)
        });
        ids.iter().for_each(|&id| self.is_listed[id] = false);
    }
}
