//! Triples, paths and the other leaves of a pattern as steps.

use std::rc::Rc;

use super::{Planner, label};
use crate::error::Result;
use crate::matrix::Direction;
use crate::solutions::VarSet;
use crate::sparql::algebra::{Node, Operand, Path, Pattern, Triple};
use crate::sparql::context::Context;
use crate::sparql::execute::{
    Candidates, Demand, Exclusion, Expand, Materialised, PathCount, PathImage, PathList, PathStep,
    PathTest,
};

impl Planner {
    /// `exclusion` is a filter on the far end of a path, which nothing else reads.
    pub(super) fn leaf(
        &mut self,
        pattern: &Rc<Pattern>,
        exclusion: Option<Exclusion>,
        demand: &Demand,
    ) -> Result<()> {
        if let Node::Values(rows) = &pattern.node {
            let table = Rc::new(Materialised::Given(rows.clone()));
            return self.join_with_table("values", pattern, table, Vec::new(), demand);
        }
        let (bound, before) = (&self.stream.certain, self.stream.rows);
        let step = self
            .shared
            .estimator
            .step(pattern, bound, before, Some(demand))?;
        match pattern.node {
            Node::Graphs(name) => {
                self.stream.rows = step.listed;
                self.expand(
                    "graphs",
                    pattern,
                    Candidates::Graphs(None),
                    Operand::Variable(name),
                    demand,
                );
            }
            Node::Same(left, right) => {
                let [left, right] = [left, right].map(Operand::Variable);
                let (known, other) = if self.is_known(left) {
                    (left, right)
                } else {
                    (right, left)
                };
                self.stream.rows = step.listed;
                self.expand("same", pattern, Candidates::Same(known), other, demand);
            }
            Node::Triple(Triple {
                graph,
                predicate,
                ends,
            }) => {
                let direction = self.direction(pattern, demand)?;
                self.bind_near_end(pattern, direction, demand)?;
                let (near, far) = direction.order(ends[0], ends[1]);
                self.stream.rows = step.listed;
                self.expand(
                    "edges",
                    pattern,
                    Candidates::Heads([graph, predicate, near], direction),
                    far,
                    demand,
                );
            }
            Node::Path(path) => {
                let direction = self.direction(pattern, demand)?;
                self.bind_near_end(pattern, direction, demand)?;
                self.stream.rows = step.listed;
                self.path(pattern, path, direction, exclusion, demand);
            }
            _ => unreachable!("it is a leaf"),
        }
        self.stream.domains.extend(
            self.shared
                .estimator
                .domains(pattern)?
                .map(|(variable, count)| (variable, count.min(step.listed))),
        );
        self.stream.nodes = &(&self.stream.nodes | &pattern.scope.nodes) & &self.stream.columns;
        Ok(())
    }

    /// From which end to follow a triple or path: one that is bound, else one that is read.
    pub(super) fn direction(&self, pattern: &Pattern, demand: &Demand) -> Result<Direction> {
        let preference = |end: Operand| match end {
            Operand::Variable(end) if self.stream.certain.contains(end) => 4,
            Operand::Term(_) => 3,
            Operand::Variable(end) if self.stream.columns.contains(end) => 2,
            Operand::Variable(end) => usize::from(demand.variables.contains(end)),
        };
        let [source, target] = pattern
            .ends()
            .unwrap_or([Operand::DEFAULT_GRAPH; 2])
            .map(preference);
        if let Node::Path(Path {
            graph: Operand::Term(graph),
            rule,
            ..
        }) = pattern.node
            && source == target
            && source < 2
            && let Some(solver) = self.context.solver(rule, graph)
        {
            return solver.search().free_direction();
        }
        Ok(if target > source {
            Direction::Backward
        } else {
            Direction::Forward
        })
    }

    /// Binds all that the last step of a triple or path needs: its graph, its predicate and one end.
    pub(super) fn bind_near_end(
        &mut self,
        pattern: &Rc<Pattern>,
        direction: Direction,
        demand: &Demand,
    ) -> Result<()> {
        let (Some(graph), Some(ends)) = (pattern.graph(), pattern.ends()) else {
            return Ok(());
        };
        let (near, demand) = (
            direction.order(ends[0], ends[1]).0,
            &demand.with(&pattern.scope.mentioned),
        );
        let narrowing = near
            .variable()
            .is_none_or(|near| self.stream.columns.contains(near))
            .then_some(near);
        let estimator = &self.shared.clone().estimator;
        if !self.is_known(graph) {
            let may_be_lone = matches!(pattern.node, Node::Path(path) if path.is_nullable && self.has_constant_end(path));
            let node = narrowing.filter(|_| !may_be_lone);
            self.stream.rows *= if node.is_some() {
                1.0
            } else {
                self.context.graphs.named.len() as f64
            };
            self.expand("graphs", pattern, Candidates::Graphs(node), graph, demand);
        }
        if let Node::Triple(Triple { predicate, .. }) = pattern.node
            && !self.is_known(predicate)
        {
            self.stream.rows *= estimator.labels(graph, narrowing.is_some());
            let candidates = Candidates::Labels(graph, narrowing.map(|node| (node, direction)));
            self.expand("predicates", pattern, candidates, predicate, demand);
        }
        if !self.is_known(near) {
            let candidates = match pattern.node {
                Node::Triple(Triple { predicate, .. }) => {
                    Candidates::Tails([graph, predicate], direction)
                }
                Node::Path(Path { rule, .. }) => Candidates::Starts(graph, rule, direction),
                _ => unreachable!("it has ends"),
            };
            self.stream.rows *= estimator.near_ends(pattern, direction)?;
            self.expand("nodes", pattern, candidates, near, demand);
        }
        Ok(())
    }

    fn expand(
        &mut self,
        name: &'static str,
        pattern: &Pattern,
        candidates: Candidates,
        target: Operand,
        demand: &Demand,
    ) {
        let bound = VarSet::from_iter(target.variable());
        self.stream.bind(&bound, &bound);
        let detail = |context: &Context| match (name, pattern.is_leaf() && pattern.ends().is_some())
        {
            ("edges", _) | (_, false) => show(context, pattern),
            _ => format!("{} of {}", context.show(target), show(context, pattern)),
        };
        self.add(
            label(name, detail),
            Expand::new(&self.context, candidates, target, demand),
            demand,
        );
    }

    fn has_constant_end(&self, path: Path) -> bool {
        path.ends.iter().any(|end| {
            end.variable()
                .is_none_or(|end| self.stream.parameters.contains(end))
        })
    }

    fn path(
        &mut self,
        pattern: &Pattern,
        path: Path,
        direction: Direction,
        exclusion: Option<Exclusion>,
        demand: &Demand,
    ) {
        let (near, far) = direction.order(path.ends[0], path.ends[1]);
        let is_read = |end: Operand| {
            end.variable()
                .is_some_and(|end| demand.variables.contains(end))
        };
        let step = PathStep {
            context: self.context.clone(),
            path,
            direction,
            has_constant_end: self.has_constant_end(path),
            demand: demand.clone(),
        };
        let (is_test, detail) = (self.is_known(far), |context: &Context| {
            show(context, pattern)
        });
        self.stream
            .bind(&pattern.scope.possible, &pattern.scope.certain);
        match far.variable().filter(|_| is_read(far)) {
            _ if is_test => self.add(label("path test", detail), PathTest::new(step), demand),
            None => self.add(
                label("path count", detail),
                PathCount::new(step, exclusion),
                demand,
            ),
            Some(far) if is_read(near) || near.variable().is_none() => self.add(
                label("path pairs", detail),
                PathList::new(step, far),
                demand,
            ),
            Some(far) => self.add(
                label("path image", detail),
                PathImage::new(step, far),
                demand,
            ),
        }
    }
}

fn show(context: &Context, pattern: &Pattern) -> String {
    let between = |middle: &str, [source, target]: [Operand; 2]| {
        format!("{} {middle} {}", context.show(source), context.show(target))
    };
    match pattern.node {
        Node::Triple(Triple {
            predicate, ends, ..
        }) => between(&context.show(predicate), ends),
        Node::Path(Path { rule, ends, .. }) => between(&context.grammar.rules[rule.0].name, ends),
        Node::Same(left, right) => between("=", [left, right].map(Operand::Variable)),
        _ => super::show_all(context, pattern.scope.possible.iter()),
    }
}
