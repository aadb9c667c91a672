//! The graphs and grammars, generated, fetched or from the corpus, each with its right answer.

use std::fmt::Write;
use std::fs::File;
use std::path::Path;

use crate::common::{BINARY, Scratch, corpus_path, expected_counts, kronpath};
use crate::{fetched, measure};

/// The corpus cases that are too small to time.
const TOO_SMALL: [&str; 7] = [
    "ontologies/",
    "core",
    "pathways",
    "enzyme g1",
    "enzyme g2",
    "c_wc",
    "c_bzip",
];

/// A case with more pairs than this is only counted.
const LISTABLE: u64 = 100_000_000;

pub const DOWN_AND_UP: &str = "S -> subClassOf_r S subClassOf | subClassOf_r subClassOf";
const SAME_GENERATION: &str = "S -> subClassOf S subClassOf_r | subClassOf subClassOf_r";
pub const ANCESTORS: &str = "S -> subClassOf S | subClassOf";

#[derive(Clone)]
pub struct Case {
    pub name: String,
    pub graph: String,
    pub grammar: String,
    pub pairs: u64,
}

/// Makes files for as long as the benchmark runs.
pub struct Workshop {
    scratch: Scratch,
    pub has_corpus: bool,
    fetched: Vec<Case>,
}

impl Workshop {
    pub fn new(cache: Option<&Path>) -> Self {
        let mut workshop = Self {
            scratch: Scratch::new(),
            has_corpus: std::env::var_os("KRONPATH_CORPUS").is_some(),
            fetched: Vec::new(),
        };
        if let Some(cache) = cache {
            workshop.fetched = fetched::cases(&workshop, cache);
        }
        workshop
    }

    pub fn file(&self, name: &str, content: &str) -> String {
        self.scratch.file(name, content)
    }

    /// A graph of `kronpath datasets generate`. After `shuffled_` its edges come in a random order,
    /// which scatters the ids of neighbours.
    pub fn generated(&self, kind: &str, nodes: u64) -> String {
        let path = self.scratch.path(&format!("{kind}_{nodes}.csv"));
        if let Some(kind) = kind.strip_prefix("shuffled_") {
            let text = std::fs::read_to_string(self.generated(kind, nodes)).unwrap();
            let mut lines = Vec::from_iter(text.lines());
            fastrand::Rng::with_seed(1).shuffle(&mut lines);
            std::fs::write(&path, lines.join("\n")).unwrap();
        } else if !Path::new(&path).exists() {
            let mut command = kronpath();
            command.args(["datasets", "generate", kind, &nodes.to_string()]);
            assert!(
                command
                    .stdout(File::create(&path).unwrap())
                    .status()
                    .unwrap()
                    .success()
            );
        }
        path
    }

    /// Edges labelled `p` from each node to the next, and the lines of `more`.
    pub fn chain(&self, edges: u64, more: &str) -> String {
        let mut text = more.to_owned();
        (0..edges).for_each(|node| writeln!(text, "{node} {} p", node + 1).unwrap());
        self.file(&format!("chain_{edges}.csv"), &text)
    }

    pub fn cases(&self, only: &str) -> Vec<Case> {
        if self.fetched.is_empty() {
            return self.written_cases(only);
        }
        let wanted = |case: &&Case| case.pairs <= LISTABLE && case.name.contains(only);
        self.fetched.iter().filter(wanted).cloned().collect()
    }

    /// Those whose grammar is text as a person writes it: the corpus's, or else the generated ones.
    pub fn written_cases(&self, only: &str) -> Vec<Case> {
        let mut cases = if self.has_corpus {
            corpus_cases("expected.csv")
        } else {
            self.generated_cases()
        };
        cases.retain(|case| case.name.contains(only));
        cases
    }

    /// A corpus case by name or, with no corpus, a generated one.
    pub fn case(&self, in_corpus: &str, generated: &str) -> Case {
        let name = if self.has_corpus {
            in_corpus
        } else {
            generated
        };
        self.written_cases(name)
            .into_iter()
            .find(|case| case.name == name)
            .unwrap()
    }

    /// Those with too many pairs for the other solvers.
    pub fn large_cases(&self) -> Vec<Case> {
        if !self.fetched.is_empty() {
            let large = self.fetched.iter().filter(|case| case.pairs > LISTABLE);
            large.cloned().collect()
        } else if self.has_corpus {
            // No other program has confirmed this count, so the corpus's table lacks it.
            let taint = Case {
                name: "flow_x264 taint".into(),
                graph: corpus_path("graphs/flow_x264.csv.gz"),
                grammar: corpus_path("grammars/taint.cfg"),
                pairs: 657_915_918,
            };
            [corpus_cases("expected-large.csv"), vec![taint]].concat()
        } else {
            vec![self.cousins_in_tree(20, u32::MAX)]
        }
    }

    /// Each with a bound on the length of paths, and the pairs within it.
    pub fn bounded_cases(&self) -> Vec<(Case, u64)> {
        if !self.has_corpus {
            return vec![(self.cousins_in_tree(16, 8), 16)];
        }
        let cases = ["expected.csv", "expected-large.csv"]
            .map(corpus_cases)
            .concat();
        let bounded = |(name, longest, pairs)| {
            let case = cases.iter().find(|case| case.name == name).unwrap();
            (
                Case {
                    pairs,
                    ..case.clone()
                },
                longest,
            )
        };
        let bounds = [
            ("alias_xz field_alias", 12, 104_412),
            ("alias_x264 field_alias", 12, 3_609_739),
            ("go same_generation", 6, 34_408_460),
        ];
        bounds.map(bounded).into()
    }

    /// The pairs of one level of a binary tree that meet within so many steps up.
    fn cousins_in_tree(&self, levels: u32, steps: u32) -> Case {
        let nodes = (1 << levels) - 1;
        Case {
            name: format!("tree_{nodes} same_generation"),
            graph: self.generated("tree", nodes),
            grammar: self.file("same_generation.cfg", SAME_GENERATION),
            pairs: (1..levels)
                .map(|level| 1 << (level + level.min(steps)))
                .sum(),
        }
    }

    fn generated_cases(&self) -> Vec<Case> {
        let case = |kind, nodes, name, grammar, pairs: Option<u64>| {
            let (graph, grammar) = (
                self.generated(kind, nodes),
                self.file(&format!("{name}.cfg"), grammar),
            );
            let by_matrices = || {
                measure::paths(
                    BINARY,
                    &graph,
                    &grammar,
                    &["--mode", "count", "--algorithm", "matrix"],
                    1,
                )
                .unwrap()
                .answer
            };
            Case {
                name: format!("{kind}_{nodes} {name}"),
                pairs: pairs.unwrap_or_else(by_matrices),
                graph,
                grammar,
            }
        };
        vec![
            case(
                "tree",
                100_000,
                "down_and_up",
                DOWN_AND_UP,
                Some(100_000 / 2),
            ),
            case(
                "tree",
                1_000_000,
                "ancestors",
                ANCESTORS,
                Some(ancestors_in_tree(1_000_000)),
            ),
            case(
                "shuffled_tree",
                1_000_000,
                "ancestors",
                ANCESTORS,
                Some(ancestors_in_tree(1_000_000)),
            ),
            case(
                "tree",
                8191,
                "same_generation",
                SAME_GENERATION,
                Some((1..13).map(|depth| 4_u64.pow(depth)).sum()),
            ),
            case("cycle", 1000, "closure", "S -> S S | a", Some(1000 * 1000)),
            case(
                "two-cycles",
                512,
                "brackets",
                "S -> a S b | a b",
                Some(257 * 256),
            ),
            case(
                "scale-free",
                3000,
                "dyck",
                "S -> a S b S | c S d S | epsilon",
                None,
            ),
            case(
                "scale-free",
                3000,
                "alias",
                "S -> d_r V d\nV -> epsilon | S | a_r V | S a_r V | V a | V a S",
                None,
            ),
        ]
    }
}

/// The sum of the depths in a binary tree.
pub fn ancestors_in_tree(nodes: u64) -> u64 {
    (1..=nodes).map(|node| u64::from(node.ilog2())).sum()
}

fn corpus_cases(table: &str) -> Vec<Case> {
    let case = |(graph, grammar, pairs): (String, String, u64)| Case {
        name: format!(
            "{} {grammar}",
            graph
                .trim_start_matches("graphs/")
                .trim_end_matches(".csv.gz")
        ),
        graph: corpus_path(&graph),
        grammar: corpus_path(&format!("grammars/{grammar}.cfg")),
        pairs,
    };
    let cases = expected_counts(table).into_iter().map(case);
    cases
        .filter(|case| !TOO_SMALL.iter().any(|small| case.name.starts_with(small)))
        .collect()
}

impl Case {
    /// Counts the pairs with these flags, and holds the count to the right one.
    pub fn try_count(&self, flags: &[&str], runs: usize) -> Result<measure::Run, String> {
        self.try_count_with(BINARY, flags, runs)
    }

    pub fn try_count_with(
        &self,
        binary: &str,
        flags: &[&str],
        runs: usize,
    ) -> Result<measure::Run, String> {
        let run = measure::paths(
            binary,
            &self.graph,
            &self.grammar,
            &[&["--mode", "count"], flags].concat(),
            runs,
        )?;
        assert_eq!(run.answer, self.pairs, "{} {flags:?}", self.name);
        Ok(run)
    }

    pub fn count(&self, flags: &[&str], runs: usize) -> measure::Run {
        self.try_count(flags, runs).unwrap()
    }
}
