//! The control characters that the XML serializers let through.

use std::io::{self, Write};

use crate::error::Error;

/// Escapes a carriage return, which a parser would turn into a line feed, and refuses the
/// characters that XML cannot hold at all, for which a parser would refuse the whole document.
pub(super) struct XmlText<W>(pub W);

impl<W: Write> Write for XmlText<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let is_special = |&byte: &u8| byte < b' ' && byte != b'\n' && byte != b'\t';
        match bytes.iter().position(is_special) {
            None => self.0.write(bytes),
            Some(0) if bytes[0] == b'\r' => self.0.write_all(b"&#13;").map(|()| 1),
            Some(0) => Err(io::Error::other(Error::invalid(format!(
                "XML cannot hold the character U+{:04X} of a literal; choose another format",
                bytes[0]
            )))),
            Some(plain) => self.0.write(&bytes[..plain]),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
