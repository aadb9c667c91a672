//! Expressions and aggregates, with spareval for all but EXISTS.

use oxigraph::model::{Dataset, Literal, Term, Variable};
use spareval::{QueryEvaluator, QueryResults};
use spargebra::Query;
use spargebra::algebra::{
    AggregateExpression, AggregateFunction, Expression, Function, GraphPattern,
};

use super::{
    Graph, Naive, Solution, Solutions, Undecided, compare, distinct, normalised, restricted,
};

impl Naive<'_> {
    pub(super) fn filter(
        &self,
        solutions: Vec<Solution>,
        condition: &Expression,
        graph: &Graph,
    ) -> Solutions {
        let [yes, no] = [true, false].map(|truth| Box::new(Literal::from(truth).into()));
        let (truth, mut kept) = (
            Expression::If(Box::new(condition.clone()), yes, no),
            Vec::new(),
        );
        for solution in solutions {
            if self.value(&truth, &solution, graph)? == Some(Literal::from(true).into()) {
                kept.push(solution);
            }
        }
        Ok(kept)
    }

    pub(super) fn value(
        &self,
        expression: &Expression,
        solution: &Solution,
        graph: &Graph,
    ) -> Result<Option<Term>, Undecided> {
        let mut expression = expression.clone();
        self.prepare(&mut expression, solution, graph)?;
        let row = GraphPattern::Values {
            variables: solution.keys().map(Variable::new_unchecked).collect(),
            bindings: vec![
                solution
                    .values()
                    .map(|term| term.clone().try_into().ok())
                    .collect(),
            ],
        };
        let variable = Variable::new_unchecked("value");
        let pattern = GraphPattern::Extend {
            inner: Box::new(row),
            variable,
            expression,
        };
        let (query, no_data) = (
            Query::Select {
                dataset: None,
                pattern,
                base_iri: None,
            },
            Dataset::new(),
        );
        let evaluator = QueryEvaluator::new().without_optimizations();
        let Ok(QueryResults::Solutions(mut rows)) = evaluator.prepare(&query).execute(&no_data)
        else {
            unreachable!();
        };
        Ok(rows
            .next()
            .unwrap()
            .unwrap()
            .get("value")
            .cloned()
            .map(normalised))
    }

    /// Decides each EXISTS, and gives `sameTerm` its constants in normal form.
    fn prepare(
        &self,
        expression: &mut Expression,
        solution: &Solution,
        graph: &Graph,
    ) -> Result<(), Undecided> {
        let parts = match expression {
            Expression::Exists(pattern) => {
                *expression =
                    Literal::from(!self.solutions(pattern, graph, solution)?.is_empty()).into();
                return Ok(());
            }
            Expression::Literal(literal) => {
                *literal = normalised(literal.clone()).try_into().unwrap();
                return Ok(());
            }
            Expression::Not(inner) => vec![&mut **inner],
            Expression::And(left, right)
            | Expression::Or(left, right)
            | Expression::Equal(left, right)
            | Expression::SameTerm(left, right) => vec![&mut **left, right],
            Expression::If(condition, then, otherwise) => vec![&mut **condition, then, otherwise],
            _ => Vec::new(),
        };
        parts
            .into_iter()
            .try_for_each(|part| self.prepare(part, solution, graph))
    }

    pub(super) fn aggregate(
        &self,
        aggregate: &AggregateExpression,
        members: &[Solution],
        in_scope: &[Variable],
        graph: &Graph,
    ) -> Result<Option<Term>, Undecided> {
        let count = |count: usize| Some(Term::from(Literal::from(count as i64)));
        let (name, expr, is_distinct) = match aggregate {
            AggregateExpression::CountSolutions { distinct: true } => {
                let visible = members.iter().map(|member| restricted(member, in_scope));
                return Ok(count(distinct(visible).len()));
            }
            AggregateExpression::CountSolutions { .. } => return Ok(count(members.len())),
            AggregateExpression::FunctionCall {
                name,
                expr,
                distinct,
            } => (name, expr, *distinct),
        };
        let mut values = members
            .iter()
            .map(|member| self.value(expr, member, graph))
            .collect::<Result<Vec<_>, _>>()?;
        if is_distinct {
            values = distinct(values);
        }
        let (bound, all) = (
            values.iter().flatten().cloned(),
            values.iter().cloned().collect::<Option<Vec<_>>>(),
        );
        let constant = |term: Term| {
            Box::new(Expression::Literal(
                Literal::try_from(term).unwrap_or("no number".into()),
            ))
        };
        let evaluate = |expression| {
            self.value(&expression, &Solution::new(), graph)
                .ok()
                .flatten()
        };
        let add = |sum, term| evaluate(Expression::Add(constant(sum), constant(term)));
        let sum = || all.clone()?.into_iter().try_fold(count(0)?, add);
        Ok(match name {
            AggregateFunction::Count => count(bound.count()),
            AggregateFunction::Sample => bound.take(1).last(),
            AggregateFunction::Min => {
                all.and_then(|all| all.into_iter().min_by(|a, b| compare(Some(a), Some(b))))
            }
            AggregateFunction::Max => bound.max_by(|a, b| compare(Some(a), Some(b))),
            AggregateFunction::Avg if !values.is_empty() => sum().and_then(|sum| {
                evaluate(Expression::Divide(
                    constant(sum),
                    constant(count(values.len())?),
                ))
            }),
            AggregateFunction::Sum | AggregateFunction::Avg => sum(),
            AggregateFunction::GroupConcat { .. } => all.and_then(|all| {
                let text = |term: Term| {
                    let parts = vec![
                        Literal::from("").into(),
                        Literal::try_from(term).ok()?.into(),
                    ];
                    Literal::try_from(evaluate(Expression::FunctionCall(Function::Concat, parts))?)
                        .ok()
                };
                let texts = all.into_iter().map(text).collect::<Option<Vec<_>>>()?;
                Some(
                    Literal::from(Vec::from_iter(texts.iter().map(Literal::value)).join(" "))
                        .into(),
                )
            }),
            AggregateFunction::Custom(_) => unreachable!(),
        })
    }
}
