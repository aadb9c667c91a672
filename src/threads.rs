//! Threads with a deep stack, which the system may refuse.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};

use crate::budget::{Budget, GLANCE};
use crate::error::{Error, ErrorKind, Result};
use crate::memory::system;

/// The stack that a thread needs to parse, plan and drop any request within the default limits.
pub(crate) const STACK_BYTES: usize = 256 << 20;

/// The smallest stack that is used: a few times what the deepest known request takes. A debug build
/// has larger frames.
const TIGHT_STACK_BYTES: usize = if cfg!(debug_assertions) {
    48 << 20
} else {
    16 << 20
};

/// How many bytes of a limited address space must remain free once a new thread has its stack.
const SPARE_BYTES: usize = 48 << 20;

/// The stack size for a thread that runs requests. A stack takes address space whether or not it is
/// used, so it is smaller where address space is limited.
pub(crate) fn stack_bytes() -> usize {
    let share = system::address_space().map_or(usize::MAX, |bytes| bytes / 128);
    share.clamp(TIGHT_STACK_BYTES, STACK_BYTES)
}

pub(crate) fn spawn<T: Send + 'static>(
    stack_bytes: usize,
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<JoinHandle<T>> {
    if system::free_address_space() < stack_bytes.saturating_add(SPARE_BYTES) {
        return Err(refusal(&"the address space is used up"));
    }
    let spawned = thread::Builder::new().stack_size(stack_bytes).spawn(work);
    spawned.map_err(|cause| refusal(&cause))
}

pub(crate) fn refusal(cause: &dyn std::fmt::Display) -> Error {
    let message = format!("the system refuses another thread (see `ulimit -a`): {cause}");
    Error::new(ErrorKind::OutOfMemory, message)
}

/// Runs a parser that cannot be interrupted on a thread of its own, and waits for it only as long as the
/// budget lasts. The parser may keep running after that, so `parse` should own the meter of its memory.
pub(crate) fn detached<T: Send + 'static>(
    stack_bytes: usize,
    budget: &Budget,
    parse: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let (finish, finished) = mpsc::sync_channel(0);
    spawn(stack_bytes, move || drop(finish.send(parse())))?;
    loop {
        match finished.recv_timeout(GLANCE) {
            Ok(outcome) => return outcome,
            Err(RecvTimeoutError::Timeout) => budget.check()?,
            Err(RecvTimeoutError::Disconnected) => {
                return Err(Error::invalid("the parser failed on this text"));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_parser_that_does_not_end_is_left_behind() {
        let (budget, (release, released)) = (Budget::default(), mpsc::channel::<()>());
        let client = budget.clone();
        let stuck = move || {
            client.cancel();
            Ok(released.recv())
        };
        let refusal = detached(1 << 20, &budget, stuck).unwrap_err();
        assert_eq!(refusal.kind(), ErrorKind::Cancelled);
        drop(release);
    }

    #[test]
    fn a_stack_that_the_system_refuses_is_an_error() {
        let refusal = spawn(usize::MAX / 4, || ()).unwrap_err();
        assert_eq!(refusal.kind(), ErrorKind::OutOfMemory);
    }
}
