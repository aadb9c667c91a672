//! Property paths and rules to triple patterns.
//!
//! The engine gives sets, but outside `*`, `+` and `?` SPARQL keeps duplicates. So `/` becomes a
//! join and `|` a union, and only closures and rules go to the engine.

use oxigraph::model::NamedNode;
use rustc_hash::FxHashMap;
use spargebra::algebra::{Expression, Function, GraphPattern, PropertyPathExpression as Path};
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

use super::PathPredicates;
use super::graph_variable::once_in_each_graph;
use super::scope::{is_triples, possible};
use super::walk::{ChildrenMut, children_mut, hidden_variable, join, operands_mut};
use crate::budget::Budget;
use crate::engine::Appetite;
use crate::error::{Error, ErrorKind, Result};
use crate::grammar::{Expr, Grammar, RuleId, Symbol};
use crate::sparql::functions::{LENGTH, PATH, ROOM_TO_REPLACE};
use crate::sparql::parse::Rules;

/// sparopt copies the left side of an `IN` for each member. This many copied nodes are too many.
const MOST_COPIES: usize = 1 << 20;

/// A triple pattern that has been given the next of the path predicates.
pub(super) struct Use {
    pub rule: RuleId,
    pub appetite: Appetite,
    pub has_constant_end: bool,
}

/// Returns the request's rules with one more for each closure, and the patterns that use them.
pub(super) fn lower(
    pattern: &mut GraphPattern,
    appetite: Appetite,
    rules: &Rules,
    paths: &PathPredicates,
    budget: &Budget,
) -> Result<(Grammar, Vec<Use>)> {
    let mut lowering = Lowering {
        rules,
        paths,
        budget,
        grammar: Grammar::clone(&rules.grammar),
        closures: FxHashMap::default(),
        uses: Vec::new(),
        variables: 0,
    };
    lowering.pattern(
        pattern,
        Context {
            appetite,
            graph: None,
            is_in_each_graph: false,
        },
    )?;
    Ok((lowering.grammar, lowering.uses))
}

#[derive(Clone, Copy)]
struct Context<'a> {
    appetite: Appetite,
    graph: Option<&'a NamedNodePattern>,
    /// Set from a `GRAPH` pattern that has been rewritten down to the one that it left.
    is_in_each_graph: bool,
}

struct Lowering<'a> {
    rules: &'a Rules,
    paths: &'a PathPredicates,
    budget: &'a Budget,
    grammar: Grammar,
    /// Equal closures share a rule, and so a solver.
    closures: FxHashMap<Expr, RuleId>,
    uses: Vec<Use>,
    variables: usize,
}

impl Lowering<'_> {
    /// Returns the number of nodes that sparopt will make of it.
    fn pattern(&mut self, pattern: &mut GraphPattern, mut context: Context<'_>) -> Result<usize> {
        match pattern {
            GraphPattern::Bgp { patterns } => {
                if patterns.len() > self.budget.limits().chain {
                    return Err(self.budget.limits().chain_too_long());
                }
                patterns
                    .iter_mut()
                    .for_each(|triple| self.triple(triple, context));
                return Ok(patterns.len());
            }
            GraphPattern::Path {
                subject,
                path,
                object,
            } => {
                *pattern = self.path(subject, path, object, context);
                return Ok(1);
            }
            GraphPattern::Graph {
                name: NamedNodePattern::Variable(name),
                inner,
            } if !is_triples(inner) && !context.is_in_each_graph => {
                *pattern =
                    once_in_each_graph(name.clone(), std::mem::take(inner), self.fresh_variable());
                context.is_in_each_graph = true;
            }
            // Sides with no variable in common remove nothing, though sparopt may give both a graph's.
            GraphPattern::Minus { left, right } if possible(left).is_disjoint(&possible(right)) => {
                *pattern = std::mem::take(left);
                return self.pattern(pattern, context);
            }
            // The right side usually becomes a NOT EXISTS.
            GraphPattern::Minus { left, right } => {
                return Ok(self.pattern(left, context)?
                    + self.pattern(
                        right,
                        Context {
                            appetite: Appetite::Unknown,
                            ..context
                        },
                    )?);
            }
            GraphPattern::Graph { name, inner } => {
                return self.pattern(
                    inner,
                    Context {
                        graph: Some(name),
                        is_in_each_graph: false,
                        ..context
                    },
                );
            }
            GraphPattern::Service { silent: true, .. } => *pattern = super::walk::unit(),
            GraphPattern::Service { name, .. } => {
                return Err(Error::new(
                    ErrorKind::NotAllowed,
                    format!("SERVICE is off, so {name} was not asked"),
                ));
            }
            GraphPattern::Slice {
                length: Some(_), ..
            } => context.appetite = Appetite::Unknown,
            GraphPattern::OrderBy { .. } | GraphPattern::Group { .. } => {
                context.appetite = Appetite::Whole
            }
            _ => {}
        }
        self.all(children_mut(pattern), context)
    }

    fn all(
        &mut self,
        (patterns, expressions): ChildrenMut<'_>,
        context: Context<'_>,
    ) -> Result<usize> {
        let mut size = 1;
        for pattern in patterns {
            size += self.pattern(pattern, context)?;
        }
        for expression in expressions {
            size += self.expression(expression, context)?;
        }
        Ok(size)
    }

    fn expression(&mut self, expression: &mut Expression, context: Context<'_>) -> Result<usize> {
        // The only pattern in an expression is that of an EXISTS, which one solution settles.
        let context = Context {
            appetite: Appetite::Unknown,
            ..context
        };
        if let Expression::In(tested, members) = expression {
            let copies = self
                .expression(tested, context)?
                .saturating_mul(members.len());
            if copies > MOST_COPIES {
                return Err(Error::new(
                    ErrorKind::TooLarge,
                    "the left side of this IN is too large for so many members; give it a name with BIND",
                ));
            }
            return Ok(copies + self.all((Vec::new(), members.iter_mut().collect()), context)?);
        }
        let size = self.all(operands_mut(expression), context)?;
        match expression {
            Expression::FunctionCall(Function::Custom(name), arguments)
                if *name == LENGTH || *name == PATH =>
            {
                self.check_witness_call(name, arguments)?;
                arguments.extend(context.graph.cloned().map(Expression::from));
            }
            Expression::FunctionCall(Function::Replace, arguments) => guard_replace(arguments),
            _ => {}
        }
        Ok(size)
    }

    fn check_witness_call(&self, function: &NamedNode, arguments: &[Expression]) -> Result<()> {
        match arguments {
            [Expression::NamedNode(rule), _, _] => match self.rules.with_paths(rule.as_str()) {
                Some(language) => language.map(drop),
                None => Err(Error::invalid(format!(
                    "{function} takes the name of a PATH rule, and {rule} is none"
                ))),
            },
            [_, _, _] => Ok(()),
            _ => Err(Error::invalid(format!(
                "{function} takes three arguments: a rule, a source and a target"
            ))),
        }
    }

    fn triple(&mut self, triple: &mut TriplePattern, context: Context<'_>) {
        for end in [&mut triple.subject, &mut triple.object] {
            if let TermPattern::BlankNode(node) = end {
                *end = hidden_variable(node).into();
            }
        }
        if let NamedNodePattern::NamedNode(iri) = &triple.predicate
            && let Some(rule) = self.rules.named(iri.as_str())
        {
            self.hand_to_engine(triple, rule, context);
        }
    }

    fn hand_to_engine(&mut self, triple: &mut TriplePattern, rule: RuleId, context: Context<'_>) {
        triple.predicate = self.paths.predicate(self.uses.len()).into();
        self.uses.push(Use {
            rule,
            appetite: context.appetite,
            has_constant_end: [&triple.subject, &triple.object]
                .iter()
                .any(|end| !matches!(end, TermPattern::Variable(_))),
        });
    }

    fn path(
        &mut self,
        subject: &TermPattern,
        path: &Path,
        object: &TermPattern,
        context: Context<'_>,
    ) -> GraphPattern {
        let predicate: NamedNodePattern = match path {
            Path::Reverse(inner) => return self.path(object, inner, subject, context),
            Path::Sequence(first, second) => {
                let middle = self.fresh_variable().into();
                return join(
                    self.path(subject, first, &middle, context),
                    self.path(&middle, second, object, context),
                );
            }
            Path::Alternative(left, right) => {
                let [left, right] =
                    [left, right].map(|side| Box::new(self.path(subject, side, object, context)));
                return GraphPattern::Union { left, right };
            }
            Path::NamedNode(iri) => iri.clone().into(),
            _ => self.fresh_variable().into(),
        };
        let mut triple = TriplePattern {
            subject: subject.clone(),
            predicate: predicate.clone(),
            object: object.clone(),
        };
        self.triple(&mut triple, context);
        if matches!(
            path,
            Path::ZeroOrMore(_) | Path::OneOrMore(_) | Path::ZeroOrOne(_)
        ) {
            let body = self.body(path);
            let rule = *self
                .closures
                .entry(body)
                .or_insert_with_key(|body| self.grammar.add(path.to_string(), body.clone()));
            self.hand_to_engine(&mut triple, rule, context);
        }
        let pattern = GraphPattern::Bgp {
            patterns: vec![triple],
        };
        let Path::NegatedPropertySet(excluded) = path else {
            return pattern;
        };
        let is_excluded = Expression::In(
            Box::new(predicate.into()),
            excluded.iter().cloned().map(Expression::from).collect(),
        );
        GraphPattern::Filter {
            expr: Expression::Not(Box::new(is_excluded)),
            inner: Box::new(pattern),
        }
    }

    fn body(&self, path: &Path) -> Expr {
        let edge = |iri: &NamedNode| Expr::Leaf(Symbol::Edge(iri.as_str().into()));
        match path {
            Path::NamedNode(iri) => self
                .rules
                .named(iri.as_str())
                .map_or_else(|| edge(iri), |rule| Expr::Leaf(Symbol::Call(rule))),
            Path::Reverse(inner) => self.body(inner).inverse(),
            Path::Sequence(first, second) => {
                Expr::Sequence(vec![self.body(first), self.body(second)])
            }
            Path::Alternative(left, right) => Expr::Choice(vec![self.body(left), self.body(right)]),
            Path::ZeroOrMore(inner) => self.body(inner).repeat(0, None),
            Path::OneOrMore(inner) => self.body(inner).repeat(1, None),
            Path::ZeroOrOne(inner) => self.body(inner).repeat(0, Some(1)),
            Path::NegatedPropertySet(excluded) => Expr::Except(excluded.iter().map(edge).collect()),
        }
    }

    fn fresh_variable(&mut self) -> oxigraph::model::Variable {
        self.variables += 1;
        hidden_variable(self.variables)
    }
}

/// One REPLACE can square the length of a string, with no turn for the watchdog in between.
fn guard_replace(arguments: &mut [Expression]) {
    let guard = |expression: &mut Expression, other: Option<Expression>| {
        let guarded = std::mem::replace(expression, Expression::Coalesce(Vec::new()));
        *expression = Expression::FunctionCall(
            Function::Custom(ROOM_TO_REPLACE.into()),
            std::iter::once(guarded).chain(other).collect(),
        );
    };
    match arguments {
        [
            text,
            _,
            replacement @ (Expression::Literal(_) | Expression::Variable(_)),
            ..,
        ] => guard(text, Some(replacement.clone())),
        // A computed replacement is not worked out twice: each side has to fit as if both were as long.
        [text, _, replacement, ..] => [text, replacement]
            .into_iter()
            .for_each(|side| guard(side, None)),
        _ => {}
    }
}
