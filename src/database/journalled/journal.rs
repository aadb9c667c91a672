//! The write-ahead log: a record for each write since the last checkpoint. `docs/index-file.md` has the
//! format.
//!
//! Each record is synced before the next is begun. So only the last can be torn, and an invalid record
//! that is followed by a valid one means that the file is damaged.

use std::io::{self, Seek, SeekFrom, Write};

use bytemuck::{Pod, Zeroable};
use memchr::memmem;

use super::JOURNAL;
use super::files::{Files, Output};
use crate::error::{Error, ErrorKind, Result};
use crate::graph::Record;

const MAGIC: [u8; 8] = *b"\x89KRJL\r\n\x1a";

/// The number of the store's format.
const VERSION: u32 = 2;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    magic: [u8; 8],
    version: u32,
    /// The CRC-32 of the header, computed with this field set to zero.
    checksum: u32,
    /// The number of the write before the first record.
    base: u64,
    /// Each record starts with these random bytes, so that no user's text can pass for a record.
    marker: [u8; 8],
}

/// The header of a record.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Frame {
    marker: [u8; 8],
    length: u32,
    checksum: u32,
}

/// The contents of a journal, as read when the store is opened.
pub(super) struct Contents {
    pub base: u64,
    pub records: Vec<Record>,
    marker: [u8; 8],
    /// Where the last whole record ends.
    length: u64,
}

/// A journal that is open for appending.
pub(super) struct Journal {
    output: Output,
    marker: [u8; 8],
    pub length: u64,
}

impl Header {
    fn new(base: u64, marker: [u8; 8]) -> Self {
        let mut header = Self {
            magic: MAGIC,
            version: VERSION,
            checksum: 0,
            base,
            marker,
        };
        header.checksum = crc32fast::hash(bytemuck::bytes_of(&header));
        header
    }
}

impl Contents {
    pub fn of(bytes: &[u8]) -> Result<Self> {
        let (start, mut rest) = (bytes.split_at_checked(size_of::<Header>()))
            .ok_or_else(|| damage("its journal is cut short"))?;
        let Header {
            magic,
            version,
            base,
            marker,
            ..
        } = bytemuck::pod_read_unaligned(start);
        if magic == MAGIC && version > VERSION {
            return Err(Error::invalid(format!(
                "the store has format {version}, and this kronpath reads up to format {VERSION}: \
                 use a later release"
            )));
        }
        if bytemuck::bytes_of(&Header::new(base, marker)) != start {
            return Err(damage("the header of its journal is altered"));
        }
        let mut records = Vec::new();
        while let Some(record) = record_at(rest, marker) {
            rest = &rest[size_of::<Frame>() + record.len()..];
            records.push(Record(record.into()));
        }
        let length = bytes.len() - rest.len();
        if memmem::find_iter(rest, &marker).any(|at| record_at(&rest[at..], marker).is_some()) {
            return Err(damage(&format!(
                "the write at byte {length} of its journal is altered"
            )));
        }
        Ok(Self {
            base,
            records,
            marker,
            length: length as u64,
        })
    }
}

fn record_at(bytes: &[u8], marker: [u8; 8]) -> Option<&[u8]> {
    let (frame, rest) = bytes.split_at_checked(size_of::<Frame>())?;
    let frame: Frame = bytemuck::pod_read_unaligned(frame);
    let record = rest
        .get(..frame.length as usize)
        .filter(|it| !it.is_empty())?;
    (frame.marker == marker && frame.checksum == crc32fast::hash(record)).then_some(record)
}

impl Journal {
    /// Creates a journal that replaces any existing one. `records` are the writes after number `base`.
    pub fn create(files: &Files, base: u64, records: &[Record]) -> io::Result<Self> {
        let (draft, marker) = (files.draft(JOURNAL)?, rand::random());
        let mut bytes = bytemuck::bytes_of(&Header::new(base, marker)).to_vec();
        records
            .iter()
            .for_each(|record| put(record, marker, &mut bytes));
        (&draft.output).write_all(&bytes)?;
        draft.output.sync()?;
        Ok(Self {
            output: draft.replace(JOURNAL)?,
            marker,
            length: bytes.len() as u64,
        })
    }

    /// Opens the journal for appending after its last whole record. The existing records are synced,
    /// since later writes depend on them.
    pub fn resume(files: &Files, contents: &Contents) -> io::Result<Self> {
        let file = std::fs::File::options()
            .write(true)
            .open(files.path(JOURNAL))?;
        let journal = Self {
            output: files.output(file),
            marker: contents.marker,
            length: contents.length,
        };
        journal.roll_back().map(|()| journal)
    }

    pub fn append(&mut self, record: &Record) -> io::Result<()> {
        let mut bytes = Vec::new();
        put(record, self.marker, &mut bytes);
        (&self.output).seek(SeekFrom::Start(self.length))?;
        (&self.output).write_all(&bytes)?;
        self.output.sync()?;
        self.length += bytes.len() as u64;
        Ok(())
    }

    /// Takes back whatever a failed [`Self::append`] has left.
    pub fn roll_back(&self) -> io::Result<()> {
        self.output.truncate(self.length)?;
        self.output.sync()
    }
}

/// Appends a record and its frame to `bytes`. The length fits 32 bits, since a large write makes a new
/// index file instead of a record.
fn put(Record(record): &Record, marker: [u8; 8], bytes: &mut Vec<u8>) {
    bytes.extend(bytemuck::bytes_of(&Frame {
        marker,
        length: record.len() as u32,
        checksum: crc32fast::hash(record),
    }));
    bytes.extend(record);
}

pub(super) fn damage(how: &str) -> Error {
    let message = format!("the store is damaged: {how}; restore it from a backup");
    Error::new(ErrorKind::Io, message)
}
