//! What a host thread knows while it runs part of a kernel.

use super::device::{Address, DeviceType};
use std::cell::Cell;

#[derive(Clone, Copy)]
pub(crate) struct KernelContext {
    pub device: DeviceType,
    /// The device's list of declared statics, or 0.
    pub globals: Address,
}

thread_local! {
    static CONTEXT: Cell<Option<KernelContext>> = const { Cell::new(None) };
}

/// Code outside any kernel counts as the host device's.
#[inline]
pub(crate) fn current() -> KernelContext {
    CONTEXT.get().unwrap_or(KernelContext { device: DeviceType::Host, globals: 0 })
}

#[inline]
pub(super) fn is_entered() -> bool {
    CONTEXT.get().is_some()
}

/// Runs a part of a kernel.
pub(crate) fn enter<R>(context: KernelContext, work: impl FnOnce() -> R) -> R {
    struct Restore(Option<KernelContext>);
    impl Drop for Restore {
        fn drop(&mut self) {
            CONTEXT.set(self.0);
        }
    }
    let _restore = Restore(CONTEXT.replace(Some(context)));
    work()
}
