//! A buffer for serializers that write a character at a time.

use std::io::{self, Write};

/// The writer beneath gets pieces of this size.
const CAPACITY: usize = 64 << 10;

/// Unlike a `BufWriter`, it takes a single byte without a call to `memcpy`, and it writes nothing
/// when dropped, so that a failure early in an answer leaves no part of it.
pub(super) struct Buffer<W> {
    bytes: Vec<u8>,
    writer: W,
}

impl<W: Write> Buffer<W> {
    pub fn new(writer: W) -> Self {
        let bytes = Vec::with_capacity(CAPACITY);
        Self { bytes, writer }
    }

    /// Takes back the last byte, which is always still here.
    pub fn unwrite_byte(&mut self) {
        self.bytes.pop();
    }

    #[cold]
    fn drain_then_hold(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.writer.write_all(&self.bytes)?;
        self.bytes.clear();
        self.bytes.extend_from_slice(bytes);
        Ok(())
    }
}

impl<W: Write> Write for Buffer<W> {
    #[inline(always)]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        match *bytes {
            _ if bytes.len() > self.bytes.capacity() - self.bytes.len() => {
                return self.drain_then_hold(bytes);
            }
            [byte] => self.bytes.push(byte),
            _ => self.bytes.extend_from_slice(bytes),
        }
        Ok(())
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.drain_then_hold(&[])?;
        self.writer.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_byte_can_be_taken_back_wherever_it_falls() {
        for length in [0, CAPACITY - 1, CAPACITY, CAPACITY + 1, 3 * CAPACITY] {
            let (mut written, text) = (Vec::new(), vec![b'x'; length]);
            let mut buffer = Buffer::new(&mut written);
            buffer.write_all(&text).unwrap();
            buffer.write_all(b"}").unwrap();
            buffer.unwrite_byte();
            buffer.flush().unwrap();
            assert_eq!(written, text);
        }
    }
}
