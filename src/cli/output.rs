//! Standard output and standard error, either of which may be a pipe that closes early.

use std::io::{self, StdoutLock, Write};

use crate::answer::printable;
use crate::error::{Error, ErrorKind};

/// Standard output, on which a closed pipe is [`ErrorKind::Cancelled`] and so ends us quietly.
pub(super) struct Output(StdoutLock<'static>);

impl Output {
    pub fn new() -> Self {
        Self(io::stdout().lock())
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).map_err(cancel_if_closed)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush().map_err(cancel_if_closed)
    }
}

fn cancel_if_closed(error: io::Error) -> io::Error {
    match error.kind() {
        io::ErrorKind::BrokenPipe => {
            io::Error::other(Error::new(ErrorKind::Cancelled, error.to_string()))
        }
        _ => error,
    }
}

/// Writes to standard error. Messages quote data, so control characters are spelled out.
pub(super) fn tell(message: &str) {
    for line in message.lines() {
        // There is nowhere left to report a failure to.
        let _ = writeln!(io::stderr(), "{}", printable(line));
    }
}

pub(super) fn warn(warnings: &[String]) {
    for warning in warnings {
        tell(&format!("warning: {warning}"));
    }
}
