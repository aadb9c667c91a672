//! The standard's algebra, bottom up and with nested loops. It shares no code with the executor.
//!
//! EXISTS and LATERAL join each leaf with the outer solution, whose terms are constants to a path.

use std::cell::Cell;
use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};

use oxigraph::model::vocab::xsd;
use oxigraph::model::{Dataset, Literal, NamedNode, Term, Variable};
use spareval::{ExpressionTerm, QueryEvaluator, QueryResults};
use spargebra::Query;
use spargebra::algebra::{
    AggregateExpression, AggregateFunction, Expression, Function, GraphPattern, OrderExpression,
    PropertyPathExpression as Path,
};
use spargebra::term::{NamedNodePattern, TermPattern};

pub type Solution = BTreeMap<String, Term>;
pub type Graph = Vec<[Term; 3]>;

/// The nested loops would take too long.
pub struct TooLarge;

type Solutions = Result<Vec<Solution>, TooLarge>;

pub struct Naive<'a> {
    pub named: Vec<(Term, &'a Graph)>,
    /// Each rule's name and body.
    pub rules: &'a [(NamedNode, Path)],
    pub steps: Cell<usize>,
}

pub fn normalised(term: impl Into<Term>) -> Term {
    ExpressionTerm::from(term.into()).into()
}

fn merged(left: &Solution, right: &Solution) -> Option<Solution> {
    let agree = left
        .iter()
        .all(|(name, term)| right.get(name).is_none_or(|other| other == term));
    agree.then(|| left.clone().into_iter().chain(right.clone()).collect())
}

fn restricted(solution: &Solution, names: &[Variable]) -> Solution {
    let mut solution = solution.clone();
    solution.retain(|name, _| names.iter().any(|kept| kept.as_str() == name));
    solution
}

fn in_scope(pattern: &GraphPattern) -> Vec<Variable> {
    let mut names = Vec::new();
    pattern.on_in_scope_variable(|name| names.push(name.clone()));
    names
}

pub fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut kept = Vec::new();
    items.into_iter().for_each(|item| {
        if !kept.contains(&item) {
            kept.push(item)
        }
    });
    kept
}

/// The term of a constant, or of a variable that `solution` binds.
pub fn term_of(pattern: &TermPattern, solution: &Solution) -> Option<Term> {
    match pattern {
        TermPattern::NamedNode(iri) => Some(iri.clone().into()),
        TermPattern::Literal(literal) => Some(normalised(literal.clone())),
        TermPattern::Variable(name) => solution.get(name.as_str()).cloned(),
        TermPattern::BlankNode(node) => solution.get(&node.to_string()).cloned(),
    }
}

fn matched<const N: usize>(
    patterns: [&TermPattern; N],
    terms: &[Term; N],
    solution: &Solution,
) -> Option<Solution> {
    let mut solution = solution.clone();
    for (pattern, term) in std::iter::zip(patterns, terms) {
        match (term_of(pattern, &solution), pattern) {
            (Some(known), _) if known != *term => return None,
            (None, TermPattern::Variable(name)) => {
                solution.insert(name.as_str().into(), term.clone())
            }
            (None, blank) => solution.insert(blank.to_string(), term.clone()),
            _ => None,
        };
    }
    Some(solution)
}

fn compare(left: Option<&Term>, right: Option<&Term>) -> Ordering {
    let key = |term: Option<&Term>| match term {
        None => (0, 0.0, String::new()),
        Some(Term::Literal(literal))
            if [xsd::INTEGER, xsd::DECIMAL, xsd::DOUBLE].contains(&literal.datatype()) =>
        {
            (2, literal.value().parse().unwrap(), String::new())
        }
        Some(Term::Literal(literal)) => (
            3,
            0.0,
            format!("{} {}", literal.value(), literal.datatype()),
        ),
        Some(Term::NamedNode(iri)) => (1, 0.0, iri.as_str().to_owned()),
        Some(Term::BlankNode(_)) => unreachable!(),
    };
    key(left).partial_cmp(&key(right)).unwrap()
}

impl Naive<'_> {
    pub fn solutions(&self, pattern: &GraphPattern, graph: &Graph, outer: &Solution) -> Solutions {
        let of = |pattern| self.solutions(pattern, graph, outer);
        let solutions = match pattern {
            GraphPattern::Bgp { patterns } => {
                patterns
                    .iter()
                    .try_fold(vec![outer.clone()], |solutions, triple| {
                        let matches = match &triple.predicate {
                            NamedNodePattern::NamedNode(iri) => self.path(
                                &triple.subject,
                                &iri.clone().into(),
                                &triple.object,
                                graph,
                                outer,
                            ),
                            name => {
                                let patterns =
                                    [&triple.subject, &name.clone().into(), &triple.object];
                                graph
                                    .iter()
                                    .filter_map(|terms| matched(patterns, terms, outer))
                                    .collect()
                            }
                        };
                        self.join(&solutions, &matches)
                    })?
            }
            GraphPattern::Path {
                subject,
                path,
                object,
            } => self.path(subject, path, object, graph, outer),
            GraphPattern::Join { left, right } => self.join(&of(left)?, &of(right)?)?,
            GraphPattern::Union { left, right } => [of(left)?, of(right)?].concat(),
            GraphPattern::Filter { expr, inner } => self.filter(of(inner)?, expr, graph)?,
            GraphPattern::LeftJoin {
                left,
                right,
                expression,
            } => {
                let (right, mut solutions) = (of(right)?, Vec::new());
                for left in of(left)? {
                    let mut matches = self.join(std::slice::from_ref(&left), &right)?;
                    if let Some(condition) = expression {
                        matches = self.filter(matches, condition, graph)?;
                    }
                    solutions.extend(if matches.is_empty() {
                        vec![left]
                    } else {
                        matches
                    });
                }
                solutions
            }
            GraphPattern::Minus { left, right } => {
                let (in_left, in_right, removed) = (in_scope(left), in_scope(right), of(right)?);
                let shared = Vec::from_iter(
                    in_left
                        .iter()
                        .filter(|name| in_right.contains(name))
                        .map(Variable::as_str),
                );
                let removes = |left: &Solution, right: &Solution| {
                    merged(left, right).is_some()
                        && shared
                            .iter()
                            .any(|&name| left.contains_key(name) && right.contains_key(name))
                };
                of(left)?
                    .into_iter()
                    .filter(|left| !removed.iter().any(|right| removes(left, right)))
                    .collect()
            }
            GraphPattern::Lateral { left, right } => {
                let each = of(left)?
                    .into_iter()
                    .map(|left| self.solutions(right, graph, &left));
                each.collect::<Result<Vec<_>, _>>()?.concat()
            }
            GraphPattern::Graph { name, inner } => {
                let mut solutions = Vec::new();
                for (its_name, graph) in &self.named {
                    if let Some(named) = matched(
                        [&name.clone().into()],
                        std::array::from_ref(its_name),
                        outer,
                    ) {
                        solutions
                            .extend(self.join(&[named], &self.solutions(inner, graph, outer)?)?);
                    }
                }
                solutions
            }
            GraphPattern::Extend {
                inner,
                variable,
                expression,
            } => {
                let mut solutions = Vec::new();
                for solution in of(inner)? {
                    let value = self.value(expression, &solution, graph)?;
                    solutions.extend(merged(
                        &solution,
                        &value
                            .map(|term| (variable.as_str().into(), term))
                            .into_iter()
                            .collect(),
                    ));
                }
                solutions
            }
            GraphPattern::Values {
                variables,
                bindings,
            } => {
                let row = |row: &Vec<Option<_>>| {
                    let bound = std::iter::zip(variables, row.clone())
                        .filter_map(|(name, term)| Some((name.as_str().into(), normalised(term?))));
                    merged(outer, &bound.collect())
                };
                bindings.iter().filter_map(row).collect()
            }
            GraphPattern::Project { inner, variables } => {
                let solutions = self.solutions(inner, graph, &restricted(outer, variables))?;
                solutions
                    .iter()
                    .filter_map(|solution| merged(outer, &restricted(solution, variables)))
                    .collect()
            }
            GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } => {
                distinct(of(inner)?)
            }
            GraphPattern::Slice {
                inner,
                start,
                length,
            } => of(inner)?
                .into_iter()
                .skip(*start)
                .take(length.unwrap_or(usize::MAX))
                .collect(),
            GraphPattern::OrderBy { inner, expression } => {
                let mut solutions = of(inner)?;
                for condition @ (OrderExpression::Asc(key) | OrderExpression::Desc(key)) in
                    expression.iter().rev()
                {
                    let keyed = solutions
                        .into_iter()
                        .map(|solution| Ok((self.value(key, &solution, graph)?, solution)));
                    let mut keyed = keyed.collect::<Result<Vec<_>, _>>()?;
                    keyed.sort_by(|(left, _), (right, _)| match condition {
                        OrderExpression::Asc(_) => compare(left.as_ref(), right.as_ref()),
                        OrderExpression::Desc(_) => compare(right.as_ref(), left.as_ref()),
                    });
                    solutions = keyed.into_iter().map(|(_, solution)| solution).collect();
                }
                solutions
            }
            GraphPattern::Group {
                inner,
                variables,
                aggregates,
            } => {
                let all = self.solutions(inner, graph, &restricted(outer, variables))?;
                let mut keys = distinct(all.iter().map(|solution| restricted(solution, variables)));
                if variables.is_empty() {
                    keys = vec![Solution::new()];
                }
                let mut solutions = Vec::new();
                for mut key in keys {
                    let members = all
                        .iter()
                        .filter(|solution| restricted(solution, variables) == key);
                    let members = Vec::from_iter(
                        members.map(|solution| restricted(solution, &in_scope(inner))),
                    );
                    for (name, aggregate) in aggregates {
                        key.extend(
                            self.aggregate(aggregate, &members, graph)?
                                .map(|term| (name.as_str().into(), term)),
                        );
                    }
                    solutions.extend(merged(outer, &key));
                }
                solutions
            }
            GraphPattern::Service { .. } => unreachable!(),
        };
        self.spend(8 * solutions.len()).map(|()| solutions)
    }

    fn spend(&self, steps: usize) -> Result<(), TooLarge> {
        self.steps.update(|spent| spent + 1 + steps);
        if self.steps.get() < 20_000 {
            Ok(())
        } else {
            Err(TooLarge)
        }
    }

    fn join(&self, left: &[Solution], right: &[Solution]) -> Solutions {
        self.spend(left.len() * right.len())?;
        Ok(left
            .iter()
            .flat_map(|left| right.iter().filter_map(move |right| merged(left, right)))
            .collect())
    }

    fn filter(&self, solutions: Vec<Solution>, condition: &Expression, graph: &Graph) -> Solutions {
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

    fn value(
        &self,
        expression: &Expression,
        solution: &Solution,
        graph: &Graph,
    ) -> Result<Option<Term>, TooLarge> {
        let mut expression = expression.clone();
        self.decide_exists(&mut expression, solution, graph)?;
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
        Ok(rows.next().unwrap().unwrap().get("value").cloned())
    }

    fn decide_exists(
        &self,
        expression: &mut Expression,
        solution: &Solution,
        graph: &Graph,
    ) -> Result<(), TooLarge> {
        let parts = match expression {
            Expression::Exists(pattern) => {
                *expression =
                    Literal::from(!self.solutions(pattern, graph, solution)?.is_empty()).into();
                return Ok(());
            }
            Expression::Not(inner) => vec![&mut **inner],
            Expression::And(left, right) | Expression::Or(left, right) => vec![&mut **left, right],
            Expression::If(condition, then, otherwise) => vec![&mut **condition, then, otherwise],
            _ => Vec::new(),
        };
        parts
            .into_iter()
            .try_for_each(|part| self.decide_exists(part, solution, graph))
    }

    fn aggregate(
        &self,
        aggregate: &AggregateExpression,
        members: &[Solution],
        graph: &Graph,
    ) -> Result<Option<Term>, TooLarge> {
        let count = |count: usize| Some(Term::from(Literal::from(count as i64)));
        let (name, expr, is_distinct) = match aggregate {
            AggregateExpression::CountSolutions { distinct: true } => {
                return Ok(count(distinct(members).len()));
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
            AggregateFunction::Max => {
                all.and_then(|all| all.into_iter().max_by(|a, b| compare(Some(a), Some(b))))
            }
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

    fn path(
        &self,
        subject: &TermPattern,
        path: &Path,
        object: &TermPattern,
        graph: &Graph,
        outer: &Solution,
    ) -> Vec<Solution> {
        let pairs = self.pairs(term_of(subject, outer), path, term_of(object, outer), graph);
        pairs
            .iter()
            .filter_map(|pair| matched([subject, object], pair, outer))
            .collect()
    }

    /// The bag of pairs. The constant ends are given since the empty path matches them anywhere.
    fn pairs(
        &self,
        source: Option<Term>,
        path: &Path,
        target: Option<Term>,
        graph: &Graph,
    ) -> Vec<[Term; 2]> {
        let edges = |has_label: &dyn Fn(&Term) -> bool| {
            Vec::from_iter(
                graph
                    .iter()
                    .filter(|edge| has_label(&edge[1]))
                    .map(|[tail, _, head]| [tail.clone(), head.clone()]),
            )
        };
        match path {
            Path::NamedNode(iri) if self.rules.iter().all(|(name, _)| name != iri) => {
                edges(&|label| *label == iri.clone().into())
            }
            Path::NegatedPropertySet(excluded) => {
                edges(&|label| !excluded.iter().any(|iri| *label == iri.clone().into()))
            }
            Path::Reverse(inner) => self
                .pairs(target, inner, source, graph)
                .into_iter()
                .map(|[a, b]| [b, a])
                .collect(),
            Path::Alternative(left, right) => [
                self.pairs(source.clone(), left, target.clone(), graph),
                self.pairs(source, right, target, graph),
            ]
            .concat(),
            Path::Sequence(first, second) => {
                let (first, second) = (
                    self.pairs(source, first, None, graph),
                    self.pairs(None, second, target, graph),
                );
                let onward = |[a, b]: &[Term; 2]| {
                    Vec::from_iter(
                        second
                            .iter()
                            .filter(|[c, _]| b == c)
                            .map(|[_, d]| [a.clone(), d.clone()]),
                    )
                };
                first.iter().flat_map(onward).collect()
            }
            _ => {
                let in_graph = graph
                    .iter()
                    .flat_map(|[tail, _, head]| [tail.clone(), head.clone()]);
                let nodes = distinct(in_graph.chain(source).chain(target));
                let mut rules = vec![Relation::new(); self.rules.len()];
                loop {
                    let next = Vec::from_iter(
                        self.rules
                            .iter()
                            .map(|(_, body)| self.relation(body, &nodes, &rules, graph)),
                    );
                    if std::mem::replace(&mut rules, next) == rules {
                        break;
                    }
                }
                let pairs = self.relation(path, &nodes, &rules, graph).into_iter();
                pairs
                    .map(|(source, target)| [nodes[source].clone(), nodes[target].clone()])
                    .collect()
            }
        }
    }

    /// The set of pairs, as positions in `nodes`, given those of the `rules`.
    fn relation(&self, path: &Path, nodes: &[Term], rules: &[Relation], graph: &Graph) -> Relation {
        let of = |path| self.relation(path, nodes, rules, graph);
        let compose = |first: &Relation, second: &Relation| -> Relation {
            first
                .iter()
                .flat_map(|&(a, b)| {
                    second
                        .iter()
                        .filter(move |&&(c, _)| b == c)
                        .map(move |&(_, d)| (a, d))
                })
                .collect()
        };
        let closed = |step: Relation| {
            (0..nodes.len()).fold(step.clone(), |closure, _| {
                &closure | &compose(&closure, &step)
            })
        };
        let identity = Relation::from_iter((0..nodes.len()).map(|node| (node, node)));
        let place = |term: &Term| nodes.iter().position(|node| node == term).unwrap();
        if let Some(rule) = self
            .rules
            .iter()
            .position(|(name, _)| *path == name.clone().into())
        {
            return rules[rule].clone();
        }
        match path {
            Path::Reverse(inner) => of(inner).into_iter().map(|(a, b)| (b, a)).collect(),
            Path::Sequence(first, second) => compose(&of(first), &of(second)),
            Path::Alternative(left, right) => &of(left) | &of(right),
            Path::ZeroOrOne(inner) => &identity | &of(inner),
            Path::ZeroOrMore(inner) => &identity | &closed(of(inner)),
            Path::OneOrMore(inner) => closed(of(inner)),
            edge => self
                .pairs(None, edge, None, graph)
                .iter()
                .map(|[tail, head]| (place(tail), place(head)))
                .collect(),
        }
    }
}

type Relation = BTreeSet<(usize, usize)>;
