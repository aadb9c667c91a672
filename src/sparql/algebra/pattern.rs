//! Patterns, and the ways to combine them.

use std::sync::Arc;

use super::scope::Scope;
use super::{Exists, Expression, Operand};
use crate::error::Result;
use crate::grammar::RuleId;
use crate::paths::SolverKey;
use crate::solutions::{Batch, Id, Var, VarSet};

#[derive(Clone, Debug, PartialEq)]
pub(in crate::sparql) struct Pattern {
    pub node: Node,
    pub scope: Scope,
}

#[derive(Clone, Debug, PartialEq)]
pub(in crate::sparql) enum Node {
    Triple(Triple),
    Path(Path),
    /// Binds the variable to the name of each named graph.
    Graphs(Var),
    /// Binds two variables to the same term. It occurs only in a join whose other parts bind one of
    /// them.
    Same(Var, Var),
    /// A table of rows, and the variables whose terms `=` finds equal only to themselves.
    Values(Arc<Batch>, VarSet),
    /// The filters see the solutions of all parts together.
    Join(Vec<Arc<Pattern>>, Vec<Arc<Expression>>),
    Union(Vec<Arc<Pattern>>),
    /// The left side, the right side, and the conditions that see both.
    Optional(Arc<Pattern>, Arc<Pattern>, Vec<Arc<Expression>>),
    /// The left side, the right side, and the variables of which a match must share at least one.
    Minus(Arc<Pattern>, Arc<Pattern>, VarSet),
    /// The right side is evaluated for each left solution, with that solution's terms substituted.
    Lateral(Arc<Pattern>, Arc<Pattern>),
    Extend(Arc<Pattern>, Var, Arc<Expression>),
    /// The input, the keys and the aggregates. With no keys there is one group, even for no input.
    Group(Arc<Pattern>, VarSet, Vec<Aggregate>),
    Order(Arc<Pattern>, Vec<SortKey>),
    Distinct(Arc<Pattern>, VarSet),
    /// The input, the offset and the limit.
    Slice(Arc<Pattern>, u64, Option<u64>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::sparql) struct Triple {
    pub graph: Operand,
    pub predicate: Operand,
    /// The subject and the object.
    pub ends: [Operand; 2],
}

/// A rule or a closure, which the engine answers. It matches a pair once.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::sparql) struct Path {
    pub graph: Operand,
    pub rule: RuleId,
    pub is_nullable: bool,
    /// True only if the rule follows each edge from its subject to its object.
    pub is_forward: bool,
    /// If set, the only paths that matter lie on a cycle of the edges that the given rule reads.
    pub on_cycle_of: Option<RuleId>,
    pub ends: [Operand; 2],
}

#[derive(Clone, Debug, PartialEq)]
pub(in crate::sparql) struct Aggregate {
    pub result: Var,
    pub aggregator: Aggregator,
    /// The aggregated variable or, for a count of solutions, the variables that tell them apart.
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

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::sparql) struct SortKey {
    pub variable: Var,
    pub is_descending: bool,
}

/// The role of a pattern in the operator above it.
#[derive(Clone, Copy)]
pub(in crate::sparql) enum Role<'a> {
    /// The operator's solutions are made from this pattern's.
    Input,
    /// It is the right side of OPTIONAL, MINUS or LATERAL.
    RightSide,
    Exists(&'a Exists),
}

impl Path {
    pub fn solver_key(self, graph: Id) -> SolverKey {
        SolverKey {
            rule: self.rule,
            graph,
            on_cycle_of: self.on_cycle_of,
        }
    }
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

/// The inputs of a node, its right side, and its expressions.
type Parts<'a> = (
    &'a mut [Arc<Pattern>],
    Option<&'a mut Arc<Pattern>>,
    &'a mut [Arc<Expression>],
);

impl Node {
    fn parts_mut(&mut self) -> Parts<'_> {
        use std::slice::from_mut;
        match self {
            Self::Triple(_)
            | Self::Path(_)
            | Self::Graphs(_)
            | Self::Same(..)
            | Self::Values(..) => Parts::default(),
            Self::Join(parts, filters) => (parts, None, filters),
            Self::Union(branches) => (branches, None, &mut []),
            Self::Optional(left, right, conditions) => (from_mut(left), Some(right), conditions),
            Self::Minus(left, right, _) | Self::Lateral(left, right) => {
                (from_mut(left), Some(right), &mut [])
            }
            Self::Extend(inner, _, expression) => (from_mut(inner), None, from_mut(expression)),
            Self::Group(inner, ..)
            | Self::Order(inner, _)
            | Self::Distinct(inner, _)
            | Self::Slice(inner, ..) => (from_mut(inner), None, &mut []),
        }
    }
}

impl Pattern {
    pub fn new(node: Node) -> Arc<Self> {
        let scope = Scope::of(&node);
        Arc::new(Self { node, scope })
    }

    /// The pattern that has no solutions.
    pub fn none() -> Arc<Self> {
        Self::new(Node::Values(Arc::default(), VarSet::default()))
    }

    /// The join of `patterns`. Nested joins are flattened, so that the planner may order all parts.
    pub fn join(patterns: impl IntoIterator<Item = Arc<Self>>) -> Arc<Self> {
        let (mut parts, mut filters) = (Vec::new(), Vec::new());
        for pattern in patterns {
            let can_move = |filter: &Arc<Expression>| {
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
        // A triple or path binds the name of its graph, which makes a `Graphs` part redundant.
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

    pub fn union(patterns: impl IntoIterator<Item = Arc<Self>>) -> Arc<Self> {
        let mut branches = Vec::new();
        for pattern in patterns {
            match &pattern.node {
                Node::Union(inner) => branches.extend_from_slice(inner),
                Node::Values(rows, _) if rows.len() == 0 => {}
                _ => branches.push(pattern),
            }
        }
        match branches.len() {
            0 => Self::none(),
            1 => branches.remove(0),
            _ => Self::new(Node::Union(branches)),
        }
    }

    /// The solutions for which all `conditions` hold.
    pub fn filter(
        self: Arc<Self>,
        conditions: impl IntoIterator<Item = Arc<Expression>>,
    ) -> Arc<Self> {
        let conditions = Vec::from_iter(conditions);
        Self::new(match &self.node {
            _ if conditions.is_empty() => return self,
            Node::Join(parts, own) => Node::Join(parts.clone(), [own, &conditions[..]].concat()),
            _ => Node::Join(vec![self], conditions),
        })
    }

    /// The same operator, with `map` applied to each pattern in it. If none changes, the result is
    /// the same `Arc`.
    pub fn map_parts(
        self: &Arc<Self>,
        map: &mut impl FnMut(&Arc<Self>, Role<'_>) -> Result<Arc<Self>>,
    ) -> Result<Arc<Self>> {
        if self.is_leaf() {
            return Ok(self.clone());
        }
        let (mut node, mut has_changed) = (self.node.clone(), false);
        let mut replace = |part: &mut Arc<Self>, role: Role<'_>| {
            let before = std::mem::replace(part, map(part, role)?);
            has_changed |= !Arc::ptr_eq(&before, part);
            Ok::<_, crate::Error>(())
        };
        let (inputs, right, expressions) = node.parts_mut();
        (inputs.iter_mut()).try_for_each(|input| replace(input, Role::Input))?;
        right.map_or(Ok(()), |right| replace(right, Role::RightSide))?;
        for expression in expressions.iter_mut().filter(|it| !it.exists.is_empty()) {
            let mut all = expression.exists.clone();
            for (new, old) in std::iter::zip(&mut all, &expression.exists) {
                replace(&mut new.pattern, Role::Exists(old))?;
            }
            *expression = Expression::new(expression.root.clone(), &all);
        }
        Ok(match node {
            _ if !has_changed => self.clone(),
            Node::Join(parts, filters) => Self::join(parts).filter(filters),
            Node::Union(branches) => Self::union(branches),
            node => Self::new(node),
        })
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

    /// The same leaf without its confinement to the edges of cycles.
    pub fn unconfined(&self) -> Arc<Self> {
        match self.node {
            Node::Path(path) => Self::new(Node::Path(Path {
                on_cycle_of: None,
                ..path
            })),
            _ => Arc::new(self.clone()),
        }
    }

    pub fn is_leaf(&self) -> bool {
        matches!(
            self.node,
            Node::Triple(_) | Node::Path(_) | Node::Graphs(_) | Node::Same(..) | Node::Values(..)
        )
    }

    /// Whether no two solutions agree on all of `variables`.
    pub fn is_unique_on(&self, variables: &VarSet) -> bool {
        self.scope.is_set && self.scope.possible.is_subset(variables)
    }
}

/// The variables that at least two of `parts` mention, or that any filter reads.
pub(in crate::sparql) fn linking_variables(
    parts: &[Arc<Pattern>],
    filters: &[Arc<Expression>],
) -> VarSet {
    let mut all = Vec::from_iter(parts.iter().flat_map(|part| part.scope.mentioned.iter()));
    all.sort_unstable();
    let shared = all
        .windows(2)
        .filter(|two| two[0] == two[1])
        .map(|two| two[0]);
    shared
        .chain(filters.iter().flat_map(|filter| filter.variables.iter()))
        .collect()
}
