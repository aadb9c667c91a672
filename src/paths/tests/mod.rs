//! Random graphs and grammars, through every algorithm and against oracles that share no code with them.

mod compilation;
mod costs;
mod large;
mod normal_form;
mod oracle;
mod pairs;
mod witnesses;

use std::sync::Arc;

use oxigraph::model::{GraphNameRef, NamedNode, QuadRef};
use proptest::prelude::*;

use super::algorithms::{Match, Question};
use super::{GraphView, Language, PathRequest};
use crate::answer::Report;
use crate::budget::Budget;
use crate::engine::{Endpoints, Tuning};
use crate::grammar::{Condition, Expr, Grammar, RuleId, Symbol, WrittenGrammar, WrittenTest};
use crate::graph::{Snapshot, Transaction};
use crate::matrix::NodeId;

const LABELS: [&str; 8] = ["e:a", "e:b", "e:c", "e:d", "e:e", "e:f", "e:g", "e:h"];
const RULES: usize = 3;

/// A graph as `(tail, label, head)`, and a grammar whose first rule is the start.
#[derive(Clone, Debug)]
struct Case {
    edges: Vec<(u32, usize, u32)>,
    grammar: Grammar,
    tuning: Tuning,
}

impl Case {
    /// A case with the grammar in `text`, under the default tuning.
    fn written(edges: Vec<(u32, usize, u32)>, text: &str) -> Self {
        let budget = Budget::default();
        let mut written = WrittenGrammar::rules(text, &Default::default(), &budget).unwrap();
        let bound = written.bind(None, &LABELS.map(Into::into), &Default::default(), &budget);
        Self {
            edges,
            grammar: bound.unwrap().grammar,
            tuning: Tuning::default(),
        }
    }

    fn view(&self) -> GraphView {
        let mut transaction = Transaction::new(&Snapshot::default(), &Budget::default());
        for (at, &(tail, label, head)) in self.edges.iter().enumerate() {
            // In every other case the last few edges come as patches.
            if self.edges.len() % 2 == 1 && at + 3 == self.edges.len() {
                transaction.snapshot().unwrap();
            }
            let [tail, label, head] = [
                format!("e:{tail}"),
                LABELS[label].into(),
                format!("e:{head}"),
            ]
            .map(NamedNode::new_unchecked);
            transaction
                .insert(QuadRef::new(
                    &tail,
                    &label,
                    &head,
                    GraphNameRef::DefaultGraph,
                ))
                .unwrap();
        }
        let snapshot = transaction.snapshot().unwrap();
        GraphView {
            dictionary: snapshot.dictionary().clone(),
            graph: snapshot.default_graph().clone(),
        }
    }

    fn language(&self) -> Language {
        Language {
            grammar: Arc::new(self.grammar.clone()),
            start: RuleId(0),
        }
    }

    fn ask<T>(
        &self,
        view: &GraphView,
        request: &PathRequest,
        ends: Endpoints,
        read: impl FnOnce(&Question<'_>) -> T,
    ) -> T {
        let (budget, report) = (&Budget::default(), &Report::new(Default::default()));
        read(&Question {
            language: self.language(),
            view: view.clone(),
            ends,
            request,
            machines: None,
            tuning: self.tuning,
            budget,
            report,
        })
    }

    fn matches(&self, view: &GraphView, request: &PathRequest, ends: Endpoints) -> Vec<Match> {
        let limit = request.limit.map_or(usize::MAX, |limit| limit as usize);
        self.ask(view, request, ends, |question| {
            question
                .matches()
                .unwrap()
                .take(limit)
                .map(Result::unwrap)
                .collect()
        })
    }
}

/// A random expression that may call the rules from `first_rule` on, and may have one of `others`
/// in place of an edge.
fn expression(
    conjunction: bool,
    first_rule: usize,
    others: BoxedStrategy<Expr>,
) -> impl Strategy<Value = Expr> + Clone {
    let edge = edge();
    let leaf = prop_oneof![
        8 => edge.clone(),
        3 => edge.clone().prop_map(Expr::inverse),
        8 => (first_rule..RULES).prop_map(|rule| Expr::Leaf(Symbol::Call(RuleId(rule)))),
        4 => others,
        1 => Just(Expr::EMPTY_PATH),
        1 => prop::collection::vec((edge, any::<bool>()).prop_map(|(edge, inverse)| edge.inverse_if(inverse)), 0..3).prop_map(Expr::Except),
    ];
    leaf.prop_recursive(3, 8, 3, move |inner| {
        let parts = prop::collection::vec(inner.clone(), 2..4);
        let bounds = prop::sample::select(vec![
            (0, None),
            (1, None),
            (0, Some(1)),
            (2, Some(3)),
            (2, None),
        ]);
        prop_oneof![
            6 => parts.clone().prop_map(Expr::Sequence),
            2 => parts.clone().prop_map(Expr::Choice),
            1 => parts.prop_map(if conjunction { Expr::Conjunction } else { Expr::Sequence }),
            1 => inner.clone().prop_map(Expr::inverse),
            2 => (inner, bounds).prop_map(|(body, (min, max))| body.repeat(min, max)),
        ]
    })
}

fn edge() -> BoxedStrategy<Expr> {
    (0..3_usize)
        .prop_map(|label| Expr::Leaf(Symbol::Edge(LABELS[label].into())))
        .boxed()
}

/// A random test of `path`. Its target, if any, may be outside the graph.
fn test_of(path: impl Strategy<Value = Expr> + 'static) -> BoxedStrategy<Expr> {
    let test = |(path, target, is_negated): (Expr, Option<u32>, bool)| {
        let target = target.map(|node| NamedNode::new_unchecked(format!("e:{node}")).into());
        let (text, condition) = ("[]".into(), Condition { target, is_negated });
        Expr::Test(Box::new(path), Arc::new(WrittenTest { text, condition }))
    };
    (path, prop::option::of(0..6_u32), any::<bool>())
        .prop_map(test)
        .boxed()
}

/// A random body: some alternatives, and a last one with no call, without which most rules would
/// match nothing.
fn body(alternative: impl Strategy<Value = Expr> + 'static) -> BoxedStrategy<Expr> {
    let last = prop_oneof![3 => edge(), 1 => Just(Expr::EMPTY_PATH)];
    let choice =
        |(alternatives, last): (Vec<_>, _)| Expr::Choice([alternatives, vec![last]].concat());
    (prop::collection::vec(alternative, 1..4), last)
        .prop_map(choice)
        .boxed()
}

/// Rules that recurse to the left, the right and in the middle, through each other too. Every other
/// grammar has tests, and those may call its last rule, which has simple tests of its own.
fn grammar(conjunction: bool) -> impl Strategy<Value = Grammar> {
    let plain = body(expression(conjunction, 0, edge()));
    let last = |conjunction| expression(conjunction, RULES - 1, test_of(edge()));
    let tests = prop_oneof![test_of(edge()), test_of(last(true))].boxed();
    let testing = body(expression(conjunction, 0, tests));
    let bodies = prop_oneof![
        [plain.clone(), plain.clone(), plain],
        [testing.clone(), testing, body(last(conjunction))]
    ];
    bodies.prop_map(|bodies| {
        let mut grammar = Grammar::default();
        let rules = [(); RULES].map(|()| grammar.add("R", Expr::NO_PATH));
        std::iter::zip(rules, bodies).for_each(|(rule, body)| grammar.add_alternative(rule, body));
        grammar
    })
}

/// Graphs with cycles and without, whose three common labels have some rare ones beside them.
fn case(
    nodes: u32,
    edges: std::ops::Range<usize>,
    conjunction: bool,
) -> impl Strategy<Value = Case> {
    let label = prop_oneof![8 => 0..3_usize, 1 => 3..LABELS.len()];
    let edges = prop::collection::vec((0..nodes, label, 0..nodes), edges);
    (edges, any::<bool>(), grammar(conjunction)).prop_map(|(mut edges, acyclic, grammar)| {
        for (tail, _, head) in edges.iter_mut().filter(|_| acyclic) {
            (*tail, *head) = (*tail.min(head), *tail.max(head) + 1);
        }
        Case {
            edges,
            grammar,
            tuning: Tuning::TINY,
        }
    })
}

/// Endpoints with neither end bound, only the source, only the target, and both, each with few
/// nodes and with many.
fn all_kinds_of_ends(view: &GraphView, pick: usize) -> Vec<Endpoints> {
    let nodes: Vec<_> = view.graph.nodes_from(NodeId::FIRST).collect();
    let some = |first: usize, count| {
        Some(
            nodes
                .iter()
                .cycle()
                .skip(first)
                .step_by(3)
                .take(count)
                .copied()
                .collect::<Vec<_>>(),
        )
    };
    let sizes = [
        (0, 0),
        (1, 0),
        (0, 1),
        (1, 1),
        (3, 3),
        (12, 0),
        (0, 12),
        (12, 9),
    ];
    let end = |first, count| some(first, count).filter(|_| count > 0);
    sizes
        .map(|(from, to)| Endpoints {
            from: end(pick, from),
            to: end(pick / 7, to),
        })
        .into()
}

fn allows(ends: &Endpoints, (source, target): crate::engine::Pair) -> bool {
    let allows =
        |nodes: &Option<Vec<_>>, node| nodes.as_ref().is_none_or(|nodes| nodes.contains(node));
    allows(&ends.from, &source) && allows(&ends.to, &target)
}
