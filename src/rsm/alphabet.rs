//! Maps the terminals of a grammar to the labels of one graph.

use rustc_hash::FxHashSet;

use crate::grammar::{Expr, Symbol};
use crate::matrix::{Direction, Label};

pub(crate) trait Alphabet {
    /// The label of a predicate, if any edge has it.
    fn label(&self, iri: &str) -> Option<Label>;

    fn labels(&self) -> Vec<Label>;

    /// The edges that a negated set matches when it is walked in `direction`. It has a forward half
    /// if it has a forward member or none at all, and a backward half if it has an inverse member.
    fn all_except(&self, members: &[Expr], direction: Direction) -> Vec<(Label, Direction)> {
        let mut halves = [members.is_empty().then(FxHashSet::default), None];
        let mut pending: Vec<_> = members.iter().map(|member| (member, false)).collect();
        while let Some((member, inverse)) = pending.pop() {
            let Expr::Leaf(symbol) = member else {
                let inverse = inverse != matches!(member, Expr::Inverse(_));
                pending.extend(member.parts().iter().map(|part| (part, inverse)));
                continue;
            };
            let half = halves[usize::from(inverse)].get_or_insert_default();
            if let Symbol::Edge(iri) = symbol {
                half.extend(self.label(iri));
            }
        }
        let mut edges = Vec::new();
        for (excluded, direction) in std::iter::zip(halves, [direction, direction.reversed()]) {
            if let Some(excluded) = excluded {
                let kept = self
                    .labels()
                    .into_iter()
                    .filter(|label| !excluded.contains(label));
                edges.extend(kept.map(|label| (label, direction)));
            }
        }
        edges
    }
}
