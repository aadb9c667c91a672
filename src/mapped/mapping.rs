//! A memory-mapped index file, and which of its chunks have passed their checksums.

use std::fs::File;
use std::ops::Range;
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::SystemTime;

use memmap2::Mmap;

use super::header::{CHUNK_BYTES, Header, damage};
use crate::error::{Error, ErrorKind, Result};

pub(crate) struct Mapping {
    pub(super) bytes: Mmap,
    pub(super) header: Header,
    /// A bit for each chunk, which is set once its checksum has been verified.
    sound: Box<[AtomicU64]>,
    file: File,
    /// The file's length and modification time when it was mapped.
    stamp: (u64, Option<SystemTime>),
    name: String,
}

impl Mapping {
    /// Maps a file and validates its header. `name` is for error messages.
    pub fn new(file: File, name: &str) -> Result<Self> {
        let open = || {
            let stamp = stamp_of(&file)?;
            // SAFETY: kronpath never changes an index file in place. If another program does,
            // `check_unchanged` refuses every request.
            let bytes = unsafe { Mmap::map(&file) }?;
            let header = Header::of(&bytes)?;
            let words = (header.checksums as usize).div_ceil(CHUNK_BYTES * u64::BITS as usize);
            Ok(Self {
                sound: (0..words).map(|_| AtomicU64::new(0)).collect(),
                name: name.to_owned(),
                bytes,
                header,
                file,
                stamp,
            })
        };
        open().map_err(|error: Error| error.in_file(name))
    }

    pub fn len(&self) -> usize {
        self.bytes.len()
    }

    /// Fails if the file has been overwritten or truncated since it was mapped. A request calls
    /// this before it reads the file, and again before it succeeds.
    pub fn check_unchanged(&self) -> Result<()> {
        if stamp_of(&self.file)? == self.stamp {
            return super::lost_pages::check();
        }
        let message = "the index file was changed while in use: start kronpath again, \
                       and replace such a file only by renaming another";
        Err(Error::new(ErrorKind::Io, message).in_file(&self.name))
    }

    /// One checksum for the whole file: the CRC-32 of the checksums of its chunks.
    pub fn checksum(&self) -> u32 {
        crc32fast::hash(&self.bytes[self.header.checksums as usize..])
    }

    /// Verifies every checksum.
    pub fn verify_all(&self) {
        self.verify(Header::BYTES..self.header.checksums as usize);
    }

    /// Verifies the chunks that overlap these bytes, except those that are verified already.
    #[inline]
    pub(super) fn verify(&self, bytes: Range<usize>) {
        for chunk in bytes.start / CHUNK_BYTES..bytes.end.div_ceil(CHUNK_BYTES) {
            if self.sound[chunk / 64].load(Relaxed) >> (chunk % 64) & 1 == 0 {
                self.verify_chunk(chunk);
            }
        }
    }

    #[cold]
    fn verify_chunk(&self, chunk: usize) {
        let checksums = self.header.checksums as usize;
        let start = (chunk * CHUNK_BYTES).max(Header::BYTES);
        let end = checksums.min((chunk + 1) * CHUNK_BYTES);
        let expected = &self.bytes[checksums + 4 * chunk..][..4];
        if crc32fast::hash(&self.bytes[start..end]).to_le_bytes() != expected {
            self.fail(&format!(
                "bytes {start} to {end} do not match their checksum"
            ));
        }
        self.sound[chunk / 64].fetch_or(1 << (chunk % 64), Relaxed);
    }

    /// Aborts the request because the file is damaged. See [`guarded`](super::guarded).
    #[cold]
    pub(super) fn fail(&self, how: &str) -> ! {
        resume_unwind(Box::new(damage(how).in_file(&self.name)))
    }
}

fn stamp_of(file: &File) -> Result<(u64, Option<SystemTime>)> {
    let metadata = file.metadata()?;
    Ok((metadata.len(), metadata.modified().ok()))
}

impl std::fmt::Debug for Mapping {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.name)
    }
}
