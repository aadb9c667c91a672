//! The steps of triples, paths and the other leaves of a pattern.

use std::sync::Arc;

use super::estimate::Estimate;
use super::order::Costs;
use super::planner::Planner;
use crate::error::Result;
use crate::matrix::Direction;
use crate::solutions::VarSet;
use crate::sparql::algebra::{Demand, Node, Operand, Path, Pattern, Triple};
use crate::sparql::physical::{Candidates, Exclusion, Operation, Reading, Table, Traversal};

impl Planner<'_> {
    /// Appends the steps of a leaf. With `counted`, a triple or path is followed in that direction,
    /// and the excluded term is left out of its count.
    pub fn leaf(
        &mut self,
        leaf: &Arc<Pattern>,
        counted: Option<(Direction, Exclusion)>,
        demand: &Demand,
    ) -> Result<()> {
        let (estimator, before) = (self.estimator(), &self.stream.estimate);
        let (leaf, after) = match leaf.node {
            Node::Path(_) => {
                let (cost, path) = estimator.path(leaf, before, demand)?;
                (&Pattern::new(Node::Path(path)), cost.after)
            }
            _ => (leaf, estimator.part(leaf, before, demand)?.after),
        };
        let exclusion = counted.map(|(_, exclusion)| exclusion);
        let mut direction = Direction::Forward;
        if leaf.ends().is_some() {
            direction =
                counted.map_or_else(|| self.direction(leaf, demand), |(given, _)| Ok(given))?;
            let demand = demand.with(exclusion.and_then(|it| it.term.variable()));
            self.bind_near_end(leaf, direction, &after, &demand)?;
        }
        let expand = |candidates, target| Operation::Expand {
            leaf: leaf.clone(),
            candidates,
            target,
            exclusion,
        };
        let operation = match leaf.node {
            Node::Values(ref rows, _) => Operation::HashJoin(
                Table::Values(rows.clone()),
                &leaf.scope.possible & &self.stream.columns,
            ),
            Node::Graphs(name) => expand(Candidates::Graphs(None), Operand::Variable(name)),
            Node::Same(left, right) => match [left, right].map(Operand::Variable) {
                [known, other] | [other, known] if self.stream.is_known(known) => {
                    expand(Candidates::Same(known), other)
                }
                _ => unreachable!("the search takes it only once a side is bound"),
            },
            Node::Triple(Triple {
                graph,
                predicate,
                ends,
            }) => {
                let (near, far) = direction.order(ends[0], ends[1]);
                expand(Candidates::Heads([graph, predicate, near], direction), far)
            }
            Node::Path(path) => self.traversal(path, direction, exclusion, demand),
            _ => unreachable!("it is a leaf"),
        };
        self.stream.bind(&leaf.scope.possible, &leaf.scope.certain);
        self.stream.nodes = &self.stream.nodes | &leaf.scope.nodes;
        self.stream.estimate = after;
        self.add(operation, demand)
    }

    /// Binds all of a triple or path but its far end.
    pub fn end(
        &mut self,
        leaf: &Arc<Pattern>,
        direction: Direction,
        demand: &Demand,
    ) -> Result<()> {
        let after = self
            .estimator()
            .end(leaf, direction, &self.stream.estimate)?
            .after;
        self.bind_near_end(&leaf.unconfined(), direction, &after, demand)?;
        self.stream.estimate = after;
        Ok(())
    }

    /// From which end to follow a triple or path: one that is bound, else one that is read.
    fn direction(&self, leaf: &Pattern, demand: &Demand) -> Result<Direction> {
        let preference = |end: Operand| match end {
            Operand::Variable(end) if self.stream.certain.contains(end) => 4,
            Operand::Term(_) => 3,
            Operand::Variable(end) if self.stream.columns.contains(end) => 2,
            Operand::Variable(end) => usize::from(demand.reads(end)),
        };
        let [source, target] = leaf
            .ends()
            .unwrap_or([Operand::DEFAULT_GRAPH; 2])
            .map(preference);
        if let Node::Path(
            path @ Path {
                graph: Operand::Term(graph),
                ..
            },
        ) = leaf.node
            && source == target
            && source < 2
            && let Some(solver) = self.context().solver_of(path, graph)?
        {
            return solver.search().free_direction();
        }
        Ok(Direction::BOTH[usize::from(target > source)])
    }

    /// Binds all that the last step of a triple or path needs: its graph, its predicate and one end.
    /// `after` is what is expected of that last step.
    fn bind_near_end(
        &mut self,
        leaf: &Arc<Pattern>,
        direction: Direction,
        after: &Estimate,
        demand: &Demand,
    ) -> Result<()> {
        let (Some(graph), Some(ends)) = (leaf.graph(), leaf.ends()) else {
            return Ok(());
        };
        let (near, demand) = (
            direction.order(ends[0], ends[1]).0,
            demand.with(leaf.scope.mentioned.iter()),
        );
        let narrowing = Some(near).filter(|near| {
            near.variable()
                .is_none_or(|it| self.stream.columns.contains(it))
        });
        let steps = match leaf.node {
            Node::Triple(Triple { predicate, .. }) => vec![
                (graph, Candidates::Graphs(narrowing)),
                (
                    predicate,
                    Candidates::Labels(graph, narrowing.map(|node| (node, direction))),
                ),
                (near, Candidates::Tails([graph, predicate], direction)),
            ],
            Node::Path(path) => {
                let may_be_lone = path.is_nullable && self.has_constant_end(path);
                vec![
                    (
                        graph,
                        Candidates::Graphs(narrowing.filter(|_| !may_be_lone)),
                    ),
                    (near, Candidates::Starts(path, direction)),
                ]
            }
            _ => unreachable!("it has ends"),
        };
        for (target, candidates) in steps {
            let Some(variable) = target.variable().filter(|_| !self.stream.is_known(target)) else {
                continue;
            };
            let bound = VarSet::from_iter([variable]);
            self.stream.bind(&bound, &bound);
            let estimate = &mut self.stream.estimate;
            estimate.rows = after.rows.min(estimate.rows * after.distinct(variable));
            self.add(
                Operation::Expand {
                    leaf: leaf.clone(),
                    candidates,
                    target,
                    exclusion: None,
                },
                &demand,
            )?;
        }
        Ok(())
    }

    fn has_constant_end(&self, path: Path) -> bool {
        (path.ends.iter()).any(|end| {
            end.variable()
                .is_none_or(|end| self.stream.parameters.contains(end))
        })
    }

    fn traversal(
        &self,
        path: Path,
        direction: Direction,
        exclusion: Option<Exclusion>,
        demand: &Demand,
    ) -> Operation {
        let (near, far) = direction.order(path.ends[0], path.ends[1]);
        let reading = match far.variable().filter(|&far| demand.reads(far)) {
            _ if self.stream.is_known(far) => Reading::Test,
            None => Reading::Count(exclusion),
            Some(far) if near.variable().is_none_or(|near| demand.reads(near)) => {
                Reading::Pairs(far)
            }
            Some(far) => Reading::Image(far),
        };
        let has_constant_end = self.has_constant_end(path);
        Operation::Path(
            Traversal {
                path,
                direction,
                has_constant_end,
            },
            reading,
        )
    }
}
