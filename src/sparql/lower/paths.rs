//! Triple patterns, property paths and rules.
//!
//! The engine gives sets, but outside `*`, `+` and `?` SPARQL keeps duplicates. So `/` becomes a
//! join and `|` a union, and only closures and rules go to the engine.

use std::sync::Arc;

use oxigraph::model::NamedNode;
use spargebra::algebra::PropertyPathExpression as Written;
use spargebra::term::{NamedNodePattern, TriplePattern};

use super::Lowering;
use crate::error::Result;
use crate::grammar::{Expr, RuleId, Symbol};
use crate::sparql::algebra::{self, Expression, Node, Operand, Path, Pattern, Triple};

impl Lowering<'_> {
    pub(super) fn triples(&mut self, triples: &[TriplePattern]) -> Result<Arc<Pattern>> {
        self.check_chain(triples.len())?;
        let mut parts = Vec::new();
        for triple in triples {
            let ends = [self.end(&triple.subject)?, self.end(&triple.object)?];
            parts.push(match &triple.predicate {
                NamedNodePattern::NamedNode(iri) => self.step(ends, iri)?,
                variable => {
                    let predicate = self.name(variable)?;
                    self.triple(ends, predicate)
                }
            });
        }
        Ok(Pattern::join(parts))
    }

    pub(super) fn path(
        &mut self,
        ends @ [source, target]: [Operand; 2],
        path: &Written,
    ) -> Result<Arc<Pattern>> {
        Ok(match path {
            Written::NamedNode(iri) => self.step(ends, iri)?,
            Written::Reverse(inner) => self.path([target, source], inner)?,
            Written::Sequence(first, second) => {
                let middle = Operand::Variable(self.hidden_variable());
                let parts = [
                    self.path([source, middle], first)?,
                    self.path([middle, target], second)?,
                ];
                Pattern::join(parts)
            }
            Written::Alternative(left, right) => {
                Pattern::union([self.path(ends, left)?, self.path(ends, right)?])
            }
            Written::NegatedPropertySet(excluded) => {
                let predicate = self.hidden_variable();
                let excluded = excluded.iter().map(|iri| self.terms.intern(iri));
                let is_excluded = algebra::Expr::among(predicate, excluded.collect::<Result<_>>()?);
                let condition = Expression::new(is_excluded.negated(), &[]);
                self.triple(ends, Operand::Variable(predicate))
                    .filter([condition])
            }
            Written::ZeroOrMore(_) | Written::OneOrMore(_) | Written::ZeroOrOne(_) => {
                let body = self.body(path);
                let rule = self.symbols.closure(body);
                self.engine_path(ends, rule, self.is_nullable(path))
            }
        })
    }

    /// The pattern for one IRI between two ends: the rule of that name, or else a triple.
    fn step(&mut self, ends: [Operand; 2], iri: &NamedNode) -> Result<Arc<Pattern>> {
        Ok(match self.rule_named(iri) {
            Some(rule) => self.engine_path(ends, rule, self.rules.is_nullable(rule)),
            None => self.triple(ends, self.constant(iri)?),
        })
    }

    fn rule_named(&mut self, iri: &NamedNode) -> Option<RuleId> {
        let rule = self.rules.named(iri.as_str());
        match rule {
            Some(rule) => self.named_rules.push(rule),
            None => self.named_predicates.push(iri.clone()),
        }
        rule
    }

    fn triple(&self, ends: [Operand; 2], predicate: Operand) -> Arc<Pattern> {
        let graph = self.graph;
        Pattern::new(Node::Triple(Triple {
            graph,
            predicate,
            ends,
        }))
    }

    fn engine_path(&self, ends: [Operand; 2], rule: RuleId, is_nullable: bool) -> Arc<Pattern> {
        let graph = self.graph;
        Pattern::new(Node::Path(Path {
            graph,
            rule,
            is_nullable,
            is_forward: self.symbols.is_forward(rule),
            on_cycle_of: None,
            ends,
        }))
    }

    fn body(&mut self, path: &Written) -> Expr {
        let edge = |iri: &NamedNode| Expr::Leaf(Symbol::Edge(iri.as_str().into()));
        match path {
            Written::NamedNode(iri) => {
                let rule = self.rule_named(iri);
                rule.map_or_else(|| edge(iri), |rule| Expr::Leaf(Symbol::Call(rule)))
            }
            Written::Reverse(inner) => self.body(inner).inverse(),
            Written::Sequence(first, second) => {
                Expr::Sequence(vec![self.body(first), self.body(second)])
            }
            Written::Alternative(left, right) => {
                Expr::Choice(vec![self.body(left), self.body(right)])
            }
            Written::ZeroOrMore(inner) => self.body(inner).repeat(0, None),
            Written::OneOrMore(inner) => self.body(inner).repeat(1, None),
            Written::ZeroOrOne(inner) => self.body(inner).repeat(0, Some(1)),
            Written::NegatedPropertySet(excluded) => {
                Expr::Except(excluded.iter().map(edge).collect())
            }
        }
    }

    fn is_nullable(&self, path: &Written) -> bool {
        match path {
            Written::NamedNode(iri) => {
                (self.rules.named(iri.as_str())).is_some_and(|rule| self.rules.is_nullable(rule))
            }
            Written::Reverse(inner) | Written::OneOrMore(inner) => self.is_nullable(inner),
            Written::Sequence(first, second) => self.is_nullable(first) && self.is_nullable(second),
            Written::Alternative(left, right) => self.is_nullable(left) || self.is_nullable(right),
            Written::ZeroOrMore(_) | Written::ZeroOrOne(_) => true,
            Written::NegatedPropertySet(_) => false,
        }
    }
}
