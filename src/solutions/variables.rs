//! Variables as numbers, and sets of them.

use smallvec::SmallVec;

/// A variable of one scope: a subquery's own `?o` is not the outer `?o`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Var(pub u32);

impl Var {
    pub fn first(count: usize) -> impl Iterator<Item = Self> {
        (0..count as u32).map(Self)
    }
}

/// A set of variables, as a sorted list without repeats.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct VarSet(SmallVec<[Var; 4]>);

impl VarSet {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = Var> + Clone {
        self.0.iter().copied()
    }

    #[inline]
    pub fn contains(&self, variable: Var) -> bool {
        self.0.binary_search(&variable).is_ok()
    }

    pub fn is_subset(&self, other: &Self) -> bool {
        self.iter().all(|variable| other.contains(variable))
    }

    pub fn meets(&self, other: &Self) -> bool {
        let (few, many) = if self.len() < other.len() {
            (self, other)
        } else {
            (other, self)
        };
        few.iter().any(|variable| many.contains(variable))
    }

    pub fn with(&self, more: impl IntoIterator<Item = Var>) -> Self {
        self.iter().chain(more).collect()
    }

    pub fn filter(&self, keep: impl Fn(Var) -> bool) -> Self {
        Self(self.iter().filter(|&variable| keep(variable)).collect())
    }
}

impl FromIterator<Var> for VarSet {
    fn from_iter<I: IntoIterator<Item = Var>>(variables: I) -> Self {
        let mut sorted = SmallVec::from_iter(variables);
        // The input is often two sorted runs, which the stable sort merges.
        sorted.sort();
        sorted.dedup();
        Self(sorted)
    }
}

impl std::ops::BitOr for &VarSet {
    type Output = VarSet;

    fn bitor(self, other: Self) -> VarSet {
        self.with(other.iter())
    }
}

impl std::ops::BitAnd for &VarSet {
    type Output = VarSet;

    fn bitand(self, other: Self) -> VarSet {
        self.filter(|variable| other.contains(variable))
    }
}

impl std::ops::Sub for &VarSet {
    type Output = VarSet;

    fn sub(self, other: Self) -> VarSet {
        self.filter(|variable| !other.contains(variable))
    }
}
