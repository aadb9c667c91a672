//! The meaning of a grammar, straight from its syntax tree: a naive fixpoint over tables of lengths.

use std::collections::BTreeMap;

use crate::engine::Pair;
use crate::engine::witness::Path;
use crate::grammar::{Expr, Grammar, Symbol};
use crate::matrix::{Direction, Label, NodeId};
use crate::paths::GraphView;

const NONE: u32 = u32::MAX;

/// The fewest edges from each position to each other.
type Table = Vec<Vec<u32>>;

/// A graph whose forward and backward edges are listed apart, so that it can also be one word.
struct Model<'a> {
    size: usize,
    edges: Vec<(usize, Label, Direction, usize)>,
    view: &'a GraphView,
}

/// The length of a shortest path for every pair that the first rule matches.
pub(super) fn lengths(grammar: &Grammar, view: &GraphView) -> BTreeMap<Pair, u64> {
    let nodes: Vec<_> = view.graph.nodes_from(NodeId::FIRST).collect();
    let at = |node| nodes.binary_search(&node).unwrap();
    let both_ways = view.graph.edges().flat_map(|edge| {
        let (tail, head) = (at(edge.tail), at(edge.head));
        [
            (tail, edge.label, Direction::Forward, head),
            (head, edge.label, Direction::Backward, tail),
        ]
    });
    let table = Model {
        size: nodes.len(),
        edges: both_ways.collect(),
        view,
    }
    .solve(grammar);
    let pairs = nodes
        .iter()
        .flat_map(|&source| nodes.iter().map(move |&target| (source, target)));
    pairs
        .zip(table.concat())
        .filter(|&(_, length)| length != NONE)
        .map(|(pair, length)| (pair, length.into()))
        .collect()
}

/// Whether the word of a path is in the language of the first rule.
pub(super) fn recognises(grammar: &Grammar, view: &GraphView, path: &Path) -> bool {
    let edges = path
        .steps
        .iter()
        .enumerate()
        .map(|(at, step)| (at, step.label, step.direction, at + 1));
    Model {
        size: path.steps.len() + 1,
        edges: edges.collect(),
        view,
    }
    .solve(grammar)[0][path.steps.len()]
        != NONE
}

impl Model<'_> {
    fn solve(&self, grammar: &Grammar) -> Table {
        let mut rules =
            vec![[self.table(|_, _| NONE), self.table(|_, _| NONE)]; grammar.rules.len()];
        loop {
            let both =
                |body| Direction::BOTH.map(|direction| self.evaluate(body, direction, &rules));
            let next: Vec<_> = grammar.rules.iter().map(|rule| both(&rule.body)).collect();
            if next == rules {
                return rules[0][0].clone();
            }
            rules = next;
        }
    }

    fn evaluate(&self, expr: &Expr, direction: Direction, rules: &[[Table; 2]]) -> Table {
        let parts = || {
            expr.parts()
                .iter()
                .map(|part| self.evaluate(part, direction, rules))
        };
        let empty_path = self.table(|from, to| if from == to { 0 } else { NONE });
        let either = |a: Table, b: Table| self.table(|from, to| a[from][to].min(b[from][to]));
        match expr {
            Expr::Leaf(Symbol::Call(rule)) => rules[rule.0][direction as usize].clone(),
            Expr::Leaf(_) => self.edges_where(|edge, way| edge == *expr && way == direction),
            Expr::Except(members) => self.edges_where(|edge, way| {
                let inverse = way != direction;
                let mut half = members
                    .iter()
                    .filter(|member| matches!(member, Expr::Inverse(_)) == inverse)
                    .peekable();
                let exists = half.peek().is_some() || (members.is_empty() && !inverse);
                exists && half.all(|member| *member != edge.clone().inverse_if(inverse))
            }),
            Expr::Inverse(inner) => self.evaluate(inner, direction.reversed(), rules),
            Expr::Choice(_) => parts().fold(self.table(|_, _| NONE), either),
            Expr::Conjunction(_) => parts()
                .reduce(|a, b| self.table(|from, to| a[from][to].max(b[from][to])))
                .unwrap(),
            Expr::Sequence(_) => parts().fold(empty_path, |done, part| {
                let (first, second) = direction.order(&done, &part);
                self.then(first, second)
            }),
            &Expr::Repeat { min, max, .. } => {
                let once = parts().next().unwrap();
                let mut found = (0..min).fold(empty_path, |done, _| self.then(&done, &once));
                for _ in min..max.unwrap_or(u32::MAX) {
                    let more = either(self.then(&found, &once), found.clone());
                    if std::mem::replace(&mut found, more) == found {
                        break;
                    }
                }
                found
            }
        }
    }

    fn table(&self, cell: impl Fn(usize, usize) -> u32) -> Table {
        (0..self.size)
            .map(|from| (0..self.size).map(|to| cell(from, to)).collect())
            .collect()
    }

    fn edges_where(&self, matches: impl Fn(Expr, Direction) -> bool) -> Table {
        let mut table = self.table(|_, _| NONE);
        for &(tail, label, direction, head) in &self.edges {
            if matches(
                Expr::Leaf(Symbol::Edge(self.view.dictionary.iri(label).into())),
                direction,
            ) {
                table[tail][head] = 1;
            }
        }
        table
    }

    fn then(&self, first: &Table, second: &Table) -> Table {
        let mut table = self.table(|_, _| NONE);
        for (row, firsts) in std::iter::zip(&mut table, first) {
            for (&length, seconds) in
                std::iter::zip(firsts, second).filter(|&(&length, _)| length != NONE)
            {
                std::iter::zip(&mut *row, seconds)
                    .for_each(|(cell, rest)| *cell = length.saturating_add(*rest).min(*cell));
            }
        }
        table
    }
}
