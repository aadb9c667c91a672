//! Counts what each thread allocates.
//!
//! spareval's sorts, joins and groups take their memory without asking, so the only true account
//! of it is the allocator's. The binary installs this one. Without it the count stays at zero.

use std::alloc::{GlobalAlloc, Layout};
use std::cell::Cell;

use mimalloc::MiMalloc;

thread_local! {
    static BALANCE: Cell<isize> = const { Cell::new(0) };
}

/// The bytes that this thread has allocated, less those it has freed.
pub(crate) fn thread_balance() -> isize {
    BALANCE.get()
}

#[inline]
fn count(allocated: usize, freed: usize) {
    BALANCE.set(
        BALANCE
            .get()
            .wrapping_add_unsigned(allocated)
            .wrapping_sub_unsigned(freed),
    );
}

/// mimalloc, whose huge pages suit the engine's scattered reads, with a count for each thread.
pub struct CountingAllocator;

// SAFETY: every call goes to `MiMalloc` unchanged. The counter is a constant-initialised thread local
// with no destructor, so using it neither allocates nor unwinds.
unsafe impl GlobalAlloc for CountingAllocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size(), 0);
        unsafe { MiMalloc.alloc(layout) }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count(layout.size(), 0);
        unsafe { MiMalloc.alloc_zeroed(layout) }
    }

    #[inline]
    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count(size, layout.size());
        unsafe { MiMalloc.realloc(pointer, layout, size) }
    }

    #[inline]
    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count(0, layout.size());
        unsafe { MiMalloc.dealloc(pointer, layout) }
    }
}
