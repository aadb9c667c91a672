//! What patterns and filters cost, in units of listing one row.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;

use super::conjunction::{Conjunction, MOST_FILTERS, near_variables};
use super::estimate::{Costed, Estimate, HASH_WORK};
use super::order::{Costs, Search};
use super::paths::Prober;
use super::{expressions, triples};
use crate::error::Result;
use crate::matrix::Direction;
use crate::solutions::{Id, VarSet};
use crate::sparql::algebra::{Demand, Expression, Node, Operand, Path, Pattern, Test};
use crate::sparql::context::Context;

/// What it costs to find one row of a matrix. `PATH_TEST_WORK` is the engine's test of one pair.
const LOOKUP_WORK: f64 = 2.0;
const PATH_TEST_WORK: f64 = 16.0;

/// What the engine takes for each node that it visits. `PAIR_WORK`, for each pair, is small since
/// rows share their work.
const NODE_WORK: f64 = 6.0;
const PAIR_WORK: f64 = 0.25;

/// A test for a match lists a few candidates at a time, and so finds about this many.
const MATCHES_LISTED: f64 = 4.0;

/// The selectivity that a filter is taken to have if the sample cannot tell.
const UNKNOWN_SHARE: f64 = 0.5;

/// After this many steps have been costed for one plan, nested patterns are only guessed at.
const MOST_EFFORT: usize = 50_000;

pub(super) struct Estimator {
    context: Rc<Context>,
    prober: Prober,
    effort: Cell<usize>,
}

impl Costs for Estimator {
    fn part(&self, part: &Pattern, before: &Estimate, demand: &Demand) -> Result<Costed> {
        self.spend()?;
        let listed = |after: Estimate| Costed {
            work: HASH_WORK * before.rows + after.rows,
            after,
        };
        Ok(match &part.node {
            &Node::Triple(triple) => self.leaf(
                part,
                before,
                triples::joined(&self.context.graphs, triple, before),
                demand,
            ),
            Node::Path(_) => self.path(part, before, demand)?.0,
            Node::Graphs(_) => {
                let graphs = self.context.graphs.named.len() as f64;
                listed(before.joined(&Estimate::unsampled(graphs, part.scope.certain.clone())))
            }
            &Node::Same(left, right) => {
                let (mut after, known) = (
                    before.clone(),
                    [left, right].map(|it| before.bound.contains(it)),
                );
                let (source, other) = if known[0] {
                    (left, right)
                } else {
                    (right, left)
                };
                if known == [true; 2] {
                    return Ok(listed(after.with_rows(UNKNOWN_SHARE * before.rows)));
                }
                after.bind(other, before.sample.get(source).map(<[Id]>::to_vec));
                after.limit_distinct(other, before.distinct(source));
                Costed {
                    work: before.rows,
                    after,
                }
            }
            Node::Values(rows, _) => listed(before.joined(&Estimate::of_rows(
                rows,
                rows.len(),
                part.scope.certain.clone(),
            ))),
            _ if self.effort().1 => {
                listed(before.joined(&Estimate::unsampled(1.0, part.scope.certain.clone())))
            }
            _ => self.nested(part, before, demand)?,
        })
    }

    fn filter(&self, filter: &Arc<Expression>, before: &Estimate) -> Result<Costed> {
        self.spend()?;
        let (mut work, mut share) = (expressions::work(filter, before), UNKNOWN_SHARE);
        for exists in &filter.exists {
            let (cost, fan_out) = self.side(
                &exists.pattern,
                &exists.outer,
                before,
                &Demand::of_set(VarSet::default()),
            )?;
            work += cost;
            if let Some((Test::Exists(_), holds)) = filter.as_test() {
                share = if holds { fan_out } else { 1.0 - fan_out }.clamp(0.1, 0.9);
            }
        }
        let after = expressions::kept(&self.context, filter, before)?
            .unwrap_or_else(|| before.clone().with_rows(share * before.rows));
        Ok(Costed { work, after })
    }

    fn semi_join(&self, pattern: &Pattern, before: &Estimate) -> Result<Costed> {
        let keys = &pattern.scope.mentioned & &before.bound;
        let seeds = before.merged(&keys);
        let all = self.part(
            pattern,
            &seeds,
            &Demand::of(&keys | &pattern.scope.possible),
        )?;
        let matches = all.after.rows / seeds.rows.max(1e-9);
        Ok(Costed {
            work: HASH_WORK * before.rows + all.work / (matches / MATCHES_LISTED).max(1.0),
            after: before
                .clone()
                .with_rows(before.rows * matches.clamp(before.unseen_share(), 1.0)),
        })
    }

    fn end(&self, part: &Pattern, direction: Direction, before: &Estimate) -> Result<Costed> {
        let near = near_variables(part, direction);
        let alone = self
            .part(
                &part.unconfined(),
                &Estimate::unit(),
                &Demand::of_set(near.clone()),
            )?
            .after;
        let after = before.joined(&alone.merged(&near));
        Ok(Costed {
            work: before.rows + after.rows,
            after,
        })
    }

    fn effort(&self) -> (usize, bool) {
        (self.effort.get(), self.effort.get() > MOST_EFFORT)
    }
}

impl Estimator {
    pub fn new(context: &Rc<Context>) -> Self {
        Self {
            context: context.clone(),
            prober: Prober::new(context),
            effort: Cell::new(0),
        }
    }

    pub fn begin_plan(&self) {
        self.effort.set(0);
    }

    fn spend(&self) -> Result<()> {
        self.effort.update(|effort| effort + 1);
        self.context.budget.check()
    }

    /// The cost of a path, and the path as it is best solved: on the whole graph or on its cycles.
    pub fn path(
        &self,
        leaf: &Pattern,
        before: &Estimate,
        demand: &Demand,
    ) -> Result<(Costed, Path)> {
        let Node::Path(confined) = leaf.node else {
            unreachable!("the caller has a path");
        };
        let cost = |path| {
            Ok::<_, crate::Error>(self.leaf(
                leaf,
                before,
                self.prober.joined(path, before)?,
                demand,
            ))
        };
        let whole = Path {
            on_cycle_of: None,
            ..confined
        };
        let plain = cost(whole)?;
        if let (Some(around), Operand::Term(graph)) = (confined.on_cycle_of, confined.graph) {
            // Finding the strongly connected components visits every node.
            let nodes = self
                .context
                .graphs
                .get(graph)
                .map_or(0, |graph| graph.node_count());
            let search = match self.context.solvers.borrow().has_cycles_of(around, graph) {
                true => 0.0,
                false => NODE_WORK * nodes as f64,
            };
            if plain.work > search {
                let Costed { work, after } = cost(confined)?;
                return Ok((
                    Costed {
                        work: work + search,
                        after,
                    },
                    confined,
                ));
            }
        }
        Ok((plain, whole))
    }

    /// The cost of a triple or path that has `all` these matches. An end that nothing reads is only
    /// counted, and of a path's near end that nothing reads only the image is listed.
    fn leaf(&self, leaf: &Pattern, before: &Estimate, all: Estimate, demand: &Demand) -> Costed {
        let ends = leaf.ends().unwrap_or([Operand::DEFAULT_GRAPH; 2]);
        let free = ends.map(|end| end.variable().filter(|&end| !before.bound.contains(end)));
        let is_loop = ends[0] == ends[1];
        let unread = free
            .into_iter()
            .rev()
            .flatten()
            .find(|&end| !demand.reads(end) && !is_loop);
        let listed = (&leaf.scope.certain - &before.bound).filter(|it| Some(it) != unread);
        let mut rows = all
            .rows
            .min(before.rows * all.combinations(&listed).max(1.0));
        if unread.is_none() {
            rows = all.rows;
        }
        let mut work = LOOKUP_WORK * before.rows;
        if leaf
            .graph()
            .is_some_and(|graph| before.sampled(graph).is_free())
            && !before.bound.meets(&leaf.scope.certain)
        {
            work += LOOKUP_WORK * before.rows * self.context.graphs.named.len() as f64;
        }
        if let Some(node) = free[0].filter(|_| is_loop) {
            work += PATH_TEST_WORK * before.rows * all.distinct(node).powi(2);
        }
        if matches!(leaf.node, Node::Path(_)) {
            let near = ends
                .iter()
                .filter_map(|end| end.variable())
                .find(|&end| before.bound.contains(end));
            let seeds = near.map_or(1.0, |near| before.distinct(near));
            let pairs = all.rows * seeds / before.rows.max(1e-9);
            let visited = seeds
                + free
                    .iter()
                    .flatten()
                    .map(|&end| all.distinct(end))
                    .sum::<f64>();
            let mut engine = PAIR_WORK * pairs + NODE_WORK * visited.min(seeds + pairs);
            match (near, free) {
                (_, [None, None]) => engine = PATH_TEST_WORK * before.rows,
                _ if unread.is_some() && demand.ignores_repeats => {
                    engine = NODE_WORK * rows.max(before.rows)
                }
                (Some(near), [Some(far), None] | [None, Some(far)])
                    if !demand.reads(near) && unread.is_none() =>
                {
                    let groups = before.combinations(&(&before.bound & &demand.variables));
                    let image = rows.min(groups.max(1.0) * all.distinct(far));
                    // Where repeats count, an image pays only if its seeds share their rows.
                    (rows, engine) = match demand.ignores_repeats {
                        true => (image, engine.min(NODE_WORK * image)),
                        false => (image.max(rows / 2.0), engine),
                    };
                }
                _ => {}
            }
            work += engine;
        }
        Costed {
            work: work + rows,
            after: all.with_rows(rows),
        }
    }

    fn nested(&self, pattern: &Pattern, before: &Estimate, demand: &Demand) -> Result<Costed> {
        match &pattern.node {
            Node::Join(parts, filters) => {
                let join = Conjunction {
                    parts,
                    filters: &filters[..filters.len().min(MOST_FILTERS)],
                    parameters: &VarSet::default(),
                    can_stand_alone: &|part| !part.scope.is_volatile,
                };
                let start = join.start(&before.bound, &before.bound);
                Ok(Search::new(&join, self).order(start, before, demand)?.cost)
            }
            Node::Union(branches) => {
                let (mut work, mut all) = (0.0, Vec::new());
                for branch in branches {
                    let cost = self.part(branch, before, demand)?;
                    work += before.rows + cost.work;
                    all.push(cost.after);
                }
                Ok(Costed {
                    work,
                    after: Estimate::united(&all),
                })
            }
            Node::Optional(left, right, _)
            | Node::Minus(left, right, _)
            | Node::Lateral(left, right) => {
                let keys = &left.scope.possible & &right.scope.mentioned;
                let left = self.part(left, before, &demand.with(keys.iter()))?;
                let (work, fan_out) = self.side(right, &keys, &left.after, demand)?;
                let (fan_out, bound) = match pattern.node {
                    Node::Optional(..) => (fan_out.max(1.0), VarSet::default()),
                    Node::Minus(..) => (UNKNOWN_SHARE, VarSet::default()),
                    _ => (fan_out, &right.scope.certain - &left.after.bound),
                };
                let after = left.after.joined(&Estimate::unsampled(fan_out, bound));
                Ok(Costed {
                    work: left.work + work,
                    after,
                })
            }
            Node::Extend(inner, variable, expression) => {
                let inner = self.part(
                    inner,
                    before,
                    &demand.with([*variable]).before([expression]),
                )?;
                let cost = expressions::bind(&self.context, *variable, expression, &inner.after)?;
                Ok(Costed {
                    work: inner.work + cost.work,
                    ..cost
                })
            }
            Node::Order(inner, _) => self.part(inner, before, demand),
            Node::Distinct(inner, keys) if keys.is_subset(&before.bound) => {
                let (work, fan_out) =
                    self.side(inner, keys, before, &Demand::of_set(VarSet::default()))?;
                let rows = before.rows * fan_out.clamp(before.unseen_share(), 1.0);
                Ok(Costed {
                    work,
                    after: before.clone().with_rows(rows),
                })
            }
            Node::Distinct(inner, keys) => {
                self.subquery(inner, keys, &Demand::of_set(keys.clone()), before, |all| {
                    all.merged(keys)
                })
            }
            Node::Group(inner, keys, aggregates) => self.subquery(
                inner,
                keys,
                &Demand::of_groups(keys, aggregates),
                before,
                |all| all.merged(keys),
            ),
            &Node::Slice(ref inner, offset, limit) => {
                let demand = demand.with(before.bound.iter()).before_slice(offset, limit);
                self.subquery(inner, &VarSet::default(), &demand, before, |all| {
                    sliced(all, offset, limit)
                })
            }
            _ => unreachable!("the caller has weighed any leaf"),
        }
    }

    /// The cost of a pattern that runs on the distinct `keys` of the rows, and is then `collapsed`.
    fn subquery(
        &self,
        inner: &Pattern,
        keys: &VarSet,
        demand: &Demand,
        before: &Estimate,
        collapsed: impl Fn(Estimate) -> Estimate,
    ) -> Result<Costed> {
        let inner = self.part(inner, &before.merged(&(keys & &before.bound)), demand)?;
        let work = inner.work + HASH_WORK * (before.rows + inner.after.rows);
        let after = before.joined(&collapsed(inner.after));
        Ok(Costed {
            work: work + after.rows,
            after,
        })
    }

    /// The work of a right side that runs on the distinct `keys` of the rows, and its rows per key.
    pub fn side(
        &self,
        right: &Pattern,
        keys: &VarSet,
        before: &Estimate,
        demand: &Demand,
    ) -> Result<(f64, f64)> {
        let seeds = before.merged(&(keys & &before.bound));
        let cost = self.part(right, &seeds, &demand.with(seeds.bound.iter()))?;
        Ok((
            HASH_WORK * before.rows + cost.work,
            cost.after.rows / seeds.rows.max(1e-9),
        ))
    }
}

pub(super) fn sliced(all: Estimate, offset: u64, limit: Option<u64>) -> Estimate {
    let rows =
        (all.rows - offset as f64).clamp(0.0, limit.map_or(f64::INFINITY, |limit| limit as f64));
    all.with_rows(rows)
}
