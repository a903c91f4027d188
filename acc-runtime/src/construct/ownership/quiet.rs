//! Runs an inspector, whose panic only means that it has found nothing: the body may never evaluate that index.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

thread_local! {
    static IS_INSPECTING: Cell<bool> = const { Cell::new(false) };
}

/// The result, unless `work` panics. The panic hook is not told of that.
pub(super) fn attempt<R>(work: impl FnOnce() -> R) -> Option<R> {
    static HOOK: Once = Once::new();
    // A program that aborts needs the message, and no hook can be set while a panic unwinds.
    if cfg!(panic = "unwind") && !std::thread::panicking() {
        HOOK.call_once(|| {
            let earlier = panic::take_hook();
            panic::set_hook(Box::new(move |info| {
                if !IS_INSPECTING.get() {
                    earlier(info);
                }
            }));
        });
    }
    let was = IS_INSPECTING.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(work));
    IS_INSPECTING.set(was);
    result.ok()
}
