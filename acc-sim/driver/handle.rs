//! Names for the objects of the driver.

use std::sync::atomic::{AtomicU64, Ordering};

/// What the program holds in place of a pointer. None is used twice, so a stale one is always refused.
pub type Handle = u64;

pub fn new_handle() -> Handle {
    static NEXT: AtomicU64 = AtomicU64::new(0x1000);
    NEXT.fetch_add(16, Ordering::Relaxed)
}
