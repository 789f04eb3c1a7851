//! Linux's allocator, asking for large pages under large arrays. The first touch of a small page
//! costs more than many passes over it.

use std::alloc::{GlobalAlloc, Layout, System};

const PAGE: usize = 1 << 21;

struct LargePages;

#[global_allocator]
static ALLOCATOR: LargePages = LargePages;

/// Advises on the whole large pages among the `size` bytes from `start`, and returns `start`.
fn advised(start: *mut u8, size: usize) -> *mut u8 {
    if size >= 2 * PAGE && !start.is_null() {
        let skip = start.addr().wrapping_neg() % PAGE;
        // SAFETY: the range lies within the allocation, and the advice changes none of its contents.
        unsafe { libc::madvise(start.add(skip).cast(), (size - skip) / PAGE * PAGE, libc::MADV_HUGEPAGE) };
    }
    start
}

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for LargePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, start: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        unsafe { System.realloc(start, layout, size) }
    }

    unsafe fn dealloc(&self, start: *mut u8, layout: Layout) {
        unsafe { System.dealloc(start, layout) }
    }
}
