//! The writes since the index file, one record each. `docs/index-file.md` has the format.
//!
//! Each record is synced before the next is begun. So only the last can be torn, and a bad record
//! with a sound one after it is damage.

use std::io::{self, Seek, SeekFrom, Write};

use bytemuck::{Pod, Zeroable};
use memchr::memmem;

use super::JOURNAL;
use super::files::{Files, Output};
use crate::error::{Error, ErrorKind, Result};
use crate::graph::Record;

const MAGIC: [u8; 8] = *b"\x89KRJL\r\n\x1a";

/// That of the store's format.
const VERSION: u32 = 2;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    magic: [u8; 8],
    version: u32,
    /// The CRC-32 of the header with a zero here.
    checksum: u32,
    /// The number of the write before the first record.
    base: u64,
    /// Each record starts with these random bytes, so that no user's text can pass for one.
    marker: [u8; 8],
}

/// What comes before the bytes of a record.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Frame {
    marker: [u8; 8],
    length: u32,
    checksum: u32,
}

/// A journal as it has been found.
pub(super) struct Contents {
    pub base: u64,
    pub records: Vec<Record>,
    marker: [u8; 8],
    /// Where the last whole record ends.
    length: u64,
}

/// A journal that takes more records.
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
    /// A new journal in the place of any other, with the writes after the one numbered `base`.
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

    /// Goes on after the last whole record. What it has found is synced, since later writes rest on it.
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

/// A record is far shorter than 4 GiB, since a larger write makes a new index file.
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
