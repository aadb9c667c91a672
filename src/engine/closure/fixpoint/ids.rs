//! The ids of unknowns, and vectors indexed by them.

use std::ops::{Index, IndexMut};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct UnknownId(pub u32);

/// A value for each unknown.
pub(super) struct Each<T>(Vec<T>);

impl<T> Each<T> {
    pub fn push(&mut self, value: T) {
        self.0.push(value);
    }

    pub fn values(&self) -> &[T] {
        &self.0
    }

    pub fn bytes(&self) -> usize {
        self.0.capacity() * size_of::<T>()
    }
}

impl<T> Default for Each<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Index<UnknownId> for Each<T> {
    type Output = T;

    #[inline]
    fn index(&self, id: UnknownId) -> &T {
        &self.0[id.0 as usize]
    }
}

impl<T> IndexMut<UnknownId> for Each<T> {
    #[inline]
    fn index_mut(&mut self, id: UnknownId) -> &mut T {
        &mut self.0[id.0 as usize]
    }
}
