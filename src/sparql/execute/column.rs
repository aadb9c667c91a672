//! Reads operands from a batch, and splits a batch by the variables that its rows bind.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::budget::{Budget, Meter};
use crate::error::Result;
use crate::matrix::NodeId;
use crate::solutions::{Batch, Id, UNBOUND, VarSet};
use crate::sparql::algebra::Operand;

/// An operand's id in each row.
#[derive(Clone, Copy)]
pub(in crate::sparql) enum Column<'a> {
    Ids(&'a [Id]),
    Constant(Id),
}

impl<'a> Column<'a> {
    pub fn of(operand: Operand, batch: &'a Batch) -> Self {
        match operand {
            Operand::Term(id) => Self::Constant(id),
            Operand::Variable(variable) => batch
                .get(variable)
                .map_or(Self::Constant(UNBOUND), Self::Ids),
        }
    }

    #[inline(always)]
    pub fn at(self, row: usize) -> Id {
        match self {
            Self::Ids(ids) => ids[row],
            Self::Constant(id) => id,
        }
    }

    #[inline(always)]
    pub fn node(self, row: usize) -> NodeId {
        NodeId(self.at(row))
    }

    pub fn to_vec(self, rows: Range<usize>) -> Vec<Id> {
        match self {
            Self::Ids(ids) => ids[rows].to_vec(),
            Self::Constant(id) => vec![id; rows.len()],
        }
    }

    pub fn nodes(self, rows: Range<usize>) -> Vec<NodeId> {
        self.to_vec(rows).into_iter().map(NodeId).collect()
    }
}

/// Partitions the rows of `batch` by which of `variables` they bind. A part that is the whole batch
/// has `None` for its rows.
pub(super) fn by_bound(
    batch: &Batch,
    variables: &VarSet,
    meter: &mut Meter,
) -> Result<Vec<(VarSet, Option<Vec<u32>>)>> {
    let present = variables
        .iter()
        .filter_map(|variable| Some((variable, batch.get(variable)?)));
    let (partly, wholly): (Vec<_>, Vec<_>) = present.partition(|(_, ids)| ids.contains(&UNBOUND));
    let wholly: VarSet = wholly.into_iter().map(|(variable, _)| variable).collect();
    if partly.is_empty() {
        return Ok(vec![(wholly, None)]);
    }
    meter.allocate(2 * batch.len() * size_of::<u32>())?;
    let (mut parts, mut places, mut bound) = (Vec::new(), FxHashMap::default(), Vec::new());
    for row in 0..batch.len() {
        meter.work(8)?;
        bound.clear();
        bound.extend(
            partly
                .iter()
                .filter(|(_, ids)| ids[row] != UNBOUND)
                .map(|&(variable, _)| variable),
        );
        let place = places.get(&bound).copied().unwrap_or_else(|| {
            places.insert(bound.clone(), parts.len());
            parts.push((wholly.with(bound.iter().copied()), Vec::new()));
            parts.len() - 1
        });
        parts[place].1.push(row as u32);
    }
    Ok(parts
        .into_iter()
        .map(|(bound, rows)| (bound, Some(rows)))
        .collect())
}

/// Splits `batch` by which of `variables` its rows bind, in reverse order so that the parts can be
/// popped. A part may lack the columns of the variables that it leaves unbound.
pub(super) fn split_by_bound(
    batch: Batch,
    variables: &VarSet,
    budget: &Budget,
) -> Result<Vec<(VarSet, Batch)>> {
    let mut parts = by_bound(&batch, variables, &mut budget.meter())?;
    if let Some((bound, _)) = parts.pop_if(|(_, rows)| rows.is_none()) {
        return Ok(vec![(bound, batch)]);
    }
    let part = |(bound, rows): (VarSet, Option<Vec<u32>>)| {
        let part = batch.gather(&rows?, |variable| {
            bound.contains(variable) || !variables.contains(variable)
        });
        Some((bound, part))
    };
    Ok(parts.into_iter().rev().filter_map(part).collect())
}
