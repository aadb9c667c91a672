//! The worked examples of the papers.

use kronpath::{Algorithm, Database, Mode, PathRequest};
use serde_json::Value;

use super::{assert_fails, between, chain, edges, rows, rows_in_order};

const ALGORITHMS: [Algorithm; 4] = [
    Algorithm::KroneckerIncremental,
    Algorithm::Kronecker,
    Algorithm::KroneckerExplicit,
    Algorithm::Matrix,
];
const BRACKETS: &str = "S -> a S b | a b";

fn two_cycles() -> Database {
    edges("0 a 1, 1 a 2, 2 a 0, 2 b 3, 3 b 2")
}

fn request(grammar: &str, algorithm: Algorithm, mode: Mode, limit: Option<u64>) -> PathRequest {
    let mut request = PathRequest::grammar(grammar);
    (request.algorithm, request.mode, request.limit) = (algorithm, mode, limit);
    request
}

/// The words that the paths of an answer spell.
fn words(database: &Database, request: &PathRequest) -> Vec<String> {
    let word = |row: String| {
        let [_, _, length, path] = row.splitn(4, ' ').collect::<Vec<_>>()[..] else {
            panic!("{row}")
        };
        let path: Value = serde_json::from_str(path).unwrap();
        let steps = path["steps"].as_array().unwrap();
        assert_eq!(
            (length.parse(), path["nodes"].as_array().unwrap().len()),
            (Ok(steps.len()), steps.len() + 1)
        );
        steps
            .iter()
            .map(|step| {
                step["predicate"]
                    .as_str()
                    .unwrap()
                    .rsplit(':')
                    .next()
                    .unwrap()
            })
            .collect()
    };
    rows_in_order(database.paths(request).unwrap().into_results())
        .into_iter()
        .map(word)
        .collect()
}

fn balanced(depth: usize) -> String {
    "a".repeat(depth) + &"b".repeat(depth)
}

#[test]
fn two_cycles_by_every_algorithm_in_every_mode() {
    let graph = two_cycles();
    for algorithm in ALGORITHMS {
        let ask = |mode, limit| request(BRACKETS, algorithm, mode, limit);
        assert_eq!(
            rows(graph.paths(&ask(Mode::Pairs, None))),
            "0 2, 0 3, 1 2, 1 3, 2 2, 2 3"
        );
        assert_eq!(rows(graph.paths(&ask(Mode::Count, None))), "6");
        assert_eq!(
            words(&graph, &between(ask(Mode::Shortest, None), 2, 2)),
            [balanced(6)]
        );
        assert_eq!(
            words(&graph, &between(ask(Mode::All, Some(4)), 2, 2)),
            [6, 12, 18, 24].map(balanced)
        );
        let mut short = ask(Mode::Count, None);
        short.max_length = Some(4);
        assert_eq!(rows(graph.paths(&short)), "2");
    }
}

#[test]
fn empty_and_unit_cycles_end_and_a_finite_set_ends_by_itself() {
    let diamonds = edges("0 a 1, 0 a 2, 1 a 3, 2 a 3, 3 a 4, 4 a 4");
    for algorithm in ALGORITHMS {
        let ask = |grammar| request(grammar, algorithm, Mode::All, Some(1000));
        assert_eq!(
            words(&diamonds, &between(ask("S -> S S | S | a | epsilon"), 0, 3)),
            ["aa", "aa"]
        );
        assert_eq!(
            words(&diamonds, &between(ask("S -> S S | S | epsilon"), 4, 4)),
            [""]
        );
        assert_eq!(
            words(
                &diamonds,
                &between(ask("S -> T S T | T\nT -> S | epsilon"), 4, 4)
            ),
            [""]
        );
    }
}

#[test]
fn a_shortest_path_of_a_hundred_thousand_edges() {
    let cycle = |label, length: u32, offset| {
        (0..length).map(move |at| {
            let node = |at| if at % length == 0 { 0 } else { at + offset };
            format!("{} {label} {}", node(at), node(at + 1))
        })
    };
    let graph = edges(
        &cycle("a", 257, 0)
            .chain(cycle("b", 256, 256))
            .collect::<Vec<_>>()
            .join(","),
    );
    let found = words(
        &graph,
        &between(
            request(BRACKETS, Algorithm::Kronecker, Mode::Shortest, None),
            0,
            0,
        ),
    );
    assert!(found == [balanced(257 * 256)]);
}

#[test]
fn the_conjunctive_example_of_the_thesis() {
    let graph = edges("0 a 1, 1 b 2, 1 a 5, 2 c 3, 3 c 4, 5 b 6, 6 c 4");
    let grammar = "S -> A B & D C\nA -> a\nB -> B C | b\nC -> c\nD -> A D | b";
    for algorithm in [Algorithm::Kronecker, Algorithm::Matrix] {
        assert_eq!(
            rows(graph.paths(&request(grammar, algorithm, Mode::Pairs, None))),
            "0 3, 0 4, 1 4"
        );
        assert_fails(
            graph.paths(&request(grammar, algorithm, Mode::Shortest, None)),
            "no path to show",
        );
    }
    for (algorithm, name) in [
        (Algorithm::KroneckerExplicit, "explicit"),
        (Algorithm::KroneckerIncremental, "incremental"),
    ] {
        assert_fails(
            graph.paths(&request(grammar, algorithm, Mode::Pairs, None)),
            &format!("`kronecker-{name}` cannot evaluate a conjunction"),
        );
    }
}

#[test]
fn conjunctive_languages_on_chains_that_spell_them() {
    let three_counts = "S -> a+ B & D c+\nB -> b B? c\nD -> a D? b";
    let copy = "S -> C & D\nC -> X C X | c\nD -> a A & a D | b B & b D | c X*\nA -> X A X | c X* a\nB -> X B X | c X* b\nX -> a | b";
    for (grammar, word, matches) in [
        (three_counts, "aaabbbccc", true),
        (three_counts, "aabbbccc", false),
        (three_counts, "aaabbbcc", false),
        (copy, "abbcabb", true),
        (copy, "c", true),
        (copy, "abbcbba", false),
        (copy, "abcaba", false),
    ] {
        for algorithm in [Algorithm::Kronecker, Algorithm::Matrix] {
            let whole = between(
                request(grammar, algorithm, Mode::Count, None),
                0,
                word.len() as u32,
            );
            assert_eq!(
                rows(chain(word).paths(&whole)),
                u8::from(matches).to_string(),
                "{word}"
            );
        }
    }
}

#[test]
fn all_paths_need_a_bound() {
    assert_fails(
        two_cycles().paths(&request(BRACKETS, Algorithm::Kronecker, Mode::All, None)),
        "needs `limit` or `max_length`",
    );
}
