//! Property paths as bags of pairs, and closures and rules as fixpoints.

use std::collections::BTreeSet;

use oxigraph::model::Term;
use spargebra::algebra::PropertyPathExpression as Path;
use spargebra::term::TermPattern;

use super::{Graph, Naive, Solution, distinct, matched, term_of};

type Relation = BTreeSet<(usize, usize)>;

impl Naive<'_> {
    pub(super) fn path(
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

    /// The pairs of `path` as positions in `nodes`, given the pairs of each rule in `rules`.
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
