//! Graphs of any size, as `.csv` edge lists.

use std::io::{self, Write};

use clap::ValueEnum;

#[derive(Clone, Copy, Debug, ValueEnum)]
pub(crate) enum Kind {
    /// A cycle of `a` and a cycle of `b` that share node 0: the worst case for `a^n b^n`
    TwoCycles,
    /// One cycle of `a`: every node reaches every node
    Cycle,
    /// A binary tree with a `subClassOf` edge from each node to its parent
    Tree,
    /// A random graph with hubs (Barabási–Albert), labelled `a` to `d`
    ScaleFree,
}

/// Writes a graph with the nodes `0..size`. `size` is at least 2.
pub(crate) fn generate(kind: Kind, size: u32, seed: u64, mut output: impl Write) -> io::Result<()> {
    let mut edge = |tail: u32, head: u32, label: &str| writeln!(output, "{tail} {head} {label}");
    let mut cycle_through_zero = |others: std::ops::Range<u32>, label| {
        let tails = [0].into_iter().chain(others.clone());
        tails
            .zip(others.chain([0]))
            .try_for_each(|(tail, head)| edge(tail, head, label))
    };
    match kind {
        Kind::TwoCycles => {
            cycle_through_zero(1..size / 2 + 1, "a")?;
            cycle_through_zero(size / 2 + 1..size, "b")?;
        }
        Kind::Cycle => cycle_through_zero(1..size, "a")?,
        Kind::Tree => (1..size).try_for_each(|node| edge(node, (node - 1) / 2, "subClassOf"))?,
        Kind::ScaleFree => scale_free(size, seed, edge)?,
    }
    output.flush()
}

/// Preferential attachment: joins each node to two earlier ones, chosen in proportion to their
/// degree. Each edge has a random direction.
fn scale_free(
    size: u32,
    seed: u64,
    mut edge: impl FnMut(u32, u32, &str) -> io::Result<()>,
) -> io::Result<()> {
    let mut random = fastrand::Rng::with_seed(seed);
    // A node is listed once for each of its edges, so a uniform pick is proportional to degree.
    let mut ends = vec![1, 0];
    edge(1, 0, "a")?;
    for node in 2..size {
        let mut pick = || ends[random.u64(..ends.len() as u64) as usize];
        let first = pick();
        let second = std::iter::repeat_with(pick).find(|&other| other != first);
        for earlier in [first].into_iter().chain(second) {
            let (tail, head) = if random.bool() {
                (node, earlier)
            } else {
                (earlier, node)
            };
            edge(
                tail,
                head,
                ["a", "b", "c", "d"][usize::from(random.u8(..4))],
            )?;
            ends.extend([node, earlier]);
        }
    }
    Ok(())
}
