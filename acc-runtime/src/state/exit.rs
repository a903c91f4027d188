//! Work that is still queued when the process exits. A driver would drop it, with what it prints and its failures.

use crate::base::os::atexit;
use crate::base::warn;
use crate::memory::Accelerator;
use crate::state::registry;
use std::panic;
use std::sync::Once;

/// Call it once a driver has started: exit handlers run last to first, and this one needs the driver.
pub(crate) fn finish_queues_at_exit() {
    extern "C" fn finish_all() {
        // Printing panics when a pipe is closed.
        let _ = panic::catch_unwind(|| registry::known().for_each(finish));
    }
    static REGISTERED: Once = Once::new();
    REGISTERED.call_once(|| _ = atexit(finish_all));
}

fn finish(accelerator: &Accelerator) {
    // The thread that exits may hold the lock itself, in a callback.
    let (Ok(()), Ok(mut state)) = (accelerator.device.check_process(), accelerator.state.try_lock()) else { return };
    state.queues.drain(&*accelerator.device);
    for failure in state.queues.all.iter_mut().filter_map(|queue| queue.failure.take()) {
        warn(format_args!("warning: queued work that nothing waited for has failed: {failure}"));
    }
}
