//! Every path of an item once, shortest first, however many derivations it has.
//!
//! Paths are grown backward from their end, one edge at a time, so no two are the same. Each suffix carries
//! an Earley set: all the ways in which a derivation can go on to its left. The index gives the exact
//! length of the shortest completion, so a best-first search never follows a dead suffix, and its queue is
//! empty exactly when no paths are left.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::hash_map::Entry::{Occupied, Vacant};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::derivations::{Derivations, Last, Way};
use super::path::{Path, Step};
use super::shortest::check_printable;
use crate::budget::{Budget, Meter};
use crate::error::Result;
use crate::matrix::{Direction, Label, NodeId};

/// A position in `goals`.
type GoalId = usize;

/// The root goal, which is met when a path is complete.
const WHOLE_PATH: GoalId = 0;

/// An item that is predicted to end at some point of the path, with the continuations that wait to its left.
struct Goal<Item> {
    continuations: Vec<Continuation<Item>>,
    /// The fewest edges that the path needs besides those of the item.
    rest: u64,
}

/// What is left of a goal: a path of `before`, if there is one.
#[derive(Clone, Copy)]
struct Continuation<Item> {
    before: Option<Item>,
    goal: GoalId,
}

struct Suffix<Item> {
    /// The node that the suffix begins at.
    node: NodeId,
    length: u64,
    /// The suffix's first step, and the index in `suffixes` of the rest.
    next: Option<(Step, usize)>,
    continuations: Vec<Continuation<Item>>,
}

pub(crate) struct Enumeration<Item> {
    goals: Vec<Goal<Item>>,
    suffixes: Vec<Suffix<Item>>,
    /// Indexes into `suffixes`, ordered by the length of the shortest path with that suffix. Among equals
    /// the newest comes first, so that some path is finished soon.
    queue: BinaryHeap<(Reverse<u64>, usize)>,
    ways: FxHashMap<Item, Arc<[Way<Item>]>>,
    longest: u64,
    budget: Budget,
    meter: Meter,
}

/// What a suffix can be preceded by.
struct EarleySet<Item> {
    /// The goals predicted at this point. Older goals have ids below `first_goal`.
    goals: FxHashMap<Item, GoalId>,
    first_goal: GoalId,
    met: rustc_hash::FxHashSet<GoalId>,
    scans: Vec<(Label, Direction, Continuation<Item>, NodeId)>,
}

impl<Item: Copy + Eq + std::hash::Hash> Enumeration<Item> {
    /// The paths of `item` with at most `longest` edges.
    pub fn new(
        index: &impl Derivations<Item = Item>,
        item: Item,
        longest: u64,
        budget: &Budget,
    ) -> Self {
        let empty = Suffix {
            node: index.ends(item).1,
            length: 0,
            next: None,
            continuations: vec![Continuation {
                before: Some(item),
                goal: WHOLE_PATH,
            }],
        };
        let shortest = index.length(item);
        Self {
            goals: vec![Goal {
                continuations: Vec::new(),
                rest: 0,
            }],
            suffixes: vec![empty],
            queue: (shortest <= longest)
                .then_some((Reverse(shortest), 0))
                .into_iter()
                .collect(),
            ways: FxHashMap::default(),
            longest,
            budget: budget.clone(),
            meter: budget.meter(),
        }
    }

    /// The next path, shortest first. `index` must be the index that was passed to `new`.
    pub fn next(&mut self, index: &impl Derivations<Item = Item>) -> Result<Option<Path>> {
        while let Some((Reverse(length), suffix)) = self.queue.pop() {
            check_printable(length, &self.budget)?;
            let continuations = std::mem::take(&mut self.suffixes[suffix].continuations);
            let set = self.close(index, continuations)?;
            self.settle_rests(index, set.first_goal)?;
            self.branch(index, suffix, set.scans)?;
            if set.met.contains(&WHOLE_PATH) {
                let links = std::iter::successors(self.suffixes[suffix].next, |&(_, next)| {
                    self.suffixes[next].next
                });
                let steps = links.map(|(step, _)| step).collect();
                return Ok(Some(Path {
                    source: self.suffixes[suffix].node,
                    steps,
                }));
            }
        }
        Ok(None)
    }

    /// Earley's prediction and completion, up to the edges that can come next.
    fn close(
        &mut self,
        index: &impl Derivations<Item = Item>,
        mut pending: Vec<Continuation<Item>>,
    ) -> Result<EarleySet<Item>> {
        let mut set = EarleySet {
            goals: FxHashMap::default(),
            first_goal: self.goals.len(),
            met: Default::default(),
            scans: Vec::new(),
        };
        let mut expected: Vec<(Item, Continuation<Item>)> = Vec::new();
        loop {
            self.meter.work(1)?;
            if let Some((item, continuation)) = expected.pop() {
                self.meter.allocate(4 * size_of::<Continuation<Item>>())?;
                // An item that may be empty is stepped over here, so a new goal is never met at once.
                if index.length(item) == 0 {
                    pending.push(continuation);
                }
                match set.goals.entry(item) {
                    Occupied(known) => self.goals[*known.get()].continuations.push(continuation),
                    Vacant(new) => {
                        let goal = *new.insert(self.goals.len());
                        self.goals.push(Goal {
                            continuations: vec![continuation],
                            rest: u64::MAX,
                        });
                        for &Way { before, last } in self.ways_of(index, item)?.iter() {
                            let continuation = Continuation { before, goal };
                            match last {
                                Last::Nothing => pending.push(continuation),
                                Last::Item(last) => expected.push((last, continuation)),
                                Last::Edge(label, direction) => {
                                    let tail = before
                                        .map_or(index.ends(item).0, |before| index.ends(before).1);
                                    set.scans.push((label, direction, continuation, tail));
                                }
                            }
                        }
                    }
                }
            } else if let Some(Continuation { before, goal }) = pending.pop() {
                if let Some(item) = before {
                    expected.push((item, Continuation { before: None, goal }));
                } else if goal < set.first_goal && set.met.insert(goal) {
                    pending.extend(&self.goals[goal].continuations);
                }
            } else {
                return Ok(set);
            }
        }
    }

    fn ways_of(
        &mut self,
        index: &impl Derivations<Item = Item>,
        item: Item,
    ) -> Result<Arc<[Way<Item>]>> {
        if let Some(ways) = self.ways.get(&item) {
            return Ok(ways.clone());
        }
        let ways: Arc<[_]> = index.ways(item).into();
        self.meter.allocate(size_of_val(&*ways) + 64)?;
        self.budget.check()?;
        self.ways.insert(item, ways.clone());
        Ok(ways)
    }

    /// New goals may wait on each other, so their `rest` is a fixpoint of its own.
    fn settle_rests(
        &mut self,
        index: &impl Derivations<Item = Item>,
        first_goal: GoalId,
    ) -> Result<()> {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for goal in first_goal..self.goals.len() {
                let continuations = &self.goals[goal].continuations;
                self.meter.work(continuations.len())?;
                let rest = continuations
                    .iter()
                    .map(|&continuation| self.fewest_edges(index, continuation))
                    .min()
                    .unwrap_or(u64::MAX);
                changed |= std::mem::replace(&mut self.goals[goal].rest, rest) != rest;
            }
        }
        Ok(())
    }

    fn fewest_edges(
        &self,
        index: &impl Derivations<Item = Item>,
        continuation: Continuation<Item>,
    ) -> u64 {
        self.goals[continuation.goal]
            .rest
            .saturating_add(continuation.before.map_or(0, |item| index.length(item)))
    }

    /// Queues one longer suffix for each edge that can come before this one.
    fn branch(
        &mut self,
        index: &impl Derivations<Item = Item>,
        suffix: usize,
        mut scans: Vec<(Label, Direction, Continuation<Item>, NodeId)>,
    ) -> Result<()> {
        let (to, length) = (self.suffixes[suffix].node, self.suffixes[suffix].length + 1);
        let edge =
            |&(label, direction, _, tail): &(Label, Direction, Continuation<Item>, NodeId)| {
                (label, direction, tail)
            };
        scans
            .retain(|scan| length.saturating_add(self.fewest_edges(index, scan.2)) <= self.longest);
        scans.sort_by_key(|scan| Reverse(edge(scan)));
        for same_edge in scans.chunk_by(|a, b| edge(a) == edge(b)) {
            let (label, direction, node) = edge(&same_edge[0]);
            let continuations: Vec<_> = same_edge.iter().map(|scan| scan.2).collect();
            let fewest = continuations
                .iter()
                .map(|&continuation| self.fewest_edges(index, continuation))
                .min()
                .unwrap_or(0);
            self.meter
                .allocate(2 * size_of::<Suffix<Item>>() + size_of_val(&continuations[..]))?;
            self.queue
                .push((Reverse(length.saturating_add(fewest)), self.suffixes.len()));
            let next = Some((
                Step {
                    label,
                    direction,
                    to,
                },
                suffix,
            ));
            self.suffixes.push(Suffix {
                node,
                length,
                next,
                continuations,
            });
        }
        Ok(())
    }
}
