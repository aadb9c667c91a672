//! How many matches a rule or closure has.
//!
//! Nothing cheap tells how far a path leads, so short searches *probe* it from a few nodes: those of
//! the sample if an end is bound, and otherwise nodes that have an edge with which it can begin.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::estimate::{Estimate, SAMPLE_ROWS, Sampled, draw};
use super::triples::{TYPICAL_DEGREE, graphs_of};
use crate::error::Result;
use crate::matrix::{Direction, NodeId, Row};
use crate::paths::{Solver, SolverKey};
use crate::solutions::{Batch, Id, UNBOUND, VarSet};
use crate::sparql::algebra::{Operand, Path};
use crate::sparql::context::Context;

/// This many nodes are probed for one estimate.
const PROBES: usize = 8;

/// The steps that one probe may take. More would give better plans, at a price that the smallest
/// queries would feel.
const PROBE_STEPS: usize = 2048;

/// After this many probes of one estimate have run out of steps, the others are taken to do so too.
const MOST_UNFINISHED: usize = 2;

/// A path that leads too far to be probed is taken to reach this share of all its ends.
const FAR_REACH: f64 = 0.25;

/// Rows that cover this share of a path's starts are taken to include the few starts that reach
/// far.
const MANY_STARTS: f64 = 0.125;

pub(super) struct Prober {
    context: Rc<Context>,
    relations: RefCell<FxHashMap<SolverKey, Rc<Relation>>>,
    /// The probes that have run out of steps. The engine itself remembers those that have finished.
    unfinished: RefCell<FxHashSet<(SolverKey, Direction, NodeId)>>,
}

/// An estimate of all the pairs of a path in one graph.
#[derive(Default)]
struct Relation {
    pairs: f64,
    /// How many sources and how many targets the path has.
    ends: [f64; 2],
    sample: Vec<[Id; 2]>,
}

/// What the probe from one node has found.
struct Probe {
    /// How many ends the node reaches or, if the far end is bound, 1 or 0 for whether it reaches
    /// that end.
    count: f64,
    ends: Vec<NodeId>,
}

impl Prober {
    pub fn new(context: &Rc<Context>) -> Self {
        Self {
            context: context.clone(),
            relations: RefCell::default(),
            unfinished: RefCell::default(),
        }
    }

    /// The rows after joining with a path, if all its matches are listed.
    pub fn joined(&self, path: Path, before: &Estimate) -> Result<Estimate> {
        let Operand::Term(graph) = path.graph else {
            return Ok(before.joined(&self.in_named_graphs(path)));
        };
        let preference = |end| match before.sampled(end) {
            Sampled::Constant(_) => 2,
            Sampled::Terms(_) => 1,
            Sampled::Free | Sampled::Unknown => 0,
        };
        let (direction, solver) = match (
            path.ends.map(preference),
            self.context.solver_of(path, graph)?,
        ) {
            (_, None) => return Ok(before.joined(&Estimate::unsampled(0.0, variables(path)))),
            ([0, 0], Some(solver)) => {
                return Ok(before.joined(&self.relation(path, graph, &solver)?.estimate(path)));
            }
            ([source, target], Some(solver)) => {
                (Direction::BOTH[usize::from(target > source)], solver)
            }
        };
        let (near, far) = direction.order(path.ends[0], path.ends[1]);
        let (seeds, targets) = (before.sampled(near), before.sampled(far));
        let len = before.sample.len();
        let rows = Vec::from_iter((0..len.min(PROBES)).map(|at| at * len / len.min(PROBES)));
        let ends = self.end_counts(path, graph, &solver, direction)?;
        let asked = rows
            .iter()
            .map(|&row| (seeds.at(row).unwrap_or(UNBOUND), targets.at(row)));
        let is_exact = before.is_exact && rows.len() == len;
        let is_aside = !is_exact && near.variable().is_some();
        let probes = self.probe_all(path, (graph, &solver), direction, asked, is_aside)?;
        let counts = Vec::from_iter(probes.iter().map(|probe| probe.count));
        let mut fan_out = counts.iter().sum::<f64>() / rows.len() as f64;
        if !is_exact {
            fan_out = fan_out.max(0.5 / rows.len() as f64);
        }
        if let Operand::Variable(near) = near
            && targets.is_free()
            && before.distinct(near) > (PROBES as f64).max(MANY_STARTS * ends[0])
        {
            let pairs = self.relation(path, graph, &solver)?.pairs;
            fan_out = fan_out.max(pairs / before.distinct(near).max(ends[0]));
        }
        if matches!(targets, Sampled::Unknown) {
            fan_out = fan_out.min(0.5);
        }
        let draws = draw(&counts, is_exact);
        let mut drawn = Vec::from_iter(draws.iter().map(|&(at, _)| rows[at] as u32));
        if draws.is_empty() {
            drawn.extend(0..len as u32);
        }
        let mut after = before.extended(fan_out, &drawn, &variables(path));
        if let (Operand::Variable(far), true) = (far, targets.is_free()) {
            let end = |&(at, share): &(usize, f64)| {
                let ends = &probes[at].ends;
                ends.get((share * ends.len() as f64) as usize)
                    .map_or(UNBOUND, |end| end.0)
            };
            after.bind(far, Some(draws.iter().map(end).collect()));
            after.limit_distinct(far, ends[1]);
        }
        Ok(after)
    }

    /// How many nodes the path can begin at in `direction`, and how many it can end at.
    fn end_counts(
        &self,
        path: Path,
        graph: Id,
        solver: &Solver,
        direction: Direction,
    ) -> Result<[f64; 2]> {
        let nodes = self
            .context
            .graphs
            .get(graph)
            .map_or(0, |graph| graph.node_count());
        let counts = solver.search().end_counts(direction)?;
        Ok(counts.map(|count| if path.is_nullable { nodes } else { count } as f64))
    }

    fn relation(&self, path: Path, graph: Id, solver: &Solver) -> Result<Rc<Relation>> {
        let key = path.solver_key(graph);
        if let Some(known) = self.relations.borrow().get(&key) {
            return Ok(known.clone());
        }
        let starts = solver.search().end_counts(Direction::Forward)?;
        // The side with more nodes has the shorter rows, which differ less from each other.
        let first = Direction::BOTH[usize::from(starts[1] > 2 * starts[0])];
        let mut relation = Relation {
            pairs: f64::INFINITY,
            ends: self.end_counts(path, graph, solver, Direction::Forward)?,
            sample: Vec::new(),
        };
        for direction in [first, first.reversed()] {
            let seeds = solver.search().typical_starts(direction, PROBES)?;
            let asked = seeds.iter().map(|seed| (seed.0, None));
            let probes = self.probe_all(path, (graph, solver), direction, asked, true)?;
            let counts = Vec::from_iter(probes.iter().map(|probe| probe.count));
            let reach = counts.iter().sum::<f64>() / seeds.len().max(1) as f64;
            let empty_paths = if path.is_nullable {
                relation.ends[0]
            } else {
                0.0
            };
            let pairs =
                starts[direction as usize] as f64 * reach.max(0.5 / PROBES as f64) + empty_paths;
            if pairs < relation.pairs {
                let pair = |(at, share): (usize, f64)| {
                    let ends = &probes[at].ends;
                    let end = ends.get((share * ends.len() as f64) as usize)?;
                    Some(direction.order(seeds[at].0, end.0).into())
                };
                (relation.pairs, relation.sample) = (
                    pairs,
                    draw(&counts, false).into_iter().filter_map(pair).collect(),
                );
            }
            let unfinished = self.unfinished.borrow();
            if !seeds
                .iter()
                .any(|&seed| unfinished.contains(&(key, direction, seed)))
            {
                break;
            }
        }
        let relation = Rc::new(relation);
        self.relations.borrow_mut().insert(key, relation.clone());
        Ok(relation)
    }

    /// Probes from each seed in `asked`, which comes with its target if the far end is bound.
    /// `is_aside` keeps the probes out of the seeds that `explain` counts.
    fn probe_all(
        &self,
        path: Path,
        (graph, solver): (Id, &Solver),
        direction: Direction,
        asked: impl Iterator<Item = (Id, Option<Id>)>,
        is_aside: bool,
    ) -> Result<Vec<Probe>> {
        let (mut search, mut unfinished) = (solver.search(), self.unfinished.borrow_mut());
        let far_reach =
            (FAR_REACH * search.end_counts(direction)?[1] as f64).max(PROBE_STEPS as f64 / 8.0);
        let (mut probes, mut failures) = (Vec::new(), 0);
        for (seed, target) in asked {
            let key = (path.solver_key(graph), direction, NodeId(seed));
            let is_hopeless = failures >= MOST_UNFINISHED || unfinished.contains(&key);
            let found = |row: Row<'_>| match target {
                Some(target) => (f64::from(row.contains(NodeId(target))), Vec::new()),
                None => (row.len() as f64, row.spread(SAMPLE_ROWS)),
            };
            let probed = match is_hopeless {
                true => None,
                false => search
                    .probe(direction, NodeId(seed), PROBE_STEPS, is_aside)?
                    .map(found),
            };
            let (count, ends) = probed.unwrap_or_else(|| {
                failures += 1;
                unfinished.insert(key);
                (if target.is_some() { 0.5 } else { far_reach }, Vec::new())
            });
            // The empty path joins even a term outside the graph to itself.
            let least = f64::from(path.is_nullable && target.is_none_or(|target| target == seed));
            probes.push(Probe {
                count: count.max(least),
                ends,
            });
        }
        Ok(probes)
    }

    /// Estimates a path under `GRAPH ?g` from the sizes of the graphs alone, since setting up a
    /// search in each sampled graph would cost too much.
    fn in_named_graphs(&self, path: Path) -> Estimate {
        let graphs = &self.context.graphs;
        let sizes =
            Vec::from_iter(graphs_of(graphs, None).map(|(_, graph)| graph.node_count() as f64));
        let nodes = sizes.iter().sum::<f64>() / sizes.len().max(1) as f64;
        let constants = path
            .ends
            .iter()
            .filter(|end| end.variable().is_none())
            .count();
        let in_one = TYPICAL_DEGREE * nodes.max(1.0).powi(1 - constants as i32);
        let mut all = Estimate::unsampled(graphs.named.len() as f64 * in_one, variables(path));
        for end in path.ends.iter().filter_map(|end| end.variable()) {
            all.limit_distinct(end, graphs.named.len() as f64 * nodes);
        }
        path.graph
            .variable()
            .inspect(|&name| all.limit_distinct(name, graphs.named.len() as f64));
        all
    }
}

impl Relation {
    fn estimate(&self, path: Path) -> Estimate {
        let is_loop = path.ends[0] == path.ends[1];
        let rows = if is_loop {
            self.ends[0].sqrt()
        } else {
            self.pairs
        };
        let mut estimate = Estimate::unsampled(rows, variables(path));
        estimate.sample = Batch::new(self.sample.len().max(1));
        for (side, end) in path.ends.into_iter().enumerate() {
            if let Operand::Variable(end) = end {
                estimate.bind(
                    end,
                    Some(self.sample.iter().map(|pair| pair[side]).collect()),
                );
                estimate.limit_distinct(end, self.ends[side]);
            }
        }
        estimate
    }
}

fn variables(Path { graph, ends, .. }: Path) -> VarSet {
    [graph, ends[0], ends[1]]
        .into_iter()
        .filter_map(Operand::variable)
        .collect()
}
