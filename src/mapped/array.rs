//! An immutable array that is either on the heap or a part of a mapped file.

use std::ops::Range;
use std::ptr::NonNull;
use std::sync::Arc;

use bytemuck::Pod;

use super::mapping::Mapping;

/// The array is a pointer rather than an enum of the two cases, so that the engine's reads need no
/// branch.
#[derive(Debug)]
pub(crate) struct Array<T: Pod> {
    /// Points into `mapping` or, if there is none, to a leaked `Box` that the array owns.
    values: NonNull<[T]>,
    mapping: Option<Arc<Mapping>>,
}

// SAFETY: The values are immutable plain data, and the array owns them or keeps their mapping alive.
unsafe impl<T: Pod> Send for Array<T> {}
unsafe impl<T: Pod> Sync for Array<T> {}

impl<T: Pod> Array<T> {
    /// The array at `bytes` of a mapping. The range must lie within it, and be aligned for `T`.
    pub(super) fn within(mapping: &Arc<Mapping>, bytes: Range<usize>) -> Self {
        Self {
            values: NonNull::from(bytemuck::cast_slice(&mapping.bytes[bytes])),
            mapping: Some(mapping.clone()),
        }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// The values without verifying their checksums, for a caller that has read [`Self::all`] before.
    #[inline(always)]
    pub fn trusted(&self) -> &[T] {
        // SAFETY: The values live as long as `self`.
        unsafe { self.values.as_ref() }
    }

    /// The values in `range`, with their checksums verified. The range may itself come from the file,
    /// so one that is out of bounds is reported as damage.
    #[inline(always)]
    pub fn slice(&self, range: Range<usize>) -> &[T] {
        let Some(values) = self.trusted().get(range) else {
            self.fail("an offset is out of range");
        };
        if let Some(mapping) = &self.mapping {
            let start = values.as_ptr().addr() - mapping.bytes.as_ptr().addr();
            mapping.verify(start..start + size_of_val(values));
        }
        values
    }

    #[inline(always)]
    pub fn at(&self, index: usize) -> T {
        self.slice(index..index + 1)[0]
    }

    pub fn all(&self) -> &[T] {
        self.slice(0..self.len())
    }

    pub fn is_mapped(&self) -> bool {
        self.mapping.is_some()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.trusted())
    }

    /// The bytes on the heap. Mapped pages do not count, since the system evicts them when memory is
    /// short.
    pub fn heap_bytes(&self) -> usize {
        if self.is_mapped() { 0 } else { self.bytes() }
    }

    /// Aborts the request because the values are corrupt. See [`guarded`](super::guarded).
    #[cold]
    pub fn fail(&self, how: &str) -> ! {
        match &self.mapping {
            Some(mapping) => mapping.fail(how),
            None => unreachable!("in an array that was built in memory, {how}"),
        }
    }
}

impl<T: Pod> From<Vec<T>> for Array<T> {
    fn from(values: Vec<T>) -> Self {
        // Copy a vector with much spare capacity: the allocator would shrink it in place and keep the
        // memory.
        let values: Box<[T]> = match values.capacity() - values.len() > values.len() / 16 {
            true => values.as_slice().into(),
            false => values.into(),
        };
        Self {
            values: NonNull::from(Box::leak(values)),
            mapping: None,
        }
    }
}

impl<T: Pod> Default for Array<T> {
    fn default() -> Self {
        Vec::new().into()
    }
}

impl<T: Pod> Drop for Array<T> {
    fn drop(&mut self) {
        if self.mapping.is_none() {
            // SAFETY: The pointer came from `Box::leak`, and nothing borrows the values any more.
            drop(unsafe { Box::from_raw(self.values.as_ptr()) });
        }
    }
}
