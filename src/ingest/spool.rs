//! Documents that wait to be read, concatenated in memory or in one temporary file.

use std::io::{self, Read, Seek, Write};

use tempfile::SpooledTempFile;

use crate::error::Result;

/// A queue of documents. Each is written through `Write`, and then closed with its metadata, an
/// `About`.
pub(crate) struct Spool<About> {
    file: SpooledTempFile,
    written: u64,
    /// The metadata of each document, and the offset at which the document ends.
    documents: Vec<(About, u64)>,
}

impl<About> Spool<About> {
    /// An empty spool, which moves to a temporary file once it has more than `bytes_in_memory`
    /// bytes.
    pub fn new(bytes_in_memory: usize) -> Self {
        Self {
            file: SpooledTempFile::new(bytes_in_memory),
            written: 0,
            documents: Vec::new(),
        }
    }

    pub fn is_in_memory(&self) -> bool {
        !self.file.is_rolled()
    }

    pub fn close(&mut self, about: About) {
        self.documents.push((about, self.written));
    }

    pub fn documents(&self) -> impl ExactSizeIterator<Item = &About> {
        self.documents.iter().map(|(about, _)| about)
    }

    pub fn read_each(
        mut self,
        mut read: impl FnMut(About, &mut dyn Read) -> Result<()>,
    ) -> Result<()> {
        let mut start = 0;
        for (about, end) in self.documents {
            self.file.seek(io::SeekFrom::Start(start))?;
            read(about, &mut (&mut self.file).take(end - start))?;
            start = end;
        }
        Ok(())
    }
}

impl<About> Write for Spool<About> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file
            .write(bytes)
            .inspect(|&count| self.written += count as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
