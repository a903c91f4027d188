//! What a kernel on the host leaves on its thread for the routines that it calls.

use acc_kernels::gpu;
use acc_kernels::schedule::Gang;
use acc_kernels::watch::Watch;
use std::cell::Cell;
use std::thread::LocalKey;

thread_local! {
    static GANG: Cell<Option<Gang>> = const { Cell::new(None) };
    static WATCH: Cell<Watch> = const { Cell::new(Watch::NONE) };
}

/// The gang that calls a routine. Called from the host, a routine has all the work to itself.
#[inline(always)]
pub fn current_gang() -> Gang {
    if gpu::active() { Gang::ONLY } else { GANG.get().unwrap_or(Gang::ONLY) }
}

/// The watch on the kernel that calls a routine.
#[inline(always)]
pub fn current_watch() -> Watch {
    if gpu::active() { Watch::NONE } else { WATCH.get() }
}

pub(crate) fn is_in_kernel() -> bool {
    GANG.get().is_some()
}

/// Makes the thread run as this gang until the result is dropped.
pub(super) fn enter_gang(gang: Gang) -> impl Sized {
    Restore(&GANG, GANG.replace(Some(gang)))
}

/// Puts the routines on this thread under a watch until the result is dropped.
pub(super) fn enter_watch(watch: Watch) -> impl Sized {
    Restore(&WATCH, WATCH.replace(watch))
}

struct Restore<T: Copy + 'static>(&'static LocalKey<Cell<T>>, T);

impl<T: Copy> Drop for Restore<T> {
    fn drop(&mut self) {
        self.0.set(self.1);
    }
}
