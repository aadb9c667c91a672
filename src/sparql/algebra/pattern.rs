//! Patterns, and the ways to combine them.

use std::rc::Rc;

use super::scope::Scope;
use super::{Expression, Operand};
use crate::grammar::RuleId;
use crate::solutions::{Batch, Var, VarSet};

#[derive(Clone, Debug)]
pub(in crate::sparql) struct Pattern {
    pub node: Node,
    pub scope: Scope,
}

#[derive(Clone, Debug)]
pub(in crate::sparql) enum Node {
    Triple(Triple),
    Path(Path),
    /// The name of each named graph.
    Graphs(Var),
    /// Two variables with one term. It is a part of a join whose other parts bind one of them.
    Same(Var, Var),
    Values(Rc<Batch>),
    /// The filters see the solutions of all parts together.
    Join(Vec<Rc<Pattern>>, Vec<Rc<Expression>>),
    Union(Vec<Rc<Pattern>>),
    /// With the conditions that see both sides.
    Optional(Rc<Pattern>, Rc<Pattern>, Vec<Rc<Expression>>),
    /// With the variables of which the sides must share one.
    Minus(Rc<Pattern>, Rc<Pattern>, VarSet),
    /// The right side has the terms of each left solution in place of their variables.
    Lateral(Rc<Pattern>, Rc<Pattern>),
    Extend(Rc<Pattern>, Var, Rc<Expression>),
    /// With no keys there is one group, though it be empty.
    Group(Rc<Pattern>, VarSet, Vec<Aggregate>),
    Order(Rc<Pattern>, Vec<SortKey>),
    Distinct(Rc<Pattern>, VarSet),
    /// With an offset and a limit.
    Slice(Rc<Pattern>, u64, Option<u64>),
}

#[derive(Clone, Copy, Debug)]
pub(in crate::sparql) struct Triple {
    pub graph: Operand,
    pub predicate: Operand,
    /// The subject and the object.
    pub ends: [Operand; 2],
}

/// A rule or a closure, which the engine answers. It matches a pair once.
#[derive(Clone, Copy, Debug)]
pub(in crate::sparql) struct Path {
    pub graph: Operand,
    pub rule: RuleId,
    pub is_nullable: bool,
    /// True only if it begins with an edge from its subject, unless it is empty.
    pub is_forward: bool,
    pub ends: [Operand; 2],
}

#[derive(Clone, Debug)]
pub(in crate::sparql) struct Aggregate {
    pub result: Var,
    pub aggregator: Aggregator,
    /// One variable, or for a count of solutions those that tell them apart.
    pub arguments: Vec<Var>,
    pub is_distinct: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(in crate::sparql) enum Aggregator {
    CountSolutions,
    Count,
    Sum,
    Average,
    Min,
    Max,
    Sample,
    Concat(String),
}

#[derive(Clone, Copy, Debug)]
pub(in crate::sparql) struct SortKey {
    pub variable: Var,
    pub is_descending: bool,
}

impl Aggregate {
    /// Whether it matters how often a solution comes.
    pub fn counts_repeats(&self) -> bool {
        !self.is_distinct
            && !matches!(
                self.aggregator,
                Aggregator::Min | Aggregator::Max | Aggregator::Sample
            )
    }
}

impl Pattern {
    pub fn new(node: Node) -> Rc<Self> {
        let scope = Scope::of(&node);
        Rc::new(Self { node, scope })
    }

    /// No solutions.
    pub fn none() -> Rc<Self> {
        Self::new(Node::Values(Rc::default()))
    }

    /// Joins within joins become one, which the planner may order freely.
    pub fn join(patterns: impl IntoIterator<Item = Rc<Self>>) -> Rc<Self> {
        let (mut parts, mut filters) = (Vec::new(), Vec::new());
        for pattern in patterns {
            let can_move = |filter: &Rc<Expression>| {
                !filter.is_volatile && filter.variables.is_subset(&pattern.scope.certain)
            };
            match &pattern.node {
                Node::Join(inner, own) if own.iter().all(can_move) => {
                    parts.extend_from_slice(inner);
                    filters.extend_from_slice(own);
                }
                _ => parts.push(pattern),
            }
        }
        // What reads a graph finds its name too.
        let read: VarSet = parts
            .iter()
            .filter_map(|part| part.graph()?.variable())
            .collect();
        parts.retain(|part| !matches!(part.node, Node::Graphs(name) if read.contains(name)));
        if parts.len() == 1 && filters.is_empty() {
            return parts.remove(0);
        }
        Self::new(Node::Join(parts, filters))
    }

    pub fn union(patterns: impl IntoIterator<Item = Rc<Self>>) -> Rc<Self> {
        let mut branches = Vec::new();
        for pattern in patterns {
            match &pattern.node {
                Node::Union(inner) => branches.extend_from_slice(inner),
                Node::Values(rows) if rows.len() == 0 => {}
                _ => branches.push(pattern),
            }
        }
        match branches.len() {
            0 => Self::none(),
            1 => branches.remove(0),
            _ => Self::new(Node::Union(branches)),
        }
    }

    /// The graph of a triple or path.
    pub fn graph(&self) -> Option<Operand> {
        match self.node {
            Node::Triple(Triple { graph, .. }) | Node::Path(Path { graph, .. }) => Some(graph),
            _ => None,
        }
    }

    /// The ends of a triple or path.
    pub fn ends(&self) -> Option<[Operand; 2]> {
        match self.node {
            Node::Triple(Triple { ends, .. }) | Node::Path(Path { ends, .. }) => Some(ends),
            _ => None,
        }
    }

    pub fn is_leaf(&self) -> bool {
        matches!(
            self.node,
            Node::Triple(_) | Node::Path(_) | Node::Graphs(_) | Node::Same(..) | Node::Values(_)
        )
    }

    /// Whether no two solutions agree on all of `variables`.
    pub fn is_unique_on(&self, variables: &VarSet) -> bool {
        self.scope.is_set && self.scope.possible.is_subset(variables)
    }
}
