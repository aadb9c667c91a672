//! Chooses the order of joins, and lets each pattern see the variables bound before it.

use oxigraph::model::{Literal, Variable};
use spargebra::algebra::{AggregateExpression, Expression, Function, GraphPattern};
use spargebra::term::{GroundTerm, NamedNodePattern, TermPattern};

use super::PathPredicates;
use super::estimate::Estimator;
use super::filters::seed_from_filter;
use super::scope::{Variables, certain, possible, takes_bindings};
use super::walk::{
    ChildrenMut, children_mut, for_each_of, hidden_variable, join, operands_mut, unit,
};
use crate::budget::Budget;
use crate::engine::Ends;
use crate::error::Result;
use crate::sparql::functions::TICK;
use crate::sparql::solvers::Solvers;

/// A longer VALUES is joined by hashing rather than read again for each solution.
const FEW_VALUES: usize = 8;

pub(super) fn order(
    pattern: &mut GraphPattern,
    paths: &PathPredicates,
    nullable: &[bool],
    solvers: &Solvers,
    budget: &Budget,
) -> Result<()> {
    let estimator = Estimator {
        graphs: &solvers.graphs,
        paths,
        nullable,
    };
    Orderer {
        estimator,
        solvers,
        budget,
    }
    .pattern(pattern, &Variables::default(), None)
}

struct Orderer<'a> {
    estimator: Estimator<'a>,
    solvers: &'a Solvers,
    budget: &'a Budget,
}

type Graph<'a> = Option<&'a NamedNodePattern>;

/// One operand of a join.
struct Part {
    pattern: GraphPattern,
    variables: Variables,
    /// Its solutions for each solution of the parts placed so far, if that is still up to date.
    solutions: Option<f64>,
}

impl Orderer<'_> {
    /// `bound` are the variables that may be bound whenever `pattern` is evaluated.
    fn pattern(
        &self,
        pattern: &mut GraphPattern,
        bound: &Variables,
        graph: Graph<'_>,
    ) -> Result<()> {
        self.budget.check()?;
        if let Some(count) = self.count_by_engine(pattern, bound, graph)? {
            *pattern = count;
            return Ok(());
        }
        match pattern {
            GraphPattern::Bgp { patterns } if patterns.len() < 2 => {}
            GraphPattern::Bgp { .. } | GraphPattern::Join { .. } => {
                *pattern = self.join(std::mem::take(pattern), bound, graph)?
            }
            GraphPattern::Values { .. } => tick(pattern),
            GraphPattern::Graph { name, inner } => self.pattern(inner, bound, Some(name))?,
            GraphPattern::Project { inner, variables } => {
                self.pattern(
                    inner,
                    &variables
                        .iter()
                        .filter(|&variable| bound.contains(variable))
                        .cloned()
                        .collect(),
                    graph,
                )?;
            }
            GraphPattern::Lateral { left, right } => {
                let after_left = bound | &possible(left);
                self.pattern(left, bound, graph)?;
                self.pattern(right, &after_left, graph)?;
            }
            GraphPattern::LeftJoin {
                left,
                right,
                expression,
            } if is_worth_probing(right, &possible(left), bound) => {
                let after_left = bound | &possible(left);
                self.pattern(left, bound, graph)?;
                self.pattern(right, &after_left, graph)?;
                self.all((Vec::new(), Vec::from_iter(expression)), &after_left, graph)?;
                *pattern = for_each_of(std::mem::replace(left, unit()), std::mem::take(pattern));
            }
            // MINUS removes a solution only for one that shares a variable with it.
            GraphPattern::Minus { left, right }
                if !certain(left).is_disjoint(&certain(right))
                    && takes_bindings(right, &(bound | &possible(left))) =>
            {
                let exists = Expression::Exists(std::mem::take(right));
                *pattern = GraphPattern::Filter {
                    expr: Expression::Not(Box::new(exists)),
                    inner: std::mem::take(left),
                };
                self.pattern(pattern, bound, graph)?;
            }
            _ => {
                if let GraphPattern::Filter { expr, inner } = pattern {
                    seed_from_filter(expr, inner);
                }
                let (subpatterns, expressions) = children_mut(pattern);
                let mut in_scope = Variables::default();
                if !expressions.is_empty() {
                    in_scope.extend(
                        bound
                            .iter()
                            .cloned()
                            .chain(subpatterns.iter().flat_map(|inner| possible(inner))),
                    );
                }
                self.all((subpatterns, Vec::new()), bound, graph)?;
                self.all((Vec::new(), expressions), &in_scope, graph)?;
                if matches!(
                    pattern,
                    GraphPattern::LeftJoin { .. } | GraphPattern::Minus { .. }
                ) {
                    tick(pattern);
                }
            }
        }
        Ok(())
    }

    fn all(
        &self,
        (patterns, expressions): ChildrenMut<'_>,
        bound: &Variables,
        graph: Graph<'_>,
    ) -> Result<()> {
        patterns
            .into_iter()
            .try_for_each(|pattern| self.pattern(pattern, bound, graph))?;
        expressions
            .into_iter()
            .try_for_each(|expression| self.all(operands_mut(expression), bound, graph))
    }

    /// Greedily, the part with the fewest solutions next. A part that cannot take bindings is
    /// evaluated whole wherever it stands, so it goes first and lends its own.
    fn join(
        &self,
        pattern: GraphPattern,
        outside: &Variables,
        graph: Graph<'_>,
    ) -> Result<GraphPattern> {
        let mut parts = Vec::new();
        flatten(pattern, &mut parts);
        let mut occurrences = rustc_hash::FxHashMap::<&Variable, usize>::default();
        parts
            .iter()
            .flat_map(|part| &part.variables)
            .for_each(|variable| *occurrences.entry(variable).or_default() += 1);
        let shared: Variables = occurrences
            .into_iter()
            .filter(|&(_, count)| count > 1)
            .map(|(variable, _)| variable.clone())
            .collect();
        let mut stands_alone: Vec<_> = parts
            .iter()
            .map(|part| !takes_bindings(&part.pattern, &(&part.variables & &shared)))
            .collect();

        let sample = self.estimator.sample(graph);
        let (mut bound, mut placed, mut seeds) = (outside.clone(), Variables::default(), 1.0);
        let mut joined = None;
        while !parts.is_empty() {
            self.budget.check()?;
            let costs = parts.iter_mut().zip(&stands_alone).map(|(part, &alone)| {
                (
                    !alone,
                    *part.solutions.get_or_insert_with(|| {
                        self.estimator
                            .solutions(&part.pattern, &bound, seeds, &sample)
                    }),
                )
            });
            let cheapest = costs
                .enumerate()
                .min_by(|(_, a), (_, b)| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
            let (at, (_, solutions)) = cheapest.unwrap_or_default();
            let Part {
                mut pattern,
                variables,
                ..
            } = parts.remove(at);
            stands_alone.remove(at);
            let probes = is_worth_probing(&pattern, &placed, outside);
            self.pattern(&mut pattern, if probes { &bound } else { outside }, graph)?;
            joined = Some(match joined {
                None => pattern,
                Some(before) if probes => for_each_of(before, pattern),
                Some(before) => {
                    let mut hashed = join(pattern, before);
                    tick(&mut hashed);
                    hashed
                }
            });
            seeds *= solutions;
            parts
                .iter_mut()
                .filter(|part| !part.variables.is_disjoint(&variables))
                .for_each(|part| part.solutions = None);
            placed.extend(variables.iter().cloned());
            bound.extend(variables);
        }
        Ok(joined.unwrap_or_default())
    }

    /// `COUNT(*)` of one path pattern is the engine's count, with no need to list the pairs.
    fn count_by_engine(
        &self,
        pattern: &GraphPattern,
        bound: &Variables,
        graph: Graph<'_>,
    ) -> Result<Option<GraphPattern>> {
        if let GraphPattern::Group {
            inner,
            variables,
            aggregates,
        } = pattern
            && let (None, [], [(count, AggregateExpression::CountSolutions { .. })]) =
                (graph, &variables[..], &aggregates[..])
            && let GraphPattern::Bgp { patterns } = &**inner
            && let [triple] = &patterns[..]
            && triple.subject != triple.object
            && let NamedNodePattern::NamedNode(predicate) = &triple.predicate
            && let Some(number) = self.estimator.paths.number_of_iri(predicate)
            && let (Some(from), Some(to)) = (
                self.end(&triple.subject, bound),
                self.end(&triple.object, bound),
            )
            && let Some(solver) = self
                .solvers
                .get(&self.estimator.paths.patterns[number].language, None)
        {
            let value = GroundTerm::from(Literal::from(solver.count(Ends { from, to })?));
            return Ok(Some(GraphPattern::Values {
                variables: vec![count.clone()],
                bindings: vec![vec![Some(value)]],
            }));
        }
        Ok(None)
    }

    /// The nodes that an end allows, if it is free or a node of the default graph.
    fn end(
        &self,
        end: &TermPattern,
        bound: &Variables,
    ) -> Option<Option<Vec<crate::matrix::NodeId>>> {
        let graphs = &self.solvers.graphs;
        match end {
            TermPattern::Variable(variable) => (!bound.contains(variable)).then_some(None),
            TermPattern::NamedNode(iri) => {
                let node = graphs.dictionary.id(iri.into())?;
                graphs.get(None)?.has_node(node).then(|| Some(vec![node]))
            }
            _ => None,
        }
    }
}

fn flatten(pattern: GraphPattern, parts: &mut Vec<Part>) {
    match pattern {
        GraphPattern::Join { left, right } => {
            flatten(*left, parts);
            flatten(*right, parts);
        }
        GraphPattern::Bgp { patterns } if patterns.len() > 1 => {
            patterns.into_iter().for_each(|triple| {
                flatten(
                    GraphPattern::Bgp {
                        patterns: vec![triple],
                    },
                    parts,
                )
            });
        }
        pattern => parts.push(Part {
            variables: possible(&pattern),
            pattern,
            solutions: None,
        }),
    }
}

/// Whether to evaluate `pattern` once for each solution that binds `before`, rather than once.
fn is_worth_probing(pattern: &GraphPattern, before: &Variables, outside: &Variables) -> bool {
    match pattern {
        GraphPattern::Bgp { .. } => true,
        GraphPattern::Values { bindings, .. } => bindings.len() <= FEW_VALUES,
        _ => !possible(pattern).is_disjoint(before) && takes_bindings(pattern, &(before | outside)),
    }
}

/// Gives the watchdog a turn for each solution of a pattern that reads nothing from the dataset.
fn tick(pattern: &mut GraphPattern) {
    *pattern = GraphPattern::Extend {
        inner: Box::new(std::mem::take(pattern)),
        variable: hidden_variable("tick"),
        expression: Expression::FunctionCall(Function::Custom(TICK.into()), Vec::new()),
    };
}
