//! The order in which to join some parts.

use std::rc::Rc;

use super::estimate::{Estimator, selectivity};
use crate::error::Result;
use crate::solutions::VarSet;
use crate::sparql::algebra::{Expression, Pattern};
use crate::sparql::execute::Demand;

/// Among up to so many parts, each is tried as the first, and it counts which variables are read.
const FEW_PARTS: usize = 8;

/// Some parts to join under some filters, for so many `rows` that bind `bound`.
#[derive(Clone, Copy)]
pub(super) struct Join<'a> {
    pub parts: &'a [Rc<Pattern>],
    pub filters: &'a [Rc<Expression>],
    pub bound: &'a VarSet,
    pub rows: f64,
    /// What is read afterwards, if that is known.
    pub demand: Option<&'a Demand>,
}

pub(super) struct Order {
    /// The positions of the parts.
    pub sequence: Vec<usize>,
    /// About how many steps it takes, how many rows come out, and how many solutions those are.
    pub work: f64,
    pub listed: f64,
    pub solutions: f64,
}

impl Estimator {
    /// The best order that is found.
    pub fn order(&self, mut join: Join<'_>) -> Result<Order> {
        let Join { parts, bound, .. } = join;
        join.demand = join.demand.filter(|_| parts.len() <= FEW_PARTS);
        let greedy = self.greedy(parts, bound, None)?;
        let first = greedy.first().copied();
        let mut best = self.cost(greedy, join)?;
        let others = (0..parts.len()).filter(|&other| Some(other) != first);
        for other in others.filter(|_| join.demand.is_some()) {
            let order = self.cost(self.greedy(parts, bound, Some(other))?, join)?;
            if order.work < best.work {
                best = order;
            }
        }
        Ok(best)
    }

    /// After the `first`, always the part that multiplies the rows least.
    fn greedy(
        &self,
        parts: &[Rc<Pattern>],
        bound: &VarSet,
        mut first: Option<usize>,
    ) -> Result<Vec<usize>> {
        if parts.len() == 1 {
            return Ok(vec![0]);
        }
        let (mut bound, mut sequence) = (bound.clone(), Vec::new());
        let fan_out = |at: usize, bound: &VarSet| {
            Ok::<_, crate::Error>((at, self.estimate(&parts[at], bound)?.rows))
        };
        let mut left = (0..parts.len())
            .map(|at| fan_out(at, &bound))
            .collect::<Result<Vec<_>>>()?;
        while let Some(least) =
            (0..left.len()).min_by(|&one, &other| left[one].1.total_cmp(&left[other].1))
        {
            self.context.budget.check()?;
            let (next, _) = left.remove(first.take().unwrap_or(least));
            let new = &parts[next].scope.certain - &bound;
            bound = &bound | &new;
            for entry in left
                .iter_mut()
                .filter(|(at, _)| parts[*at].scope.mentioned.meets(&new))
            {
                *entry = fan_out(entry.0, &bound)?;
            }
            sequence.push(next);
        }
        Ok(sequence)
    }

    fn cost(&self, sequence: Vec<usize>, join: Join<'_>) -> Result<Order> {
        let Join { parts, demand, .. } = join;
        let (mut bound, mut filters) = (join.bound.clone(), join.filters.to_vec());
        let (mut work, mut listed, mut solutions) = (0.0, join.rows, join.rows);
        let of_parts: VarSet = parts
            .iter()
            .flat_map(|part| part.scope.certain.iter())
            .collect();
        for (done, &at) in sequence.iter().enumerate() {
            let after = demand.map(|demand| {
                let later = sequence[done + 1..]
                    .iter()
                    .flat_map(|&later| parts[later].scope.mentioned.iter());
                demand.with(
                    &later
                        .chain(filters.iter().flat_map(|filter| filter.variables.iter()))
                        .collect(),
                )
            });
            let step = self.step(&parts[at], &bound, listed, after.as_ref())?;
            (work, listed, solutions) =
                (work + step.work, step.different, solutions * step.fan_out);
            bound = &bound | &parts[at].scope.certain;
            for filter in filters.extract_if(.., |filter| {
                (&filter.variables & &of_parts).is_subset(&bound)
            }) {
                work += listed;
                (listed, solutions) = (
                    listed * selectivity(&filter),
                    solutions * selectivity(&filter),
                );
            }
        }
        // A part that cannot come where it does, after one that has no solutions.
        if work.is_nan() {
            work = f64::INFINITY;
        }
        Ok(Order {
            sequence,
            work,
            listed,
            solutions,
        })
    }
}
