//! The standard's algebra, bottom up and with nested loops. It shares no code with the executor.
//!
//! EXISTS and LATERAL join each leaf with the outer solution, whose terms are constants to a path.

mod expressions;
mod paths;

use std::cell::Cell;
use std::cmp::Ordering;
use std::collections::BTreeMap;

use oxigraph::model::vocab::xsd;
use oxigraph::model::{NamedNode, Term, Variable};
use spareval::ExpressionTerm;
use spargebra::algebra::{GraphPattern, OrderExpression, PropertyPathExpression as Path};
use spargebra::term::{NamedNodePattern, TermPattern};

pub type Solution = BTreeMap<String, Term>;
pub type Graph = Vec<[Term; 3]>;

/// The nested loops would take too long, or the standard leaves the answer open.
pub struct Undecided;

type Solutions = Result<Vec<Solution>, Undecided>;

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
                for &name in shared.iter().filter(|&&name| outer.contains_key(name)) {
                    self.require_binding([left, right], name, graph, outer)?;
                }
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
                    let members = Vec::from_iter(members.cloned());
                    for (name, aggregate) in aggregates {
                        key.extend(
                            self.aggregate(aggregate, &members, &in_scope(inner), graph)?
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

    /// Gives up unless both sides of a MINUS can bind the outer variable `name`. The standard
    /// leaves open whether they share a variable that one of them only names.
    fn require_binding(
        &self,
        sides: [&GraphPattern; 2],
        name: &str,
        graph: &Graph,
        outer: &Solution,
    ) -> Result<(), Undecided> {
        let mut without = outer.clone();
        without.remove(name);
        sides.into_iter().try_for_each(|side| {
            let solutions = self.solutions(side, graph, &without)?;
            solutions
                .iter()
                .any(|solution| solution.contains_key(name))
                .then_some(())
                .ok_or(Undecided)
        })
    }

    fn spend(&self, steps: usize) -> Result<(), Undecided> {
        self.steps.update(|spent| spent + 1 + steps);
        if self.steps.get() < 20_000 {
            Ok(())
        } else {
            Err(Undecided)
        }
    }

    fn join(&self, left: &[Solution], right: &[Solution]) -> Solutions {
        self.spend(left.len() * right.len())?;
        Ok(left
            .iter()
            .flat_map(|left| right.iter().filter_map(move |right| merged(left, right)))
            .collect())
    }
}
