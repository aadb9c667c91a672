//! What the operating system and the allocator know of memory.

use std::ffi::c_long;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use libmimalloc_sys::mi_option_t;
use sysinfo::{Process, ProcessRefreshKind, ProcessesToUpdate, System};

use crate::error::{Error, ErrorKind, Result};

// Options of mimalloc that its bindings have no name for: how long freed memory is kept for reuse,
// and how much address space is taken at a time.
const PURGE_DELAY_MS: mi_option_t = 15;
const ARENA_RESERVE_KB: mi_option_t = 23;

static IS_LOADING_FRUGALLY: AtomicBool = AtomicBool::new(false);

/// The memory limit that suits this machine or container: three quarters of its memory. If the
/// address space is limited, it is at most a third of that, which leaves room for stacks and for
/// the allocator's waste.
pub fn default_limit() -> Option<usize> {
    let machine = System::new().ok().map(|mut system| {
        system.refresh_memory();
        system.total_memory()
    });
    let cgroup = this_process(|process| process.cgroup_limits()).flatten();
    let sizes = [machine, cgroup.map(|it| it.total_memory)];
    let memory = sizes.into_iter().flatten().filter(|&bytes| bytes > 0).min();
    let limits = [
        memory.map(|bytes| saturated(bytes) / 4 * 3),
        address_space().map(|bytes| bytes / 3),
    ];
    limits.into_iter().flatten().min()
}

/// The bytes of this process that are in memory, or 0 where the system does not tell.
pub(crate) fn resident() -> usize {
    this_process(Process::memory).map_or(0, saturated)
}

/// The part of [`resident`] that no file backs. The system takes the pages of files back as it needs them.
pub(super) fn anonymous() -> usize {
    let on_linux = || {
        let status = std::fs::read_to_string("/proc/self/status").ok()?;
        let (_, line) = status.split_once("RssAnon:")?;
        let kilobytes: usize = line.split_whitespace().next()?.parse().ok()?;
        Some(kilobytes << 10)
    };
    on_linux().unwrap_or_else(resident)
}

/// The lower of `ulimit -v` and `ulimit -d`, if either is set.
pub(crate) fn address_space() -> Option<usize> {
    static LIMIT: LazyLock<Option<u64>> = LazyLock::new(|| {
        #[cfg(unix)]
        {
            use rustix::process::{Resource, getrlimit};
            let limits = [Resource::As, Resource::Data].map(|kind| getrlimit(kind).current);
            limits.into_iter().flatten().min()
        }
        #[cfg(not(unix))]
        None
    });
    LIMIT.map(saturated)
}

/// If the address space is limited, keeps the allocators from reserving much of it in advance. Call
/// it before any thread starts.
pub(crate) fn spare_address_space() {
    if address_space().is_none() {
        return;
    }
    replace_option(ARENA_RESERVE_KB, 32 << 10);
    // SAFETY: `mallopt` only sets a number. Without this setting, the C library reserves 64 MB for
    // each thread.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1)
    };
}

/// How many more bytes the process may map.
pub(crate) fn free_address_space() -> usize {
    let mapped = || this_process(Process::virtual_memory).map_or(0, saturated);
    address_space().map_or(usize::MAX, |limit| limit.saturating_sub(mapped()))
}

/// Fails unless the allocator could hand out `bytes`. The memory is not touched.
pub(crate) fn probe(bytes: usize) -> Result<()> {
    // Asking the allocator first would make it take address space that it never gives back.
    if bytes <= free_address_space() {
        return Ok(());
    }
    let mut block = Vec::<u8>::new();
    let outcome = block.try_reserve_exact(bytes);
    std::hint::black_box(&block);
    outcome.map_err(|_| {
        let message = "the system refuses more memory (see `ulimit -v`)";
        Error::new(ErrorKind::OutOfMemory, message)
    })
}

/// Hands back to the system all the memory that is free. An idle allocator would keep it for ever.
pub(crate) fn release_freed_memory() {
    // The allocator caches freed memory for each thread, so every thread of rayon's has to release
    // its own.
    rayon::spawn_broadcast(|_| collect());
    collect();
}

/// Switches off transparent huge pages. They are quicker, but a few bytes in use keep two megabytes
/// resident.
pub(super) fn give_up_huge_pages() {
    #[cfg(target_os = "linux")]
    let _ = rustix::thread::disable_transparent_huge_pages(true);
}

/// Runs `load` so that the process is left with as little resident memory as possible. Huge pages
/// stay off afterwards.
pub(crate) fn frugally<T>(load: impl FnOnce() -> T) -> T {
    give_up_huge_pages();
    IS_LOADING_FRUGALLY.store(true, Relaxed);
    keep_freed_memory(false);
    let loaded = load();
    IS_LOADING_FRUGALLY.store(false, Relaxed);
    keep_freed_memory(true);
    loaded
}

/// Sets whether the allocator keeps freed memory for a moment, which makes its reuse quicker. It
/// keeps none during a frugal load.
pub(super) fn keep_freed_memory(keeps: bool) {
    static USUAL_DELAY: LazyLock<c_long> = LazyLock::new(|| replace_option(PURGE_DELAY_MS, 0));
    let keeps = keeps && !IS_LOADING_FRUGALLY.load(Relaxed);
    replace_option(PURGE_DELAY_MS, *USUAL_DELAY * c_long::from(keeps));
}

fn replace_option(option: mi_option_t, value: c_long) -> c_long {
    // SAFETY: an option is a plain number, which the allocator reads each time that it needs it.
    unsafe {
        let before = libmimalloc_sys::mi_option_get(option);
        libmimalloc_sys::mi_option_set(option, value);
        before
    }
}

fn collect() {
    // SAFETY: any thread may call this at any time, and it touches only free memory.
    unsafe { libmimalloc_sys::mi_collect(true) }
}

fn this_process<T>(read: impl FnOnce(&Process) -> T) -> Option<T> {
    let (mut system, id) = (System::new().ok()?, sysinfo::get_current_pid().ok()?);
    let wanted = ProcessRefreshKind::nothing().without_tasks().with_memory();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[id]), false, wanted);
    system.process(id).map(read)
}

fn saturated(bytes: u64) -> usize {
    bytes.try_into().unwrap_or(usize::MAX)
}
