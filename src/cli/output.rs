//! Standard output and standard error, either of which may be a pipe that closes early.

use std::io::{self, StdoutLock, Write};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::{self, JoinHandle};

use crate::answer::{Sink, printable};
use crate::error::{Error, ErrorKind, Result};

/// Standard output, on which a closed pipe is [`ErrorKind::Cancelled`] and so ends the command quietly.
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

/// Standard output for an answer. A long one is written by a thread of its own, so that the next
/// chunk is made while the reader takes this one.
#[derive(Default)]
pub(super) struct Pipe(Option<Printer>);

struct Printer {
    full: SyncSender<Vec<u8>>,
    emptied: Receiver<Vec<u8>>,
    thread: JoinHandle<io::Result<()>>,
}

impl Printer {
    fn start() -> io::Result<Self> {
        let ((full, chunks), (give_back, emptied)) = (mpsc::sync_channel(4), mpsc::channel());
        let thread = thread::Builder::new().spawn(move || {
            let mut output = unbuffered_output()?;
            chunks.into_iter().try_for_each(|mut chunk: Vec<u8>| {
                output.write_all(&chunk).map_err(cancel_if_closed)?;
                chunk.clear();
                // The buffer is only offered for reuse, so it does not matter if nobody takes it.
                let _ = give_back.send(chunk);
                Ok(())
            })
        })?;
        Ok(Self {
            full,
            emptied,
            thread,
        })
    }
}

impl Pipe {
    /// Waits until all that was sent is written, or has failed to be.
    fn drain(&mut self) -> io::Result<()> {
        let Some(Printer { full, thread, .. }) = self.0.take() else {
            return Ok(());
        };
        drop(full);
        thread
            .join()
            .unwrap_or_else(|_| Err(io::Error::other("printing failed")))
    }
}

impl Sink for Pipe {
    fn send(&mut self, chunk: Vec<u8>) -> Result<Vec<u8>> {
        let printer = match &mut self.0 {
            Some(printer) => printer,
            idle => idle.insert(Printer::start()?),
        };
        let (sent, spare) = (printer.full.send(chunk), printer.emptied.try_recv());
        if sent.is_err() {
            self.drain()?;
        }
        Ok(spare.unwrap_or_default())
    }

    fn finish(&mut self, chunk: Vec<u8>) -> Result<()> {
        self.drain()?;
        let mut output = Output::new();
        output.write_all(&chunk)?;
        Ok(output.flush()?)
    }
}

/// Standard output without the standard library's line buffering, which would search each chunk for
/// a newline.
#[cfg(unix)]
fn unbuffered_output() -> io::Result<impl Write> {
    use std::os::fd::AsFd;
    Ok(std::fs::File::from(
        io::stdout().as_fd().try_clone_to_owned()?,
    ))
}

#[cfg(not(unix))]
fn unbuffered_output() -> io::Result<impl Write> {
    Ok(io::stdout())
}

fn cancel_if_closed(error: io::Error) -> io::Error {
    match error.kind() {
        io::ErrorKind::BrokenPipe => {
            io::Error::other(Error::new(ErrorKind::Cancelled, error.to_string()))
        }
        _ => error,
    }
}

/// Writes to standard error. Messages quote data, so control characters are escaped.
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
