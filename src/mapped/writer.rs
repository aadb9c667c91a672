//! Puts numbers and arrays into an index file, with the checksums that guard them.

use std::io::{BufWriter, Seek, Write};

use bytemuck::Pod;

use super::header::{CHUNK_BYTES, Header, check_machine};
use crate::budget::Budget;
use crate::error::Result;

const BUFFER_BYTES: usize = 1 << 20;

/// Streams arrays to the file. Their lengths and all single numbers go into the table of contents,
/// which is written after them.
pub(crate) struct Writer<'a, W: Write + Seek> {
    out: BufWriter<W>,
    budget: &'a Budget,
    offset: usize,
    contents: Vec<u64>,
    /// The checksums of the finished chunks. `checksum` accumulates the chunk that is being
    /// written.
    checksums: Vec<u32>,
    checksum: crc32fast::Hasher,
}

impl<'a, W: Write + Seek> Writer<'a, W> {
    pub fn new(out: W, budget: &'a Budget) -> Result<Self> {
        check_machine()?;
        let mut out = BufWriter::with_capacity(BUFFER_BYTES, out);
        out.write_all(&[0; Header::BYTES])?;
        Ok(Self {
            out,
            budget,
            offset: Header::BYTES,
            contents: Vec::new(),
            checksums: Vec::new(),
            checksum: crc32fast::Hasher::new(),
        })
    }

    pub fn number(&mut self, number: u64) {
        self.contents.push(number);
    }

    pub fn count(&mut self, count: usize) {
        self.number(count as u64);
    }

    pub fn array<T: Pod>(&mut self, values: &[T]) -> Result<()> {
        self.count(values.len());
        self.put(values)
    }

    pub fn finish(mut self) -> Result<()> {
        let contents = std::mem::take(&mut self.contents);
        self.put(&contents)?;
        let start = self.offset - size_of_val(&contents[..]);
        if !self.offset.is_multiple_of(CHUNK_BYTES) {
            self.checksums.push(self.checksum.finalize());
        }
        self.out.write_all(bytemuck::cast_slice(&self.checksums))?;
        self.out.rewind()?;
        let header = Header::new(start as u64, self.offset as u64);
        self.out.write_all(bytemuck::bytes_of(&header))?;
        Ok(self.out.flush()?)
    }

    fn put<T: Pod>(&mut self, values: &[T]) -> Result<()> {
        let padding = self.offset.next_multiple_of(align_of::<T>()) - self.offset;
        for mut bytes in [&[0; 8][..padding], bytemuck::cast_slice(values)] {
            while !bytes.is_empty() {
                let room = CHUNK_BYTES - self.offset % CHUNK_BYTES;
                let piece;
                (piece, bytes) = bytes.split_at(room.min(bytes.len()));
                self.checksum.update(piece);
                self.out.write_all(piece)?;
                self.offset += piece.len();
                if piece.len() == room {
                    self.checksums
                        .push(std::mem::take(&mut self.checksum).finalize());
                    self.budget.check()?;
                }
            }
        }
        Ok(())
    }
}
