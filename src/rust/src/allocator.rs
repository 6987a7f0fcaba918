//! An allocator that places blocks of memory where the processor works on them fastest.
//!
//! A block of middling size starts on a cache line, so that no vector load straddles two lines. A
//! large block is left to the system, which can shrink it in place, and Linux is advised to back it
//! with huge pages.

use std::alloc::{GlobalAlloc, Layout, System};
use std::ops::Range;

const LINE: usize = 64;
const SIZES: Range<usize> = 1 << 10..1 << 17;

const HUGE_PAGE: usize = 1 << 21;

struct Placed;

#[global_allocator]
static ALLOCATOR: Placed = Placed;

/// Advises Linux to use huge pages for the block. It otherwise maps a fresh block 4 kB at a time,
/// which takes longer than filling the block.
pub fn offer_huge_pages<T>(block: *mut T, bytes: usize) -> *mut T {
    let skipped = block.cast::<u8>().align_offset(HUGE_PAGE);
    let whole = bytes.saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    if whole > 0 && !block.is_null() {
        // SAFETY: this is advice on pages within the block, and changes nothing that they hold.
        #[cfg(target_os = "linux")]
        unsafe {
            libc::madvise(block.byte_add(skipped).cast(), whole, libc::MADV_HUGEPAGE);
        }
    }
    block
}

fn widened(layout: Layout) -> Layout {
    match layout.align_to(LINE) {
        Ok(aligned) if SIZES.contains(&layout.size()) => aligned,
        _ => layout,
    }
}

// SAFETY: the system sees each block with the one layout that `widened` gives for its size.
unsafe impl GlobalAlloc for Placed {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        offer_huge_pages(System.alloc(widened(layout)), layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        System.alloc_zeroed(widened(layout))
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        System.dealloc(block, widened(layout));
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        let wanted = Layout::from_size_align_unchecked(size, layout.align());
        if widened(wanted).align() == widened(layout).align() {
            return System.realloc(block, widened(layout), size);
        }
        let moved = self.alloc(wanted);
        if !moved.is_null() {
            moved.copy_from_nonoverlapping(block, size.min(layout.size()));
            self.dealloc(block, layout);
        }
        moved
    }
}
