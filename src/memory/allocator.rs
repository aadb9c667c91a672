//! The global allocator of the command.

use std::alloc::{GlobalAlloc, Layout};

use mimalloc::MiMalloc;

/// mimalloc, whose huge pages suit the engine's scattered reads.
///
/// oxigraph frees the texts of RocksDB's errors as Rust strings, though C has allocated them.
/// mimalloc would crash on those, so they go back to C.
#[derive(Clone, Copy, Debug, Default)]
pub struct Allocator;

// SAFETY: Each block comes from mimalloc and goes back to it, or else comes from C and goes back there.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        unsafe { MiMalloc.alloc(layout) }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        unsafe { MiMalloc.alloc_zeroed(layout) }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        unsafe { MiMalloc.realloc(block, layout, size) }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        #[cfg(feature = "rocksdb")]
        if layout.align() == 1 && !unsafe { libmimalloc_sys::mi_is_in_heap_region(block.cast()) } {
            return unsafe { libc::free(block.cast()) };
        }
        unsafe { MiMalloc.dealloc(block, layout) }
    }
}
