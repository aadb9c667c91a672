//! The bytes of an answer on their way out, a large chunk at a time.

use std::io::Write;

use crate::error::Result;

/// The size of a chunk: large enough that handing it over costs next to nothing, and small enough
/// for the CPU cache.
pub(crate) const CHUNK_BYTES: usize = 256 << 10;

/// Where the chunks go. It takes them whole, so that it can send one while the next is filled.
pub(crate) trait Sink {
    /// Takes a chunk that is not the last, and returns an empty buffer for the next.
    fn send(&mut self, chunk: Vec<u8>) -> Result<Vec<u8>>;

    /// Takes the last chunk.
    fn finish(&mut self, chunk: Vec<u8>) -> Result<()>;
}

/// Any writer as a sink.
pub(crate) struct Writer<W>(pub W);

impl<W: Write> Sink for Writer<W> {
    fn send(&mut self, mut chunk: Vec<u8>) -> Result<Vec<u8>> {
        self.0.write_all(&chunk)?;
        chunk.clear();
        Ok(chunk)
    }

    fn finish(&mut self, chunk: Vec<u8>) -> Result<()> {
        self.0.write_all(&chunk)?;
        Ok(self.0.flush()?)
    }
}

/// Collects bytes into chunks for a sink. It sends nothing when dropped, so that a failure early in
/// an answer leaves no partial output.
pub(super) struct Buffer<'a> {
    pub bytes: Vec<u8>,
    sink: &'a mut dyn Sink,
}

impl<'a> Buffer<'a> {
    pub fn new(sink: &'a mut dyn Sink) -> Self {
        let bytes = Vec::new();
        Self { bytes, sink }
    }

    #[inline]
    pub fn push(&mut self, text: &str) {
        self.bytes.extend_from_slice(text.as_bytes());
    }

    #[inline]
    pub fn send_if_full(&mut self) -> Result<()> {
        if self.bytes.len() < CHUNK_BYTES {
            Ok(())
        } else {
            self.send()
        }
    }

    pub fn finish(self) -> Result<()> {
        self.sink.finish(self.bytes)
    }

    #[cold]
    fn send(&mut self) -> Result<()> {
        self.bytes = self.sink.send(std::mem::take(&mut self.bytes))?;
        self.bytes.reserve(2 * CHUNK_BYTES);
        Ok(())
    }
}
