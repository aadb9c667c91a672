//! Checks the engine against the papers' algorithms on graphs of thousands of nodes, with hubs and
//! long cycles, under the default tuning.

use super::Case;
use super::pairs::{assert_engine_gives, sorted_pairs};
use crate::engine::Endpoints;
use crate::paths::{Algorithm, PathRequest};

const GRAMMARS: [&str; 10] = [
    "S -> a S a_r | a a_r",
    "S -> a_r S a | b_r S b | a",
    "S -> (b | c)+ a?",
    "S -> c S b | c S c_r | b",
    "S -> epsilon | M | b_r S | M b_r S | S b | S b M | c_r S c\nM -> d_r S d",
    "S -> epsilon | S b | S c S d",
    "S -> b | c S | d S S_r d_r S\nS_r -> b_r | S_r c_r",
    "S -> A & B\nA -> c A c_r | b_r b\nB -> b_r B b | c* | A",
    "S -> (a ![b] | c [d a* = <e:1>] a | b [c c])+",
    "S -> a [G b] S? ![G = <e:5>] a_r | c S d\nG -> a G? a_r",
];

/// The first `core` nodes have a hierarchy of `a`, hubs of `b`, cycles of `c`, and `d` anywhere. The
/// other nodes form small clusters, which add enough edges for the engine to use threads, but few pairs.
fn edges(seed: u64, [core, nodes]: [u32; 2]) -> Vec<(u32, usize, u32)> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut edges = Vec::new();
    for node in 1..core {
        let parents = 1 + usize::from(random.u8(..5) == 0);
        edges.extend((0..parents).map(|_| (node, 0, random.u32(node / 8..=node / 4))));
    }
    for _ in 0..3 {
        let (hub, length) = (random.u32(..core), random.u32(core / 8..core / 3));
        edges.extend((0..length).map(|_| (hub, 1, random.u32(..core))));
        let first = random.u32(..core - length);
        edges.extend((0..length).map(|at| (first + at, 2, first + (at + 1) % length)));
    }
    edges.extend(
        (0..core / 2).map(|_| (random.u32(..core), random.usize(1..4), random.u32(..core))),
    );
    for family in (core..nodes).step_by(6) {
        let mut member = || family + random.u32(..6);
        edges.extend((0..24).map(|at| (member(), at % 4, member())));
    }
    // Nodes get their ids in order of appearance, so shuffling the edges scatters the rows.
    random.shuffle(&mut edges[seed as usize % 2 * core as usize..]);
    edges
}

fn check(seed: u64, [core, nodes]: [u32; 2], text: &str, algorithm: Algorithm) {
    let case = Case::written(edges(seed, [core, nodes]), text);
    let view = case.view();
    let request = PathRequest {
        algorithm,
        ..PathRequest::default()
    };
    let expected = sorted_pairs(&case, &view, &request, Endpoints::default());
    assert!(expected.len() > core as usize, "{text}");
    assert_engine_gives(&case, &view, &expected, seed as usize * 71);
}

#[test]
fn equal_rows_in_a_hierarchy() {
    check(1, [500, 2_000], GRAMMARS[0], Algorithm::Matrix);
}

#[test]
fn equal_rows_around_cycles() {
    check(2, [300, 2_000], GRAMMARS[4], Algorithm::Matrix);
}

#[test]
#[ignore = "takes minutes without --release"]
fn every_grammar_on_several_graphs() {
    for (seed, text) in (0..).zip(GRAMMARS.repeat(2)) {
        let algorithm = if seed < 3 {
            Algorithm::KroneckerIncremental
        } else {
            Algorithm::Matrix
        };
        check(seed, [600, 12_000], text, algorithm);
    }
}
