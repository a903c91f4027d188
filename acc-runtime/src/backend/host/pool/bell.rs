//! Where one thread sleeps. Ringing costs a load unless it really does.

use std::sync::PoisonError;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use super::sync::{AtomicBool, Condvar, Mutex, fence};

#[derive(Default)]
#[repr(align(128))]
pub struct Bell {
    asleep: AtomicBool,
    lock: Mutex<()>,
    rung: Condvar,
}

impl Bell {
    /// Sleeps until the bell is rung, unless `ready` already holds.
    pub fn sleep_unless(&self, ready: impl Fn() -> bool) {
        let mut guard = self.lock.lock().unwrap_or_else(PoisonError::into_inner);
        self.asleep.store(true, Relaxed);
        // With the fence in `ring`: either this thread sees the news, or the ringer sees it asleep.
        fence(SeqCst);
        if ready() {
            self.asleep.store(false, Relaxed);
        }
        while self.asleep.load(Relaxed) {
            guard = self.rung.wait(guard).unwrap_or_else(PoisonError::into_inner);
        }
    }

    /// Wakes the sleepers to see what this thread has stored.
    #[inline]
    pub fn ring<'a>(bells: impl IntoIterator<Item = &'a Self>) {
        fence(SeqCst);
        bells.into_iter().filter(|bell| bell.asleep.load(Relaxed)).for_each(Self::wake);
    }

    #[cold]
    fn wake(&self) {
        let guard = self.lock.lock();
        self.asleep.store(false, Relaxed);
        drop(guard);
        self.rung.notify_one();
    }
}
