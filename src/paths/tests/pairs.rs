use proptest::prelude::*;

use super::{Case, all_kinds_of_ends, allows, case, oracle};
use crate::answer::Report;
use crate::budget::Budget;
use crate::engine::{Endpoints, Evaluation, Method, Pair, Tuning};
use crate::matrix::NodeId;
use crate::paths::{Algorithm, GraphView, PathRequest, Solver};
use crate::testing::seeded;

pub(super) fn sorted_pairs(
    case: &Case,
    view: &GraphView,
    request: &PathRequest,
    ends: Endpoints,
) -> Vec<Pair> {
    let mut pairs: Vec<_> = case
        .matches(view, request, ends)
        .into_iter()
        .map(|(pair, _)| pair)
        .collect();
    pairs.sort_unstable();
    pairs
}

/// Asserts that the engine gives `expected` however it is asked: with each kind of ends, eagerly and
/// lazily, on one thread and on three, and with a fresh solver or one that has answered other questions.
pub(super) fn assert_engine_gives(case: &Case, view: &GraphView, expected: &[Pair], pick: usize) {
    for threads in [1, 3] {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| {
                let used = Solver::new(
                    &case.language(),
                    view,
                    None,
                    case.tuning,
                    &Budget::default(),
                    &Report::new(Default::default()),
                );
                for ends in all_kinds_of_ends(view, pick).into_iter().rev() {
                    let expected: Vec<_> = expected
                        .iter()
                        .copied()
                        .filter(|&pair| allows(&ends, pair))
                        .collect();
                    for limit in [None, Some(u64::MAX)] {
                        let request = PathRequest {
                            limit,
                            ..PathRequest::default()
                        };
                        assert_eq!(
                            sorted_pairs(case, view, &request, ends.clone()),
                            expected,
                            "{ends:?} {limit:?}"
                        );
                    }
                    used.pairs(ends.clone(), Evaluation::Lazy).unwrap().next();
                    assert_eq!(
                        used.count(ends.clone()).unwrap(),
                        expected.len() as u64,
                        "{ends:?}"
                    );
                }
            });
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn no_method_is_needed_for_a_right_answer(case in case(9, 0..18, true), pick in 0..50_usize) {
        let view = case.view();
        let expected: Vec<_> = oracle::lengths(&case.grammar, &view).into_keys().collect();
        let nodes = Vec::from_iter(view.graph.nodes_from(NodeId::FIRST));
        let all = Vec::from_iter(nodes.iter().flat_map(|&source| nodes.iter().map(move |&target| (source, target))));
        for (method, _) in Method::ALL {
            let tuning = Tuning { without: Some(method), ..Tuning::TINY };
            assert_engine_gives(&Case { tuning, ..case.clone() }, &view, &expected, pick);
            let solver = Solver::new(&case.language(), &view, None, tuning, &Budget::default(), &Report::new(Default::default()));
            let joined = solver.search().connected(&all, case.grammar.nullable()[0]).unwrap();
            prop_assert_eq!(joined, Vec::from_iter(all.iter().map(|pair| expected.contains(pair))));
        }
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn all_algorithms_match_the_naive_fixpoint(case in case(9, 0..18, true), pick in 0..50_usize) {
        let view = case.view();
        let expected: Vec<_> = oracle::lengths(&case.grammar, &view).into_keys().collect();
        for tuning in [Tuning::TINY, Tuning::default()] {
            assert_engine_gives(&Case { tuning, ..case.clone() }, &view, &expected, pick);
        }
        for algorithm in [Algorithm::Matrix, Algorithm::KroneckerExplicit, Algorithm::KroneckerIncremental] {
            let request = PathRequest { algorithm, ..PathRequest::default() };
            if request.check(&case.language()).is_ok() {
                assert_eq!(sorted_pairs(&case, &view, &request, Endpoints::default()), expected, "{algorithm:?}");
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    /// Rows turn dense from sixteen nodes on, and these graphs span two words of a bitset.
    #[test]
    fn sparse_and_dense_rows_match_the_naive_fixpoint(case in case(80, 50..130, true), pick in 0..500_usize) {
        let view = case.view();
        let expected: Vec<_> = oracle::lengths(&case.grammar, &view).into_keys().collect();
        let tuning = Tuning { long_row: 3 + pick % 20, ..Tuning::TINY };
        assert_engine_gives(&Case { tuning, ..case }, &view, &expected, pick);
    }
}

/// Rows that call each other grow over many waves, and merge and change their shared parts meanwhile.
#[test]
fn tangled_cycles_match_the_matrix_algorithm() {
    let mut random = fastrand::Rng::with_seed(7);
    for round in 0..400 {
        let (nodes, hubs) = (random.u32(30..90), random.bool());
        let node = |random: &mut fastrand::Rng| {
            random.u32(..nodes) >> if hubs { random.u32(..4) } else { 0 }
        };
        let edges =
            (0..2 * nodes).map(|at| (node(&mut random), at as usize % 4, node(&mut random)));
        let mut case = Case::written(edges.collect(), "S -> a S S b | c | d S d_r S");
        let (view, mut request) = (case.view(), PathRequest::default());
        request.algorithm = Algorithm::Matrix;
        let expected = sorted_pairs(&case, &view, &request, Endpoints::default());
        for long_row in [2, 3, 5] {
            case.tuning = Tuning {
                long_row,
                unswept_bytes: 0,
                ..Tuning::default()
            };
            let found = sorted_pairs(&case, &view, &PathRequest::default(), Endpoints::default());
            assert!(found == expected, "round {round}, long from {long_row}");
        }
    }
}
