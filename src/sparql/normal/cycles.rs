//! A join on a cycle stays within strongly connected components.
//!
//! Read the triples and paths of a join as links between their ends. Where the links form a cycle,
//! each solution is a closed walk in the data, so every edge of it lies on a cycle of the predicates
//! that those links read. A path on such a cycle is marked, and may be solved on those edges alone.
//! In a hierarchy there are next to none, while the path itself may join every two nodes.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::rewriter::Rewriter;
use crate::error::Result;
use crate::grammar::{Expr, Grammar, RuleId, Symbol};
use crate::solutions::{Id, Var, VarSet};
use crate::sparql::algebra::{Expression, Node, Operand, Path, Pattern, Role, Triple};

/// Only this many links are kept. Leaving one out can only leave a cycle unseen.
const MOST_LINKS: usize = 128;

/// A fact about every solution: a walk by these steps leads from one end to the other.
#[derive(Clone)]
struct Link {
    ends: [Operand; 2],
    /// What the walk may follow. If this is empty, the ends are equal.
    steps: Vec<Hop>,
    /// Whether the ends may instead be two literals that are only equal in value.
    is_by_value: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Hop {
    graph: Id,
    reads: Reads,
    /// Whether it follows each edge from its subject, and so never leaves a literal.
    is_forward: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Reads {
    Predicate(Id),
    AnyPredicate,
    Rule(RuleId),
    InverseOf(RuleId),
}

pub(super) fn confine(rewriter: &mut Rewriter<'_>, tree: &Arc<Pattern>) -> Result<Arc<Pattern>> {
    confine_given(rewriter, tree, &[])
}

/// Marks the paths in `pattern` that lie on a cycle. The links in `known` hold for all its
/// solutions that matter.
fn confine_given(
    rewriter: &mut Rewriter<'_>,
    pattern: &Arc<Pattern>,
    known: &[Link],
) -> Result<Arc<Pattern>> {
    if !pattern.scope.has_paths {
        return Ok(pattern.clone());
    }
    rewriter.meter.work(16 * MOST_LINKS * (1 + known.len()))?;
    let (known, certain) = match &pattern.node {
        Node::Path(path) => {
            let on_cycle_of = cycle_through(rewriter, pattern, known)?;
            return Ok(Pattern::new(Node::Path(Path {
                on_cycle_of,
                ..*path
            })));
        }
        Node::Group(..) | Node::Slice(..) => (Vec::new(), &pattern.scope.certain),
        Node::Distinct(_, keys) => (between(keys, known), keys),
        Node::Optional(input, ..)
        | Node::Minus(input, ..)
        | Node::Lateral(input, _)
        | Node::Extend(input, ..) => (
            [&links(rewriter, input)?, known].concat(),
            &input.scope.certain,
        ),
        _ => (
            [&links(rewriter, pattern)?, known].concat(),
            &pattern.scope.certain,
        ),
    };
    let known = &known[..known.len().min(MOST_LINKS)];
    pattern.map_parts(&mut |part, role| match role {
        Role::Input => confine_given(rewriter, part, known),
        Role::RightSide => confine_given(rewriter, part, &between(certain, known)),
        Role::Exists(exists) => {
            confine_given(rewriter, part, &between(&(certain & &exists.outer), known))
        }
    })
}

/// If the links lead back from the end of `path` to its start, a rule that reads every step of that
/// cycle.
fn cycle_through(
    rewriter: &mut Rewriter<'_>,
    path: &Pattern,
    known: &[Link],
) -> Result<Option<RuleId>> {
    let Some(own) = links(rewriter, path)?
        .pop()
        .filter(|own| own.ends[0] != own.ends[1])
    else {
        return Ok(None);
    };
    let is_in_graph = |link: &&Link| {
        link.steps
            .iter()
            .all(|step| step.graph == own.steps[0].graph)
    };
    let mut usable = Vec::from_iter(known.iter().chain([&own]).filter(is_in_graph).cloned());
    // From a literal, forward steps lead nowhere else, so a cycle through one has no edge at all.
    if !usable
        .iter()
        .flat_map(|link| &link.steps)
        .all(|step| step.is_forward)
    {
        usable.retain(|link| !link.is_by_value);
    }
    let Some(mut steps) = steps_between([own.ends[1], own.ends[0]], &usable) else {
        return Ok(None);
    };
    steps.extend(own.steps);
    steps.sort_unstable();
    steps.dedup();
    let choices = steps.iter().map(|step| match step.reads {
        Reads::Predicate(id) => rewriter.edge(id),
        Reads::AnyPredicate => Expr::Except(Vec::new()),
        Reads::Rule(rule) => Expr::Leaf(Symbol::Call(rule)),
        Reads::InverseOf(rule) => Expr::Leaf(Symbol::Call(rule)).inverse(),
    });
    let any_step = Expr::Choice(choices.collect());
    Ok(Some(rewriter.symbols.closure(any_step)))
}

/// The links that hold in every solution of a pattern.
fn links(rewriter: &mut Rewriter<'_>, pattern: &Pattern) -> Result<Vec<Link>> {
    rewriter.meter.work(16 * MOST_LINKS)?;
    let link = |graph: Operand, ends, reads, is_forward| match graph {
        Operand::Term(graph) => vec![Link {
            ends,
            steps: vec![Hop {
                graph,
                reads,
                is_forward,
            }],
            is_by_value: false,
        }],
        Operand::Variable(_) => Vec::new(),
    };
    Ok(match &pattern.node {
        &Node::Triple(Triple {
            graph,
            predicate,
            ends,
        }) => match predicate {
            Operand::Term(id) => link(graph, ends, Reads::Predicate(id), true),
            Operand::Variable(_) => link(graph, ends, Reads::AnyPredicate, true),
        },
        Node::Path(path)
            if !path.is_forward && runs_backward(&rewriter.symbols.grammar, path.rule) =>
        {
            link(
                path.graph,
                [path.ends[1], path.ends[0]],
                Reads::InverseOf(path.rule),
                false,
            )
        }
        Node::Path(path) => link(
            path.graph,
            path.ends,
            Reads::Rule(path.rule),
            path.is_forward,
        ),
        &Node::Same(left, right) => both_ways([left, right], false),
        Node::Join(parts, filters) => {
            let mut all = Vec::from_iter(
                filters
                    .iter()
                    .flat_map(|filter| equalities(filter, pattern)),
            );
            for part in parts.iter().take(MOST_LINKS) {
                all.extend(links(rewriter, part)?);
            }
            all.truncate(MOST_LINKS);
            all
        }
        Node::Union(branches) if branches.len() <= MOST_LINKS => {
            let mut common = between(&pattern.scope.certain, &links(rewriter, &branches[0])?);
            for branch in &branches[1..] {
                let own = between(&pattern.scope.certain, &links(rewriter, branch)?);
                common.retain_mut(|link| {
                    let same = own.iter().find(|other| other.ends == link.ends);
                    same.inspect(|same| link.steps.extend(&same.steps))
                        .is_some()
                });
            }
            common
        }
        Node::Distinct(inner, _) => between(&pattern.scope.certain, &links(rewriter, inner)?),
        Node::Optional(input, ..)
        | Node::Minus(input, ..)
        | Node::Lateral(input, _)
        | Node::Extend(input, ..)
        | Node::Order(input, _) => links(rewriter, input)?,
        _ => Vec::new(),
    })
}

/// A link each way, if the filter equates two variables of the join.
fn equalities(filter: &Expression, join: &Pattern) -> Vec<Link> {
    let equated = filter
        .as_equated()
        .filter(|_| filter.variables.is_subset(&join.scope.certain));
    equated.map_or_else(Vec::new, |(variables, is_identity)| {
        both_ways(
            variables,
            !is_identity && !filter.variables.meets(&join.scope.by_identity),
        )
    })
}

fn both_ways([left, right]: [Var; 2], is_by_value: bool) -> Vec<Link> {
    let link = |ends: [Var; 2]| Link {
        ends: ends.map(Operand::Variable),
        steps: Vec::new(),
        is_by_value,
    };
    vec![link([left, right]), link([right, left])]
}

/// The links between these variables that follow from chains of `links`.
fn between(variables: &VarSet, links: &[Link]) -> Vec<Link> {
    let links = Vec::from_iter(links.iter().filter(|link| !link.is_by_value).cloned());
    let is_linked = |end: &Operand| links.iter().any(|link| link.ends.contains(end));
    let ends = Vec::from_iter(variables.iter().map(Operand::Variable).filter(is_linked));
    let pairs = ends
        .iter()
        .flat_map(|&from| ends.iter().map(move |&to| [from, to]));
    let link = |ends| {
        let steps = steps_between(ends, &links)?;
        Some(Link {
            ends,
            steps,
            is_by_value: false,
        })
    };
    pairs
        .filter(|[from, to]| from != to)
        .take(MOST_LINKS)
        .filter_map(link)
        .collect()
}

/// The steps of a shortest chain of links from one end to the other, found by breadth-first search.
fn steps_between([from, to]: [Operand; 2], links: &[Link]) -> Option<Vec<Hop>> {
    let mut reached = vec![(from, Vec::new())];
    for next in 0.. {
        let (end, mut steps) = reached.get(next)?.clone();
        steps.sort_unstable();
        steps.dedup();
        if end == to {
            return Some(steps);
        }
        for link in links.iter().filter(|link| link.ends[0] == end) {
            if reached.iter().all(|(known, _)| *known != link.ends[1]) {
                reached.push((link.ends[1], [&steps[..], &link.steps].concat()));
            }
        }
    }
    None
}

/// Whether a rule follows the first of its predicates, in the order of their names, only backwards.
/// Either direction gives a true link, but this choice gives a rule and its inverse the same one.
fn runs_backward(grammar: &Grammar, rule: RuleId) -> bool {
    let mut seen = FxHashSet::from_iter([(rule, false)]);
    let (mut pending, mut edges) = (vec![(&grammar.rules[rule.0].body, false)], Vec::new());
    while let Some((expr, is_inverse)) = pending.pop() {
        match expr {
            Expr::Leaf(Symbol::Edge(iri)) => edges.push((iri, is_inverse)),
            &Expr::Leaf(Symbol::Call(callee)) if seen.insert((callee, is_inverse)) => {
                pending.push((&grammar.rules[callee.0].body, is_inverse));
            }
            _ => {
                let is_inverse = is_inverse != matches!(expr, Expr::Inverse(_));
                pending.extend(expr.parts().iter().map(|part| (part, is_inverse)));
            }
        }
    }
    edges
        .into_iter()
        .min()
        .is_some_and(|(_, is_inverse)| is_inverse)
}
