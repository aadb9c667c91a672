//! Expressions, with a variable in place of each `EXISTS`.

use std::sync::Arc;

use oxigraph::model::{Literal, NamedNode};
use oxsdatatypes::DateTime;
use spargebra::algebra::{Expression as Written, Function as Standard};

use super::Lowering;
use crate::error::{Error, Result};
use crate::graph::vocabulary::{FUNCTIONS, KP, LENGTH, MAX_LENGTH};
use crate::solutions::{Var, VarSet};
use crate::sparql::algebra::{Exists, Expr, Expression, Function, Node, Operand, Pattern};
use crate::sparql::evaluate::{Value, is_ill_typed_number, rule_with_paths};
use crate::sparql::misspelt::nearest_own_name;
use crate::xpath::{Datatype, Math, Operator};

/// What has to be bound before an expression is evaluated, as collected while it is lowered.
struct Needs<'a> {
    /// The variables that the expression's input may bind.
    bound: &'a VarSet,
    exists: Vec<Exists>,
    /// In BIND and SELECT, the variable for a blank node that stands for the solution. So
    /// `BNODE(label)` can be the same in all the expressions of one solution, and in no other.
    solution: Option<Var>,
    reads_solution: bool,
}

impl<'a> Needs<'a> {
    fn new(bound: &'a VarSet, solution: Option<Var>) -> Self {
        Self {
            bound,
            exists: Vec::new(),
            solution,
            reads_solution: false,
        }
    }
}

impl Lowering<'_> {
    /// Lowers the condition of a filter. `bound` has the variables that its input may bind.
    pub(super) fn condition(
        &mut self,
        written: &Written,
        bound: &VarSet,
    ) -> Result<Arc<Expression>> {
        let mut needs = Needs::new(bound, None);
        let root = self.expr(written, &mut needs)?;
        Ok(Expression::new(root, &needs.exists))
    }

    pub(super) fn extend(
        &mut self,
        mut inner: Arc<Pattern>,
        variable: Var,
        written: &Written,
    ) -> Result<Arc<Pattern>> {
        let earlier = self.solution_variable(&inner);
        let solution = earlier.unwrap_or_else(|| self.hidden_variable());
        let mut needs = Needs::new(&inner.scope.possible, Some(solution));
        let root = self.expr(written, &mut needs)?;
        let expression = Expression::new(root, &needs.exists);
        if needs.reads_solution && earlier.is_none() {
            self.solutions.push(solution);
            inner = Pattern::new(Node::Extend(
                inner,
                solution,
                Expression::new(new_blank_node(), &[]),
            ));
        }
        Ok(Pattern::new(Node::Extend(inner, variable, expression)))
    }

    /// A variable with the value of `written`. Unless that is a variable already, `pattern` is
    /// extended to bind a hidden one.
    pub(super) fn as_variable(
        &mut self,
        pattern: &mut Arc<Pattern>,
        written: &Written,
    ) -> Result<Var> {
        if let Written::Variable(variable) = written {
            return Ok(self.variable(variable));
        }
        let variable = self.hidden_variable();
        *pattern = self.extend(pattern.clone(), variable, written)?;
        Ok(variable)
    }

    fn solution_variable(&self, mut pattern: &Pattern) -> Option<Var> {
        while let Node::Extend(inner, variable, _) = &pattern.node {
            if self.solutions.contains(variable) {
                return Some(*variable);
            }
            pattern = inner;
        }
        None
    }

    fn expr(&mut self, written: &Written, needs: &mut Needs<'_>) -> Result<Expr> {
        let (function, arguments): (_, &[&Written]) = match written {
            Written::NamedNode(iri) => return Ok(Expr::Operand(self.constant(iri)?)),
            // Interning would normalise the literal, which may make a valid number of it.
            Written::Literal(literal) if is_ill_typed_number(literal.as_ref()) => {
                let parts = [
                    self.constant(&Literal::from(literal.value()))?,
                    self.constant(literal.datatype())?,
                ];
                let parts = parts.map(Expr::Operand).into();
                return Ok(Expr::Call(Function::Standard(Standard::StrDt), parts));
            }
            Written::Literal(literal) => return Ok(Expr::Operand(self.constant(literal)?)),
            Written::Variable(variable) => return Ok(Expr::variable(self.variable(variable))),
            Written::Bound(variable) => return Ok(Expr::Bound(self.variable(variable))),
            Written::Not(inner) => return Ok(self.expr(inner, needs)?.negated()),
            Written::And(left, right) => return Ok(Expr::And(self.all([&**left, right], needs)?)),
            Written::Or(left, right) => return Ok(Expr::Or(self.all([&**left, right], needs)?)),
            Written::Coalesce(parts) => return Ok(Expr::Coalesce(self.all(parts, needs)?)),
            Written::If(condition, then, otherwise) => {
                let parts = [
                    self.expr(condition, needs)?,
                    self.expr(then, needs)?,
                    self.expr(otherwise, needs)?,
                ];
                return Ok(Expr::If(Box::new(parts)));
            }
            Written::In(tested, members) => {
                let (tested, members) = (self.expr(tested, needs)?, self.all(members, needs)?);
                return Ok(Expr::In(Box::new(tested), members));
            }
            Written::Exists(pattern) => {
                let mark = self.hidden_variable();
                let (pattern, outer) = self.correlated(pattern, needs.bound)?;
                needs.exists.push(Exists {
                    mark,
                    pattern,
                    outer,
                });
                return Ok(Expr::variable(mark));
            }
            Written::FunctionCall(function, arguments) => {
                return self.call(function, arguments, needs);
            }
            Written::SameTerm(left, right) => (Function::SameTerm, &[left, right]),
            Written::Equal(left, right) => (Function::Equal, &[left, right]),
            Written::Less(left, right) | Written::Greater(right, left) => {
                (Function::Less, &[left, right])
            }
            Written::LessOrEqual(left, right) | Written::GreaterOrEqual(right, left) => {
                (Function::LessOrEqual, &[left, right])
            }
            Written::Add(left, right) => (Function::Arithmetic(Operator::Add), &[left, right]),
            Written::Subtract(left, right) => {
                (Function::Arithmetic(Operator::Subtract), &[left, right])
            }
            Written::Multiply(left, right) => {
                (Function::Arithmetic(Operator::Multiply), &[left, right])
            }
            Written::Divide(left, right) => {
                (Function::Arithmetic(Operator::Divide), &[left, right])
            }
            Written::UnaryPlus(inner) => (Function::Plus, &[inner]),
            Written::UnaryMinus(inner) => (Function::Minus, &[inner]),
        };
        let arguments = self.all(arguments.iter().copied(), needs)?;
        Ok(Expr::Call(function, arguments))
    }

    fn all<'w>(
        &mut self,
        written: impl IntoIterator<Item = &'w Written>,
        needs: &mut Needs<'_>,
    ) -> Result<Vec<Expr>> {
        let lower = |written| self.meter.work(16).and_then(|()| self.expr(written, needs));
        written.into_iter().map(lower).collect()
    }

    fn call(
        &mut self,
        function: &Standard,
        written: &[Written],
        needs: &mut Needs<'_>,
    ) -> Result<Expr> {
        let mut arguments = self.all(written, needs)?;
        let function = match function {
            Standard::Now => {
                let now = self
                    .now
                    .get_or_insert_with(|| Literal::from(DateTime::now()))
                    .clone();
                return Ok(Expr::Operand(self.constant(&now)?));
            }
            Standard::BNode if !arguments.is_empty() => {
                needs.reads_solution = true;
                arguments.insert(
                    0,
                    needs.solution.map_or_else(new_blank_node, Expr::variable),
                );
                Function::LabelledBlankNode
            }
            Standard::Custom(name) if FUNCTIONS.contains(&name.as_str()) => {
                self.check_witness_call(name, written)?;
                arguments.extend(
                    (self.graph != Operand::DEFAULT_GRAPH).then_some(Expr::Operand(self.graph)),
                );
                match name.as_str() {
                    LENGTH => Function::Length,
                    MAX_LENGTH => Function::MaxLength,
                    _ => Function::Path,
                }
            }
            Standard::Custom(name) if name.as_str().starts_with(KP) => {
                let nearest = nearest_own_name(name.as_str(), self.rules);
                return Err(Error::invalid(format!(
                    "the custom function {name} is not supported (nearest: <{nearest}>)"
                )));
            }
            Standard::Custom(name) => extension(name, arguments.len())?,
            Standard::Regex | Standard::Replace => {
                self.check_pattern(function, &arguments)?;
                Function::Standard(function.clone())
            }
            _ => Function::Standard(function.clone()),
        };
        Ok(Expr::Call(function, arguments))
    }

    /// Tries a constant pattern on the empty text, so that a warning comes before the first row.
    fn check_pattern(&mut self, function: &Standard, arguments: &[Expr]) -> Result<()> {
        let dictionary = self.terms.dictionary();
        let is_replacement = |at| *function == Standard::Replace && at == 2;
        let constant = |(at, argument): (usize, &Expr)| match *argument {
            Expr::Operand(Operand::Term(id)) if at > 0 => Some(Value::of(id, &dictionary)),
            _ => (at == 0 || is_replacement(at)).then(|| Value::plain("")),
        };
        match arguments
            .iter()
            .enumerate()
            .map(constant)
            .collect::<Option<Vec<_>>>()
        {
            Some(mut constants) => self
                .patterns
                .check(function, &mut constants, &mut self.meter),
            None => Ok(()),
        }
    }

    fn check_witness_call(&mut self, function: &NamedNode, arguments: &[Written]) -> Result<()> {
        match arguments {
            [Written::NamedNode(rule), _, _] => match rule_with_paths(self.rules, rule.as_str()) {
                Some(rule) => rule.map(|rule| self.named_rules.push(rule)),
                None => Err(Error::invalid(format!(
                    "{function} takes the name of a PATH rule, and {rule} is none (nearest: <{}>)",
                    nearest_own_name(rule.as_str(), self.rules)
                ))),
            },
            [_, _, _] => Ok(()),
            _ => Err(Error::invalid(format!(
                "{function} takes three arguments: a rule, a source and a target"
            ))),
        }
    }
}

/// A cast or a function of `math:`.
fn extension(name: &NamedNode, arguments: usize) -> Result<Function> {
    let (function, arity) = match (Datatype::of(name.as_str()), Math::of(name.as_str())) {
        (Some(datatype), _) => (Function::Cast(datatype), 1),
        (_, Some(function)) => (Function::Math(function), function.arity()),
        _ => {
            return Err(Error::invalid(format!(
                "the custom function {name} is not supported"
            )));
        }
    };
    if arguments != arity {
        let wanted = ["no argument", "one argument", "two arguments"][arity];
        return Err(Error::invalid(format!(
            "the custom function {name} takes {wanted}, not {arguments}"
        )));
    }
    Ok(function)
}

fn new_blank_node() -> Expr {
    Expr::Call(Function::Standard(Standard::BNode), Vec::new())
}
