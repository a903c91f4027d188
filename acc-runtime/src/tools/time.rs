//! `ACC_TIME`: a table of calls, kernel times and transfers for each construct, printed at exit.

use super::interval::{Activity, Interval};
use super::table;
use crate::base::{DeviceType, lock, warn};
use crate::events::{Edge, EventContext, RuntimeEvent};
use std::collections::BTreeMap;
use std::sync::Mutex;

/// A compute construct that copies a variable in this many of its calls is pointed out.
const REPEATED: u64 = 3;
/// Up to this many bytes are a result that the host is meant to have, such as that of a reduction.
const SCALAR: usize = 16;

/// The file, line and name of a directive, and its device.
type RowKey = (&'static str, u32, &'static str, String);

#[derive(Default)]
struct Row {
    calls: u64,
    /// A kernel of a `kernels` construct has no calls but these.
    launches: u64,
    kernel: f64,
    /// Uploads, then downloads.
    bytes: [u64; 2],
    seconds: [f64; 2],
    copied: BTreeMap<&'static str, Copied>,
}

/// A variable that a compute construct moves itself.
#[derive(Default)]
struct Copied {
    calls: u64,
    last_call: u64,
    bytes: u64,
}

static ROWS: Mutex<BTreeMap<RowKey, Row>> = Mutex::new(BTreeMap::new());

fn row_key(context: &EventContext) -> RowKey {
    let site = context.origin.site();
    let device = match context.device_type {
        DeviceType::Host => "host".into(),
        kind => format!("{kind}:{}", context.device_number),
    };
    (site.file, site.line, site.construct, device)
}

pub(super) fn on_event(context: &EventContext, event: RuntimeEvent<'_>) {
    let (name, computes) = (context.origin.site().construct, context.origin.is_compute());
    let (calls, moved) = match event {
        RuntimeEvent::Compute(Edge::Start) | RuntimeEvent::Update(Edge::Start) => (1, None),
        RuntimeEvent::EnterData(Edge::Start) if !computes => (1, None),
        RuntimeEvent::ExitData(Edge::Start) if !computes && !matches!(name, "data" | "declare") => (1, None),
        // A `memcpy` routine has no event but its transfer.
        RuntimeEvent::Upload(Edge::Start, bytes) => (u64::from(name.contains("memcpy")), Some((0, bytes))),
        RuntimeEvent::Download(Edge::Start, bytes) => {
            (u64::from(name.contains("memcpy_from_device")), Some((1, bytes)))
        }
        RuntimeEvent::Launch(Edge::Start, _) => return lock(&ROWS).entry(row_key(context)).or_default().launches += 1,
        RuntimeEvent::RuntimeShutdown => return report(&std::mem::take(&mut *lock(&ROWS))),
        _ => return,
    };
    let mut rows = lock(&ROWS);
    let row = rows.entry(row_key(context)).or_default();
    row.calls += calls;
    let Some((direction, bytes)) = moved else { return };
    row.bytes[direction] += bytes.count as u64;
    if computes && !bytes.variable.is_empty() && bytes.count > SCALAR {
        let copied = row.copied.entry(bytes.variable).or_default();
        copied.calls += u64::from(std::mem::replace(&mut copied.last_call, row.calls) != row.calls);
        copied.bytes += bytes.count as u64;
    }
}

/// Without `ACC_TIME` there is no row to add to.
pub(super) fn add(interval: &Interval) {
    if let Some(row) = lock(&ROWS).get_mut(&row_key(&interval.context)) {
        *match interval.activity {
            Activity::Kernel => &mut row.kernel,
            Activity::Upload(_) => &mut row.seconds[0],
            Activity::Download(_) => &mut row.seconds[1],
        } += interval.seconds;
    }
}

fn report(rows: &BTreeMap<RowKey, Row>) {
    let heads = ["construct", "place", "device", "calls", "kernel ms", "upload bytes", "ms", "download bytes", "ms"];
    let milliseconds = |seconds: f64| format!("{:.3}", seconds * 1e3);
    let mut cells = vec![heads.map(String::from)];
    cells.extend(rows.iter().map(|((file, line, name, device), row)| {
        let ([up, down], [up_time, down_time]) = (row.bytes.map(|it| it.to_string()), row.seconds.map(milliseconds));
        let (place, calls, kernel) =
            (format!("{file}:{line}"), row.calls.max(row.launches).to_string(), milliseconds(row.kernel));
        [name.to_string(), place, device.clone(), calls, kernel, up, up_time, down, down_time]
    }));
    warn(format_args!("time per construct{}", table(&cells, &[0, 1, 2])));
    for ((file, line, name, _), row) in rows {
        for (variable, Copied { calls, bytes, .. }) in row.copied.iter().filter(|(_, it)| it.calls >= REPEATED) {
            warn(format_args!(
                "note: `{variable}` is copied again in each of {calls} calls of {name} at {file}:{line}, {bytes} bytes \
                 in all; a data region around the calls, `#[acc::data(..)]`, would keep it on the device"
            ));
        }
    }
}
