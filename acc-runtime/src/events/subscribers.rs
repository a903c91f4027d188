//! Who listens to events.

use super::context::EventContext;
use super::event::{Edge, RuntimeEvent};
use super::origin::Origin;
use acc_kernels::kernel::Site;
use std::sync::atomic::{AtomicBool, AtomicU8, Ordering};
use std::sync::{PoisonError, RwLock};

/// It may be called with a device locked, so it must not use directives or data routines.
pub(crate) type Subscriber = fn(&EventContext, RuntimeEvent<'_>);

/// Which of the two below are there, as bits.
static LISTENERS: AtomicU8 = AtomicU8::new(0);
const ANY_LISTED: u8 = 1;
const ANY_OUTERMOST: u8 = 2;

static LISTED: RwLock<Vec<Subscriber>> = RwLock::new(Vec::new());
static OUTERMOST: RwLock<Option<Subscriber>> = RwLock::new(None);
static ENDED: AtomicBool = AtomicBool::new(false);

/// Sends every later event to `subscriber`.
pub(crate) fn subscribe(subscriber: Subscriber) {
    LISTED.write().unwrap_or_else(PoisonError::into_inner).push(subscriber);
    LISTENERS.fetch_or(ANY_LISTED, Ordering::Relaxed);
}

/// Sets the subscriber that gets a start before all others and anything else after them, so that they do not time it.
/// No lock of this module is held while it runs, so it may cause events itself.
pub(crate) fn set_outermost(subscriber: Option<Subscriber>) {
    let mut outermost = OUTERMOST.write().unwrap_or_else(PoisonError::into_inner);
    *outermost = subscriber;
    let change = |bits| if subscriber.is_some() { bits | ANY_OUTERMOST } else { bits & !ANY_OUTERMOST };
    LISTENERS.update(Ordering::Relaxed, Ordering::Relaxed, change);
}

#[inline]
pub(crate) fn observed() -> bool {
    LISTENERS.load(Ordering::Relaxed) != 0
}

/// The runtime shutdown event, after which there are no others.
pub(crate) fn end() {
    static NOWHERE: Site = Site { construct: "", file: "", line: 0, end_line: 0, function: "" };
    if !ENDED.swap(true, Ordering::Relaxed) {
        Origin::Directive(&NOWHERE).context().emit(|| RuntimeEvent::RuntimeShutdown);
    }
}

impl EventContext {
    #[inline]
    pub fn emit<'a>(&self, make: impl FnOnce() -> RuntimeEvent<'a>) {
        if observed() {
            self.deliver(make());
        }
    }

    fn deliver(&self, event: RuntimeEvent<'_>) {
        if ENDED.load(Ordering::Relaxed) && !matches!(event, RuntimeEvent::RuntimeShutdown) {
            return;
        }
        let outermost = *OUTERMOST.read().unwrap_or_else(PoisonError::into_inner);
        let (before, after) = if event.edge() == Some(Edge::Start) { (outermost, None) } else { (None, outermost) };
        let notify = |subscriber: &Subscriber| subscriber(self, event);
        before.iter().for_each(notify);
        LISTED.read().unwrap_or_else(PoisonError::into_inner).iter().for_each(notify);
        after.iter().for_each(notify);
    }

    /// Runs `work` between the start and the end of an event, which comes even if `work` panics.
    pub fn around<'a, R>(&self, at_edge: impl Fn(Edge) -> RuntimeEvent<'a>, work: impl FnOnce() -> R) -> R {
        struct Finally<F: Fn()>(F);
        impl<F: Fn()> Drop for Finally<F> {
            fn drop(&mut self) {
                self.0();
            }
        }
        self.emit(|| at_edge(Edge::Start));
        let _end = Finally(|| self.emit(|| at_edge(Edge::End)));
        work()
    }
}
