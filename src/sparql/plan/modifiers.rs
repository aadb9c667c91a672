//! The steps of GROUP BY, ORDER BY, DISTINCT, OFFSET and LIMIT, each for every row of the plan's input.

use std::sync::Arc;

use super::costs::sliced;
use super::planner::Planner;
use crate::error::Result;
use crate::solutions::VarSet;
use crate::sparql::algebra::{Aggregate, Demand, Node, Pattern, SortKey};
use crate::sparql::physical::Operation;

/// A table's rows are merged if each is expected at least this often.
const REPEATS_IN_A_TABLE: f64 = 2.0;

impl Planner<'_> {
    /// The columns of the input that are read afterwards. As extra keys, they keep the input's rows
    /// apart.
    fn carried(&self, demand: &Demand) -> VarSet {
        &self.stream.columns & &demand.variables
    }

    pub fn group(
        &mut self,
        inner: &Arc<Pattern>,
        written: &VarSet,
        aggregates: &[Aggregate],
        demand: &Demand,
    ) -> Result<()> {
        let keys = written | &self.carried(demand);
        let aggregates = Vec::from_iter(
            aggregates
                .iter()
                .filter(|it| demand.reads(it.result))
                .cloned(),
        );
        let of_inner = Demand::of_groups(&keys, &aggregates);
        let (input, stream) = self.subplan(self.stream.clone(), |planner| {
            planner.join(inner, &of_inner)
        })?;
        if !written.is_empty() {
            self.stream.estimate = stream.estimate.merged(&keys);
        }
        self.stream.bind(
            &keys.with(aggregates.iter().map(|it| it.result)),
            &(&keys & &stream.certain),
        );
        let has_empty_groups = written.is_empty();
        self.add(
            Operation::Group {
                input,
                keys,
                has_empty_groups,
                aggregates,
            },
            demand,
        )
    }

    pub fn sort(
        &mut self,
        inner: &Arc<Pattern>,
        keys: &[SortKey],
        limit: Option<usize>,
        demand: &Demand,
    ) -> Result<()> {
        let of_inner = Demand {
            may_stop: false,
            ..demand.with(keys.iter().map(|key| key.variable))
        };
        self.join(inner, &of_inner)?;
        self.stream.estimate = sliced(
            self.stream.estimate.clone(),
            0,
            limit.map(|limit| limit as u64),
        );
        self.add(Operation::Sort(keys.to_vec(), limit), demand)
    }

    pub fn distinct(
        &mut self,
        inner: &Arc<Pattern>,
        variables: &VarSet,
        demand: &Demand,
    ) -> Result<()> {
        let keys = variables | &self.carried(demand);
        if demand.ignores_repeats && !variables.is_subset(&demand.variables) {
            return self.join(inner, demand);
        }
        self.join(
            inner,
            &Demand {
                may_stop: demand.may_stop,
                ..Demand::of_set(keys.clone())
            },
        )?;
        self.stream.estimate = self.stream.estimate.merged(&keys);
        self.add(Operation::Distinct(keys), demand)
    }

    pub fn slice(
        &mut self,
        inner: &Arc<Pattern>,
        offset: u64,
        limit: Option<u64>,
        demand: &Demand,
    ) -> Result<()> {
        let end =
            limit.map(|limit| usize::try_from(offset.saturating_add(limit)).unwrap_or(usize::MAX));
        let (of_inner, inputs) = (
            demand.before_slice(offset, limit),
            self.stream.estimate.rows,
        );
        let (input, stream) = self.subplan(self.stream.clone(), |planner| {
            planner.stream.estimate = planner.stream.estimate.clone().with_rows(1.0);
            match &inner.node {
                Node::Order(inner, keys) => planner.sort(inner, keys, end, &of_inner),
                _ => planner.join(inner, &of_inner),
            }
        })?;
        self.stream = stream;
        let each = sliced(self.stream.estimate.clone(), offset, limit);
        self.stream.estimate = each.clone().with_rows(inputs * each.rows);
        self.add(
            Operation::Slice {
                input,
                offset,
                limit,
            },
            demand,
        )
    }

    /// Folds equal rows into one.
    pub fn merge(&mut self, demand: &Demand) -> Result<()> {
        let keys = self.carried(demand);
        self.stream.estimate = self.stream.estimate.merged(&keys);
        self.add(Operation::Merge(keys), demand)
    }

    pub fn merge_if_repeated(&mut self, demand: &Demand) -> Result<()> {
        let estimate = &self.stream.estimate;
        match estimate.rows > REPEATS_IN_A_TABLE * estimate.combinations(&self.carried(demand)) {
            true => self.merge(demand),
            false => Ok(()),
        }
    }
}
