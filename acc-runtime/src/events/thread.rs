//! What tools keep for each host thread.

use super::event::RuntimeEvent;
use super::kind::EventKind;
use std::cell::{Cell, RefCell};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread::LocalKey;

/// What a thread carries from the starts of its events to their ends.
pub(crate) struct Started<T>(RefCell<Vec<(EventKind, T)>>);

impl<T> Started<T> {
    pub const fn new() -> Self {
        Self(RefCell::new(Vec::new()))
    }

    /// A thread that is ending keeps nothing.
    pub fn start(key: &'static LocalKey<Self>, event: RuntimeEvent<'_>, value: T) {
        let _ = key.try_with(|started| started.0.borrow_mut().push((EventKind::of(event), value)));
    }

    pub fn end(key: &'static LocalKey<Self>, event: RuntimeEvent<'_>) -> Option<T> {
        // The standard numbers each end right after its start.
        let is_start = |(kind, _): &(EventKind, T)| *kind as u32 + 1 == EventKind::of(event) as u32;
        let take = |started: &mut Vec<_>| started.iter().rposition(is_start).map(|at| started.remove(at).1);
        key.try_with(|started| take(&mut started.0.borrow_mut())).ok()?
    }
}

/// Numbers the host threads from 0, as they ask.
pub(crate) fn thread() -> usize {
    static THREADS: AtomicUsize = AtomicUsize::new(0);
    thread_local! {
        static NUMBER: Cell<Option<usize>> = const { Cell::new(None) };
    }
    let number = NUMBER.get().unwrap_or_else(|| THREADS.fetch_add(1, Ordering::Relaxed));
    NUMBER.set(Some(number));
    number
}
