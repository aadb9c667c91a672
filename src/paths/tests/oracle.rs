//! The meaning of a grammar, straight from its syntax tree: a naive fixpoint over tables of lengths.

use std::collections::{BTreeMap, BTreeSet};

use crate::engine::Pair;
use crate::engine::witness::Path;
use crate::grammar::{Expr, Grammar, Symbol, Test};
use crate::matrix::{Direction, Label, NodeId};
use crate::paths::GraphView;

const NONE: u32 = u32::MAX;

/// Lengths are capped at this value, or a cycle would let the search for the longest path go on for ever.
pub(super) const LONGEST: u32 = 40;

/// The length of the best path from each position to each other.
type Table = Vec<Vec<u32>>;

/// A grammar on a graph, with the nodes at which each test holds.
pub(super) struct Oracle<'a> {
    grammar: &'a Grammar,
    view: &'a GraphView,
    holds: Vec<BTreeSet<NodeId>>,
    wants_longest: bool,
}

/// A graph whose forward and backward edges are listed apart, so that it can also be one word.
struct Model<'a> {
    /// The node at each position. A node may recur when the model is one path.
    nodes: Vec<NodeId>,
    edges: Vec<(usize, Label, Direction, usize)>,
    oracle: &'a Oracle<'a>,
}

/// The length of a shortest path for every pair that the first rule matches.
pub(super) fn lengths(grammar: &Grammar, view: &GraphView) -> BTreeMap<Pair, u64> {
    Oracle::new(grammar, view).lengths().swap_remove(0)
}

/// The length of a longest path, capped at `LONGEST`, for every pair that the first rule matches.
pub(super) fn max_lengths(grammar: &Grammar, view: &GraphView) -> BTreeMap<Pair, u64> {
    let mut oracle = Oracle::new(grammar, view);
    oracle.wants_longest = true;
    oracle.lengths().swap_remove(0)
}

impl<'a> Oracle<'a> {
    /// Finds where each test holds, by evaluating all tests on the previous round's results until
    /// nothing changes.
    pub fn new(grammar: &'a Grammar, view: &'a GraphView) -> Self {
        let holds = vec![BTreeSet::new(); grammar.tests.len()];
        let mut oracle = Self {
            grammar,
            view,
            holds,
            wants_longest: false,
        };
        while !grammar.tests.is_empty() {
            let lengths = oracle.lengths();
            let verdicts = grammar.tests.iter().map(|Test { path, condition }| {
                let is_target = |end| {
                    condition
                        .target
                        .iter()
                        .all(|term| *term == view.dictionary.term(end))
                };
                let pairs = lengths[path.0].keys().filter(|&&(_, end)| is_target(end));
                let sources = BTreeSet::from_iter(pairs.map(|&(source, _)| source));
                let nodes = view.graph.nodes_from(NodeId::FIRST);
                nodes
                    .filter(|node| sources.contains(node) != condition.is_negated)
                    .collect()
            });
            if std::mem::replace(&mut oracle.holds, verdicts.collect()) == oracle.holds {
                break;
            }
        }
        oracle
    }

    /// For each rule, the length of the best path for every pair that it matches.
    fn lengths(&self) -> Vec<BTreeMap<Pair, u64>> {
        let nodes: Vec<_> = self.view.graph.nodes_from(NodeId::FIRST).collect();
        let at = |node| nodes.binary_search(&node).unwrap();
        let both_ways = self.view.graph.edges().flat_map(|edge| {
            let (tail, head) = (at(edge.tail), at(edge.head));
            [
                (tail, edge.label, Direction::Forward, head),
                (head, edge.label, Direction::Backward, tail),
            ]
        });
        let model = Model {
            nodes: nodes.clone(),
            edges: both_ways.collect(),
            oracle: self,
        };
        let by_pair = |[table, _]: [Table; 2]| {
            let pairs = nodes
                .iter()
                .flat_map(|&source| nodes.iter().map(move |&target| (source, target)));
            let found = pairs
                .zip(table.concat())
                .filter(|&(_, length)| length != NONE);
            found.map(|(pair, length)| (pair, length.into())).collect()
        };
        model.solve().into_iter().map(by_pair).collect()
    }

    /// Whether the first rule matches a path.
    pub fn recognises(&self, path: &Path) -> bool {
        let edges = (0..)
            .zip(&path.steps)
            .map(|(at, step)| (at, step.label, step.direction, at + 1));
        let model = Model {
            nodes: nodes_of(path).collect(),
            edges: edges.collect(),
            oracle: self,
        };
        model.solve()[0][0][0][path.steps.len()] != NONE
    }

    /// Everything about a path that [`Self::recognises`] depends on: its labels, and the tests that
    /// hold at its nodes.
    pub fn word(&self, path: &Path) -> (Vec<(Label, Direction)>, Vec<bool>) {
        let letters = path.steps.iter().map(|step| (step.label, step.direction));
        let verdicts = nodes_of(path)
            .flat_map(|node| self.holds.iter().map(move |nodes| nodes.contains(&node)));
        (letters.collect(), verdicts.collect())
    }
}

fn nodes_of(path: &Path) -> impl Iterator<Item = NodeId> {
    std::iter::once(path.source).chain(path.steps.iter().map(|step| step.to))
}

impl Model<'_> {
    /// The table of lengths for each rule, in each direction.
    fn solve(&self) -> Vec<[Table; 2]> {
        let grammar = self.oracle.grammar;
        let mut rules =
            vec![[self.table(|_, _| NONE), self.table(|_, _| NONE)]; grammar.rules.len()];
        loop {
            let both =
                |body| Direction::BOTH.map(|direction| self.evaluate(body, direction, &rules));
            let next: Vec<_> = grammar.rules.iter().map(|rule| both(&rule.body)).collect();
            if next == rules {
                return rules;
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
        let either =
            |a: Table, b: Table| self.table(|from, to| self.better(a[from][to], b[from][to]));
        match expr {
            Expr::Leaf(Symbol::Call(rule)) => rules[rule.0][direction as usize].clone(),
            Expr::Leaf(Symbol::Test(test)) => self.table(|from, to| {
                let holds = self.oracle.holds[test.0 as usize].contains(&self.nodes[from]);
                if holds { empty_path[from][to] } else { NONE }
            }),
            Expr::Test(..) => unreachable!(),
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

    fn better(&self, one: u32, other: u32) -> u32 {
        let paths = [one, other].into_iter().filter(|&length| length != NONE);
        let best = match self.oracle.wants_longest {
            true => paths.max().map(|length| length.min(LONGEST)),
            false => paths.min(),
        };
        best.unwrap_or(NONE)
    }

    fn table(&self, cell: impl Fn(usize, usize) -> u32) -> Table {
        (0..self.nodes.len())
            .map(|from| (0..self.nodes.len()).map(|to| cell(from, to)).collect())
            .collect()
    }

    fn edges_where(&self, matches: impl Fn(Expr, Direction) -> bool) -> Table {
        let mut table = self.table(|_, _| NONE);
        for &(tail, label, direction, head) in &self.edges {
            if matches(
                Expr::Leaf(Symbol::Edge(self.oracle.view.dictionary.iri(label).into())),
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
                std::iter::zip(&mut *row, seconds).for_each(|(cell, rest)| {
                    *cell = self.better(length.saturating_add(*rest), *cell)
                });
            }
        }
        table
    }
}
