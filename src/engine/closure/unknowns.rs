//! The rows that the fixpoint is still growing, and which of them is part of which.

use smallvec::SmallVec;

use crate::engine::components::for_each_component;
use crate::engine::product::Vertex;
use crate::matrix::{Accumulator, RowBuf};
use crate::rsm::StateId;

/// A position among the unknowns.
pub(super) type Id = u32;

/// A row that may still grow.
///
/// Whoever includes or calls it has seen all of `row` but `news`, or has a letter or a task that
/// says what to read.
#[derive(Default)]
pub(super) struct Unknown {
    pub row: RowBuf,
    /// The part of `row` that came in this wave.
    pub news: RowBuf,
    pub inbox: SmallVec<[Letter; 2]>,
    /// The unknowns whose rows are part of this one, as a set of their numbers.
    pub includes: RowBuf,
    pub includers: SmallVec<[Id; 4]>,
    pub callers: SmallVec<[Caller; 2]>,
    followers: usize,
}

/// What a row is about to gain. Any thread can work it out; only one applies it.
pub(super) struct Growth {
    pub new: RowBuf,
    /// The whole row to be, if there is so much news that a copy costs little more.
    grown: Option<RowBuf>,
    /// The leader that `new` is new to, and the length of its row then.
    against: (Id, usize),
}

impl Growth {
    /// Takes the nodes of `found` that a leader lacks.
    pub fn of(found: &mut Accumulator, leader: Id, unknown: &Unknown) -> Self {
        let row = unknown.row.as_row();
        let new = found.take_without(row);
        let is_much = new.as_row().cost() * 8 > row.cost().max(64);
        Self {
            grown: is_much.then(|| RowBuf::union(row, &new)),
            new,
            against: (leader, row.len()),
        }
    }

    pub fn heap_bytes(&self) -> usize {
        self.new.heap_bytes() + self.grown.as_ref().map_or(0, RowBuf::heap_bytes)
    }
}

/// Asks an unknown to take in another's row, or only its news.
#[derive(Clone, Copy)]
pub(super) struct Letter {
    pub from: Id,
    pub whole: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Caller {
    pub id: Id,
    pub next: StateId,
    pub kind: CallerKind,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum CallerKind {
    Single,
    /// An unknown of no vertex, which goes on from the call once for all the callers that include it.
    Deputy,
    /// What it makes of its callee's ends depends on its node, so it can have no deputy.
    Conjunct,
}

/// Unknowns that include each other have one row, which their *leader* holds for all of them.
pub(super) struct Unknowns {
    /// A deputy has none.
    pub vertices: Vec<Option<Vertex>>,
    pub all: Vec<Unknown>,
    leaders: Vec<Id>,
    /// As last ranked, a leader's level is above that of every leader that it includes.
    pub levels: Vec<u32>,
    /// Whether it is in `due`, or else waits its turn in the current wave.
    pub is_due: Vec<bool>,
    /// The leaders with letters or news, for the next wave.
    pub due: Vec<Id>,
    /// Callers that have to read their callee's row whole.
    pub rereads: Vec<(Caller, Id)>,
    /// The news of the last wave, until its callers have read it.
    pub old_news: Vec<RowBuf>,
    pub inclusions: usize,
    pub row_bytes: usize,
    ids: Accumulator,
}

impl Unknowns {
    pub fn new() -> Self {
        Self {
            vertices: Vec::new(),
            all: Vec::new(),
            leaders: Vec::new(),
            levels: Vec::new(),
            is_due: Vec::new(),
            due: Vec::new(),
            rereads: Vec::new(),
            old_news: Vec::new(),
            inclusions: 0,
            row_bytes: 0,
            ids: Accumulator::new(0),
        }
    }

    pub fn len(&self) -> Id {
        self.all.len() as Id
    }

    /// Roughly, with letters and news at their most.
    pub fn bytes(&self) -> usize {
        let each = size_of::<Unknown>() + size_of::<Vertex>() + 3 * size_of::<Id>();
        self.all.capacity() * each + self.inclusions * 4 * size_of::<Id>() + self.row_bytes * 3 / 2
    }

    pub fn add(&mut self, vertex: Option<Vertex>) -> Id {
        let id = self.len();
        self.vertices.push(vertex);
        self.all.push(Unknown::default());
        self.leaders.push(id);
        self.levels.push(0);
        self.is_due.push(false);
        self.ids.widen(id + 1);
        id
    }

    #[inline]
    pub fn leader(&self, mut id: Id) -> Id {
        while self.leaders[id as usize] != id {
            id = self.leaders[id as usize];
        }
        id
    }

    /// The leader's part of an unknown.
    #[inline]
    pub fn get(&self, id: Id) -> &Unknown {
        &self.all[self.leader(id) as usize]
    }

    /// Adds nodes to a row. If that has changed since `growth` was worked out, it is worked out again.
    pub fn grow(&mut self, id: Id, mut growth: Growth, scratch: &mut Accumulator) -> bool {
        let leader = self.leader(id);
        let unknown = &mut self.all[leader as usize];
        if growth.against != (leader, unknown.row.as_row().len()) {
            scratch.add(growth.new.as_row());
            growth = Growth::of(scratch, leader, unknown);
        }
        let Growth { new, grown, .. } = growth;
        let has_grown = !new.is_empty();
        self.row_bytes -= unknown.row.heap_bytes();
        match grown {
            Some(grown) => unknown.row = grown,
            None => unknown.row.extend(&new),
        }
        self.row_bytes += unknown.row.heap_bytes();
        if unknown.news.is_empty() {
            unknown.news = new;
        } else {
            unknown.news.extend(&new);
        }
        has_grown
    }

    /// Adds nodes between waves.
    pub fn offer(&mut self, id: Id, growth: Growth, scratch: &mut Accumulator) {
        if self.grow(id, growth, scratch) {
            self.make_due(self.leader(id));
        }
    }

    pub fn make_due(&mut self, leader: Id) {
        if !std::mem::replace(&mut self.is_due[leader as usize], true) {
            self.due.push(leader);
        }
    }

    /// Has `to` read the row of `from` whole in the next wave.
    pub fn send_whole(&mut self, from: Id, to: Id) {
        if from != to && !self.all[from as usize].row.is_empty() {
            self.all[to as usize]
                .inbox
                .push(Letter { from, whole: true });
            self.make_due(to);
        }
    }

    /// Makes the rows of `parts` part of the row of `id`, now and as they grow.
    pub fn include(&mut self, id: Id, parts: impl IntoIterator<Item = Id>) {
        let leader = self.leader(id);
        for part in parts {
            let part = self.leader(part);
            if part != leader {
                self.ids.insert(part);
            }
        }
        let new = self
            .ids
            .take_without(self.all[leader as usize].includes.as_row());
        self.all[leader as usize].includes.extend(&new);
        self.inclusions += new.as_row().len();
        new.as_row().for_each(|part| {
            self.all[part as usize].includers.push(leader);
            self.send_whole(part, leader);
        });
    }

    /// Has `caller` go on from the ends of `callee`, now and as they grow. The callers of a large
    /// cycle would all do the same, so those with the same next state get a deputy.
    pub fn subscribe(&mut self, mut caller: Caller, callee: Id) {
        let callee = self.leader(callee);
        let callers = &mut self.all[callee as usize].callers;
        let may_share = caller.kind != CallerKind::Conjunct;
        let alike = may_share
            .then(|| callers.iter().position(|other| other.next == caller.next))
            .flatten();
        match alike.map(|at| (at, callers[at])) {
            Some((_, other)) if other.kind == CallerKind::Deputy => {
                return self.include(caller.id, [other.id]);
            }
            Some((at, other)) => {
                callers.swap_remove(at);
                let deputy = self.add(None);
                [other.id, caller.id]
                    .into_iter()
                    .for_each(|id| self.include(id, [deputy]));
                (caller.id, caller.kind) = (deputy, CallerKind::Deputy);
            }
            None => {}
        }
        self.all[callee as usize].callers.push(caller);
        if !self.all[callee as usize].row.is_empty() {
            self.rereads.push((caller, callee));
        }
    }

    /// Makes one row of those of `members`, which are distinct leaders with equal final rows.
    /// The weightiest leads, since the readers of the others have to start over, and their
    /// followers are a step further from their leader.
    pub fn merge(&mut self, members: &[Id], scratch: &mut Accumulator) {
        let weight = |&id: &Id| {
            let unknown = &self.all[id as usize];
            unknown.includers.len() + unknown.callers.len() + unknown.followers
        };
        let Some(leader) = members.iter().copied().max_by_key(weight) else {
            return;
        };
        let followers = || members.iter().copied().filter(|&member| member != leader);
        followers().for_each(|follower| self.leaders[follower as usize] = leader);
        let (mut includers, mut callers) = (Vec::new(), Vec::new());
        for follower in followers() {
            let unknown = std::mem::take(&mut self.all[follower as usize]);
            self.row_bytes -= unknown.row.heap_bytes();
            scratch.add(unknown.row.as_row());
            self.all[leader as usize].followers += 1 + unknown.followers;
            self.all[leader as usize].inbox.extend(unknown.inbox);
            includers.extend(unknown.includers);
            callers.extend(unknown.callers);
        }
        // A merge unsettles the levels as a new inclusion does.
        self.inclusions += 1;
        self.offer(
            leader,
            Growth::of(scratch, leader, &self.all[leader as usize]),
            scratch,
        );
        if !self.all[leader as usize].inbox.is_empty() {
            self.make_due(leader);
        }
        self.keep_distinct_leaders(&mut includers, leader);
        includers
            .iter()
            .for_each(|&includer| self.send_whole(leader, includer));
        self.all[leader as usize].includers.extend(includers);
        callers
            .into_iter()
            .for_each(|caller| self.subscribe(caller, leader));
    }

    /// Merges every cycle of inclusions, and gives the leaders their levels anew.
    pub fn rank(&mut self, scratch: &mut Accumulator) {
        let (mut members, mut ends) = (Vec::new(), vec![0]);
        let includers = |id: Id| {
            self.all[id as usize]
                .includers
                .iter()
                .map(|&includer| self.leader(includer))
        };
        for_each_component(self.all.len(), includers, |component| {
            if self.leaders[component[0] as usize] == component[0] {
                members.extend(component);
                ends.push(members.len());
            }
        });
        for cycle in ends.windows(2).filter(|ends| ends[1] - ends[0] > 1) {
            self.merge(&members[cycle[0]..cycle[1]], scratch);
        }
        for id in 0..self.len() {
            self.leaders[id as usize] = self.leader(id);
        }
        self.levels.fill(0);
        self.inclusions = 0;
        let mut includers = Vec::new();
        for &id in members.iter().rev() {
            includers.clear();
            includers.extend(self.all[id as usize].includers.drain(..));
            self.keep_distinct_leaders(&mut includers, id);
            let above = self.levels[id as usize] + 1;
            for &includer in &includers {
                self.levels[includer as usize] = self.levels[includer as usize].max(above);
            }
            self.inclusions += includers.len();
            self.all[id as usize]
                .includers
                .extend_from_slice(&includers);
        }
    }

    fn keep_distinct_leaders(&mut self, ids: &mut Vec<Id>, except: Id) {
        ids.retain_mut(|id| {
            *id = self.leader(*id);
            *id != except && self.ids.insert(*id)
        });
        self.ids.clear();
    }
}
