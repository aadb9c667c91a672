//! Arrays that are either in memory or in a mapped file, and the container of the index file.
//!
//! The file has the same layout as the arrays in memory, so opening it reads only a header and a
//! table of contents. Mapped bytes are untrusted input. Each chunk has a checksum, which is
//! verified when the chunk is first read. Those reads are too many and too small to return a
//! `Result`, so damage unwinds to the nearest [`guarded`] call, which makes it the error of that
//! request.

mod array;
mod header;
mod lost_pages;
mod mapping;
mod reader;
mod writer;

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

pub(crate) use array::Array;
pub(crate) use header::is_index;
#[cfg(unix)]
pub(crate) use lost_pages::survive_lost_pages;
pub(crate) use mapping::Mapping;
pub(crate) use reader::Reader;
pub(crate) use writer::Writer;

use crate::error::{Error, Result};

/// Runs `read`, and returns as an error any damage that it meets in a mapped file.
pub(crate) fn guarded<T>(read: impl FnOnce() -> Result<T>) -> Result<T> {
    // Unwinding is safe: the data is immutable, and a request that fails is dropped whole.
    catch_unwind(AssertUnwindSafe(read)).unwrap_or_else(|cause| {
        lost_pages::check()?;
        match cause.downcast::<Error>() {
            Ok(damage) => Err(*damage),
            Err(panic) => resume_unwind(panic),
        }
    })
}
