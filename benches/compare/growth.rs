//! Whether costs grow with the input and the answer, and no faster.

use crate::Options;
use crate::cases::{ANCESTORS, Case, DOWN_AND_UP, Workshop, ancestors_in_tree};
use crate::table::{count, figure, heading, megabytes, ratio, row};

pub fn run(workshop: &Workshop, options: &Options) {
    heading(
        "Ten times the size",
        &[
            "binary tree",
            "edges + pairs",
            "load, ms",
            "query, ms",
            "peak MB",
        ],
    );
    let halves: fn(u64) -> u64 = |nodes| nodes / 2;
    for (name, kind, grammar, pairs) in [
        (
            "ancestors",
            "tree",
            ANCESTORS,
            ancestors_in_tree as fn(u64) -> u64,
        ),
        (
            "ancestors, shuffled",
            "shuffled_tree",
            ANCESTORS,
            ancestors_in_tree,
        ),
        ("down and up", "tree", DOWN_AND_UP, halves),
    ] {
        let [small, large] = [1_000_000, 10_000_000].map(|nodes| {
            let (graph, grammar) = (
                workshop.generated(kind, nodes),
                workshop.file("growth.cfg", grammar),
            );
            let case = Case {
                name: format!("{name}, {} nodes", count(nodes)),
                graph,
                grammar,
                pairs: pairs(nodes),
            };
            let (run, size) = (case.count(&[], options.runs.min(3)), nodes - 1 + case.pairs);
            row(&[
                case.name,
                count(size),
                figure(run.load_ms),
                figure(run.ms),
                megabytes(run.peak_bytes),
            ]);
            [size as f64, run.load_ms, run.ms, run.peak_bytes as f64]
        });
        let growth = std::iter::zip(small, large).map(|(small, large)| ratio(large / small));
        row(&std::iter::once("growth".to_owned())
            .chain(growth)
            .collect::<Vec<_>>());
    }
}
