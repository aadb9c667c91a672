//! What a pattern does with its variables, which says what a plan may hand down to it.

use std::sync::Arc;

use super::{Expr, Expression, Node, Operand, Path, Pattern, Triple};
use crate::solutions::{UNBOUND, VarSet};

/// `certain` is within `possible`, and all other sets are within `mentioned`.
#[derive(Clone, Debug, Default, PartialEq)]
pub(in crate::sparql) struct Scope {
    /// The variables that every solution binds.
    pub certain: VarSet,
    /// The variables that some solution may bind.
    pub possible: VarSet,
    pub mentioned: VarSet,
    /// The variables for which substituting a term is not the same as joining with the term.
    pub correlating: VarSet,
    /// The variables for which substituting a term is the same as joining only if the term is a
    /// node of the default graph. They are ends of paths that may be empty, which match a constant
    /// even outside the graph.
    pub lone: VarSet,
    /// The variables that are certainly bound to a node of the default graph.
    pub nodes: VarSet,
    /// The variables that are certainly bound to a term which `=` finds equal only to itself.
    pub by_identity: VarSet,
    /// Whether no solution comes twice.
    pub is_set: bool,
    /// Whether any expression in the pattern calls RAND, UUID or BNODE.
    pub is_volatile: bool,
    /// Whether the pattern has a rule or a closure anywhere in it.
    pub has_paths: bool,
    /// The height of the pattern's tree, in which a leaf counts as one.
    pub depth: usize,
}

impl Scope {
    pub(super) fn of(node: &Node) -> Self {
        let mut scope = Self::of_operator(node);
        scope.depth += 1;
        scope
    }

    fn of_operator(node: &Node) -> Self {
        match node {
            &Node::Triple(Triple {
                graph,
                predicate,
                ends,
            }) => {
                let mut scope = Self::binding(variables([graph, predicate, ends[0], ends[1]]));
                if graph == Operand::DEFAULT_GRAPH {
                    scope.nodes = variables(ends);
                }
                scope.by_identity = variables([graph, predicate, ends[0]]);
                scope
            }
            &Node::Path(path) => Self::of_path(path),
            &Node::Graphs(name) => Self::binding(VarSet::from_iter([name])),
            &Node::Same(left, right) => Self::binding(VarSet::from_iter([left, right])),
            Node::Values(rows, by_identity) => {
                let whole = rows.columns().filter(|(_, ids)| !ids.contains(&UNBOUND));
                Self {
                    certain: whole.map(|(variable, _)| variable).collect(),
                    by_identity: by_identity.clone(),
                    is_set: rows.len() <= 1,
                    ..Self::binding(rows.columns().map(|(variable, _)| variable).collect())
                }
            }
            Node::Join(parts, filters) => {
                let is_full_set = |part: &Arc<Pattern>| {
                    part.scope.is_set && part.scope.possible == part.scope.certain
                };
                let scope = Self {
                    certain: all(parts, |scope| &scope.certain),
                    nodes: all(parts, |scope| &scope.nodes),
                    by_identity: all(parts, |scope| &scope.by_identity),
                    is_set: parts.iter().all(is_full_set),
                    ..Self::any_of(parts)
                };
                scope.reading(filters)
            }
            Node::Union(branches) => {
                let common = |set: fn(&Self) -> &VarSet| {
                    let first = set(&branches[0].scope);
                    first.filter(|variable| {
                        branches
                            .iter()
                            .all(|branch| set(&branch.scope).contains(variable))
                    })
                };
                Self {
                    certain: common(|scope| &scope.certain),
                    nodes: common(|scope| &scope.nodes),
                    by_identity: common(|scope| &scope.by_identity),
                    ..Self::any_of(branches)
                }
            }
            Node::Optional(left, right, conditions) => {
                let mut scope = left.scope.beside(&right.scope).reading(conditions);
                scope.possible = &scope.possible | &right.scope.possible;
                Self {
                    is_set: false,
                    ..scope
                }
            }
            Node::Minus(left, right, shared) => {
                let mut scope = left.scope.beside(&right.scope);
                scope.correlating = &scope.correlating | &(shared - &right.scope.certain);
                scope
            }
            Node::Lateral(left, right) => Self {
                certain: &left.scope.certain | &right.scope.certain,
                possible: &left.scope.possible | &right.scope.possible,
                is_set: false,
                ..left.scope.beside(&right.scope)
            },
            Node::Extend(inner, variable, expression) => {
                let mut scope = inner
                    .scope
                    .clone()
                    .reading(std::slice::from_ref(expression));
                if let Expr::Operand(operand) = expression.root
                    && operand
                        .variable()
                        .is_none_or(|source| scope.certain.contains(source))
                {
                    scope.certain = scope.certain.with([*variable]);
                }
                scope.possible = scope.possible.with([*variable]);
                scope.mentioned = scope.mentioned.with([*variable]);
                scope
            }
            Node::Group(inner, keys, aggregates) => {
                let mut scope = inner.scope.collapsed(keys);
                let results = aggregates.iter().map(|aggregate| aggregate.result);
                scope.possible = scope.possible.with(results);
                scope.mentioned = &scope.mentioned | &scope.possible;
                scope
            }
            Node::Distinct(inner, variables) => inner.scope.collapsed(variables),
            Node::Order(inner, _) => inner.scope.clone(),
            Node::Slice(inner, ..) => Self {
                correlating: inner.scope.mentioned.clone(),
                ..inner.scope.clone()
            },
        }
    }

    fn binding(variables: VarSet) -> Self {
        Self {
            certain: variables.clone(),
            possible: variables.clone(),
            mentioned: variables,
            is_set: true,
            ..Self::default()
        }
    }

    fn of_path(
        Path {
            graph,
            is_nullable,
            is_forward,
            ends,
            ..
        }: Path,
    ) -> Self {
        let mut scope = Self::binding(variables([graph, ends[0], ends[1]]));
        scope.has_paths = true;
        scope.by_identity = variables(Some(ends[0]).filter(|_| is_forward && !is_nullable));
        let has_constant = ends.iter().any(|end| end.variable().is_none());
        match (graph == Operand::DEFAULT_GRAPH, is_nullable) {
            (true, false) => scope.nodes = variables(ends),
            (true, true) if !has_constant => scope.lone = variables(ends),
            (false, true) if !has_constant => scope.correlating = variables(ends),
            _ => {}
        }
        scope
    }

    fn any_of(patterns: &[Arc<Pattern>]) -> Self {
        Self {
            possible: all(patterns, |scope| &scope.possible),
            mentioned: all(patterns, |scope| &scope.mentioned),
            correlating: all(patterns, |scope| &scope.correlating),
            lone: all(patterns, |scope| &scope.lone),
            is_volatile: patterns.iter().any(|pattern| pattern.scope.is_volatile),
            has_paths: patterns.iter().any(|pattern| pattern.scope.has_paths),
            depth: (patterns.iter().map(|pattern| pattern.scope.depth).max()).unwrap_or(0),
            ..Self::default()
        }
    }

    /// This scope, with `expressions` evaluated on its solutions.
    fn reading(mut self, expressions: &[Arc<Expression>]) -> Self {
        if !expressions.is_empty() {
            let read: VarSet = expressions
                .iter()
                .flat_map(|expression| expression.variables.iter())
                .collect();
            self.correlating = &self.correlating | &(&read - &self.certain);
            self.mentioned = &self.mentioned | &read;
            self.is_volatile |= expressions.iter().any(|expression| expression.is_volatile);
        }
        for exists in expressions.iter().flat_map(|expression| &expression.exists) {
            self.has_paths |= exists.pattern.scope.has_paths;
            self.depth = self.depth.max(exists.pattern.scope.depth);
        }
        self
    }

    /// This scope, with a `right` side that is looked up for each of its solutions.
    fn beside(&self, right: &Self) -> Self {
        let unsure = &right.mentioned - &self.certain;
        Self {
            mentioned: &self.mentioned | &right.mentioned,
            correlating: self
                .correlating
                .with(right.correlating.iter().chain(unsure.iter())),
            lone: &self.lone | &right.lone,
            is_volatile: self.is_volatile || right.is_volatile,
            has_paths: self.has_paths || right.has_paths,
            depth: self.depth.max(right.depth),
            ..self.clone()
        }
    }

    /// This scope, after the solutions that agree on `keys` have become one.
    fn collapsed(&self, keys: &VarSet) -> Self {
        let certain = &self.certain & keys;
        let mentioned = &self.mentioned | keys;
        Self {
            correlating: &self.correlating | &(&mentioned - &certain),
            possible: &self.possible & keys,
            nodes: &self.nodes & keys,
            lone: self.lone.clone(),
            is_set: true,
            by_identity: &self.by_identity & keys,
            certain,
            mentioned,
            ..*self
        }
    }
}

fn variables(operands: impl IntoIterator<Item = Operand>) -> VarSet {
    operands.into_iter().filter_map(Operand::variable).collect()
}

fn all(patterns: &[Arc<Pattern>], set: fn(&Scope) -> &VarSet) -> VarSet {
    patterns
        .iter()
        .flat_map(|pattern| set(&pattern.scope).iter())
        .collect()
}
