//! How many matches a triple pattern has, from lookups of the sample in the matrices.

use rustc_hash::FxHashSet;

use super::estimate::{Estimate, Sampled, draw};
use crate::matrix::{Direction, Label, LabelledMatrices, Matrix, NodeId};
use crate::solutions::{Id, VarSet};
use crate::sparql::algebra::{Operand, Triple};
use crate::sparql::graphs::Graphs;

/// Under `GRAPH ?g`, this many graphs stand for all.
const SAMPLED_GRAPHS: usize = 16;

/// A variable predicate is looked up under at most this many labels, which stand for all.
const SAMPLED_LABELS: usize = 64;

/// The share of a predicate's edges that are taken to be loops.
const LOOPS: f64 = 0.01;

/// The matches of one row of the sample under one label of one graph.
struct Matches<'a> {
    row: usize,
    graph: (Id, &'a LabelledMatrices),
    label: Label,
    /// The matrix of that label, with a row for each near end.
    matrix: &'a Matrix,
}

/// The rows after joining with a triple pattern, if all its matches are listed.
pub(super) fn joined(graphs: &Graphs, triple: Triple, before: &Estimate) -> Estimate {
    let alone = || match looked_up(graphs, triple, &Estimate::unit()) {
        Ok(alone) => alone,
        Err(_) => Estimate::unsampled(0.0, variables(triple)),
    };
    if !before.bound.meets(&variables(triple)) {
        return before.joined(&alone());
    }
    looked_up(graphs, triple, before).unwrap_or_else(|most_fan_out| {
        let after = before.joined(&alone());
        let rows = after.rows.min(before.rows * most_fan_out);
        after.with_rows(rows)
    })
}

/// Estimates the join by looking up each row of the sample. If that is not possible or finds no
/// match, the error is the highest fan-out that is still likely.
fn looked_up(graphs: &Graphs, triple: Triple, before: &Estimate) -> Result<Estimate, f64> {
    let direction = match triple.ends.map(|end| before.sampled(end).is_free()) {
        [true, false] => Direction::Backward,
        _ => Direction::Forward,
    };
    let (near_end, far_end) = direction.order(triple.ends[0], triple.ends[1]);
    let operands = [triple.graph, triple.predicate, near_end, far_end];
    let all @ [graph, predicate, near, far] = operands.map(|operand| before.sampled(operand));
    let graph_weight = match graph {
        Sampled::Free => (graphs.named.len() as f64 / SAMPLED_GRAPHS as f64).max(1.0),
        _ => 1.0,
    };
    // A few of many graphs would miss the one that a bound node is in.
    let may_miss = graph_weight > 1.0
        && [near, far]
            .iter()
            .any(|end| matches!(end, Sampled::Terms(_)));
    if may_miss
        || all
            .iter()
            .any(|operand| matches!(operand, Sampled::Unknown))
    {
        return Err(f64::INFINITY);
    }
    let (mut found, mut counts) = (Vec::new(), Vec::new());
    for row in 0..before.sample.len() {
        for graph in graphs_of(graphs, graph.at(row)) {
            let tail = near.at(row).map(NodeId);
            let (labels, label_count) = labels_of(graph.1, predicate.at(row), tail, direction);
            let weight = graph_weight * label_count as f64 / labels.len().max(1) as f64;
            for label in labels {
                let Some(matrix) = graph.1.matrix(label, direction) else {
                    continue;
                };
                let count = match (tail, far.at(row)) {
                    (Some(tail), Some(head)) => usize::from(matrix.contains(tail, NodeId(head))),
                    (Some(tail), None) => matrix.row_len(tail),
                    (None, _) => matrix.len(),
                };
                counts.push(weight * count as f64);
                found.push(Matches {
                    row,
                    graph,
                    label,
                    matrix,
                });
            }
        }
    }
    let draws = draw(&counts, before.is_exact);
    if draws.is_empty() {
        return Err(before.unseen_share() * if far.is_free() { TYPICAL_DEGREE } else { 1.0 });
    }
    let loops = if near.is_free() && near_end == far_end {
        LOOPS
    } else {
        1.0
    };
    let fan_out = loops * counts.iter().sum::<f64>() / before.sample.len() as f64;
    let rows = Vec::from_iter(draws.iter().map(|&(at, _)| found[at].row as u32));
    let mut after = before.extended(fan_out, &rows, &variables(triple));
    let quads = Vec::from_iter(draws.iter().map(|&(at, share)| {
        let Matches {
            row,
            graph,
            label,
            matrix,
        } = found[at];
        let (tail, head) = match near.at(row).map(NodeId) {
            Some(tail) => (
                tail,
                matrix.row(tail)[(share * matrix.row_len(tail) as f64) as usize],
            ),
            None => matrix.entry_at(share),
        };
        [graph.0, label.0, tail.0, head.0]
    }));
    for (place, operand) in operands.into_iter().enumerate() {
        if let (Operand::Variable(variable), true) = (operand, all[place].is_free()) {
            after
                .sample
                .set(variable, quads.iter().map(|quad| quad[place]).collect());
        }
    }
    if let Operand::Variable(name) = triple.graph {
        after.limit_distinct(name, graphs.named.len() as f64);
    }
    if triple.graph.variable().is_none() || graphs.named.len() <= SAMPLED_GRAPHS {
        limit_by_matrices(
            &mut after,
            before,
            [triple.predicate, near_end, far_end],
            direction,
            &found,
        );
    }
    Ok(after)
}

/// How many edges a node is taken to have where nothing else is known.
pub(super) const TYPICAL_DEGREE: f64 = 4.0;

/// Caps `after` by the sizes of the matrices. No variable has more terms than they have, and a hub
/// that the sample has hit by luck stands for no more edges than they have.
fn limit_by_matrices(
    after: &mut Estimate,
    before: &Estimate,
    [predicate, near, far]: [Operand; 3],
    direction: Direction,
    found: &[Matches<'_>],
) {
    let (mut seen, mut edges, mut distinct) = (FxHashSet::default(), 0, [0; 3]);
    for it in found
        .iter()
        .filter(|it| seen.insert((it.graph.0, it.label)))
    {
        let heads = it
            .graph
            .1
            .matrix(it.label, direction.reversed())
            .map_or(0, Matrix::filled_rows);
        distinct = [
            distinct[0] + 1,
            distinct[1] + it.matrix.filled_rows(),
            distinct[2] + heads,
        ];
        edges += it.matrix.len();
    }
    for (operand, count) in std::iter::zip([predicate, near, far], distinct) {
        operand
            .variable()
            .inspect(|&it| after.limit_distinct(it, count as f64));
    }
    if let (Operand::Variable(variable), Sampled::Terms(tails)) = (near, before.sampled(near))
        && !before.is_exact
        && FxHashSet::from_iter(tails).len() == tails.len()
    {
        after.rows = after
            .rows
            .min(edges as f64 * before.rows / before.distinct(variable).max(1.0));
    }
}

/// The graph of this name or, without a name, a sample of the named graphs.
pub(super) fn graphs_of(
    graphs: &Graphs,
    name: Option<Id>,
) -> impl Iterator<Item = (Id, &LabelledMatrices)> {
    let names = if name.is_none() { graphs.names() } else { &[] };
    let count = names.len().min(SAMPLED_GRAPHS);
    let some = (0..count).map(move |number| names[number * names.len() / count]);
    some.chain(name)
        .filter_map(|name| Some((name, graphs.get(name)?)))
}

/// Some of the labels that a predicate can be, and how many there are in all.
fn labels_of(
    graph: &LabelledMatrices,
    predicate: Option<Id>,
    tail: Option<NodeId>,
    direction: Direction,
) -> (Labels, usize) {
    match (predicate, tail.map(|tail| graph.labels_at(tail, direction))) {
        (Some(label), _) => (Labels::from_slice(&[Label(label)]), 1),
        (None, Some(labels)) => (
            labels.iter().copied().take(SAMPLED_LABELS).collect(),
            labels.len(),
        ),
        (None, None) => (
            graph.labels_from(Label(0)).take(SAMPLED_LABELS).collect(),
            graph.label_count(),
        ),
    }
}

type Labels = smallvec::SmallVec<[Label; 8]>;

fn variables(
    Triple {
        graph,
        predicate,
        ends,
    }: Triple,
) -> VarSet {
    [graph, predicate, ends[0], ends[1]]
        .into_iter()
        .filter_map(Operand::variable)
        .collect()
}
