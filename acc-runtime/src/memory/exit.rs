//! Work that is still queued when the process exits. A driver would drop it, with what it prints and its failures.

use super::Accelerator;
use crate::base::os::atexit;
use crate::base::warn;
use std::panic;
use std::sync::{Mutex, PoisonError};

/// Call it when a device has first been connected: exit handlers run last to first, and this one needs the driver.
pub(super) fn finish_queues_at_exit(accelerator: &'static Accelerator) {
    /// One for each handler that is still to run.
    static PENDING: Mutex<Vec<&Accelerator>> = Mutex::new(Vec::new());
    extern "C" fn finish_last() {
        // A forked child may have inherited the lock.
        let Some(accelerator) = PENDING.try_lock().ok().and_then(|mut pending| pending.pop()) else { return };
        // Printing panics when a pipe is closed.
        let _ = panic::catch_unwind(panic::AssertUnwindSafe(|| finish(accelerator)));
    }
    PENDING.lock().unwrap_or_else(PoisonError::into_inner).push(accelerator);
    atexit(finish_last);
}

fn finish(accelerator: &Accelerator) {
    // The thread that exits may hold the lock itself, in a callback.
    let (Ok(()), Ok(mut state)) = (accelerator.device.check_process(), accelerator.state.try_lock()) else { return };
    state.queues.drain(&*accelerator.device);
    for failure in state.queues.all.iter_mut().filter_map(|queue| queue.failure.take()) {
        warn(format_args!("warning: queued work that nothing waited for has failed: {failure}"));
    }
}
