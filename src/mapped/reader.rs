//! Takes numbers and arrays out of an index file, in the order in which they were written.

use std::sync::Arc;

use bytemuck::Pod;

use super::array::Array;
use super::header::Header;
use super::mapping::Mapping;

/// A cursor on the table of contents, which touches none of the arrays. Like all reads of the file, it
/// has to run inside [`guarded`](super::guarded).
pub(crate) struct Reader {
    mapping: Arc<Mapping>,
    contents: Array<u64>,
    /// The next entry of the contents, and the offset of the next array.
    entry: usize,
    offset: usize,
}

impl Reader {
    pub fn new(mapping: &Arc<Mapping>) -> Self {
        let Header {
            contents,
            checksums,
            ..
        } = mapping.header;
        Self {
            contents: Array::within(mapping, contents as usize..checksums as usize),
            mapping: mapping.clone(),
            entry: 0,
            offset: Header::BYTES,
        }
    }

    pub fn number<T: TryFrom<u64>>(&mut self) -> T {
        self.entry += 1;
        let number = T::try_from(self.contents.at(self.entry - 1));
        number.unwrap_or_else(|_| self.mapping.fail("a number is out of range"))
    }

    pub fn array<T: Pod>(&mut self) -> Array<T> {
        let bytes = self.number::<usize>().saturating_mul(size_of::<T>());
        let start = self.offset.next_multiple_of(align_of::<T>());
        self.offset = start.saturating_add(bytes);
        self.ensure(self.offset <= self.mapping.header.contents as usize);
        Array::within(&self.mapping, start..self.offset)
    }

    /// Reports the table of contents as damaged unless `holds` is true.
    pub fn ensure(&self, holds: bool) {
        if !holds {
            self.mapping.fail("its table of contents makes no sense");
        }
    }
}
