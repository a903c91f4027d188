//! Profiling and error callbacks (chapter 5).
//!
//! A callback runs on the thread that caused the event, and may register and unregister callbacks. During an
//! allocation, a transfer, a launch and a device's start or end the device is locked, so their callbacks must not use
//! directives or data routines. Others may, and no callback is called for the events of those. A panic in any callback
//! but an error callback aborts the process, because the runtime is then in the middle of a data action.

#[cfg(unix)]
mod abi;
mod event;
#[cfg(unix)]
pub(super) mod library;
mod list;
#[cfg(unix)]
mod registration;

pub use crate::events::EventKind;
pub use event::{Detail, Event};
pub use list::{set_enabled, set_kind_enabled, set_thread_enabled};

use list::{Routine, change};
use std::sync::Arc;

/// A registered callback. It stays registered when this is dropped.
pub struct Callback {
    routine: Routine,
    kinds: Vec<EventKind>,
}

/// Calls `callback` for each event of these kinds, on any thread.
///
/// Callbacks run in the order of their registration, and in the reverse order for the end of an event.
pub fn register(kinds: &[EventKind], callback: impl Fn(&Event<'_>) + Send + Sync + 'static) -> Callback {
    let routine = Routine::Rust(Arc::new(callback));
    change(|list| kinds.iter().for_each(|&kind| list.add(kind, &routine)));
    Callback { routine, kinds: kinds.to_vec() }
}

impl std::fmt::Debug for Callback {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Callback").field("kinds", &self.kinds).finish_non_exhaustive()
    }
}

impl Callback {
    /// Removes the callback. A call that another thread has begun may still be running.
    pub fn unregister(self) {
        change(|list| self.kinds.iter().for_each(|&kind| list.remove(kind, &self.routine)));
    }

    /// Turns the callback off or on. It keeps its place among the others.
    pub fn set_enabled(&self, enabled: bool) {
        change(|list| self.kinds.iter().for_each(|&kind| list.toggle(kind, &self.routine, enabled)));
    }
}
