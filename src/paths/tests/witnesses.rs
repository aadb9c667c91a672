use std::collections::BTreeMap;

use proptest::prelude::*;

use super::oracle::Oracle;
use super::pairs::sorted_pairs;
use super::{Case, all_kinds_of_ends, allows, case, oracle};
use crate::answer::Report;
use crate::budget::{Budget, Limits};
use crate::engine::witness::{Path, Step};
use crate::engine::{Pair, Tuning};
use crate::matrix::{Direction, NodeId};
use crate::paths::{Algorithm, GraphView, Mode, PathRequest, Solver};
use crate::testing::seeded;

const ALGORITHMS: [Algorithm; 3] = [
    Algorithm::Kronecker,
    Algorithm::KroneckerExplicit,
    Algorithm::Matrix,
];

fn ends_of(path: &Path) -> Pair {
    (
        path.source,
        path.steps.last().map_or(path.source, |step| step.to),
    )
}

fn assert_is_a_witness(oracle: &Oracle<'_>, view: &GraphView, pair: Pair, path: &Path) {
    assert_eq!(ends_of(path), pair);
    let mut node = path.source;
    for step in &path.steps {
        assert!(
            view.graph
                .matrix(step.label, step.direction)
                .unwrap()
                .contains(node, step.to),
            "{path:?}"
        );
        node = step.to;
    }
    assert!(oracle.recognises(path), "{path:?}");
}

/// Every walk of at most `longest` edges, either way along them, whose word is in the language.
fn brute_force(case: &Case, view: &GraphView, longest: usize) -> Vec<Path> {
    let mut walks: Vec<_> = view
        .graph
        .nodes_from(NodeId::FIRST)
        .map(|source| Path {
            source,
            steps: Vec::new(),
        })
        .collect();
    let mut at = 0;
    while let Some(walk) = walks
        .get(at)
        .filter(|walk| walk.steps.len() < longest)
        .cloned()
    {
        for (edge, direction) in view
            .graph
            .edges()
            .flat_map(|edge| Direction::BOTH.map(|direction| (edge, direction)))
        {
            let (from, to) = direction.order(edge.tail, edge.head);
            if from == ends_of(&walk).1 {
                let steps = [
                    &walk.steps[..],
                    &[Step {
                        label: edge.label,
                        direction,
                        to,
                    }],
                ]
                .concat();
                walks.push(Path { steps, ..walk });
            }
        }
        at += 1;
    }
    let (oracle, mut words) = (Oracle::new(&case.grammar, view), BTreeMap::new());
    walks.retain(|walk| {
        *words
            .entry(oracle.word(walk))
            .or_insert_with(|| oracle.recognises(walk))
    });
    walks.sort();
    walks
}

/// Whether `algorithm` accepts the case. A test may contain a conjunction, which not every
/// algorithm supports.
fn can_evaluate(algorithm: Algorithm, case: &Case) -> bool {
    let request = PathRequest {
        algorithm,
        ..PathRequest::default()
    };
    request.check(&case.language()).is_ok()
}

/// Grammars whose machines can be cut into halves for a search from each end. Random grammars
/// seldom give such machines.
const HALVED: [&str; 9] = [
    "S -> a* a_r*",
    "S -> a S? a_r",
    "S -> a S a_r | b S b_r c* | c | epsilon",
    "S -> a T b | [c]\nT -> b* S a_r | c T c",
    "S -> S a | b S c | a",
    "S -> (a | b)+ c? (a_r | b_r)*",
    "S -> a* b* c* a_r+",
    "S -> (a [b])* ![c] (b | c a)* | b",
    "S -> (a b | c)* (^(a b | c))*",
];

/// Grammars with no calls, whose tests follow one another, go round a loop and end a path.
const FLOODED: [&str; 4] = [
    "S -> (a | a_r | b)*",
    "S -> (a ![c] | ![c] a_r)+",
    "S -> (a | [b] [a_r]? | c [a])* [a]",
    "S -> (a b | b_r c? | [c] a_r)+ c",
];

fn assert_lengths(case: &Case) {
    let view = case.view();
    let [least, greatest] =
        [oracle::lengths, oracle::max_lengths].map(|of| of(&case.grammar, &view));
    let nodes = Vec::from_iter(view.graph.nodes_from(NodeId::FIRST));
    for tuning in [case.tuning, Tuning::default()] {
        let (budget, report) = (Budget::default(), Report::new(Default::default()));
        let solver = Solver::new(&case.language(), &view, None, tuning, &budget, &report);
        for pair in nodes
            .iter()
            .flat_map(|&source| nodes.iter().map(move |&target| (source, target)))
        {
            assert_eq!(
                solver.length(pair).unwrap(),
                least.get(&pair).copied(),
                "{pair:?}"
            );
            let longest = solver
                .max_length(pair)
                .unwrap()
                .map(|it| it.min(oracle::LONGEST.into()));
            assert_eq!(longest, greatest.get(&pair).copied(), "{pair:?}");
        }
    }
}

/// Each source's lengths take 4 kB, so those of all sources do not fit within the limit.
#[test]
fn a_table_of_lengths_larger_than_the_memory_limit_is_right() {
    const NODES: u32 = 1000;
    let ring = (0..NODES).map(|node| (node, 0, (node + 1) % NODES));
    let case = Case::written(ring.collect(), "S -> a*");
    let view = case.view();
    let ring = view.graph.edges().map(|edge| (edge.tail, edge.head));
    let next = BTreeMap::from_iter(ring);
    let budget = Budget::new(Limits {
        query_memory: Some(1 << 20),
        ..Limits::default()
    });
    let (tuning, report) = (Tuning::default(), Report::new(Default::default()));
    let solver = Solver::new(&case.language(), &view, None, tuning, &budget, &report);
    for length in [400, 3, 999] {
        for &source in next.keys().step_by(2) {
            let target = (0..length).fold(source, |node, _| next[&node]);
            assert_eq!(solver.length((source, target)).unwrap(), Some(length));
        }
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn shortest_paths_exist_match_and_are_minimal(case in case(8, 0..12, false), pick in 0..50_usize, max_length in prop::option::of(0..4_u64)) {
        let view = case.view();
        let (oracle, lengths) = (Oracle::new(&case.grammar, &view), oracle::lengths(&case.grammar, &view));
        for (algorithm, kinds) in std::iter::zip(ALGORITHMS, [8, 2, 2]).filter(|it| can_evaluate(it.0, &case)) {
            for ends in all_kinds_of_ends(&view, pick).into_iter().take(kinds) {
                let limit = (pick % 2 == 0).then_some(u64::MAX);
                let request = PathRequest { mode: Mode::Shortest, algorithm, max_length, limit, ..PathRequest::default() };
                let mut found = Vec::new();
                for (pair, path) in case.matches(&view, &request, ends.clone()) {
                    let path = path.unwrap();
                    assert_is_a_witness(&oracle, &view, pair, &path);
                    found.push((pair, path.steps.len() as u64));
                }
                found.sort_unstable();
                let expected = lengths.clone().into_iter().filter(|&(pair, length)| allows(&ends, pair) && max_length.is_none_or(|most| length <= most));
                assert_eq!(found, expected.collect::<Vec<_>>(), "{algorithm:?} {ends:?}");
            }
        }
    }

    #[test]
    fn the_least_and_greatest_length_of_each_pair(case in case(7, 0..11, false)) {
        assert_lengths(&case);
    }

    #[test]
    fn the_lengths_along_machines_with_two_halves(case in case(9, 6..20, false), shape in 0..HALVED.len()) {
        assert_lengths(&Case { tuning: case.tuning, ..Case::written(case.edges, HALVED[shape]) });
    }

    #[test]
    fn the_lengths_along_machines_with_no_calls(case in case(12, 10..30, false), shape in 0..FLOODED.len()) {
        assert_lengths(&Case { tuning: case.tuning, ..Case::written(case.edges, FLOODED[shape]) });
    }

    #[test]
    fn a_bound_on_length_keeps_the_pairs_with_a_path_so_short(case in case(12, 0..24, false), pick in 0..50_usize) {
        let view = case.view();
        let lengths = oracle::lengths(&case.grammar, &view);
        // The last bound is too large to be unrolled into the machine.
        for longest in [0, 1, 2, 3, 5, 8, 63, 64] {
            let ends = all_kinds_of_ends(&view, pick).swap_remove((pick + longest as usize) % 16 / 2 * (pick % 2));
            let request = PathRequest { max_length: Some(longest), limit: (pick % 3 == 0).then_some(u64::MAX), ..PathRequest::default() };
            let expected = lengths.iter().filter(|&(&pair, &length)| allows(&ends, pair) && length <= longest);
            assert_eq!(sorted_pairs(&case, &view, &request, ends.clone()), Vec::from_iter(expected.map(|(&pair, _)| pair)), "{longest} {ends:?}");
        }
    }

    #[test]
    fn all_paths_equal_brute_force_and_come_shortest_first(case in case(5, 0..6, false), pick in 0..50_usize) {
        let view = case.view();
        let walks = brute_force(&case, &view, 3);
        for (algorithm, kinds) in std::iter::zip(ALGORITHMS, [5, 1, 1]).filter(|it| can_evaluate(it.0, &case)) {
            for ends in all_kinds_of_ends(&view, pick).into_iter().take(kinds) {
                let request = PathRequest { mode: Mode::All, algorithm, max_length: Some(3), ..PathRequest::default() };
                let mut found: Vec<_> = case.matches(&view, &request, ends.clone()).into_iter().flat_map(|(_, path)| path).collect();
                assert!(found.windows(2).all(|two| ends_of(&two[0]) != ends_of(&two[1]) || two[0].steps.len() <= two[1].steps.len()));
                found.sort();
                let expected: Vec<_> = walks.iter().filter(|walk| allows(&ends, ends_of(walk))).cloned().collect();
                assert_eq!(found, expected, "{algorithm:?} {ends:?}");
            }
        }
    }

    #[test]
    fn under_a_limit_alone_the_algorithms_give_equally_long_paths(case in case(5, 1..6, false), pick in 0..50_usize) {
        let view = case.view();
        let oracle = Oracle::new(&case.grammar, &view);
        prop_assume!(can_evaluate(Algorithm::KroneckerExplicit, &case));
        let one_pair = all_kinds_of_ends(&view, pick).swap_remove(3);
        let [implicit, explicit, matrix] = ALGORITHMS.map(|algorithm| {
            let request = PathRequest { mode: Mode::All, algorithm, limit: Some(6), ..PathRequest::default() };
            let found = case.matches(&view, &request, one_pair.clone());
            found.iter().for_each(|(pair, path)| assert_is_a_witness(&oracle, &view, *pair, path.as_ref().unwrap()));
            found.into_iter().map(|(_, path)| path.unwrap().steps.len()).collect::<Vec<_>>()
        });
        assert_eq!((&implicit, &implicit), (&explicit, &matrix));
    }
}
