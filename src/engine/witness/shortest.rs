//! Unfolds the best derivation of an item, without recursion: it may be a hundred thousand deep.

use super::derivations::{Derivations, Last};
use super::path::{Path, Step};
use crate::budget::Budget;
use crate::error::{Error, ErrorKind, Result};

/// The most edges that a path in an answer may have. A few rules can double a length forty times, and no
/// memory limit would make such a path printable.
const LONGEST: u64 = 100_000_000;

/// What a step takes up by the time it is text in an answer.
const PRINTED_STEP_BYTES: usize = 512;

pub(crate) fn shortest_path<D: Derivations>(
    index: &D,
    item: D::Item,
    budget: &Budget,
) -> Result<Path> {
    let length = index.length(item);
    check_printable(length, budget)?;
    let mut meter = budget.meter();
    let mut steps = Vec::with_capacity(length as usize);
    let mut pending = vec![item];
    while let Some(item) = pending.pop() {
        meter.work(1)?;
        if index.length(item) == 0 {
            continue;
        }
        let way = index.best_way(item);
        pending.extend(way.before);
        match way.last {
            Last::Nothing => {}
            Last::Item(last) => pending.push(last),
            Last::Edge(label, direction) => steps.push(Step {
                label,
                direction,
                to: index.ends(item).1,
            }),
        }
    }
    steps.reverse();
    Ok(Path {
        source: index.ends(item).0,
        steps,
    })
}

pub(super) fn check_printable(length: u64, budget: &Budget) -> Result<()> {
    if length > LONGEST {
        let message =
            format!("a path has {length} edges or more, and at most {LONGEST} can be shown");
        return Err(Error::new(ErrorKind::OutOfMemory, message));
    }
    if length > 1_000 {
        budget
            .meter()
            .allocate(length as usize * PRINTED_STEP_BYTES)?;
    }
    Ok(())
}
