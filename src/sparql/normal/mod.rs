//! The normal form: one pattern for the many spellings of a question.
//!
//! Each pass takes a tree and gives one that means the same. None looks at the data, and none is
//! needed for a right answer. Afterwards each group is one wide join, whose parts and filters the
//! planner may take in any order, with the OPTIONALs and BINDs that it does not depend on above it.

mod binds;
mod chains;
mod closures;
mod conjuncts;
mod counts;
mod cycles;
mod filters;
mod hoisting;
mod rewriter;
mod semi_joins;

use std::sync::Arc;

pub(super) use conjuncts::cases;
pub(super) use rewriter::Rewriter;

use super::algebra::Pattern;
use crate::error::Result;

type Pass = fn(&mut Rewriter<'_>, &Arc<Pattern>) -> Result<Arc<Pattern>>;

/// The passes, in the order in which they run.
pub(super) const PASSES: [(&str, Pass); 11] = [
    ("inline binds", |it, tree| it.bottom_up(tree, binds::inline)),
    ("split conjuncts", |it, tree| {
        it.bottom_up(tree, conjuncts::split)
    }),
    ("sink filters", |it, tree| {
        it.bottom_up(tree, filters::sink_all)
    }),
    ("find anti-joins", |it, tree| {
        it.bottom_up(tree, semi_joins::anti_join)
    }),
    ("hoist optionals and binds", |it, tree| {
        it.bottom_up(tree, hoisting::hoist)
    }),
    ("find semi-joins", |it, tree| {
        it.bottom_up(tree, semi_joins::semi_join)
    }),
    ("push inverses down", |it, tree| {
        it.bottom_up(tree, closures::turn_forward)
    }),
    ("fuse closures", |it, tree| {
        it.bottom_up(tree, closures::fuse)
    }),
    ("confine cycles", cycles::confine),
    ("simplify counts", |it, tree| {
        it.bottom_up(tree, counts::simplify)
    }),
    ("fuse counted chains", |it, tree| {
        it.bottom_up(tree, chains::fuse)
    }),
];

/// Runs all passes but the `skipped` one, which only tests name.
pub(super) fn normalise(
    mut pattern: Arc<Pattern>,
    mut rewriter: Rewriter<'_>,
    skipped: Option<&str>,
) -> Result<Arc<Pattern>> {
    for (_, pass) in PASSES.iter().filter(|&&(name, _)| Some(name) != skipped) {
        pattern = pass(&mut rewriter, &pattern)?;
    }
    Ok(pattern)
}
