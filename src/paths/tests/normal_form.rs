//! Rewriting a grammar keeps its pairs. In Chomsky normal form, or with its recursion at the other
//! end, it also takes a similar number of steps.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::costs::count_and_steps;
use super::pairs::sorted_pairs;
use super::{Case, oracle};
use crate::engine::Endpoints;
use crate::paths::PathRequest;

/// A set of productions, each a head and a body. Nonterminals begin with a capital, and the start is `S`.
type Productions = BTreeSet<(String, Vec<String>)>;

/// The corpus's languages, in several spellings each. `c d` and `e f` are brackets.
const LANGUAGES: [&[&str]; 6] = [
    &[
        "S -> | S a | S B; B -> c S d | e S f",
        "S -> | a S | B S; B -> c S d | e S f",
        "S -> | a | S S | c S d | e S f",
        "S -> N | N C; N -> | C; C -> a | C C | c S d | e S f",
    ],
    &[
        "S -> O I; O -> | O A | O d | O f; I -> | I A | I c | I e; A -> | A a | A B; B -> c A d | e A f",
        "S -> O I; O -> | A O | d O | f O; I -> | A I | c I | e I; A -> | a A | B A; B -> c A d | e A f",
    ],
    &[
        "S -> | M | Back S | S Forth | c_r S c | e_r S e; M -> d_r S d; Forth -> a | a M; Back -> a_r | M a_r",
    ],
    &["S -> d_r V d; V -> X Y Z; X -> Y a_r X | ; Y -> S | ; Z -> a Y Z | "],
    &["S -> c S c_r | c c_r"],
    &["S -> a S | a", "S -> S a | a", "S -> S S | a"],
];

fn read(text: &str) -> Productions {
    let rules = text.split("; ").filter_map(|rule| rule.split_once(" ->"));
    let productions = rules.flat_map(|(head, bodies)| {
        (bodies.split('|')).map(|body| {
            (
                head.trim().into(),
                body.split_whitespace().map(String::from).collect(),
            )
        })
    });
    productions.collect()
}

fn written(productions: &Productions) -> String {
    let line = |(head, body): &(String, Vec<String>)| match body.is_empty() {
        true => format!("{head} -> epsilon\n"),
        false => format!("{head} -> {}\n", body.join(" ")),
    };
    let lines = productions.iter().map(line);
    // The first head is the start.
    format!("S -> S\n{}", String::from_iter(lines))
}

fn is_nonterminal(symbol: &str) -> bool {
    symbol.starts_with(char::is_uppercase)
}

/// Converts to Chomsky normal form by the textbook's steps, with long bodies split from the left or
/// from the right.
fn normal_form(productions: &Productions, is_from_left: bool) -> Productions {
    let mut rules = Productions::from([("S".into(), vec!["Xs".into()])]);
    let renamed = |symbol: &String| {
        if symbol == "S" {
            "Xs".into()
        } else {
            symbol.clone()
        }
    };
    for (head, body) in productions {
        let (mut head, mut body) = (renamed(head), Vec::from_iter(body.iter().map(renamed)));
        for terminal in body.iter_mut().filter(|it| !is_nonterminal(it)) {
            let name = format!("T{}", terminal.replace('_', ""));
            rules.insert((name.clone(), vec![std::mem::replace(terminal, name)]));
        }
        while body.len() > 2 {
            let outer = body.remove(if is_from_left { body.len() - 1 } else { 0 });
            let mut pair = vec![outer, format!("Y{}", body.join("y"))];
            let rest = pair[1].clone();
            pair.rotate_left(usize::from(is_from_left));
            rules.insert((std::mem::replace(&mut head, rest), pair));
        }
        rules.insert((head, body));
    }
    loop {
        let mut more = rules.clone();
        for (head, body) in &rules {
            for (other, own) in &rules {
                if body[..] == [other.clone()] {
                    more.insert((head.clone(), own.clone()));
                }
                for at in (0..body.len()).filter(|&at| own.is_empty() && body[at] == *other) {
                    more.insert((head.clone(), [&body[..at], &body[at + 1..]].concat()));
                }
            }
        }
        if std::mem::replace(&mut rules, more) == rules {
            break;
        }
    }
    rules.retain(|(head, body)| match &body[..] {
        [] => head == "S",
        [only] => !is_nonterminal(only),
        _ => true,
    });
    rules
}

fn spellings(productions: Productions) -> [String; 3] {
    let [left, right] = [true, false].map(|is_from_left| normal_form(&productions, is_from_left));
    [productions, left, right].map(|it| written(&it))
}

#[test]
fn random_grammars_and_their_normal_forms_match_the_naive_fixpoint() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..300 {
        let mut production = |at: usize| {
            let body = (0..rng.usize(..4))
                .map(|_| ["S", "A", "B", "A", "a", "b", "c"][rng.usize(..7)].into());
            (["S", "A", "B"][at % 3].into(), body.collect())
        };
        let mut productions = Productions::from_iter((0..7).map(&mut production));
        productions.extend(read("S -> a; A -> b; B -> c"));
        let edges = Vec::from_iter((0..12).map(|_| (rng.u32(..9), rng.usize(..3), rng.u32(..9))));
        let cases = spellings(productions).map(|text| (Case::written(edges.clone(), &text), text));
        let view = cases[0].0.view();
        let expected = Vec::from_iter(oracle::lengths(&cases[0].0.grammar, &view).into_keys());
        for (case, text) in &cases {
            assert_eq!(
                sorted_pairs(case, &view, &PathRequest::default(), Endpoints::default()),
                expected,
                "{text}"
            );
        }
    }
}

#[test]
fn every_spelling_takes_at_most_twice_the_steps_of_the_best() {
    const NODES: u32 = 1500;
    let mut rng = Rng::with_seed(2);
    // Most edges join nearby nodes, as they do within one function of an analysed program.
    let mut edge = |label: usize| {
        let tail = rng.u32(..NODES);
        (
            tail,
            label,
            (tail + rng.u32(1..if label == 0 { 12 } else { 200 })) % NODES,
        )
    };
    let edges = Vec::from_iter(
        (0..3 * NODES as usize / 2).map(|at| edge([0, 2, 0, 3, 0, 4, 0, 5][at % 8])),
    );
    let view = Case::written(edges.clone(), "S -> a").view();
    for language in LANGUAGES {
        let texts = language.iter().flat_map(|text| spellings(read(text)));
        let run = |text: String| {
            (
                count_and_steps(
                    &Case::written(Vec::new(), &text),
                    &view,
                    Endpoints::default(),
                ),
                text,
            )
        };
        let mut runs = Vec::from_iter(texts.map(run));
        runs.sort_by_key(|&((_, steps), _)| steps);
        let ((pairs, least), _) = runs[0];
        for ((count, steps), text) in runs {
            assert_eq!(count, pairs, "{text}");
            assert!(
                steps <= 2 * least,
                "{steps} steps, and {least} at best: {text}"
            );
        }
    }
}

#[test]
fn a_loop_that_calls_a_loop_matches_the_naive_fixpoint() {
    let callers = [
        "(A | c)* (A | b)*",
        "(A c)+ A",
        "b (A A | S c)*",
        "(c A b | a)*",
    ];
    let loops = [
        "(a | b A c)*",
        "(a | b A c)+",
        "(b A? c | a a)+",
        "(a | b S c)*",
        "(a [b] | b (A & a+) c)*",
    ];
    let mut rng = Rng::with_seed(3);
    for (caller, callee) in callers
        .into_iter()
        .flat_map(|it| loops.map(|other| (it, other)))
    {
        let text = format!("S -> {caller}\nA -> {callee}");
        for _ in 0..10 {
            let edges =
                Vec::from_iter((0..14).map(|_| (rng.u32(..12), rng.usize(..3), rng.u32(..12))));
            let case = Case::written(edges, &text);
            let view = case.view();
            let expected = Vec::from_iter(oracle::lengths(&case.grammar, &view).into_keys());
            assert_eq!(
                sorted_pairs(&case, &view, &PathRequest::default(), Endpoints::default()),
                expected,
                "{text}"
            );
        }
    }
}
