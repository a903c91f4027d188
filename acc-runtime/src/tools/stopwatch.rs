//! Measures when kernels and transfers run: by the host's clock on a CPU device, and by the GPU's own on a GPU.
//!
//! A GPU's stamps are read once it has passed them, so that measuring adds no wait and queues still overlap.

use super::interval::{Activity, Interval, now};
use super::{time, trace};
use crate::backend::{Device, StreamEvent};
use crate::base::error::Result;
use crate::base::{lock, warn};
use crate::events::{Edge, EventContext, RuntimeEvent, Started, thread};
use crate::state::registry;
use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, VecDeque};
use std::sync::{Mutex, Once};

/// The driver gives differences as `f32`, so the stamp that they are taken from must not be older than this.
const FRESH_SECONDS: f64 = 1.0;

/// The work of one GPU that has been stamped and not yet read.
struct Clock {
    device: &'static dyn Device,
    /// A stamp whose time on the host's clock is known.
    base: (StreamEvent, f64),
    pending: VecDeque<(Interval, [StreamEvent; 2])>,
}

static CLOCKS: Mutex<BTreeMap<(u8, usize), Clock>> = Mutex::new(BTreeMap::new());

fn clock_key(context: &EventContext) -> (u8, usize) {
    (context.device_type as u8, context.device_number)
}

thread_local! {
    static BEGUN: Started<(f64, Option<StreamEvent>)> = const { Started::new() };
}

pub(super) fn on_event(context: &EventContext, event: RuntimeEvent<'_>) {
    let result = match event {
        RuntimeEvent::Launch(edge, _) => measure(context, event, edge, Activity::Kernel),
        RuntimeEvent::Upload(edge, bytes) => measure(context, event, edge, Activity::Upload(bytes)),
        RuntimeEvent::Download(edge, bytes) => measure(context, event, edge, Activity::Download(bytes)),
        RuntimeEvent::DeviceShutdown(Edge::Start) => {
            lock(&CLOCKS).remove(&clock_key(context)).map_or(Ok(()), Clock::stop)
        }
        RuntimeEvent::RuntimeShutdown => std::mem::take(&mut *lock(&CLOCKS)).into_values().try_for_each(Clock::stop),
        _ => Ok(()),
    };
    if let Err(error) = result {
        static WARNING: Once = Once::new();
        WARNING.call_once(|| warn(format_args!("warning: some of the GPU's times are missing: {error}")));
    }
}

fn measure(context: &EventContext, event: RuntimeEvent<'_>, edge: Edge, activity: Activity) -> Result<()> {
    if edge == Edge::Start {
        let stamp = stamp(context, event)?;
        Started::start(&BEGUN, event, (now(), stamp));
        return Ok(());
    }
    let Some((start, first)) = Started::end(&BEGUN, event) else { return Ok(()) };
    let interval = Interval { context: *context, thread: thread(), activity, start, seconds: now() - start };
    let Some(stamps) = first.zip(stamp(context, event)?) else {
        hand_on(&interval);
        return Ok(());
    };
    lock(&CLOCKS).get_mut(&clock_key(context)).map_or(Ok(()), |clock| {
        clock.pending.push_back((interval, stamps.into()));
        clock.read(false)
    })
}

fn hand_on(interval: &Interval) {
    time::add(interval);
    trace::add(interval);
}

/// Marks the present end of the event's queue, if its device has a clock of its own.
fn stamp(context: &EventContext, event: RuntimeEvent<'_>) -> Result<Option<StreamEvent>> {
    let Some((accelerator, stream)) = registry::find(context.device_type, context.device_number).zip(context.stream)
    else {
        return Ok(None);
    };
    let device = &*accelerator.device;
    if let RuntimeEvent::Launch(Edge::Start, launch) = event {
        device.prepare(launch);
    }
    let mut clocks = lock(&CLOCKS);
    // SAFETY: the stream is the device's, and the directive that it serves is in progress.
    unsafe {
        if let Entry::Vacant(vacant) = clocks.entry(clock_key(context)) {
            let Some(base) = device.stamp(stream)? else { return Ok(None) };
            device.seconds_between(base, base)?;
            vacant.insert(Clock { device, base: (base, now()), pending: VecDeque::new() });
        }
        device.stamp(stream)
    }
}

impl Clock {
    /// Hands on the work that has run, or waits for all.
    fn read(&mut self, all: bool) -> Result<()> {
        // SAFETY: the device made and recorded every stamp, and each is destroyed after its last use.
        unsafe {
            while let Some(&(_, [_, end])) = self.pending.front()
                && (all || self.device.has_passed(end)?)
                && let Some((mut interval, [mut start, end])) = self.pending.pop_front()
            {
                interval.seconds = self.device.seconds_between(start, end)?;
                interval.start = self.base.1 + self.device.seconds_between(self.base.0, start)?;
                hand_on(&interval);
                if interval.start - self.base.1 > FRESH_SECONDS {
                    start = std::mem::replace(&mut self.base, (start, interval.start)).0;
                }
                self.device.destroy_event(start).and(self.device.destroy_event(end))?;
            }
        }
        Ok(())
    }

    fn stop(mut self) -> Result<()> {
        // SAFETY: nothing uses the stamp after the last reading.
        self.read(true).and_then(|()| unsafe { self.device.destroy_event(self.base.0) })
    }
}
