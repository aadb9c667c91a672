//! Cardinality estimates: how many rows are expected at some point of a plan, and a sample of them.
//!
//! The sample is carried from step to step. So the next step is judged by the terms that it will
//! really get, be they the two predicates of a VALUES or the hubs that an earlier join has repeated.

use smallvec::SmallVec;

use crate::solutions::{Batch, Id, UNBOUND, Var, VarSet};
use crate::sparql::algebra::Operand;

/// The size of a sample. A larger one would see rarer cases, but each step that is costed looks up
/// all its rows.
pub(super) const SAMPLE_ROWS: usize = 32;

/// What it costs to find a key in a hash table, in units of listing one row.
pub(super) const HASH_WORK: f64 = 4.0;

/// The cap on estimates: more rows than can ever be listed, and far from overflow.
const MOST_ROWS: f64 = 1e30;

#[derive(Clone)]
pub(super) struct Estimate {
    pub rows: f64,
    /// The variables that most rows bind.
    pub bound: VarSet,
    /// The sample has at least one row, and no column for a variable whose terms are unknown.
    pub sample: Batch,
    /// Whether the sample is all the rows.
    pub is_exact: bool,
    /// At most how many different terms a variable has, where that is known.
    distinct: SmallVec<[(Var, f64); 4]>,
}

/// What a step costs, in units of listing one row, and what comes out of it.
#[derive(Clone)]
pub(super) struct Costed {
    pub work: f64,
    pub after: Estimate,
}

/// What a sample knows of an operand.
#[derive(Clone, Copy)]
pub(super) enum Sampled<'a> {
    Free,
    Constant(Id),
    Terms(&'a [Id]),
    /// The operand is bound, but to terms that the sample does not show.
    Unknown,
}

impl Sampled<'_> {
    pub fn at(self, row: usize) -> Option<Id> {
        match self {
            Self::Constant(id) => Some(id),
            Self::Terms(ids) => Some(ids[row]),
            Self::Free | Self::Unknown => None,
        }
    }

    pub fn is_free(self) -> bool {
        matches!(self, Self::Free)
    }
}

impl Estimate {
    /// The one solution that binds nothing.
    pub fn unit() -> Self {
        Self {
            is_exact: true,
            ..Self::unsampled(1.0, VarSet::default())
        }
    }

    pub fn unsampled(rows: f64, bound: VarSet) -> Self {
        Self {
            rows: rows.min(MOST_ROWS),
            bound,
            sample: Batch::new(1),
            is_exact: false,
            distinct: SmallVec::new(),
        }
    }

    /// An estimate of `rows` rows that bind `bound`, sampled from `some`, which has some or all of
    /// them.
    pub fn of_rows(some: &Batch, rows: usize, bound: VarSet) -> Self {
        let mut estimate = Self::unsampled(rows as f64, bound);
        if some.len() > 0 {
            estimate.is_exact = some.len() == rows && rows <= SAMPLE_ROWS;
            let draws = draw(&[some.len() as f64], some.len() <= SAMPLE_ROWS).into_iter();
            let picked = Vec::from_iter(draws.map(|(_, share)| (share * some.len() as f64) as u32));
            estimate.sample = some.gather(&picked, |variable| estimate.bound.contains(variable));
        }
        estimate
    }

    pub fn sampled(&self, operand: Operand) -> Sampled<'_> {
        match operand {
            Operand::Term(id) => Sampled::Constant(id),
            Operand::Variable(variable) if !self.bound.contains(variable) => Sampled::Free,
            Operand::Variable(variable) => self
                .sample
                .get(variable)
                .map_or(Sampled::Unknown, Sampled::Terms),
        }
    }

    /// How many different terms a variable has.
    pub fn distinct(&self, variable: Var) -> f64 {
        let known = self.distinct.iter().find(|&&(other, _)| other == variable);
        known.map_or(self.rows, |&(_, count)| count.min(self.rows))
    }

    pub fn limit_distinct(&mut self, variable: Var, most: f64) {
        match self
            .distinct
            .iter_mut()
            .find(|(other, _)| *other == variable)
        {
            Some((_, count)) => *count = count.min(most),
            None => self.distinct.push((variable, most)),
        }
    }

    /// How many different rows there are on these variables.
    pub fn combinations(&self, variables: &VarSet) -> f64 {
        let each = variables
            .iter()
            .map(|variable| self.distinct(variable).max(1.0));
        each.product::<f64>().min(self.rows)
    }

    /// The same rows with only these variables.
    pub fn only(mut self, variables: &VarSet) -> Self {
        self.bound = &self.bound & variables;
        self.sample.retain(variables);
        self.distinct
            .retain(|(variable, _)| variables.contains(*variable));
        self
    }

    /// The estimate after the rows that agree on these variables have been merged into one.
    pub fn merged(&self, variables: &VarSet) -> Self {
        if variables.is_empty() {
            return Self::unit();
        }
        self.clone()
            .only(variables)
            .with_rows(self.combinations(variables))
    }

    pub fn with_rows(mut self, rows: f64) -> Self {
        self.is_exact &= rows == self.rows;
        self.rows = rows.min(MOST_ROWS);
        self
    }

    /// The estimate after a step that multiplies the rows by `fan_out`. Its sample has the given
    /// `rows` of this sample, and the caller adds the columns of the variables that the step
    /// `binds`.
    pub fn extended(&self, fan_out: f64, rows: &[u32], binds: &VarSet) -> Self {
        let mut after = Self {
            rows: (self.rows * fan_out).min(MOST_ROWS),
            bound: &self.bound | binds,
            sample: self.sample.gather(rows, |_| true),
            is_exact: self.is_exact,
            distinct: SmallVec::new(),
        };
        after.is_exact &= (after.rows - rows.len() as f64).abs() < 0.5;
        after.distinct = self
            .bound
            .iter()
            .map(|it| (it, self.distinct(it)))
            .collect();
        after
    }

    /// The selectivity that is assumed where no row of the sample passes.
    pub fn unseen_share(&self) -> f64 {
        if self.is_exact {
            0.0
        } else {
            0.5 / self.sample.len() as f64
        }
    }

    /// The join with rows that were estimated on their own. It assumes containment: the side with
    /// fewer terms for a shared variable has only terms that the other side has too.
    pub fn joined(&self, other: &Self) -> Self {
        let shared = &self.bound & &other.bound;
        let keys = self.combinations(&shared).max(other.combinations(&shared));
        let (ours, theirs) = (self.sample.len(), other.sample.len());
        let (len, is_product) = match ours * theirs {
            product @ ..=SAMPLE_ROWS => (product, true),
            _ => (SAMPLE_ROWS, false),
        };
        // A stride with no factor in common with the length pairs each row with an unrelated one.
        let their_row = |row| {
            if is_product {
                row / ours
            } else {
                row * 13 % len * theirs / len
            }
        };
        let our_rows = Vec::from_iter((0..len).map(|row| (row % ours) as u32));
        let mut after = self.extended(other.rows / keys.max(1.0), &our_rows, &other.bound);
        after.is_exact &= other.is_exact && is_product && shared.is_empty();
        for (variable, ids) in other.sample.columns() {
            if !shared.contains(variable) || other.distinct(variable) < self.distinct(variable) {
                after
                    .sample
                    .set(variable, (0..len).map(|row| ids[their_row(row)]).collect());
            }
        }
        (other.bound.iter())
            .for_each(|variable| after.limit_distinct(variable, other.distinct(variable)));
        after
    }

    /// The estimate for the union of `all`, which must not be empty.
    pub fn united(all: &[Self]) -> Self {
        let in_all = |variable| all.iter().all(|one| one.bound.contains(variable));
        let weights = Vec::from_iter(all.iter().map(|one| one.rows));
        let mut union = Self::unsampled(weights.iter().sum(), all[0].bound.filter(in_all));
        let draws = draw(&weights, all.iter().all(|one| one.is_exact));
        union.sample = Batch::new(draws.len().max(1));
        for variable in union.bound.clone().iter() {
            union.limit_distinct(variable, all.iter().map(|one| one.distinct(variable)).sum());
            let term = |&(at, share): &(usize, f64)| {
                let ids = all[at].sample.get(variable)?;
                Some(ids[(share * ids.len() as f64) as usize])
            };
            if let Some(ids) = draws
                .iter()
                .map(term)
                .collect::<Option<Vec<_>>>()
                .filter(|ids| !ids.is_empty())
            {
                union.sample.set(variable, ids);
            }
        }
        union
    }

    /// Binds a variable, to these terms of the sample if they are known.
    pub fn bind(&mut self, variable: Var, terms: Option<Vec<Id>>) {
        self.bound = self.bound.with([variable]);
        if let Some(terms) = terms.filter(|terms| terms.iter().any(|&id| id != UNBOUND)) {
            self.sample.set(variable, terms);
        }
    }
}

/// A stratified sample of the items in lists of these `lengths`. Each draw is the index of a list
/// and a position in it, from 0 to below 1. With `takes_all`, each item is drawn once if all fit.
pub(super) fn draw(lengths: &[f64], takes_all: bool) -> Vec<(usize, f64)> {
    /// Steps of the golden ratio do not fall in with any period that the data could have.
    const GOLDEN: f64 = 0.618_033_988_749_895;
    let total: f64 = lengths.iter().sum();
    let takes_all = takes_all && total <= SAMPLE_ROWS as f64;
    let count = if takes_all {
        total.ceil() as usize
    } else {
        SAMPLE_ROWS
    };
    let (mut list, mut passed) = (0, 0.0);
    let item = |number: usize| {
        let jitter = if takes_all {
            0.5
        } else {
            (0.5 + number as f64 * GOLDEN).fract()
        };
        let place = (number as f64 + jitter) / count as f64 * total;
        while list + 1 < lengths.len() && passed + lengths[list] <= place {
            (passed, list) = (passed + lengths[list], list + 1);
        }
        (lengths[list] > 0.0).then(|| {
            (
                list,
                ((place - passed) / lengths[list]).clamp(0.0, 0.999_999_999),
            )
        })
    };
    (0..count)
        .filter(|_| total > 0.0)
        .filter_map(item)
        .collect()
}
