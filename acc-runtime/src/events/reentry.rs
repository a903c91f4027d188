//! Whether this thread is in a callback, from which the program's code can call the runtime again.

use super::kind::EventKind;
use std::cell::Cell;

thread_local! {
    static HANDLING: Cell<Option<EventKind>> = const { Cell::new(None) };
}

/// The event whose callback this thread is in.
pub(crate) fn handling() -> Option<EventKind> {
    HANDLING.get()
}

pub(crate) fn set_handling(kind: Option<EventKind>) {
    HANDLING.set(kind);
}

pub(crate) fn is_handling_error() -> bool {
    HANDLING.get() == Some(EventKind::Error)
}

/// Stands before the lock of a device, which the thread that runs a callback may hold already.
#[inline]
pub(crate) fn refuse_directives() {
    if let Some(kind) = HANDLING.get().filter(|kind| kind.holds_device()) {
        panic!("a callback for {kind:?} used a directive or a data routine; note the event, and act on it afterwards");
    }
}
