//! The primitives under the pool. `tests/pool_loom.rs` builds the same pool on loom's instead.

use std::hint::spin_loop;
pub use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU16, fence};
pub use std::sync::{Condvar, Mutex};
use std::time::{Duration, Instant};

/// An `UnsafeCell` whose accesses have a beginning and an end, as loom's do.
#[derive(Default)]
pub struct UnsafeCell<T>(std::cell::UnsafeCell<T>);

impl<T> UnsafeCell<T> {
    pub fn with<R>(&self, read: impl FnOnce(*const T) -> R) -> R {
        read(self.0.get())
    }

    pub fn with_mut<R>(&self, write: impl FnOnce(*mut T) -> R) -> R {
        write(self.0.get())
    }
}

/// Polls for a microsecond or two, about what stealing a piece costs. Tells whether `ready` came true.
#[inline]
pub fn poll_briefly(mut ready: impl FnMut() -> bool) -> bool {
    for _ in 0..64 {
        if ready() {
            return true;
        }
        spin_loop();
    }
    false
}

/// Polls for `patience`, offering the core to other threads once `keep_core` has passed.
pub fn spin(keep_core: Duration, patience: Duration, mut ready: impl FnMut() -> bool) -> bool {
    let start = Instant::now();
    while !poll_briefly(&mut ready) {
        match start.elapsed() {
            waited if waited >= patience => return false,
            waited if waited >= keep_core => std::thread::yield_now(),
            _ => {}
        }
    }
    true
}
