//! A chain of steps whose far end is only counted becomes one path.
//!
//! As a join, `?gene :annotated/:up* ?term` lists each way from a gene to a term, and a distinct count
//! then has to remember every pair. The engine counts the same pairs without listing them.

use std::sync::Arc;

use super::counts;
use super::rewriter::{Position, Rewriter, Rewritten};
use crate::grammar::{Expr, Symbol};
use crate::solutions::{Var, VarSet};
use crate::sparql::algebra::{Aggregate, Aggregator, Node, Operand, Path, Pattern, Triple};

/// A longer chain is left to the planner, since each step is sought among all parts.
const MOST_STEPS: usize = 8;

pub(super) fn fuse(
    rewriter: &mut Rewriter<'_>,
    pattern: &Pattern,
    position: &Position,
) -> Rewritten {
    let fused = match &pattern.node {
        Node::Group(source, keys, aggregates) => match &aggregates[..] {
            [
                Aggregate {
                    aggregator: Aggregator::Count,
                    is_distinct: true,
                    arguments,
                    ..
                },
            ] if !keys.contains(arguments[0]) => {
                let read = keys.with([arguments[0]]);
                with_chain_from(arguments[0], source, &read, position, rewriter)
                    .map(|source| Node::Group(source, keys.clone(), aggregates.clone()))
            }
            _ => None,
        },
        Node::Distinct(source, keys) => (keys.iter())
            .filter(|&key| !position.demand.reads(key))
            .find_map(|key| with_chain_from(key, source, keys, position, rewriter))
            .map(|source| Node::Distinct(source, keys.clone())),
        _ => None,
    };
    fused.map_or(Ok(None), |node| {
        counts::simplify(rewriter, &Pattern::new(node), position)
    })
}

/// `join` with the chain that begins at `start` fused into one path, if no two solutions then agree
/// on the variables in `read`.
fn with_chain_from(
    start: Var,
    join: &Pattern,
    read: &VarSet,
    position: &Position,
    rewriter: &mut Rewriter<'_>,
) -> Option<Arc<Pattern>> {
    let Node::Join(parts, filters) = &join.node else {
        return None;
    };
    if !join.scope.has_paths || join.scope.is_volatile {
        return None;
    }
    let pinned = (position.parameters).with(filters.iter().flat_map(|it| it.variables.iter()));
    let (mut rest, mut steps, mut graphs) = (parts.clone(), Vec::new(), Vec::new());
    let (mut end, mut has_path, mut is_nullable) = (Operand::Variable(start), false, true);
    while let Operand::Variable(near) = end
        && !pinned.contains(near)
        && (steps.is_empty() || !read.contains(near))
        && steps.len() < MOST_STEPS
    {
        let (users, others): (Vec<_>, Vec<_>) =
            (rest.iter().cloned()).partition(|it| it.scope.mentioned.contains(near));
        let [user] = &users[..] else {
            break;
        };
        let (graph, step, [tail, head]) = match user.node {
            Node::Triple(Triple {
                graph,
                predicate: Operand::Term(predicate),
                ends,
            }) => {
                is_nullable = false;
                (graph, rewriter.edge(predicate), ends)
            }
            Node::Path(path) => {
                (has_path, is_nullable) = (true, is_nullable && path.is_nullable);
                (path.graph, Expr::Leaf(Symbol::Call(path.rule)), path.ends)
            }
            _ => return None,
        };
        if graph == end || tail == head {
            return None;
        }
        steps.push(step.inverse_if(head == end));
        graphs.push(graph);
        (rest, end) = (others, if head == end { tail } else { head });
    }
    graphs.dedup();
    // The empty path joins a constant outside the data to itself, but a join of two empty paths does not.
    if steps.len() < 2 || !has_path || is_nullable || graphs.len() > 1 {
        return None;
    }
    let rule = rewriter.symbols.closure(Expr::Sequence(steps));
    rest.push(Pattern::new(Node::Path(Path {
        graph: graphs[0],
        rule,
        is_nullable: false,
        is_forward: rewriter.symbols.is_forward(rule),
        on_cycle_of: None,
        ends: [Operand::Variable(start), end],
    })));
    Some(Pattern::join(rest).filter(filters.clone())).filter(|it| it.is_unique_on(read))
}
