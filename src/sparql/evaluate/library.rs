//! spareval as the library of all other functions.
//!
//! Its `evaluate_expression` compiles anew at each call and has no base IRI, so many calls go to it
//! as one query, of `VALUES` and `BIND`.

use oxigraph::model::{Dataset, Term, Variable};
use oxiri::Iri;
use spareval::{QueryEvaluator, QueryResults};
use spargebra::Query;
use spargebra::algebra::{Expression, Function as Standard, GraphPattern};
use spargebra::term::GroundTerm;

use super::Value;
use crate::budget::Meter;
use crate::error::Result;
use crate::sparql::algebra::{Expr, Function, Operand};
use crate::sparql::context::Context;

/// Refuses a function that the library lacks, or lacks with so many arguments.
pub(in crate::sparql) fn check_function(function: &Standard, arguments: usize) -> Result<()> {
    let call = Expression::FunctionCall(
        function.clone(),
        names(arguments).map(Expression::from).collect(),
    );
    run(call, Vec::new(), Vec::new(), None, |_| Ok(()))
}

/// The results for `tuples`, which are values of `arguments`.
pub(super) fn apply(
    function: &Function,
    arguments: &[Expr],
    tuples: Vec<Vec<Value<'_>>>,
    context: &Context,
    meter: &mut Meter,
) -> Result<Vec<Value<'static>>> {
    // A regex that is a constant is compiled once.
    let constant = |argument: &Expr| match argument {
        Expr::Operand(Operand::Term(id)) => match context.terms.term(*id)? {
            Term::Literal(literal) => Some(Expression::Literal(literal)),
            _ => None,
        },
        _ => None,
    };
    let operands = std::iter::zip(arguments, names(arguments.len()))
        .map(|(argument, name)| constant(argument).unwrap_or_else(|| name.into()));
    let call = expression(function, operands.collect());
    // VALUES has no blank nodes, and to every function here they are errors, as UNDEF is.
    let ground = |value: Value<'_>| GroundTerm::try_from(value.into_term()?).ok();
    let rows = tuples
        .into_iter()
        .map(|tuple| tuple.into_iter().map(ground).collect());
    let mut results = Vec::new();
    run(
        call,
        names(arguments.len()).collect(),
        rows.collect(),
        context.base_iri.clone(),
        |term| {
            let value = term.map_or(Value::Error, Value::from);
            meter.allocate(value.bytes())?;
            results.push(value);
            context.budget.check()
        },
    )?;
    Ok(results)
}

fn names(count: usize) -> impl Iterator<Item = Variable> {
    (0..count).map(|number| Variable::new_unchecked(number.to_string()))
}

fn expression(function: &Function, mut operands: Vec<Expression>) -> Expression {
    if let Function::Standard(function) = function {
        return Expression::FunctionCall(function.clone(), operands);
    }
    let mut operand = || Box::new(operands.remove(0));
    match function {
        Function::Less => Expression::Less(operand(), operand()),
        Function::LessOrEqual => Expression::LessOrEqual(operand(), operand()),
        Function::Add => Expression::Add(operand(), operand()),
        Function::Subtract => Expression::Subtract(operand(), operand()),
        Function::Multiply => Expression::Multiply(operand(), operand()),
        Function::Divide => Expression::Divide(operand(), operand()),
        Function::Plus => Expression::UnaryPlus(operand()),
        Function::Minus => Expression::UnaryMinus(operand()),
        _ => unreachable!("{function:?} is never left to the library"),
    }
}

/// Hands `take` the value of `expression` for each row, in order.
fn run(
    expression: Expression,
    variables: Vec<Variable>,
    bindings: Vec<Vec<Option<GroundTerm>>>,
    base_iri: Option<Iri<String>>,
    mut take: impl FnMut(Option<Term>) -> Result<()>,
) -> Result<()> {
    let variable = Variable::new_unchecked("result");
    let pattern = GraphPattern::Project {
        variables: vec![variable.clone()],
        inner: Box::new(GraphPattern::Extend {
            inner: Box::new(GraphPattern::Values {
                variables,
                bindings,
            }),
            variable,
            expression,
        }),
    };
    let query = Query::Select {
        dataset: None,
        pattern,
        base_iri,
    };
    let (evaluator, no_data) = (
        QueryEvaluator::new().without_optimizations(),
        Dataset::new(),
    );
    if let QueryResults::Solutions(rows) = evaluator.prepare(&query).execute(&no_data)? {
        for row in rows {
            take(row?.get(0).cloned())?;
        }
    }
    Ok(())
}
