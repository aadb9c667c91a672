//! Checks that a question with bound ends costs little more than all pairs, in steps on the meter
//! and under the default tuning.

use fastrand::Rng;

use super::Case;
use crate::answer::Report;
use crate::budget::Budget;
use crate::engine::{Endpoints, Tuning};
use crate::matrix::NodeId;
use crate::paths::{GraphView, Solver};

/// The number of pairs between some ends, and the steps that it takes.
pub(super) fn count_and_steps(case: &Case, view: &GraphView, ends: Endpoints) -> (u64, usize) {
    let (budget, tuning) = (
        Budget::default(),
        Tuning {
            is_parallel: false,
            ..case.tuning
        },
    );
    let count = Solver::new(
        &case.language(),
        view,
        None,
        tuning,
        &budget,
        &Report::new(Default::default()),
    )
    .count(ends);
    (count.unwrap(), budget.steps())
}

/// A ring, a chain, a tree or a random graph. Most edges are `a`, and a few are `b`.
fn edges(shape: usize, nodes: u32, rng: &mut Rng) -> Vec<(u32, usize, u32)> {
    let mut edges = Vec::from_iter((1..nodes).map(|node| match shape {
        0 | 1 => (node - 1, 0, node),
        2 => (node, 0, (node - 1) / 2),
        _ => (node, 0, rng.u32(..nodes)),
    }));
    match shape {
        0 => edges.push((nodes - 1, 0, 0)),
        3 => edges.extend((0..2 * nodes).map(|_| (rng.u32(..nodes), 0, rng.u32(..nodes)))),
        _ => {}
    }
    edges.extend((0..nodes / 100).map(|_| (rng.u32(..nodes), 1, rng.u32(..nodes))));
    edges
}

/// One rule with loops, in which one call stands among edges.
fn grammar(rng: &mut Rng) -> String {
    let mut pick = |options: &[&'static str]| options[rng.usize(..options.len())];
    let mut steps = || {
        pick(&[
            "a",
            "a_r",
            "a+",
            "a_r+",
            "a*",
            "(a | b)",
            "(a | a_r)+",
            "(a | b)+",
        ])
    };
    let (before, after) = (steps(), steps());
    let (call, repeat) = (pick(&["S?", "S?", "(S | b)", ""]), pick(&["", "+", "*"]));
    format!("S -> ({before} {call} {after}){repeat}")
}

fn check_bound_ends(cases: usize, nodes: u32) {
    let mut rng = Rng::with_seed(1);
    let known =
        [(3, "S -> (a S? a_r)+"), (0, "S -> a+ S? a_r")].map(|(shape, it)| (shape, it.to_owned()));
    let random = Vec::from_iter((0..cases).map(|number| (number % 4, grammar(&mut rng))));
    for (shape, text) in known.into_iter().chain(random) {
        let case = Case::written(edges(shape, nodes, &mut rng), &text);
        let view = case.view();
        let all = Vec::from_iter(view.graph.nodes_from(NodeId::FIRST));
        let (_, all_pairs) = count_and_steps(&case, &view, Endpoints::default());
        for sizes in [[1, 0], [0, 1], [5, 0], [0, 5], [1, 1], [3, 3]] {
            let [from, to] = sizes.map(|size| {
                (size > 0).then(|| Vec::from_iter((0..size).map(|_| all[rng.usize(..all.len())])))
            });
            let (_, steps) = count_and_steps(&case, &view, Endpoints { from, to });
            // The bound, in halves of the cost of all pairs. Methods take turns by iterative
            // deepening: one may overshoot its turn by a wave, and the first turns are walks. With
            // both ends bound, both directions have turns.
            let halves = if sizes.contains(&0) { 5 } else { 8 };
            let most = halves * all_pairs / 2 + 32 * case.edges.len();
            assert!(
                steps <= most,
                "{text} on shape {shape}, {sizes:?}: {steps} steps, and {all_pairs} for all pairs"
            );
        }
    }
}

#[test]
fn a_bound_end_costs_about_twice_all_pairs_at_most() {
    check_bound_ends(4, 1000);
}

#[test]
#[ignore = "it wants a release build"]
fn a_bound_end_costs_about_twice_all_pairs_at_most_for_many_grammars() {
    check_bound_ends(120, 2000);
}
