//! A batch of solutions, stored by column.

use super::{Id, UNBOUND, Var, VarSet};
use crate::budget::Meter;
use crate::error::Result;
use crate::matrix::NodeId;

/// Enough rows to hide the cost of a call, and few enough for a few columns to stay in the cache.
pub(crate) const BATCH_ROWS: usize = 4096;

/// Rows of ids. A variable without a column is unbound in all of them.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Batch {
    len: usize,
    /// The columns, sorted by variable. Each has `len` ids.
    columns: Vec<(Var, Vec<Id>)>,
    /// How many equal solutions each row stands for. A multiplicity is never zero, and `None` means
    /// that all are one.
    multiplicities: Option<Vec<u64>>,
}

impl Batch {
    /// A batch of `len` solutions that bind nothing.
    pub fn new(len: usize) -> Self {
        Self {
            len,
            ..Self::default()
        }
    }

    /// A batch with these columns for the variables numbered 0 to `N - 1`.
    pub fn from_columns<const N: usize>(columns: [Vec<Id>; N]) -> Self {
        let mut batch = Self::new(columns[0].len());
        std::iter::zip(Var::first(N), columns).for_each(|(variable, ids)| batch.set(variable, ids));
        batch
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn non_empty(self) -> Option<Self> {
        (self.len > 0).then_some(self)
    }

    pub fn bytes(&self) -> usize {
        let ids: usize = self.columns.iter().map(|(_, ids)| ids.capacity()).sum();
        ids * size_of::<Id>()
            + self.multiplicities.as_ref().map_or(0, Vec::capacity) * size_of::<u64>()
    }

    pub fn columns(&self) -> impl Iterator<Item = (Var, &[Id])> {
        self.columns
            .iter()
            .map(|(variable, ids)| (*variable, &ids[..]))
    }

    #[inline]
    pub fn get(&self, variable: Var) -> Option<&[Id]> {
        Some(&self.columns[self.place(variable).ok()?].1)
    }

    /// The columns of `variables`. An unbound column is added for each variable that has none.
    pub fn select(&mut self, variables: &[Var]) -> Vec<&[Id]> {
        for &variable in variables {
            if let Err(place) = self.place(variable) {
                self.columns
                    .insert(place, (variable, vec![UNBOUND; self.len]));
            }
        }
        variables
            .iter()
            .filter_map(|&variable| self.get(variable))
            .collect()
    }

    pub fn set(&mut self, variable: Var, ids: Vec<Id>) {
        debug_assert_eq!(ids.len(), self.len);
        match self.place(variable) {
            Ok(place) => self.columns[place].1 = ids,
            Err(place) => self.columns.insert(place, (variable, ids)),
        }
    }

    pub fn set_nodes(&mut self, variable: Var, nodes: Vec<NodeId>) {
        self.set(variable, nodes.into_iter().map(Id::from).collect());
    }

    pub fn take(&mut self, variable: Var) -> Option<Vec<Id>> {
        Some(self.columns.remove(self.place(variable).ok()?).1)
    }

    pub fn retain(&mut self, kept: &VarSet) {
        self.columns
            .retain(|&(variable, _)| kept.contains(variable));
    }

    #[inline]
    pub fn multiplicities(&self) -> Option<&[u64]> {
        self.multiplicities.as_deref()
    }

    #[inline]
    pub fn multiplicity(&self, row: usize) -> u64 {
        self.multiplicities
            .as_ref()
            .map_or(1, |multiplicities| multiplicities[row])
    }

    /// How many solutions the rows stand for.
    pub fn solution_count(&self) -> u64 {
        let sum =
            |multiplicities: &[u64]| multiplicities.iter().copied().fold(0, u64::saturating_add);
        self.multiplicities().map_or(self.len as u64, sum)
    }

    pub fn take_multiplicities(&mut self) -> Option<Vec<u64>> {
        self.multiplicities.take()
    }

    /// Multiplies the multiplicity of each row by its entry in `factors`.
    pub fn scale(&mut self, mut factors: Vec<u64>) {
        debug_assert!(factors.len() == self.len && !factors.contains(&0));
        for (factor, &multiplicity) in factors
            .iter_mut()
            .zip(self.multiplicities().unwrap_or_default())
        {
            *factor = factor.saturating_mul(multiplicity);
        }
        self.multiplicities = Some(factors);
    }

    /// These rows, in this order, with the columns of the variables for which `keep` holds.
    pub fn gather(&self, rows: &[u32], keep: impl Fn(Var) -> bool) -> Self {
        fn pick<T: Copy>(values: &[T], rows: &[u32]) -> Vec<T> {
            rows.iter().map(|&row| values[row as usize]).collect()
        }
        let kept = self.columns().filter(|&(variable, _)| keep(variable));
        Self {
            len: rows.len(),
            columns: kept
                .map(|(variable, ids)| (variable, pick(ids, rows)))
                .collect(),
            multiplicities: self
                .multiplicities()
                .map(|multiplicities| pick(multiplicities, rows)),
        }
    }

    /// The rows for which `test` holds.
    pub fn filter(self, mut test: impl FnMut(usize) -> bool) -> Self {
        // Whether a row passes is often a coin toss, so the list grows without a branch.
        let (mut rows, mut count) = (vec![0; self.len], 0);
        for row in 0..self.len {
            rows[count] = row as u32;
            count += usize::from(test(row));
        }
        if count == self.len {
            self
        } else {
            self.gather(&rows[..count], |_| true)
        }
    }

    /// Adds the rows of `other`. `meter` counts the memory, and may cancel a long copy.
    pub fn append(&mut self, other: &Self, meter: &mut Meter) -> Result<()> {
        fn extend<T: Copy>(
            values: &mut Vec<T>,
            [before, after]: [usize; 2],
            more: Option<&[T]>,
            default: T,
            meter: &mut Meter,
        ) -> Result<()> {
            meter.reserve(values, after - values.len())?;
            meter.pad(values, before, default)?;
            values.extend_from_slice(more.unwrap_or_default());
            values.resize(after, default);
            Ok(())
        }
        let lens = [self.len, self.len + other.len];
        meter.check_rows(lens[1])?;
        for (variable, _) in other.columns() {
            if let Err(place) = self.place(variable) {
                self.columns.insert(place, (variable, Vec::new()));
            }
        }
        for (variable, ids) in &mut self.columns {
            extend(ids, lens, other.get(*variable), UNBOUND, meter)?;
        }
        if self.multiplicities.is_some() || other.multiplicities.is_some() {
            extend(
                self.multiplicities.get_or_insert_default(),
                lens,
                other.multiplicities(),
                1,
                meter,
            )?;
        }
        self.len = lens[1];
        Ok(())
    }

    #[inline]
    fn place(&self, variable: Var) -> Result<usize, usize> {
        self.columns
            .binary_search_by_key(&variable, |&(variable, _)| variable)
    }
}
