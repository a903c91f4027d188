//! The type and number of the device that this thread has chosen. Only `state::icv` chooses.

use super::device::DeviceType;
use super::kernel_context;
use std::cell::Cell;

thread_local! {
    static IDENTITY: Cell<(DeviceType, usize)> = const { Cell::new((DeviceType::None, 0)) };
}

/// The type is `None` until the thread's first directive or routine has chosen.
#[inline]
pub(crate) fn identity() -> (DeviceType, usize) {
    IDENTITY.get()
}

pub(crate) fn set(identity: (DeviceType, usize)) {
    IDENTITY.set(identity);
}

/// Whether directives have nothing to move: the thread has chosen the host, or is in a kernel.
#[inline]
pub(crate) fn shares_memory() -> bool {
    identity().0 == DeviceType::Host || kernel_context::is_entered()
}
