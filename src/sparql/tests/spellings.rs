//! Equivalent spellings of random questions have the same rows, and take a similar number of steps.

use fastrand::Rng;

use super::{actual_rows, loaded, setting, shown};
use crate::budget::Budget;
use crate::engine::Tuning;
use crate::graph::Snapshot;
use crate::sparql::Options;

const NODES: usize = 600;

/// No spelling may take more than this many times the steps of the cheapest, besides [`SLACK`].
const FACTOR: usize = 4;

/// The steps of a few passes over the data. Listing the closure of the chain takes more.
const SLACK: usize = 100 * NODES;

/// Some paths, each with a spelling of its inverse.
const PATHS: [[&str; 2]; 7] = [
    [":next", "^:next"],
    [":next+", "(^:next)+"],
    [":next+", "^(:next+)"],
    [":parent", "^:parent"],
    [":parent+", "(^:parent)+"],
    [":parent*", "(^:parent)*"],
    [":link", "^:link"],
];

/// A chain with one short cycle, a tree, and random links.
pub(super) fn data(nodes: usize) -> Snapshot {
    let mut rng = Rng::with_seed(7);
    let node = |n: usize| {
        let (next, parent, link) = (n + 1, (n - 1) / 3, rng.usize(..nodes));
        format!(":{n} :next :{next} ; :parent :{parent} ; :link :{link} ; :label 'Node {n}' . ")
    };
    let triples = String::from_iter((1..nodes).map(node));
    loaded(&format!("INSERT DATA {{ {triples} :9 :next :7 }}"))
}

/// A connected join that either has a constant or is a cycle. So its answer is seldom large.
#[derive(Debug)]
struct Question {
    links: Vec<Link>,
    /// The number of a variable, and the node to which it is fixed.
    constant: Option<(usize, usize)>,
    filters: Vec<String>,
}

/// A path between two variables, by their numbers.
#[derive(Clone, Copy, Debug)]
struct Link {
    ends: [usize; 2],
    path: [&'static str; 2],
}

impl Question {
    fn random(rng: &mut Rng) -> Self {
        let (count, is_cycle) = (rng.usize(1..=3), rng.bool());
        let link = |at: usize| {
            let mut ends = [at, (at + 1) % (count + usize::from(!is_cycle))];
            if !is_cycle && rng.bool() {
                ends.reverse();
            }
            let path = PATHS[rng.usize(..PATHS.len())];
            Link { ends, path }
        };
        let links = Vec::from_iter((0..count).map(link));
        let constant = (!is_cycle).then(|| (rng.usize(1..=count), rng.usize(..NODES)));
        let filters = ["isIRI(?v0)", "?v0 != :8", "!STRENDS(STR(?v0), '3')"];
        let filters = filters.into_iter().filter(|_| rng.bool());
        Self {
            links,
            constant,
            filters: filters.map(String::from).collect(),
        }
    }

    fn spelling(&self, rng: &mut Rng) -> String {
        let mut elements = Vec::from_iter(self.filters.iter().map(|it| format!("FILTER({it})")));
        let mut names = Vec::from_iter((0..=self.links.len()).map(|it| format!("?v{it}")));
        if let Some((variable, node)) = self.constant {
            match rng.u32(..4) {
                0 => elements.push(format!("VALUES ?v{variable} {{ :{node} }}")),
                1 => elements.push(format!("FILTER(?v{variable} = :{node})")),
                2 => elements.push(format!("FILTER(?v{variable} IN (:{node}, :absent))")),
                _ => names[variable] = format!(":{node}"),
            }
        }
        // The other links of a cycle bind both ends of any one.
        let is_cycle = self.constant.is_none();
        let special = rng.usize(..self.links.len());
        for (at, &Link { ends, path }) in self.links.iter().enumerate() {
            let [source, target] = ends.map(|end| &names[end]);
            let is_inverse = rng.bool();
            let triple = |target: &str| match is_inverse {
                true => format!("{target} {} {source} .", path[1]),
                false => format!("{source} {} {target} .", path[0]),
            };
            let can_be_tested = is_cycle && self.links.len() > 1;
            elements.push(match rng.u32(..4) {
                0 if at == special && can_be_tested => {
                    format!("FILTER EXISTS {{ {} }}", triple(target))
                }
                1 if at == special && is_cycle => {
                    format!("{} FILTER(?other = {target})", triple("?other"))
                }
                2 => format!("{{ {} }}", triple(target)),
                _ => triple(target),
            });
        }
        rng.shuffle(&mut elements);
        format!(
            "SELECT ?v0 (COUNT(*) AS ?n) {{ {} }} GROUP BY ?v0",
            elements.join(" ")
        )
    }
}

fn rows_and_steps(text: &str, data: &Snapshot) -> (Vec<String>, usize) {
    let options = Options {
        tuning: Tuning {
            is_parallel: false,
            ..Tuning::default()
        },
        ..Options::default()
    };
    let budget = Budget::default();
    let mut rows = shown(actual_rows(text, data, &options, &budget));
    rows.sort();
    (rows, budget.steps())
}

#[test]
fn equivalent_spellings_have_the_same_rows_and_a_like_cost() {
    let mut rng = Rng::with_seed(setting("ALGEBRA_SEED", 0));
    let data = data(NODES);
    for _ in 0..setting("ALGEBRA_CASES", 60) {
        let question = Question::random(&mut rng);
        let texts = Vec::from_iter((0..6).map(|_| question.spelling(&mut rng)));
        let mut runs = Vec::from_iter(texts.iter().map(|text| (rows_and_steps(text, &data), text)));
        runs.sort_by_key(|&((_, steps), _)| steps);
        let ((expected, least), cheapest) = &runs[0];
        for ((rows, steps), text) in &runs[1..] {
            assert_eq!(rows, expected, "\n{text}\n{cheapest}");
            assert!(
                *steps <= FACTOR * least + SLACK,
                "\n{steps} steps: {text}\n{least} steps: {cheapest}"
            );
        }
    }
}

#[test]
fn the_starts_of_a_chain_are_counted_as_cheaply_as_those_of_a_rule() {
    let data = data(NODES);
    let grouped = |rule, count, pattern| {
        let text = format!("{rule} SELECT ?y (COUNT({count}) AS ?n) {{ {pattern} }} GROUP BY ?y");
        rows_and_steps(&text, &data)
    };
    let (expected, least) = grouped("PATH :whole = :link/:next+", "*", "?x :whole ?y");
    for (count, pattern) in [
        ("DISTINCT ?x", "?x :link/:next+ ?y"),
        ("DISTINCT ?x", "?y ^:next+ ?m . ?x :link ?m"),
        ("*", "SELECT DISTINCT ?x ?y { ?x :link [ :next+ ?y ] }"),
    ] {
        let (rows, steps) = grouped("", count, pattern);
        assert!(
            rows == expected && steps <= 2 * least,
            "{pattern}: {steps} steps for {least}"
        );
    }
}
