//! Whether paths exist, for many nodes or pairs at once.
//!
//! No one method is good everywhere. A short walk is best where the end is near, rows where many
//! questions share them, and [`Ranks`] where rows would be huge. So they run by iterative
//! deepening, and the cost is within a small factor of the best.

use super::closure::Attempt;
use super::fuel::Fuel;
use super::product::Pair;
use super::ranks::Ranks;
use super::search::Search;
use super::tuning::Method;
use super::walk::Walk;
use crate::error::Result;
use crate::matrix::{Accumulator, Direction, LabelledMatrices, NodeId, Row};

/// Up to this many questions are each answered on their own, since sharing work among fewer costs more to
/// set up than it saves.
const FEW: usize = 8;

/// The short walks stop once they have had this many more failures than successes.
const PATIENCE: usize = 8;

/// One end of the pairs counts as *fixed* if there are this many pairs for each distinct node at that end.
/// The rows of those nodes are then tried first, since each row spares that many walks.
const PAIRS_PER_FIXED_END: usize = 16;

/// Some pairs, and which of them are known to be joined.
struct Probes<'a> {
    pairs: &'a [Pair],
    joined: Vec<bool>,
    /// The positions of the pairs that are not decided yet.
    open: Vec<usize>,
}

impl Probes<'_> {
    #[inline]
    fn decide(&mut self, mut answer: impl FnMut(Pair) -> Option<bool>) {
        let Self {
            pairs,
            joined,
            open,
        } = self;
        open.retain(|&at| {
            answer(pairs[at])
                .map(|answer| joined[at] = answer)
                .is_none()
        });
    }

    fn try_decide(&mut self, mut answer: impl FnMut(Pair) -> Result<Option<bool>>) -> Result<()> {
        let mut outcome = Ok(());
        self.decide(|pair| match outcome {
            Ok(()) => answer(pair)
                .map_err(|error| outcome = Err(error))
                .ok()
                .flatten(),
            Err(_) => None,
        });
        outcome
    }

    /// The nodes at which searches for the open pairs would begin.
    fn seeds(&self, direction: Direction, graph: &LabelledMatrices) -> Vec<NodeId> {
        let mut seeds = Accumulator::new(graph.node_bound());
        for &(source, target) in self.open.iter().map(|&at| &self.pairs[at]) {
            seeds.insert(direction.order(source, target).0);
        }
        seeds.take().as_row().to_vec()
    }
}

impl Search {
    /// For each pair, whether a path joins it. The ids need not be nodes of the graph. `nullable` says
    /// whether the empty path may match.
    pub fn connected(&mut self, pairs: &[Pair], nullable: bool) -> Result<Vec<bool>> {
        if let Some(joined) = self.decide_by_one_row(pairs) {
            return Ok(joined);
        }
        let mut probes = Probes {
            pairs,
            joined: vec![false; pairs.len()],
            open: (0..pairs.len()).collect(),
        };
        self.decide_by_what_is_known(&mut probes, nullable);
        let is_reflexive = nullable && self.side(Direction::Forward)?.diagonals().next().is_none();
        let graph = &self.graph;
        probes.decide(|(source, target)| {
            let are_nodes = graph.has_node(source) && graph.has_node(target);
            (!are_nodes || (is_reflexive && source == target)).then_some(are_nodes)
        });
        self.probed += probes.open.len();
        if self.probed > FEW && !probes.open.is_empty() {
            self.tuning.least_fuel.deepen(|fuel| {
                self.take_turns(&mut probes, fuel, nullable)?;
                Ok(probes.open.is_empty().then_some(()))
            })?;
        }
        probes.try_decide(|(source, target)| self.connects(source, target).map(Some))?;
        Ok(probes.joined)
    }

    /// One round of iterative deepening, which gives each method `fuel` for each pair. Rows also get the
    /// fuel of the pairs of earlier calls, whose work the rows would have spared.
    fn take_turns(&mut self, probes: &mut Probes<'_>, fuel: Fuel, nullable: bool) -> Result<()> {
        let allowance = Fuel(fuel.0.saturating_mul(self.probed));
        let ends =
            Direction::BOTH.map(|direction| (direction, probes.seeds(direction, &self.graph)));
        let fixed = (ends.into_iter().min_by_key(|(_, seeds)| seeds.len()))
            .filter(|(_, seeds)| seeds.len() * PAIRS_PER_FIXED_END <= probes.open.len());
        let mut others = Direction::BOTH.to_vec();
        if let Some((direction, seeds)) = fixed {
            if self.try_rows(direction, &seeds, allowance)? {
                self.decide_by_what_is_known(probes, nullable);
                return Ok(());
            }
            others = vec![direction.reversed()];
        }
        // Prefer the direction with more solved seeds: its rows serve later pairs too, and both would cost
        // double.
        let solved = |direction| {
            self.sides()
                .find(|side| side.0 == direction)
                .map(|side| side.1.seeds())
        };
        others.sort_by_key(|&direction| std::cmp::Reverse(solved(direction)));
        self.decide_near_ends(probes, fuel)?;
        if self.ranks.is_none() && !probes.open.is_empty() {
            self.rank_if_it_pays(probes, others[0], allowance)?;
            self.decide_by_what_is_known(probes, nullable);
        }
        for direction in others {
            if self.try_rows(direction, &probes.seeds(direction, &self.graph), allowance)? {
                break;
            }
        }
        self.decide_by_what_is_known(probes, nullable);
        Ok(())
    }

    /// Works out the ranks, unless the rows in `direction` cost no more. Ranks decide whether a node
    /// is on a cycle, but only half of the other pairs.
    fn rank_if_it_pays(
        &mut self,
        probes: &Probes<'_>,
        direction: Direction,
        allowance: Fuel,
    ) -> Result<()> {
        let product = self.side(Direction::Forward)?.closure.product().clone();
        let ranking = Fuel(Ranks::cost(&product));
        let is_loop = |&at: &usize| probes.pairs[at].0 == probes.pairs[at].1;
        if allowance > ranking
            && (probes.open.iter().all(is_loop)
                || !self.try_rows(direction, &probes.seeds(direction, &self.graph), ranking)?)
            && product.methods.choose(Method::Ranks)
        {
            self.ranks = Some(Ranks::new(&product, &self.budget)?);
        }
        Ok(())
    }

    /// The answers, if all the pairs share an end whose row is known.
    fn decide_by_one_row(&self, pairs: &[Pair]) -> Option<Vec<bool>> {
        self.sides().find_map(|(direction, side)| {
            let facing = pairs
                .iter()
                .map(|&(source, target)| direction.order(source, target));
            let (seed, _) = facing.clone().next()?;
            let is_shared = self.graph.has_node(seed) && facing.clone().all(|pair| pair.0 == seed);
            let row = is_shared.then(|| side.closure.row(seed))??;
            Some(facing.map(|(_, end)| row.contains(end)).collect())
        })
    }

    fn decide_by_what_is_known(&self, probes: &mut Probes<'_>, nullable: bool) {
        let bound = self.graph.node_bound();
        for (direction, side) in self.sides() {
            let mut last: Option<(NodeId, Option<Row<'_>>)> = None;
            probes.decide(|(source, target)| {
                let (seed, end) = direction.order(source, target);
                if last.is_none_or(|(before, _)| before != seed) {
                    last = Some((
                        seed,
                        (seed < bound).then(|| side.closure.row(seed)).flatten(),
                    ));
                }
                Some(last?.1?.contains(end))
            });
        }
        if let Some(ranks) = &self.ranks {
            probes.decide(|(source, target)| {
                let tells = source.max(target) < bound && !(nullable && source == target);
                tells.then(|| ranks.connects((source, target))).flatten()
            });
        }
    }

    /// Tries a short search for one pair after another, for as long as most of them find a path.
    fn decide_near_ends(&mut self, probes: &mut Probes<'_>, fuel: Fuel) -> Result<()> {
        let (mut walk, mut patience) = (Walk::new(&self.budget), PATIENCE);
        let product = self.side(Direction::Forward)?.closure.product().clone();
        probes.try_decide(|(source, target)| {
            if patience == 0 || !product.methods.choose(Method::NearEnds) {
                return Ok(None);
            }
            let mut answer = walk.finds(&product, &[source], fuel, |end| end == target)?;
            if answer.is_none() && !product.is_regular {
                answer = self.try_to_connect(Direction::Forward, (source, target), fuel)?;
            }
            patience = if answer == Some(true) {
                patience + 1
            } else {
                patience - 1
            };
            Ok(answer)
        })
    }

    /// Whether a path joins two nodes of the graph. It searches from both ends by iterative deepening, so
    /// the cost is about that of the cheaper direction, and less if the two nodes are near each other.
    pub(super) fn connects(&mut self, source: NodeId, target: NodeId) -> Result<bool> {
        let known = self.sides().find_map(|(direction, side)| {
            let (seed, end) = direction.order(source, target);
            Some(side.closure.row(seed)?.contains(end))
        });
        known.map_or_else(
            || {
                self.race(|search, direction, fuel| {
                    search.try_to_connect(direction, (source, target), fuel)
                })
            },
            Ok,
        )
    }

    fn try_to_connect(
        &mut self,
        direction: Direction,
        pair: Pair,
        fuel: Fuel,
    ) -> Result<Option<bool>> {
        let (seed, end) = direction.order(pair.0, pair.1);
        self.try_row(direction, seed, fuel, |row| row.contains(end))
    }

    /// Applies `test` to the row of `seed`. If the fuel runs out, the result is true if `test` holds for
    /// the part found so far, and otherwise `None`.
    pub(super) fn try_row(
        &mut self,
        direction: Direction,
        seed: NodeId,
        fuel: Fuel,
        test: impl Fn(Row<'_>) -> bool,
    ) -> Result<Option<bool>> {
        let closure = &mut self.side(direction)?.closure;
        Ok(match closure.solve(&[seed], fuel)? {
            Attempt::Finished => closure.row(seed).map(test),
            Attempt::OutOfFuel(found) => test(found.as_row()).then_some(true),
        })
    }

    /// For each seed, whether a path in `direction` begins there. The seeds need not be nodes of the graph.
    pub fn lead_anywhere(&mut self, direction: Direction, seeds: &[NodeId]) -> Result<Vec<bool>> {
        if let Some((domain, _)) = &self.side(direction)?.domain {
            return Ok(seeds
                .iter()
                .map(|&seed| domain.as_row().contains(seed))
                .collect());
        }
        let pairs: Vec<_> = seeds.iter().map(|&seed| (seed, seed)).collect();
        let mut probes = Probes {
            pairs: &pairs,
            joined: vec![false; pairs.len()],
            open: (0..pairs.len())
                .filter(|&at| self.graph.has_node(seeds[at]))
                .collect(),
        };
        let (mut walk, side) = (Walk::new(&self.budget), self.side(direction)?);
        let product = side.closure.product().clone();
        side.walked_seeds += probes.open.len();
        let least_fuel = self.tuning.least_fuel;
        probes.try_decide(|(seed, _)| walk.finds(&product, &[seed], least_fuel, |_| true))?;
        // One walk back from all ends finds every node that leads to one, but only without calls.
        let mut fuel = Fuel::UNLIMITED;
        if product.is_regular {
            fuel = Fuel(product.entries);
        }
        if probes.open.len() > FEW
            && !self.try_rows(direction, &probes.seeds(direction, &self.graph), fuel)?
        {
            let ends = self.starts(direction.reversed(), NodeId::FIRST, usize::MAX)?;
            let (domain, mut memory) = (
                self.image(direction.reversed(), &ends)?,
                self.budget.meter(),
            );
            memory.hold(domain.heap_bytes())?;
            self.side(direction)?.domain = Some((domain, memory));
            return self.lead_anywhere(direction, seeds);
        }
        least_fuel.deepen(|fuel| {
            probes.try_decide(|(seed, _)| {
                self.try_row(direction, seed, fuel, |row| !row.is_empty())
            })?;
            Ok(probes.open.is_empty().then_some(()))
        })?;
        Ok(probes.joined)
    }
}
