//! `ACC_NOTIFY`: a line for each launch, transfer, region, wait and allocation.

use crate::base::environment::variable;
use crate::base::error::Result;
use crate::base::warn;
use crate::events::{Edge, EventContext, RuntimeEvent};
use std::sync::atomic::{AtomicU8, Ordering};

const LAUNCHES: u8 = 1;
const TRANSFERS: u8 = 2;
const REGIONS: u8 = 4;
const WAITS: u8 = 8;
const ALLOCATIONS: u8 = 16;

static WANTED: AtomicU8 = AtomicU8::new(0);

pub(super) fn start() -> Result<bool> {
    let valid = "a sum of 1 (launches), 2 (transfers), 4 (regions), 8 (waits) and 16 (allocations)";
    let bits = variable("ACC_NOTIFY", valid, |text| text.parse().ok().filter(|&bits| bits < 2 * ALLOCATIONS))?;
    WANTED.store(bits.unwrap_or(0), Ordering::Relaxed);
    Ok(bits.is_some_and(|bits| bits != 0))
}

pub(super) fn on_event(context: &EventContext, event: RuntimeEvent<'_>) {
    let (bit, action) = match event {
        RuntimeEvent::Launch(Edge::Start, _) => (LAUNCHES, "launch"),
        RuntimeEvent::Upload(Edge::Start, _) => (TRANSFERS, "upload"),
        RuntimeEvent::Download(Edge::Start, _) => (TRANSFERS, "download"),
        RuntimeEvent::Compute(Edge::Start) => (REGIONS, "enter region"),
        RuntimeEvent::Compute(Edge::End) => (REGIONS, "leave region"),
        RuntimeEvent::EnterData(Edge::Start) if !context.origin.is_compute() => (REGIONS, "enter region"),
        RuntimeEvent::ExitData(Edge::End) if !context.origin.is_compute() => (REGIONS, "leave region"),
        RuntimeEvent::Wait(Edge::Start, _) => (WAITS, "wait"),
        RuntimeEvent::Create(_) => (ALLOCATIONS, "create"),
        RuntimeEvent::Delete(_) => (ALLOCATIONS, "delete"),
        RuntimeEvent::Alloc(_) => (ALLOCATIONS, "alloc"),
        RuntimeEvent::Free(_) => (ALLOCATIONS, "free"),
        _ => return,
    };
    if WANTED.load(Ordering::Relaxed) & bit == 0 {
        return;
    }
    let subject = match (event, event.bytes()) {
        (_, Some(bytes)) if bytes.variable.is_empty() => format!(" {} bytes", bytes.count),
        (_, Some(bytes)) => format!(" `{}` {} bytes", bytes.variable, bytes.count),
        (RuntimeEvent::Launch(_, launch), _) => {
            let gangs = match launch.gangs {
                [x, 1, 1] => x.to_string(),
                [x, y, z] => format!("{x}x{y}x{z}"),
            };
            let how = if launch.ownership.is_empty() { String::new() } else { format!(" ({})", launch.ownership) };
            format!(" gangs={gangs} workers={} vector={}{how}", launch.workers, launch.lanes)
        }
        (RuntimeEvent::Wait(_, true), _) => " (implicit)".into(),
        _ => String::new(),
    };
    let EventContext { origin, device_type, device_number, queue, .. } = context;
    let (construct, queue) = (origin.site().construct, queue.map_or("sync".into(), |queue| queue.to_string()));
    warn(format_args!(
        "{action}{subject} in {construct} at {origin} device={device_type}:{device_number} queue={queue}"
    ));
}
