//! Mapped pages that can no longer be read, since their file was truncated or its disk has failed.
//!
//! Reading such a page raises SIGBUS, which would end the process. The `kronpath` command installs a
//! handler that maps zeros there instead. Every request checks for a lost page before it ends, so none
//! succeeds on those zeros.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::error::{Error, ErrorKind, Result};

static IS_ANY_LOST: AtomicBool = AtomicBool::new(false);

/// Fails once a page of any mapped file has been lost.
pub(super) fn check() -> Result<()> {
    if !IS_ANY_LOST.load(Relaxed) {
        return Ok(());
    }
    let message = "the index file was cut short while in use, or its disk has failed: \
                   start kronpath again, and replace such a file only by renaming another";
    Err(Error::new(ErrorKind::Io, message))
}

/// Installs the SIGBUS handler. Signals are the program's to handle, so the library never calls this.
#[cfg(unix)]
pub(crate) fn survive_lost_pages() {
    use libc::{
        MAP_ANONYMOUS, MAP_FAILED, MAP_FIXED, MAP_PRIVATE, PROT_READ, SIGBUS, c_int, c_void,
    };

    extern "C" fn put_zeros(_: c_int, signal: *mut libc::siginfo_t, _: *mut c_void) {
        IS_ANY_LOST.store(true, Relaxed);
        // SAFETY: These are bare system calls. The page that they replace could not be read anyway.
        unsafe {
            let size = libc::sysconf(libc::_SC_PAGESIZE) as usize;
            let page = (*signal)
                .si_addr()
                .map_addr(|address| address / size * size);
            let flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED;
            if (*signal).si_code != libc::BUS_ADRERR
                || libc::mmap(page, size, PROT_READ, flags, -1, 0) == MAP_FAILED
            {
                libc::signal(SIGBUS, libc::SIG_DFL);
                libc::raise(SIGBUS);
            }
        }
    }

    // SAFETY: Zeros are a valid `sigaction`, and the handler has the signature that SA_SIGINFO asks for.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = put_zeros as *const () as usize;
        action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
        libc::sigaction(SIGBUS, &action, std::ptr::null_mut());
    }
}
