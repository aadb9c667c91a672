//! About how many solutions a pattern has, from the sizes of the matrices.

use oxigraph::model::TermRef;
use spargebra::algebra::GraphPattern;
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

use super::PathPredicates;
use super::scope::Variables;
use super::walk::children;
use crate::grammar::{Expr, Symbol};
use crate::matrix::{Direction, LabelledMatrices, NodeId};
use crate::sparql::graphs::Graphs;

/// How many nodes a path reaches from a typical one, and how many edges a node has.
const TYPICAL_REACH: f64 = 16.0;

/// Up to so many seeds may be chosen for being remarkable, and reach much of the graph.
const FEW_SEEDS: f64 = 64.0;

/// Under `GRAPH ?g`, so many graphs stand for all.
const SAMPLED_GRAPHS: usize = 16;

/// The graphs that patterns are matched in, and how many each of them stands for.
pub(super) struct Sample<'a>(Vec<&'a LabelledMatrices>, f64);

pub(super) struct Estimator<'a> {
    pub graphs: &'a Graphs,
    pub paths: &'a PathPredicates,
    pub nullable: &'a [bool],
}

/// What is known of one end of a triple pattern before it is matched.
#[derive(Clone, Copy, PartialEq)]
enum End {
    Free,
    Bound,
    /// Its number, if the dictionary has it.
    Constant(Option<NodeId>),
}

impl<'a> Estimator<'a> {
    pub fn sample(&self, graph: Option<&NamedNodePattern>) -> Sample<'a> {
        let named = &self.graphs.named;
        match graph {
            None => Sample(Vec::from_iter(self.graphs.get(None)), 1.0),
            Some(NamedNodePattern::NamedNode(name)) => Sample(
                Vec::from_iter(self.id(name.into()).and_then(|id| named.get(&id))),
                1.0,
            ),
            Some(NamedNodePattern::Variable(_)) => Sample(
                named.values().take(SAMPLED_GRAPHS).collect(),
                (named.len() as f64 / SAMPLED_GRAPHS as f64).max(1.0),
            ),
        }
    }

    /// The solutions for each of `seeds` solutions that bind `bound`.
    pub fn solutions(
        &self,
        pattern: &GraphPattern,
        bound: &Variables,
        seeds: f64,
        sample: &Sample<'_>,
    ) -> f64 {
        let of = |pattern| self.solutions(pattern, bound, seeds, sample);
        match pattern {
            // A join is taken to be no larger than its smallest part.
            GraphPattern::Bgp { patterns } => patterns
                .iter()
                .map(|triple| self.matches(triple, bound, seeds, sample))
                .reduce(f64::min)
                .unwrap_or(1.0),
            GraphPattern::Join { left, right } => of(left).min(of(right)),
            GraphPattern::Values { variables, .. }
                if !variables.is_empty()
                    && variables.iter().all(|variable| bound.contains(variable)) =>
            {
                0.5
            }
            GraphPattern::Values { bindings, .. } => bindings.len() as f64,
            GraphPattern::Union { left, right } => of(left) + of(right),
            GraphPattern::Graph { name, inner } => {
                self.solutions(inner, bound, seeds, &self.sample(Some(name)))
            }
            GraphPattern::Slice {
                inner,
                length: Some(length),
                ..
            } => of(inner).min(*length as f64),
            GraphPattern::Group { variables, .. } if variables.is_empty() => 1.0,
            _ => children(pattern).0.first().map_or(1.0, |&inner| of(inner)),
        }
    }

    fn matches(
        &self,
        triple: &TriplePattern,
        bound: &Variables,
        seeds: f64,
        Sample(graphs, scale): &Sample<'_>,
    ) -> f64 {
        let ends = [&triple.subject, &triple.object].map(|end| match end {
            TermPattern::NamedNode(iri) => End::Constant(self.id(iri.into())),
            TermPattern::Literal(literal) => End::Constant(self.id(literal.into())),
            TermPattern::Variable(variable) if bound.contains(variable) => End::Bound,
            _ => End::Free,
        });
        let in_graph = |graph: &&LabelledMatrices| match &triple.predicate {
            NamedNodePattern::Variable(_) if ends == [End::Free; 2] => graph.edge_count() as f64,
            NamedNodePattern::Variable(_) => TYPICAL_REACH,
            NamedNodePattern::NamedNode(iri) => match self.paths.number_of_iri(iri) {
                Some(number) => self.path_matches(number, ends, seeds, graph),
                None => self
                    .id(iri.into())
                    .map_or(0.0, |label| edge_matches(graph, label, ends)),
            },
        };
        graphs.iter().map(in_graph).sum::<f64>() * scale
    }

    /// Nothing cheap tells how far a path leads, so these are priced to come after what binds them.
    fn path_matches(
        &self,
        number: usize,
        ends: [End; 2],
        seeds: f64,
        graph: &LabelledMatrices,
    ) -> f64 {
        let language = &self.paths.patterns[number].language;
        let mut edges = 1.0;
        for rule in language.grammar.reachable(language.start) {
            language.grammar.rules[rule.0]
                .body
                .for_each_leaf(&mut |symbol| {
                    if let Symbol::Edge(iri) = symbol {
                        edges += self
                            .graphs
                            .dictionary
                            .iri_id(iri)
                            .map_or(0.0, |label| edge_matches(graph, label, [End::Free; 2]));
                    }
                });
        }
        let is_one_step = matches!(&language.grammar.rules[language.start.0].body, Expr::Repeat { body, max: Some(1), .. } if body.parts().is_empty());
        let reach = if is_one_step { 1.0 } else { TYPICAL_REACH };
        match ends {
            [End::Free, End::Free] => {
                edges * reach
                    + if self.nullable[language.start.0] {
                        graph.node_count() as f64
                    } else {
                        0.0
                    }
            }
            [End::Free, End::Bound] | [End::Bound, End::Free] if seeds > FEW_SEEDS => TYPICAL_REACH,
            [End::Free, _] | [_, End::Free] => TYPICAL_REACH + edges.sqrt(),
            _ => 1.0,
        }
    }

    fn id(&self, term: TermRef<'_>) -> Option<NodeId> {
        self.graphs.dictionary.id(term)
    }
}

fn edge_matches(graph: &LabelledMatrices, label: NodeId, [subject, object]: [End; 2]) -> f64 {
    let direction = if subject == End::Free {
        Direction::Backward
    } else {
        Direction::Forward
    };
    let Some(matrix) = graph.matrix(label, direction) else {
        return 0.0;
    };
    match direction.order(subject, object) {
        (End::Free, _) => matrix.len() as f64,
        (End::Bound, End::Free) => matrix.len() as f64 / matrix.filled_rows() as f64,
        (End::Constant(node), End::Free) => node.map_or(0, |node| matrix.row_len(node)) as f64,
        _ => 0.5,
    }
}
