//! Azimov's algorithm: a matrix for each nonterminal, and a product for each production, until
//! nothing changes. Listing 1 of "Context-Free Path Querying with All-Path Semantics by Matrix
//! Multiplication" (Azimov, Epelbaum and Grigorev). The kind of [`Cell`] picks the semantics.

use super::normal_form::{Body, Nonterminal, NormalForm};
use super::sparse::{NumberedGraph, Square};
use super::{Cell, PathCell};
use crate::budget::Budget;
use crate::engine::Pair;
use crate::engine::witness::{Derivations, Last, Way};
use crate::error::Result;
use crate::grammar::{Grammar, RuleId};
use crate::matrix::NodeId;
use crate::rsm::Alphabet;

pub(crate) struct MatrixIndex<C> {
    form: NormalForm,
    graph: NumberedGraph,
    /// The matrix of each nonterminal.
    matrices: Vec<Square<C>>,
}

/// An entry of the index: a nonterminal, a row and a column.
type Item = (Nonterminal, usize, usize);

impl<C: Cell> MatrixIndex<C> {
    pub fn new(
        grammar: &Grammar,
        start: RuleId,
        alphabet: &dyn Alphabet,
        graph: &NumberedGraph,
        budget: &Budget,
    ) -> Result<Self> {
        let form = NormalForm::new(grammar, start, alphabet, budget)?;
        let size = graph.nodes.len();
        let mut matrices = (0..form.nonterminals)
            .map(|_| Square::empty(size, budget))
            .collect::<Result<Vec<_>>>()?;
        // The round in which each matrix last changed.
        let mut changed_in = vec![0; matrices.len()];
        for round in 1.. {
            for (production, &(head, body)) in form.productions.iter().enumerate() {
                let is_due = |left: Nonterminal, right: Nonterminal| {
                    changed_in[left].max(changed_in[right]) + 1 >= round
                };
                let derived = match body {
                    Body::Empty if round == 1 => Square::identity(size, budget)?,
                    Body::Edge(label, direction) if round == 1 => {
                        graph.adjacency(label, direction, budget)?
                    }
                    Body::Test(test) if round == 1 => graph.diagonal(test, budget)?,
                    Body::Pair(left, right) if is_due(left, right) => {
                        matrices[left].times(&matrices[right])?
                    }
                    Body::Both(left, right) if is_due(left, right) => {
                        matrices[left].masked_by(&matrices[right])?
                    }
                    _ => continue,
                };
                if matrices[head].add(&derived.made_by(production))? {
                    changed_in[head] = round;
                }
            }
            if !changed_in.contains(&round) {
                break;
            }
        }
        Ok(Self {
            form,
            graph: graph.clone(),
            matrices,
        })
    }

    /// All pairs, sorted.
    pub fn pairs(&self) -> Vec<Pair> {
        self.graph.pairs(&self.matrices[self.form.start])
    }

    /// How many entries the matrices of all nonterminals have.
    pub fn entries(&self) -> usize {
        self.matrices.iter().map(Square::len).sum()
    }

    /// The item of one of the [`Self::pairs`].
    pub fn item(&self, (source, target): Pair) -> Item {
        (
            self.form.start,
            self.graph.number(source),
            self.graph.number(target),
        )
    }

    fn cell(&self, (nonterminal, row, column): Item) -> Option<&C> {
        self.matrices[nonterminal].get(row, column)
    }

    /// The way to derive `item` by `body`, if there is one. A body of two parts is split at the node `middle`.
    fn way(&self, item @ (_, row, column): Item, body: Body, middle: usize) -> Option<Way<Item>> {
        match body {
            Body::Empty => (row == column).then_some(Way {
                before: None,
                last: Last::Nothing,
            }),
            Body::Test(test) => {
                let holds = self.graph.tests[&test]
                    .binary_search(&self.nodes(item).0)
                    .is_ok();
                self.way(item, Body::Empty, middle).filter(|_| holds)
            }
            Body::Edge(label, direction) => {
                let (tail, head) = self.nodes(item);
                let exists = self
                    .graph
                    .graph
                    .matrix(label, direction)?
                    .contains(tail, head);
                exists.then_some(Way {
                    before: None,
                    last: Last::Edge(label, direction),
                })
            }
            Body::Pair(left, right) => {
                let (before, last) = ((left, row, middle), (right, middle, column));
                self.cell(before).and(self.cell(last)).map(|_| Way {
                    before: Some(before),
                    last: Last::Item(last),
                })
            }
            Body::Both(..) => None,
        }
    }

    fn nodes(&self, (_, row, column): Item) -> (NodeId, NodeId) {
        (self.graph.nodes[row], self.graph.nodes[column])
    }
}

impl<C: PathCell> Derivations for MatrixIndex<C> {
    type Item = Item;

    fn ends(&self, item: Item) -> (NodeId, NodeId) {
        self.nodes(item)
    }

    fn length(&self, item: Item) -> u64 {
        self.cell(item).map_or(u64::MAX, |cell| cell.best().length)
    }

    fn best_way(&self, item: Item) -> Way<Item> {
        let way = self
            .cell(item)
            .map(C::best)
            .and_then(|best| self.way(item, self.form.productions[best.production].1, best.middle));
        way.expect("an entry keeps the production that made it")
    }

    fn ways(&self, item: Item) -> Vec<Way<Item>> {
        let middles = self.cell(item).map_or(&[][..], C::middles);
        let bodies = self
            .form
            .productions
            .iter()
            .filter(|&&(head, _)| head == item.0);
        let cuts = bodies.flat_map(|&(_, body)| {
            let middles = if matches!(body, Body::Pair(..)) {
                middles
            } else {
                &[0]
            };
            middles.iter().map(move |&middle| (body, middle))
        });
        cuts.filter_map(|(body, middle)| self.way(item, body, middle))
            .collect()
    }
}
