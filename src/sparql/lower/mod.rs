//! The parser's algebra to the executor's: terms become ids, and the variables of each scope get numbers.
//!
//! Under `GRAPH ?g` the active graph is a hidden variable that every solution binds. So the pattern
//! is matched in all graphs at once, and joins, groups and MINUS keep the graphs apart.

mod aggregates;
mod expressions;
mod paths;

use std::sync::Arc;

use oxigraph::model::{Literal, NamedNode, TermRef, Variable};
use rustc_hash::FxHashMap;
use spargebra::algebra::{GraphPattern, OrderExpression};
use spargebra::term::{GroundTerm, NamedNodePattern, TermPattern};

use super::algebra::{Node, Operand, Pattern, SortKey, Symbols};
use super::evaluate::Patterns;
use super::graphs::Graphs;
use super::parse::{HIDDEN, unmasked};
use crate::answer::Report;
use crate::budget::{Budget, Meter};
use crate::error::{Error, ErrorKind, Result};
use crate::grammar::{RuleId, Rules};
use crate::graph::Kind;
use crate::solutions::{Batch, Terms, UNBOUND, Var, VarSet};

pub(super) struct Lowering<'a> {
    rules: &'a Rules,
    graphs: &'a Graphs,
    terms: &'a Terms,
    budget: &'a Budget,
    pub symbols: Symbols,
    pub patterns: Patterns,
    names: Names,
    /// The variables for which an enclosing EXISTS or LATERAL may substitute terms.
    parameters: VarSet,
    graph: Operand,
    /// The variables that stand for a solution, for `BNODE(label)`.
    solutions: Vec<Var>,
    now: Option<Literal>,
    /// The rules, and in `named_predicates` the predicates, that the request has named so far.
    pub named_rules: Vec<RuleId>,
    pub named_predicates: Vec<NamedNode>,
    meter: Meter,
}

/// The variables of one scope, by name.
#[derive(Default)]
struct Names {
    own: FxHashMap<String, Var>,
    /// The scope around an EXISTS, and those of its variables that may be bound there.
    outer: Option<Box<(Self, VarSet)>>,
}

impl Names {
    fn get(&self, name: &str) -> Option<Var> {
        self.own.get(name).copied().or_else(|| {
            let (outer, visible) = &**self.outer.as_ref()?;
            outer.get(name).filter(|&it| visible.contains(it))
        })
    }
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
            symbols: Symbols::new(rules.grammar.clone()),
            patterns: Patterns::new(report, budget),
            names: Names::default(),
            parameters: VarSet::default(),
            graph: Operand::DEFAULT_GRAPH,
            solutions: Vec::new(),
            now: None,
            named_rules: Vec::new(),
            named_predicates: Vec::new(),
            meter: budget.meter(),
        }
    }

    pub fn pattern(&mut self, pattern: &GraphPattern) -> Result<Arc<Pattern>> {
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
                Ok(Pattern::join([self.pattern(left)?, self.pattern(right)?]))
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
            GraphPattern::Lateral { left, right } => {
                let left = self.anchored(left)?;
                let right = self.substituted(&left.scope.possible, |this| this.pattern(right))?;
                Ok(Pattern::new(Node::Lateral(left, right)))
            }
            GraphPattern::Filter { expr, inner } => {
                let inner = self.anchored(inner)?;
                let condition = self.condition(expr, &inner.scope.possible)?;
                Ok(inner.filter([condition]))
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
        self.names.get(&name).unwrap_or_else(|| {
            let variable = match name.contains(HIDDEN) {
                true => self.symbols.hidden_variable(),
                false => self.symbols.variable(name.clone()),
            };
            self.names.own.insert(name, variable);
            variable
        })
    }

    pub fn hidden_variable(&mut self) -> Var {
        self.symbols.hidden_variable()
    }

    /// Runs `lower` for a pattern in which the `bound` variables stand for their terms.
    fn substituted<T>(&mut self, bound: &VarSet, lower: impl FnOnce(&mut Self) -> T) -> T {
        let parameters = &self.parameters | bound;
        let outer = std::mem::replace(&mut self.parameters, parameters);
        let lowered = lower(self);
        self.parameters = outer;
        lowered
    }

    /// Lowers the pattern of an EXISTS, and gives the outer variables that it uses. Its other
    /// variables are local, even if they have the name of one outside.
    fn correlated(
        &mut self,
        pattern: &GraphPattern,
        bound: &VarSet,
    ) -> Result<(Arc<Pattern>, VarSet)> {
        self.substituted(bound, |this| {
            let outer = (std::mem::take(&mut this.names), this.parameters.clone());
            this.names.outer = Some(Box::new(outer));
            let pattern = this.pattern(pattern)?;
            this.names = this.names.outer.take().unwrap_or_default().0;
            let outer = &pattern.scope.mentioned & &this.parameters;
            Ok((pattern, outer))
        })
    }

    /// Runs `lower` in a scope of its own, which shares only `variables` with this one.
    fn within<T>(&mut self, variables: &[Variable], lower: impl FnOnce(&mut Self) -> T) -> T {
        let own = variables
            .iter()
            .map(|name| (name.to_string(), self.variable(name)))
            .collect();
        let outer = std::mem::replace(&mut self.names, Names { own, outer: None });
        let lowered = lower(self);
        self.names = outer;
        lowered
    }

    pub fn constant<'t>(&self, term: impl Into<TermRef<'t>>) -> Result<Operand> {
        Ok(Operand::Term(self.terms.intern(term)?))
    }

    /// Lowers a subject or an object. In a pattern a blank node is a variable.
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

    /// Lowers a pattern so that its solutions bind the active graph, even if it reads no triple.
    fn anchored(&mut self, pattern: &GraphPattern) -> Result<Arc<Pattern>> {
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

    /// Under `GRAPH ?g`, runs `pattern` once for each graph. A slice or an aggregate without keys
    /// needs that, since it counts the solutions of each graph separately.
    fn in_each_graph(&self, pattern: Arc<Pattern>) -> Arc<Pattern> {
        match self.graph.variable() {
            Some(graph) => Pattern::new(Node::Lateral(Pattern::new(Node::Graphs(graph)), pattern)),
            None => pattern,
        }
    }

    fn graph(&mut self, name: &NamedNodePattern, inner: &GraphPattern) -> Result<Arc<Pattern>> {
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
    ) -> Result<Arc<Pattern>> {
        let (left, right) = (self.anchored(left)?, self.pattern(right)?);
        let bound = &left.scope.possible | &right.scope.possible;
        let condition = condition.map(|condition| self.condition(condition, &bound));
        let conditions = Vec::from_iter(condition.transpose()?);
        Ok(Pattern::new(Node::Optional(left, right, conditions)))
    }

    fn minus(&mut self, left: &GraphPattern, right: &GraphPattern) -> Result<Arc<Pattern>> {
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
    ) -> Result<Arc<Pattern>> {
        let mut batch = Batch::new(rows.len());
        for (column, variable) in variables.iter().enumerate() {
            let ids = rows.iter().map(|row| {
                self.meter.work(16)?;
                let term = row[column].clone().map(unmasked);
                term.map_or(Ok(UNBOUND), |term| self.terms.intern(&term))
            });
            let ids = ids.collect::<Result<_>>()?;
            batch.set(self.variable(variable), ids);
        }
        let dictionary = self.terms.dictionary();
        let is_plain = |&id: &_| id != UNBOUND && dictionary.kind(id) != Kind::Typed;
        let plain = batch.columns().filter(|(_, ids)| ids.iter().all(is_plain));
        let by_identity = plain.map(|(variable, _)| variable).collect();
        Ok(Pattern::new(Node::Values(Arc::new(batch), by_identity)))
    }

    fn order(
        &mut self,
        inner: &GraphPattern,
        conditions: &[OrderExpression],
    ) -> Result<Arc<Pattern>> {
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

    fn distinct(&mut self, projection: &GraphPattern) -> Result<Arc<Pattern>> {
        let inner = self.anchored(projection)?;
        let variables = self
            .graph
            .variable()
            .into_iter()
            .chain(self.in_scope(projection))
            .collect();
        Ok(Pattern::new(Node::Distinct(inner, variables)))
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
