//! The parser's algebra to the executor's: terms become ids, and the variables of each scope get numbers.
//!
//! Under `GRAPH ?g` the active graph is a hidden variable that every solution binds. So the pattern
//! is matched in all graphs at once, and joins, groups and MINUS keep the graphs apart.

mod aggregates;
mod cycles;
mod expressions;
mod paths;

use std::cell::OnceCell;
use std::rc::Rc;
use std::sync::Arc;

use oxigraph::model::{Literal, Term, TermRef, Variable};
use rustc_hash::FxHashMap;
use spargebra::algebra::{GraphPattern, OrderExpression};
use spargebra::term::{GroundTerm, NamedNodePattern, TermPattern};

use super::algebra::{Node, Operand, Pattern, SortKey};
use super::evaluate::Patterns;
use super::graphs::Graphs;
use super::parse::HIDDEN;
use crate::answer::Report;
use crate::budget::{Budget, Meter};
use crate::error::{Error, ErrorKind, Result};
use crate::grammar::{Expr, Grammar, RuleId, Rules};
use crate::solutions::{Batch, Terms, UNBOUND, Var};

pub(super) struct Lowering<'a> {
    rules: &'a Rules,
    graphs: &'a Graphs,
    terms: &'a Terms,
    budget: &'a Budget,
    /// The request's rules, and one more for each closure.
    pub grammar: Arc<Grammar>,
    /// By number, each variable as `explain` shows it.
    pub names: Vec<String>,
    pub patterns: Patterns,
    /// Whether no rule has an inverse.
    are_rules_forward: OnceCell<bool>,
    /// Equal closures share a rule, and so a solver.
    closures: FxHashMap<Expr, RuleId>,
    scope: FxHashMap<String, Var>,
    graph: Operand,
    /// The variables that stand for a solution, for `BNODE(label)`.
    solutions: Vec<Var>,
    now: Option<Literal>,
    meter: Meter,
}

impl<'a> Lowering<'a> {
    pub fn new(
        rules: &'a Rules,
        graphs: &'a Graphs,
        terms: &'a Terms,
        report: &Report,
        budget: &'a Budget,
    ) -> Self {
        Self {
            rules,
            graphs,
            terms,
            budget,
            grammar: rules.grammar.clone(),
            names: Vec::new(),
            patterns: Patterns::new(report, budget),
            are_rules_forward: OnceCell::new(),
            closures: FxHashMap::default(),
            scope: FxHashMap::default(),
            graph: Operand::DEFAULT_GRAPH,
            solutions: Vec::new(),
            now: None,
            meter: budget.meter(),
        }
    }

    pub fn pattern(&mut self, pattern: &GraphPattern) -> Result<Rc<Pattern>> {
        let lowered = match pattern {
            GraphPattern::Bgp { patterns } => self.triples(patterns),
            GraphPattern::Path {
                subject,
                path,
                object,
            } => {
                let ends = [self.end(subject)?, self.end(object)?];
                self.path(ends, path)
            }
            GraphPattern::Join { left, right } => {
                let parts = [self.pattern(left)?, self.pattern(right)?];
                Ok(self.join(parts))
            }
            GraphPattern::Union { left, right } => Ok(Pattern::union([
                self.anchored(left)?,
                self.anchored(right)?,
            ])),
            GraphPattern::LeftJoin {
                left,
                right,
                expression,
            } => self.optional(left, right, expression.as_ref()),
            GraphPattern::Minus { left, right } => self.minus(left, right),
            GraphPattern::Lateral { left, right } => Ok(Pattern::new(Node::Lateral(
                self.anchored(left)?,
                self.pattern(right)?,
            ))),
            GraphPattern::Filter { expr, inner } => {
                Ok(self.anchored(inner)?.filter(self.conditions(expr)?))
            }
            GraphPattern::Extend {
                inner,
                variable,
                expression,
            } => {
                let (inner, variable) = (self.anchored(inner)?, self.variable(variable));
                self.extend(inner, variable, expression)
            }
            GraphPattern::Graph { name, inner } => self.graph(name, inner),
            GraphPattern::Values {
                variables,
                bindings,
            } => self.values(variables, bindings),
            GraphPattern::OrderBy { inner, expression } => self.order(inner, expression),
            GraphPattern::Project { inner, variables } => {
                self.within(variables, |this| this.anchored(inner))
            }
            GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } => {
                self.distinct(inner)
            }
            GraphPattern::Slice {
                inner,
                start,
                length,
            } => {
                let slice = Node::Slice(
                    self.anchored(inner)?,
                    *start as u64,
                    length.map(|length| length as u64),
                );
                Ok(self.in_each_graph(Pattern::new(slice)))
            }
            GraphPattern::Group {
                inner,
                variables,
                aggregates,
            } => self.group(inner, variables, aggregates),
            GraphPattern::Service { silent: true, .. } => Ok(Pattern::join([])),
            GraphPattern::Service { name, .. } => {
                let message = format!("SERVICE is off, so {name} was not asked");
                Err(Error::new(ErrorKind::NotAllowed, message))
            }
        }?;
        self.meter.work(16 * (1 + lowered.scope.mentioned.len()))?;
        Ok(lowered)
    }

    /// The number of a variable in the current scope.
    pub fn variable(&mut self, variable: &Variable) -> Var {
        self.named(variable.to_string())
    }

    fn named(&mut self, name: String) -> Var {
        *self.scope.entry(name).or_insert_with_key(|name| {
            let number = self.names.len();
            self.names.push(if name.contains(HIDDEN) {
                format!("?_{number}")
            } else {
                name.clone()
            });
            Var(number as u32)
        })
    }

    pub fn hidden_variable(&mut self) -> Var {
        let number = self.names.len();
        self.names.push(format!("?_{number}"));
        Var(number as u32)
    }

    /// Runs `lower` in a scope of its own, which shares only `variables` with this one.
    fn within<T>(&mut self, variables: &[Variable], lower: impl FnOnce(&mut Self) -> T) -> T {
        let shared = variables
            .iter()
            .map(|name| (name.to_string(), self.variable(name)))
            .collect();
        let outer = std::mem::replace(&mut self.scope, shared);
        let lowered = lower(self);
        self.scope = outer;
        lowered
    }

    pub fn constant<'t>(&self, term: impl Into<TermRef<'t>>) -> Result<Operand> {
        Ok(Operand::Term(self.terms.intern(term)?))
    }

    /// In a pattern a blank node is a variable.
    pub fn end(&mut self, term: &TermPattern) -> Result<Operand> {
        match term {
            TermPattern::NamedNode(iri) => self.constant(iri),
            TermPattern::Literal(literal) => self.constant(literal),
            TermPattern::Variable(variable) => Ok(Operand::Variable(self.variable(variable))),
            TermPattern::BlankNode(node) => Ok(Operand::Variable(self.named(node.to_string()))),
        }
    }

    pub fn name(&mut self, name: &NamedNodePattern) -> Result<Operand> {
        match name {
            NamedNodePattern::NamedNode(iri) => self.constant(iri),
            NamedNodePattern::Variable(variable) => Ok(Operand::Variable(self.variable(variable))),
        }
    }

    /// A pattern whose solutions bind the active graph, even if it reads no triple.
    fn anchored(&mut self, pattern: &GraphPattern) -> Result<Rc<Pattern>> {
        let pattern = self.pattern(pattern)?;
        Ok(
            match self
                .graph
                .variable()
                .filter(|&graph| !pattern.scope.certain.contains(graph))
            {
                Some(graph) => Pattern::join([pattern, Pattern::new(Node::Graphs(graph))]),
                None => pattern,
            },
        )
    }

    /// For what counts solutions, and has to count those of each graph on their own.
    fn in_each_graph(&self, pattern: Rc<Pattern>) -> Rc<Pattern> {
        match self.graph.variable() {
            Some(graph) => Pattern::new(Node::Lateral(Pattern::new(Node::Graphs(graph)), pattern)),
            None => pattern,
        }
    }

    fn graph(&mut self, name: &NamedNodePattern, inner: &GraphPattern) -> Result<Rc<Pattern>> {
        let name = self.name(name)?;
        // Within the braces the name is not bound yet.
        let active = name
            .variable()
            .map_or(name, |_| Operand::Variable(self.hidden_variable()));
        let outer = std::mem::replace(&mut self.graph, active);
        let inner = self.anchored(inner)?;
        self.graph = outer;
        Ok(match (name, active) {
            (Operand::Variable(name), Operand::Variable(active)) => {
                Pattern::join([inner, Pattern::new(Node::Same(active, name))])
            }
            (Operand::Term(name), _) if self.graphs.get(name).is_some() => inner,
            _ => Pattern::none(),
        })
    }

    fn optional(
        &mut self,
        left: &GraphPattern,
        right: &GraphPattern,
        condition: Option<&spargebra::algebra::Expression>,
    ) -> Result<Rc<Pattern>> {
        let (left, right) = (self.anchored(left)?, self.pattern(right)?);
        let conditions =
            condition.map_or(Ok(Vec::new()), |condition| self.conditions(condition))?;
        let (own, conditions): (Vec<_>, _) = (conditions.into_iter()).partition(|condition| {
            !condition.is_volatile && condition.variables.is_subset(&right.scope.certain)
        });
        Ok(Pattern::new(Node::Optional(
            left,
            right.filter(own),
            conditions,
        )))
    }

    fn minus(&mut self, left: &GraphPattern, right: &GraphPattern) -> Result<Rc<Pattern>> {
        let (left, right) = (self.anchored(left)?, self.pattern(right)?);
        let shared = &left.scope.possible & &right.scope.possible;
        let shared = shared.filter(|variable| Operand::Variable(variable) != self.graph);
        Ok(if shared.is_empty() {
            left
        } else {
            Pattern::new(Node::Minus(left, right, shared))
        })
    }

    fn values(
        &mut self,
        variables: &[Variable],
        rows: &[Vec<Option<GroundTerm>>],
    ) -> Result<Rc<Pattern>> {
        let mut batch = Batch::new(rows.len());
        for (column, variable) in variables.iter().enumerate() {
            let ids = rows.iter().map(|row| {
                self.meter.work(16)?;
                let term = row[column].clone().map(Term::from);
                term.map_or(Ok(UNBOUND), |term| self.terms.intern(&term))
            });
            let ids = ids.collect::<Result<_>>()?;
            batch.set(self.variable(variable), ids);
        }
        Ok(Pattern::new(Node::Values(Rc::new(batch))))
    }

    fn order(
        &mut self,
        inner: &GraphPattern,
        conditions: &[OrderExpression],
    ) -> Result<Rc<Pattern>> {
        let (mut inner, mut keys) = (self.anchored(inner)?, Vec::new());
        self.check_chain(conditions.len())?;
        for condition @ (OrderExpression::Asc(key) | OrderExpression::Desc(key)) in conditions {
            keys.push(SortKey {
                variable: self.as_variable(&mut inner, key)?,
                is_descending: matches!(condition, OrderExpression::Desc(_)),
            });
        }
        Ok(Pattern::new(Node::Order(inner, keys)))
    }

    fn distinct(&mut self, projection: &GraphPattern) -> Result<Rc<Pattern>> {
        let inner = self.anchored(projection)?;
        let variables = self
            .graph
            .variable()
            .into_iter()
            .chain(self.in_scope(projection))
            .collect();
        Ok(if inner.is_unique_on(&variables) {
            inner
        } else {
            Pattern::new(Node::Distinct(inner, variables))
        })
    }

    /// The variables that `*` stands for.
    pub fn in_scope(&mut self, pattern: &GraphPattern) -> Vec<Var> {
        let mut variables = Vec::new();
        pattern.on_in_scope_variable(|variable| variables.push(self.variable(variable)));
        variables
    }

    fn check_chain(&self, length: usize) -> Result<()> {
        let limits = self.budget.limits();
        if length > limits.chain {
            Err(limits.chain_too_long())
        } else {
            Ok(())
        }
    }
}
