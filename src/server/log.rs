//! Standard error, written by a thread of its own, so that no request waits for whoever reads it.

use std::io::{self, IsTerminal, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, SyncSender};
use std::time::Duration;

use tracing_subscriber::EnvFilter;

/// At most `BACKLOG` lines wait to be written, and further ones are dropped. Each is cut after
/// `LONGEST_LINE` bytes.
const BACKLOG: usize = 2048;
const LONGEST_LINE: usize = 4096;

/// How long the logging thread sleeps after a write. Lines are batched meanwhile, since waking the
/// thread for each line slows requests.
const PAUSE: Duration = Duration::from_millis(2);

/// How long the last lines get to go out when the server stops.
const LAST_WAIT: Duration = Duration::from_secs(1);

pub(super) struct Log {
    entries: SyncSender<Entry>,
    dropped: AtomicUsize,
}

enum Entry {
    Line(String),
    /// A flush marker. Its sender is dropped once all earlier lines are written.
    Mark(mpsc::Sender<()>),
}

impl Log {
    /// Starts the logging thread, and installs the log as the `tracing` subscriber of the process.
    pub fn start() -> io::Result<Arc<Self>> {
        let (entries, backlog) = mpsc::sync_channel(BACKLOG);
        let write = move || {
            while let Ok(first) = backlog.recv() {
                let (mut lines, mut marks) = (String::new(), Vec::new());
                for entry in std::iter::once(first).chain(backlog.try_iter().take(BACKLOG)) {
                    match entry {
                        Entry::Line(line) => lines += &line,
                        Entry::Mark(mark) => marks.push(mark),
                    }
                }
                // A server is of use even if its log is closed.
                let _ = io::stderr().write_all(lines.as_bytes());
                drop(marks);
                std::thread::sleep(PAUSE);
            }
        };
        std::thread::Builder::new()
            .name("log".into())
            .spawn(write)?;
        let dropped = AtomicUsize::new(0);
        let log = Arc::new(Self { entries, dropped });
        tracing_subscriber::fmt()
            .with_env_filter(EnvFilter::try_from_default_env().unwrap_or_else(|_| "info".into()))
            .with_writer(log.clone())
            .with_ansi(io::stderr().is_terminal())
            .with_target(false)
            .log_internal_errors(false)
            .init();
        Ok(log)
    }

    pub fn dropped_lines(&self) -> usize {
        self.dropped.load(Relaxed)
    }

    /// Waits for the queued lines to be written, for at most `LAST_WAIT`.
    pub fn finish(&self) {
        let (mark, passed) = mpsc::channel();
        let _ = self.entries.try_send(Entry::Mark(mark));
        let _ = passed.recv_timeout(LAST_WAIT);
    }
}

/// Each write is one event.
impl Write for &Log {
    fn write(&mut self, event: &[u8]) -> io::Result<usize> {
        let mut line =
            String::from_utf8_lossy(&event[..event.len().min(LONGEST_LINE)]).into_owned();
        if event.len() > LONGEST_LINE {
            line.push_str("...\n");
        }
        if self.entries.try_send(Entry::Line(line)).is_err() {
            self.dropped.fetch_add(1, Relaxed);
        }
        Ok(event.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
