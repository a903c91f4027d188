//! When a kernel or a transfer has run.

use crate::events::{Bytes, EventContext};
use std::sync::LazyLock;
use std::time::Instant;

#[derive(Clone, Copy)]
pub(super) enum Activity {
    Kernel,
    Upload(Bytes),
    Download(Bytes),
}

/// Work that has run. Times are in seconds, on the scale of [`now`].
pub(super) struct Interval {
    pub context: EventContext,
    pub thread: usize,
    pub activity: Activity,
    pub start: f64,
    pub seconds: f64,
}

pub(super) fn now() -> f64 {
    static ORIGIN: LazyLock<Instant> = LazyLock::new(Instant::now);
    ORIGIN.elapsed().as_secs_f64()
}
