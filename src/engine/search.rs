//! One language on one graph, searched from whichever end is cheaper.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::closure::{Attempt, Closure};
use super::diagonal::Diagonal;
use super::fuel::Fuel;
use super::product::{Compiled, Product};
use super::ranks::Ranks;
use super::seeds::Seeds;
use super::tuning::{Method, Tuning};
use super::witness::floods::Floods;
use super::witness::halves::Halves;
use super::witness::layers::Layers;
use super::witness::lengths::Lengths;
use super::witness::longest::Longest;
use crate::budget::{Budget, Meter};
use crate::error::Result;
use crate::grammar::TestId;
use crate::matrix::{Accumulator, Direction, LabelledMatrices, NodeId, RowBuf};
use crate::rsm::Machine;

/// With no end bound, the search runs backward if it then has this many times fewer seeds. Short of that,
/// forward is better: the estimate is rough, and the forward machine is already compiled.
const FAR_FEWER: usize = 64;

/// For more targets than this, reading their columns off all rows would cost too much.
const FEW_TARGETS: usize = 64;

/// A machine may be unrolled to this size however small the graph is, plus one state or transition for each
/// edge that it reads. Building it then costs no more than reading those edges.
const UNROLLED_SIZE: usize = 1 << 14;

/// With no end bound, the unrolled machine may be this many times larger, since the alternative is to run
/// Dijkstra's algorithm from every node.
const UNROLLED_FOR_ALL_PAIRS: usize = 32;

/// The nodes that paths may begin and end at. `None` means any.
#[derive(Clone, Debug, Default)]
pub(crate) struct Endpoints {
    pub from: Option<Vec<NodeId>>,
    pub to: Option<Vec<NodeId>>,
}

/// Makes the machine of the language or, backward, of its reverse.
type Compile = Box<dyn FnMut(Direction) -> Result<Compiled> + Send>;

/// The search for one language on one graph. It keeps its results, so the questions of a query share their
/// work.
pub(crate) struct Search {
    pub(super) graph: LabelledMatrices,
    pub(super) budget: Budget,
    pub(super) tuning: Tuning,
    compile: Compile,
    /// If set, the closures run the machines unrolled to this many edges.
    longest: Option<u32>,
    sides: [Option<Side>; 2],
    pub(super) ranks: Option<Ranks>,
    /// How many of the pairs asked about could not be decided from what was already known.
    pub(super) probed: usize,
}

/// The work done in one direction. Backward, sources and targets change places.
pub(crate) struct Side {
    pub(super) closure: Closure,
    pub(super) layers: Layers,
    pub(super) lengths: Lengths,
    pub(super) longest: Longest,
    pub(super) floods: Floods,
    /// Created when the length of a path is first asked for.
    pub(super) halves: Option<Halves>,
    /// The nodes whose row is not empty, once it has been worth finding them all.
    pub(super) domain: Option<(RowBuf, Meter)>,
    pub(super) walked_seeds: usize,
    /// The machine as it was compiled, if the product has it unrolled.
    rolled: Option<Arc<Machine>>,
    pub compile_time: Duration,
}

impl Endpoints {
    /// Sorts the nodes of each end, and drops repeats and ids that are not nodes of `graph`.
    pub fn within(mut self, graph: &LabelledMatrices) -> Self {
        for nodes in [&mut self.from, &mut self.to].into_iter().flatten() {
            nodes.retain(|&node| graph.has_node(node));
            nodes.sort_unstable();
            nodes.dedup();
        }
        self
    }

    /// The seeds of a search in `direction`, and the nodes that it may end at.
    pub(super) fn facing(self, direction: Direction) -> (Option<Vec<NodeId>>, Option<Vec<NodeId>>) {
        direction.order(self.from, self.to)
    }
}

impl Side {
    pub fn machine(&self) -> &Machine {
        self.rolled
            .as_ref()
            .unwrap_or(&self.closure.product().machine)
    }

    pub fn diagonals(&self) -> impl Iterator<Item = (TestId, &Diagonal)> {
        let diagonals = self.closure.product().diagonals.iter();
        diagonals.map(|(&test, diagonal)| (test, &**diagonal))
    }

    /// The names of the optional methods that it has chosen.
    pub fn methods(&self) -> impl Iterator<Item = &'static str> {
        self.closure.product().methods.chosen()
    }

    pub fn seeds(&self) -> usize {
        self.closure
            .finished_seeds
            .max(self.walked_seeds)
            .max(self.layers.seeds + self.lengths.seeds)
    }

    /// How many entries of the closure have been derived and stored.
    pub fn entries(&self) -> usize {
        self.closure.entries() + self.layers.entries() + self.lengths.entries()
    }
}

impl Search {
    pub fn new(
        graph: LabelledMatrices,
        tuning: Tuning,
        budget: &Budget,
        compile: impl FnMut(Direction) -> Result<Compiled> + Send + 'static,
    ) -> Self {
        Self {
            graph,
            budget: budget.clone(),
            tuning,
            compile: Box::new(compile),
            longest: None,
            sides: [None, None],
            ranks: None,
            probed: 0,
        }
    }

    /// A search whose pairs are those that a path of at most `longest` edges joins, if the machine is worth
    /// unrolling for these `ends`. The machine must have no conjunction.
    pub fn within(mut self, longest: u64, ends: &Endpoints) -> Result<Option<Self>> {
        let product = self.side(Direction::Forward)?.closure.product();
        let mut allowance = UNROLLED_SIZE + product.entries;
        if ends.from.is_none() && ends.to.is_none() {
            allowance *= UNROLLED_FOR_ALL_PAIRS;
        }
        let size = product.machine.unrolled_size(longest);
        let allowance = allowance.min(self.budget.limits().machine_size);
        Ok(size.filter(|&size| size <= allowance).map(|_| Self {
            longest: Some(longest as u32),
            sides: [None, None],
            ..self
        }))
    }

    /// The directions that have been searched.
    pub fn sides(&self) -> impl Iterator<Item = (Direction, &Side)> {
        std::iter::zip(Direction::BOTH, &self.sides)
            .filter_map(|(direction, side)| Some((direction, side.as_ref()?)))
    }

    pub fn side(&mut self, direction: Direction) -> Result<&mut Side> {
        Ok(match &mut self.sides[direction as usize] {
            Some(side) => side,
            vacant => {
                let started = Instant::now();
                let (mut compiled, mut rolled) = ((self.compile)(direction)?, None);
                if let Some(longest) = self.longest {
                    let unrolled = compiled.machine.unroll(longest, &mut self.budget.meter())?;
                    rolled = Some(std::mem::replace(&mut compiled.machine, Arc::new(unrolled)));
                }
                let product = Arc::new(Product::new(
                    compiled,
                    self.graph.clone(),
                    &self.tuning,
                    &self.budget,
                )?);
                vacant.insert(Side {
                    closure: Closure::new(product.clone(), self.tuning, &self.budget),
                    layers: Layers::new(product.clone(), &self.budget),
                    floods: Floods::new(product.clone(), &self.budget),
                    lengths: Lengths::new(product, self.tuning, &self.budget),
                    longest: Longest::new(self.budget.meter()),
                    halves: None,
                    domain: None,
                    walked_seeds: 0,
                    rolled,
                    compile_time: started.elapsed(),
                })
            }
        })
    }

    /// Searches from both ends by iterative deepening, until one direction has an answer.
    ///
    /// Both get the same fuel while it is small. Beyond that, a machine with calls gets more forward, since
    /// that work is part of what all pairs would take. A walk cannot be paused, so the forward turn then
    /// has fuel for a whole walk.
    pub(super) fn race<T>(
        &mut self,
        mut attempt: impl FnMut(&mut Self, Direction, Fuel) -> Result<Option<T>>,
    ) -> Result<T> {
        let product = self.side(Direction::Forward)?.closure.product();
        let (is_regular, one_walk) = (product.is_regular, product.one_walk());
        self.tuning.least_fuel.deepen(|fuel| {
            let ahead = match is_regular || fuel.more().more() < one_walk {
                true => fuel,
                false => fuel.max(one_walk).more(),
            };
            match attempt(self, Direction::Forward, ahead)? {
                None => attempt(self, Direction::Backward, fuel),
                answer => Ok(answer),
            }
        })
    }

    /// Works out the rows of `seeds`, which are nodes of the graph.
    ///
    /// A language can be far harder in one direction than in the other. So if a few targets cost more than
    /// one walk, they run by iterative deepening against all pairs forward, and whichever finishes first is
    /// used.
    pub(super) fn finish_rows(&mut self, direction: Direction, seeds: &[NodeId]) -> Result<()> {
        let closure = &mut self.side(direction)?.closure;
        let (product, is_forward) = (closure.product(), direction == Direction::Forward);
        let first = match is_forward || product.is_regular || seeds.len() > FEW_TARGETS {
            true => Fuel::UNLIMITED,
            false => product.one_walk(),
        };
        let product = product.clone();
        first.deepen(|fuel| {
            let is_finished = self.try_rows(direction, seeds, fuel)?
                || (product.methods.choose(Method::Columns)
                    && self.try_columns(seeds, fuel.more())?);
            Ok(is_finished.then_some(()))
        })
    }

    /// Tries to finish the rows of `seeds`, and returns whether the fuel was enough.
    pub(super) fn try_rows(
        &mut self,
        direction: Direction,
        seeds: &[NodeId],
        fuel: Fuel,
    ) -> Result<bool> {
        let attempt = self.side(direction)?.closure.solve(seeds, fuel)?;
        Ok(matches!(attempt, Attempt::Finished))
    }

    /// Tries to solve all pairs forward, and returns whether the fuel was enough. If so, the columns of
    /// `targets` are stored as their backward rows.
    fn try_columns(&mut self, targets: &[NodeId], fuel: Fuel) -> Result<bool> {
        let sources = self.starts(Direction::Forward, NodeId::FIRST, usize::MAX)?;
        self.side(Direction::Forward)?.closure.share();
        if !self.try_rows(Direction::Forward, &sources, fuel)? {
            return Ok(false);
        }
        let mut column = Accumulator::new(self.graph.node_bound());
        for &target in targets {
            self.budget.meter().work(sources.len())?;
            let forward = &self.side(Direction::Forward)?.closure;
            for &source in &sources {
                if forward.row(source).is_some_and(|row| row.contains(target)) {
                    column.insert(source);
                }
            }
            self.side(Direction::Backward)?
                .closure
                .learn(target, column.take())?;
        }
        Ok(true)
    }

    /// The direction in which to search between `ends`, which must be [`Endpoints::within`] the graph.
    pub(super) fn direction(&mut self, ends: &Endpoints) -> Result<Direction> {
        match (&ends.from, &ends.to) {
            (Some(_), None) => Ok(Direction::Forward),
            (None, Some(_)) => Ok(Direction::Backward),
            (Some(from), Some(to)) => self.race(|search, direction, fuel| {
                let seeds = direction.order(from, to).0;
                Ok(search
                    .try_rows(direction, seeds, fuel)?
                    .then_some(direction))
            }),
            (None, None) => {
                let product = self.side(Direction::Forward)?.closure.product();
                let sources = Seeds::new(None, product).estimate(&product.graph);
                let far_fewer = product.targets_estimate() * FAR_FEWER < sources;
                Ok(if far_fewer {
                    Direction::Backward
                } else {
                    Direction::Forward
                })
            }
        }
    }
}
