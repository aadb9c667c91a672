//! The rows of a join's right side by key, and their pairing with the rows of the left.

use super::cutoff::Cutoff;
use crate::budget::{Budget, Meter};
use crate::error::Result;
use crate::solutions::{ABSENT, Batch, UNBOUND, VarSet};

/// For each key, by its number, a linked list of the rows that have it.
pub(super) struct Chains {
    first: Vec<u32>,
    next: Vec<u32>,
    meter: Meter,
}

impl Chains {
    pub fn new(budget: &Budget) -> Self {
        Self {
            first: Vec::new(),
            next: Vec::new(),
            meter: budget.meter(),
        }
    }

    /// Adds rows, given the number of each one's key, which is below `keys`. In a key's list they
    /// come before the rows of earlier calls.
    pub fn link(&mut self, rows: &[u32], keys: usize) -> Result<()> {
        let before = self.next.len();
        self.meter.pad(&mut self.first, keys, ABSENT)?;
        self.meter
            .pad(&mut self.next, before + rows.len(), ABSENT)?;
        for (at, &key) in rows.iter().enumerate().rev() {
            self.meter.work(1)?;
            self.next[before + at] =
                std::mem::replace(&mut self.first[key as usize], (before + at) as u32);
        }
        Ok(())
    }

    /// How many rows it has.
    pub fn len(&self) -> usize {
        self.next.len()
    }

    pub fn rows(&self, key: u32) -> impl Iterator<Item = u32> {
        let present = |row: u32| (row != ABSENT).then_some(row);
        std::iter::successors(present(self.first(key)), move |&row| {
            present(self.next[row as usize])
        })
    }

    pub fn clear(&mut self) {
        self.first.clear();
        self.next.clear();
    }

    #[inline]
    fn first(&self, key: u32) -> u32 {
        self.first.get(key as usize).copied().unwrap_or(ABSENT)
    }
}

/// A cursor over the pairs that the rows of a left batch form with right rows.
#[derive(Default)]
pub(super) struct Pairing {
    row: usize,
    /// The next right row for `row`, once it has had one. Under a cutoff, `paired` counts them.
    next: Option<u32>,
    paired: usize,
}

impl Pairing {
    /// The next `size` pairs, as left rows and right rows, given the `keys` of the left rows. A
    /// left row with no partner is paired with [`ABSENT`] if `stays` holds for its key. A `cutoff`
    /// comes with the left batch, in which it finds the seeds that it cuts.
    pub fn advance(
        &mut self,
        keys: &[u32],
        chains: &Chains,
        size: usize,
        cutoff: Option<(&Cutoff, &Batch)>,
        stays: impl Fn(u32) -> bool,
    ) -> Option<[Vec<u32>; 2]> {
        keys.get(self.row)?;
        let (mut left, mut right) = (Vec::new(), Vec::new());
        while left.len() < size
            && let Some(&key) = keys.get(self.row)
        {
            let partner = self.next.unwrap_or_else(|| chains.first(key));
            if partner != ABSENT || stays(key) {
                left.push(self.row as u32);
                right.push(partner);
            }
            self.next = chains
                .next
                .get(partner as usize)
                .copied()
                .filter(|&next| next != ABSENT);
            if let Some((cutoff, batch)) = cutoff {
                self.paired = self.next.map_or(0, |_| self.paired + 1);
                if self.paired == cutoff.limit() {
                    cutoff.cut(batch, self.row);
                    (self.next, self.paired) = (None, 0);
                }
            }
            self.row += usize::from(self.next.is_none());
        }
        Some([left, right])
    }
}

/// Merges the paired rows, adding the right side's `kept` variables, and drops the pairs that
/// disagree on a common variable. The variables in `agreed` are known to be equal.
pub(super) fn combine(
    left: &Batch,
    right: &Batch,
    [left_rows, right_rows]: &[Vec<u32>; 2],
    agreed: &VarSet,
    kept: &VarSet,
) -> Batch {
    let is_open = |variable| {
        !agreed.contains(variable) && left.get(variable).is_some() && right.get(variable).is_some()
    };
    let mut output = left.gather(left_rows, |variable| {
        kept.contains(variable) || is_open(variable)
    });
    let mut disagree = Vec::new();
    for (variable, ids) in right
        .columns()
        .filter(|&(variable, _)| !agreed.contains(variable))
    {
        let theirs = right_rows
            .iter()
            .map(|&row| ids.get(row as usize).copied().unwrap_or(UNBOUND));
        match output.take(variable) {
            Some(mut ours) => {
                disagree.resize(ours.len(), false);
                for ((ours, theirs), disagree) in ours.iter_mut().zip(theirs).zip(&mut disagree) {
                    *disagree |= *ours != theirs && *ours != UNBOUND && theirs != UNBOUND;
                    *ours = theirs.min(*ours);
                }
                output.set(variable, ours);
            }
            None if kept.contains(variable) => output.set(variable, theirs.collect()),
            None => {}
        }
    }
    if let Some(multiplicities) = right.multiplicities() {
        output.scale(
            right_rows
                .iter()
                .map(|&row| multiplicities.get(row as usize).copied().unwrap_or(1))
                .collect(),
        );
    }
    if disagree.is_empty() {
        output
    } else {
        output.filter(|row| !disagree[row])
    }
}
