//! Random patterns against regexml, a matcher of XPath's dialect that shares no code with ours.

use fastrand::Rng;

use super::Regexes;
use crate::budget::Budget;

const ATOMS: [&str; 22] = [
    "a",
    "a",
    "b",
    "B",
    "é",
    "_",
    " ",
    ".",
    r"\w",
    r"\W",
    r"\s",
    r"\d",
    r"\i",
    r"\C",
    r"\.",
    r"\n",
    "[ab]",
    "[^a]",
    r"[a-z-[b]]",
    r"[\w-[a-c]]",
    r"\p{Lu}",
    r"\P{IsBasicLatin}",
];

/// A pattern that never matches the empty string: XPath leaves open what a loop over one does.
fn random_pattern(rng: &mut Rng, depth: u32) -> String {
    let atom = rng.choice(ATOMS).unwrap();
    let mut part = |depth: u32| random_pattern(rng, depth.saturating_sub(1));
    if depth == 0 {
        return atom.into();
    }
    let (first, second) = (part(depth), part(depth / 2));
    let repeat = rng.choice(["*", "+", "?", "{2}", "{0,2}", "{1,}"]).unwrap();
    // regexml can loop for ever on a reluctant repeat of a group.
    let reluctance = rng.choice(["", "?"]).unwrap();
    match rng.u32(..6) {
        0 => format!("({first}|{second})"),
        1 => format!("{first}{second}"),
        2 => format!("({first}){repeat}{second}"),
        3 => format!("{second}(?:{first}){repeat}"),
        4 => format!("{second}{atom}{repeat}{reluctance}"),
        _ => format!("({first})"),
    }
}

#[test]
fn both_matchers_agree_with_regexml() {
    let cases = std::env::var("REGEX_CASES").map_or(400, |cases| cases.parse().unwrap());
    let (mut rng, budget, mut matched) = (Rng::with_seed(1), Budget::default(), 0);
    for _ in 0..cases {
        let [start, end] = ["^", "$"].map(|anchor| rng.choice(["", "", "", anchor]).unwrap());
        let (inner, flags) = (
            random_pattern(&mut rng, 3),
            rng.choice(["", "i", "s", "m"]).unwrap(),
        );
        let again = rng.choice(["", "", "", r"\1"]).unwrap();
        let pattern = format!("{start}({inner}){again}{end}");
        let oracle = regexml::Regex::xpath(&pattern, flags).unwrap();
        let mut with_automaton = Regexes::new(&budget);
        let long = "\u{1}".repeat(20_000);
        with_automaton
            .with(&pattern, flags, &long, |_, _, _| Ok(()))
            .unwrap();
        for _ in 0..8 {
            let length = rng.usize(..9);
            let text = String::from_iter((0..length).map(|_| {
                rng.choice(Vec::from_iter("aaabbABé_ 1.\n".chars()))
                    .unwrap()
            }));
            // Against the standard's text, regexml takes a final newline to start another line.
            if flags == "m" && end == "$" && text.ends_with('\n') {
                continue;
            }
            let expected = (
                oracle.is_match(&text),
                oracle.replace_all(&text, "<$0$1>").unwrap(),
            );
            matched += u32::from(expected.0);
            for regexes in [&mut Regexes::new(&budget), &mut with_automaton] {
                let replaced =
                    regexes.replace(&text, [&pattern, "<$0$1>", flags], &mut budget.meter());
                let ours = (
                    regexes.matches(&text, &pattern, flags).unwrap(),
                    replaced.unwrap().unwrap_or(text.clone()),
                );
                assert_eq!(ours, expected, "{pattern:?} {flags:?} on {text:?}");
            }
        }
    }
    assert!(matched > cases);
}

/// The DFA of this pattern needs a state for each of the million combinations of the last twenty
/// letters.
#[test]
fn the_backtracker_takes_over_where_the_automaton_gives_up() {
    let mut rng = Rng::with_seed(1);
    let noise = String::from_iter((0..100_000).map(|_| if rng.bool() { 'a' } else { 'b' }));
    let mut regexes = Regexes::new(&Budget::default());
    for (letter, expected) in [("a", true), ("b", false)] {
        let text = format!("{noise}{letter}{}c", "b".repeat(20));
        assert_eq!(regexes.matches(&text, "a[ab]{20}c", "").unwrap(), expected);
    }
}
