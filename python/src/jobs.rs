//! Work that runs without the GIL, while the calling thread watches for Ctrl-C.
//!
//! Each job has a thread of its own, with the deep stack that a query may need. An interrupted job is
//! cancelled and left to end there, so the caller need not wait for a step that cannot be stopped.

use std::process;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc::{RecvTimeoutError, sync_channel};
use std::thread;
use std::time::Duration;

use kronpath::{Control, Database, ErrorKind};
use pyo3::prelude::*;

use crate::errors::{Failure, Outcome, not_allowed};

/// How often signals are looked for. It is also how long an interrupted job is waited for.
const POLL: Duration = Duration::from_millis(20);

/// The process that the two values below are about. A forked child starts with its parent's.
static PROCESS: AtomicU32 = AtomicU32::new(0);
static RUNNING: AtomicUsize = AtomicUsize::new(0);

/// Whether an ancestor of this process has run a job. rayon's own threads have then not survived.
static IS_FORKED: AtomicBool = AtomicBool::new(false);

/// Counts as a running job until it is dropped.
struct Running;

impl Running {
    /// The GIL keeps two threads from noticing a fork at once.
    fn new(_: Python<'_>) -> Outcome<Self> {
        let (known, this) = (PROCESS.load(SeqCst), process::id());
        if known != this {
            if RUNNING.load(SeqCst) > 0 {
                return Err(not_allowed(
                    "this process was forked while kronpath was at work on another thread, which may have \
                     held a lock; start it by `spawn` or `forkserver` instead",
                ));
            }
            IS_FORKED.store(known != 0, SeqCst);
            PROCESS.store(this, SeqCst);
        }
        RUNNING.fetch_add(1, SeqCst);
        Ok(Self)
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        RUNNING.fetch_sub(1, SeqCst);
    }
}

/// It is known once a job has begun.
pub fn is_forked() -> bool {
    IS_FORKED.load(SeqCst)
}

pub fn run<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(&Control) -> Outcome<T> + Send + 'static,
) -> Outcome<T> {
    run_watched(py, None, work)
}

/// `progress` is told now and then how many bytes have been read.
pub fn run_watched<T: Send + 'static>(
    py: Python<'_>,
    progress: Option<&Bound<'_, PyAny>>,
    work: impl FnOnce(&Control) -> Outcome<T> + Send + 'static,
) -> Outcome<T> {
    let (control, (finish, mut finished)) = (Control::default(), sync_channel(1));
    let (running, own) = (Running::new(py)?, control.clone());
    let job = move || {
        let outcome = with_live_threads(move || work(&own));
        drop(running);
        drop(finish.send(outcome));
    };
    let builder = thread::Builder::new().stack_size(Database::STACK_BYTES);
    builder.spawn(job).map_err(refusal)?;
    // A receiver may not be shared, so the wait borrows it as its own.
    let mut wait = || py.detach(|| std::convert::identity(&mut finished).recv_timeout(POLL));
    loop {
        match wait() {
            Ok(outcome) => return outcome,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                return Err(not_allowed("kronpath has failed on a bug of its own"));
            }
        }
        let report = || progress.map_or(Ok(()), |it| it.call1((control.bytes_read(),)).map(drop));
        if let Err(interruption) = py.check_signals().and_then(|()| report()) {
            control.cancel();
            drop(wait());
            return Err(interruption.into());
        }
    }
}

/// Runs work that takes microseconds and little stack on this thread. Starting another would cost more.
/// There is no outcome in a forked process, which has to use [`run`].
pub fn run_here<T: Send>(py: Python<'_>, work: impl FnOnce() -> T + Send) -> Outcome<Option<T>> {
    let _running = Running::new(py)?;
    Ok((!is_forked()).then(|| py.detach(work)))
}

fn with_live_threads<T: Send>(work: impl FnOnce() -> Outcome<T> + Send) -> Outcome<T> {
    if !is_forked() {
        return work();
    }
    let pool = rayon::ThreadPoolBuilder::new()
        .stack_size(Database::STACK_BYTES)
        .build();
    pool.map_err(refusal)?.install(work)
}

fn refusal(cause: impl std::fmt::Display) -> Failure {
    Failure::Own(
        ErrorKind::OutOfMemory,
        format!("the system refuses another thread: {cause}"),
    )
}
