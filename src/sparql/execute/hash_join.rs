//! A join whose right side runs once, on its own.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use super::column::{by_bound, split_by_bound};
use super::cutoff::Cutoff;
use super::matches::{Chains, Pairing, combine};
use super::operator::{Operator, Pace};
use super::pipeline::Pipeline;
use crate::budget::Meter;
use crate::error::Result;
use crate::solutions::{Batch, Keys, Table, VarSet};
use crate::sparql::algebra::Demand;
use crate::sparql::context::Context;

/// The solutions of a pattern, worked out when they are first asked for.
pub(super) enum Materialised {
    Given(Arc<Batch>),
    Computed(Box<RefCell<(Option<Pipeline>, Table)>>),
}

impl Materialised {
    pub fn of(context: &Context, pipeline: Pipeline) -> Self {
        let table = Table::new(&context.terms, &context.budget);
        Self::Computed(Box::new(RefCell::new((Some(pipeline), table))))
    }

    fn with_rows<T>(&self, read: impl FnOnce(&Batch) -> Result<T>) -> Result<T> {
        let state = match self {
            Self::Given(rows) => return read(rows),
            Self::Computed(state) => state,
        };
        let (pipeline, table) = &mut *state.borrow_mut();
        if let Some(mut pipeline) = pipeline.take() {
            pipeline.start(Batch::new(1));
            while let Some(batch) = pipeline.next()? {
                table.append(&batch)?;
            }
        }
        read(table)
    }
}

/// A hash join in which rows on either side may leave a shared variable unbound. Both sides are
/// split by the variables that they bind, and each pair of parts is joined on those that both bind.
pub(super) struct HashJoin {
    context: Rc<Context>,
    right: Rc<Materialised>,
    shared: VarSet,
    kept: VarSet,
    pace: Pace,
    cutoff: Option<Rc<Cutoff>>,
    /// For each set of variables that a left part binds, an index of each right part.
    indexes: Vec<(VarSet, Vec<Index>)>,
    parts: Vec<(VarSet, Batch)>,
    probe: Option<Probe>,
    meter: Meter,
}

struct Index {
    variables: VarSet,
    keys: Keys,
    chains: Chains,
    /// The right rows that the positions in `chains` stand for, unless the index has all rows.
    rows: Option<Vec<u32>>,
}

/// A part of a left batch that is being looked up in one index after another.
struct Probe {
    left: Batch,
    indexes: usize,
    index: usize,
    keys: Vec<u32>,
    pairing: Pairing,
}

impl HashJoin {
    pub fn new(
        context: &Rc<Context>,
        right: Rc<Materialised>,
        shared: VarSet,
        demand: &Demand,
        cutoff: Option<&Rc<Cutoff>>,
    ) -> Self {
        Self {
            context: context.clone(),
            right,
            shared,
            kept: demand.variables.clone(),
            pace: Pace::of_batches(demand, context),
            cutoff: cutoff.cloned(),
            indexes: Vec::new(),
            parts: Vec::new(),
            probe: None,
            meter: context.budget.meter(),
        }
    }

    fn index(&self, right: &Batch, variables: VarSet, rows: Option<Vec<u32>>) -> Result<Index> {
        let Context {
            terms,
            budget,
            batch_rows,
            ..
        } = &*self.context;
        let (mut keys, mut numbers, mut meter) =
            (Keys::new(terms, budget), Vec::new(), budget.meter());
        let len = rows.as_ref().map_or(right.len(), Vec::len);
        meter.reserve(&mut numbers, len)?;
        for start in (0..len).step_by(*batch_rows) {
            budget.check()?;
            let some = (start..len.min(start + batch_rows))
                .map(|at| rows.as_ref().map_or(at as u32, |rows| rows[at]));
            let batch = right.gather(&Vec::from_iter(some), |variable| {
                variables.contains(variable)
            });
            numbers.extend(keys.insert(
                &Vec::from_iter(batch.columns().map(|(_, ids)| ids)),
                batch.len(),
            )?);
        }
        let mut chains = Chains::new(budget);
        chains.link(&numbers, keys.len())?;
        Ok(Index {
            variables,
            keys,
            chains,
            rows,
        })
    }

    fn begin(&mut self, bound: VarSet, left: Batch, right: &Batch) -> Result<Probe> {
        let known = self.indexes.iter().position(|(other, _)| *other == bound);
        if known.is_none() {
            let parts = by_bound(right, &bound, &mut self.meter)?.into_iter();
            let indexes = parts
                .map(|(variables, rows)| self.index(right, variables, rows))
                .collect::<Result<_>>()?;
            self.indexes.push((bound, indexes));
        }
        Ok(Probe {
            left,
            indexes: known.unwrap_or(self.indexes.len() - 1),
            index: 0,
            keys: Vec::new(),
            pairing: Pairing::default(),
        })
    }

    fn next(&mut self, right: &Batch) -> Result<Option<Batch>> {
        let Some(probe) = &mut self.probe else {
            let Some((bound, left)) = self.parts.pop() else {
                return Ok(None);
            };
            self.probe = Some(self.begin(bound, left, right)?);
            return self.next(right);
        };
        let Some(index) = self.indexes[probe.indexes].1.get(probe.index) else {
            self.probe = None;
            return Ok(Some(Batch::default()));
        };
        if probe.keys.is_empty() {
            let columns = Vec::from_iter(
                index
                    .variables
                    .iter()
                    .filter_map(|variable| probe.left.get(variable)),
            );
            (probe.keys, probe.pairing) = (
                index.keys.find(&columns, probe.left.len()),
                Pairing::default(),
            );
        }
        let cutoff = self.cutoff.as_deref().map(|cutoff| (cutoff, &probe.left));
        let Some(mut pairs) =
            (probe.pairing).advance(&probe.keys, &index.chains, self.pace.step(), cutoff, |_| {
                false
            })
        else {
            probe.keys.clear();
            probe.index += 1;
            return Ok(Some(Batch::default()));
        };
        if let Some(rows) = &index.rows {
            pairs[1]
                .iter_mut()
                .for_each(|row| *row = rows[*row as usize]);
        }
        Ok(Some(combine(
            &probe.left,
            right,
            &pairs,
            &index.variables,
            &self.kept,
        )))
    }
}

impl Operator for HashJoin {
    fn push(&mut self, batch: Batch) -> Result<()> {
        self.parts = split_by_bound(batch, &self.shared, &self.context.budget)?;
        Ok(())
    }

    fn pull(&mut self) -> Result<Option<Batch>> {
        if self.probe.is_none() && self.parts.is_empty() {
            return Ok(None);
        }
        self.right.clone().with_rows(|right| self.next(right))
    }

    fn abandon(&mut self) {
        self.parts.clear();
        self.probe = None;
    }
}
