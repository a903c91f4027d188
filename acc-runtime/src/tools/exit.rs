//! Ends the tools' work when the process exits.

use super::check;
use crate::base::os::atexit;
use crate::events::{self, Edge, EventContext, RuntimeEvent};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

/// Arranges for the runtime shutdown event when this process exits, but not when a forked child does.
pub(super) fn announce() {
    PROCESS.get_or_init(|| {
        at_exit();
        std::process::id()
    });
}

static PROCESS: OnceLock<u32> = OnceLock::new();

fn at_exit() {
    static DONE: AtomicBool = AtomicBool::new(false);
    extern "C" fn shut_down() {
        if PROCESS.get() == Some(&std::process::id()) && !DONE.swap(true, Ordering::Relaxed) {
            check::report_leftovers();
            events::end();
        }
    }
    atexit(shut_down);
}

/// Exit handlers run last to first, and ours must come before those that a device's driver has added.
pub(super) fn on_event(_: &EventContext, event: RuntimeEvent<'_>) {
    if matches!(event, RuntimeEvent::DeviceInit(Edge::End)) {
        at_exit();
    }
}
