//! Counts the far ends of a triple or path that differ from a term.

use crate::budget::Meter;
use crate::error::Result;
use crate::graph::DictionaryWriter;
use crate::matrix::{NodeId, Row};
use crate::solutions::{Id, UNBOUND};
use crate::sparql::evaluate::equal_terms;
use crate::sparql::physical::Exclusion;

/// How many of `ends` pass the filter, in a row where its term is `excluded`.
#[inline]
pub(super) fn count_others(
    ends: &Row<'_>,
    (exclusion, excluded): (Exclusion, Id),
    dictionary: &DictionaryWriter,
    meter: &mut Meter,
) -> Result<usize> {
    if excluded == UNBOUND {
        return Ok(0);
    }
    if !exclusion.by_value || !dictionary.kind(excluded).is_literal() {
        return Ok(ends.len() - usize::from(ends.contains(NodeId(excluded))));
    }
    meter.work(16 * ends.len())?;
    let mut count = 0;
    for end in ends.to_vec() {
        count += usize::from(equal_terms(excluded, end.0, dictionary, meter)? == Some(false));
    }
    Ok(count)
}
