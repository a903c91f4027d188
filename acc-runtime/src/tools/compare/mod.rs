//! `ACC_COMPARE`: runs each kernel serially on the host first, and reports where the device's results differ.
//!
//! Both runs work on the device's own memory, which is put back in between. So they start from the same values, and
//! no pointer has to be translated. A GPU's memory is then managed memory, which the host can use.

mod text;
mod tolerance;

use super::buffers::{self, Buffer};
use super::{first_time, table};
use crate::backend::{self, Execution};
use crate::base::environment::{switch, variable};
use crate::base::error::Result;
use crate::base::kernel_context::{self, KernelContext};
use crate::base::os::freeze::snapshot;
use crate::base::{DeviceType, warn};
use crate::construct::region::examine::Role;
use crate::construct::region::examine::Serial;
use crate::events::hooks;
use crate::memory::globals::directory;
use crate::state::Operation;
use acc_kernels::kernel::Site;
use acc_kernels::watch::{Guarantee, Intent, Signal, Watch};
use std::cell::RefCell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::OnceLock;
use tolerance::{Limits, Rounding, Values};

#[derive(Clone, Copy)]
struct Settings {
    limits: Option<Limits>,
    /// How many elements of a variable are shown.
    report: usize,
}

static SETTINGS: OnceLock<Settings> = OnceLock::new();

pub(super) fn start() -> Result<bool> {
    let valid = "0 or 1, or some of rel=FRACTION, abs=NUMBER and report=COUNT with commas between";
    let Some(settings) = variable("ACC_COMPARE", valid, parse)?.flatten() else { return Ok(false) };
    SETTINGS.get_or_init(|| settings);
    hooks::require_host_access();
    Ok(true)
}

fn parse(text: &str) -> Option<Option<Settings>> {
    let mut settings = Settings { limits: None, report: 5 };
    if let Some(on) = switch(text) {
        return Some(on.then_some(settings));
    }
    for setting in text.split(',') {
        let (name, value) = setting.split_once('=')?;
        let limit = || value.trim().parse().ok().filter(|limit| (0.0..f64::INFINITY).contains(limit));
        match name.trim() {
            "rel" => settings.limits.get_or_insert_default().relative = limit().filter(|&limit| limit < 1.0)?,
            "abs" => settings.limits.get_or_insert_default().absolute = limit()?,
            "report" => settings.report = value.trim().parse().ok().filter(|&count| count > 0)?,
            _ => return None,
        }
    }
    Some(Some(settings))
}

pub(super) fn is_on() -> bool {
    SETTINGS.get().is_some()
}

/// What the serial run has given.
pub(super) struct SerialRun {
    site: &'static Site,
    device: DeviceType,
    /// The bytes of each buffer that the kernel may write, or `None` after a panic.
    results: Option<Vec<Vec<u8>>>,
    atomics: Atomics,
    iterations: usize,
    /// The largest magnitude among the floats that the kernel has started from.
    largest: f64,
}

/// The atomic operations of the serial run.
#[derive(Default)]
struct Atomics {
    /// For each buffer, how many writes it has had, and whether one was a plain store.
    writes: Vec<(usize, bool)>,
    /// The kernel keeps values that they have read.
    are_captured: bool,
}

thread_local! {
    /// With the buffers of the serial run, which outlive it.
    static ATOMICS: RefCell<Option<(*const [Buffer], Atomics)>> = const { RefCell::new(None) };
}

fn count_atomics(signal: Signal<'_>) {
    ATOMICS.with_borrow_mut(|run| match (signal, run) {
        (Signal::Unordered, Some((_, atomics))) => atomics.are_captured = true,
        (
            Signal::Use { note, intent: intent @ (Intent::Store | Intent::Update), address, .. },
            Some((buffers, atomics)),
        ) if matches!(note.guarantee, Guarantee::Atomic | Guarantee::AlwaysAtomic) => {
            // SAFETY: they are taken out again while they are borrowed.
            if let Some(at) = buffers::find(unsafe { &**buffers }, address) {
                let (count, stored) = atomics.writes[at];
                atomics.writes[at] = (count + 1, stored || intent == Intent::Store);
            }
        }
        _ => {}
    });
}

fn is_written(buffer: &Buffer) -> bool {
    matches!(buffer.role, Role::Written | Role::Reduced(..))
}

/// # Safety
/// The host can read the buffer.
unsafe fn contents(buffer: &Buffer) -> Vec<u8> {
    // SAFETY: the caller's promise.
    unsafe { snapshot(buffer.start, buffer.host.bytes()) }
}

impl SerialRun {
    /// Runs the kernel serially, and leaves the memory as it was.
    ///
    /// # Safety
    /// These are the kernel's buffers, and `operation` is on its region's queue.
    pub unsafe fn run(
        buffers: &[Buffer],
        operation: Option<&Operation>,
        site: &'static Site,
        serial: &Serial<'_>,
    ) -> Result<Option<Self>> {
        let device = operation.map_or(DeviceType::Host, |operation| operation.context.device_type);
        if !is_on() || !buffers.iter().any(is_written) {
            return Ok(None);
        }
        let is_on_gpu = backend::execution(device) == Some(Execution::Gpu);
        if let Some(Buffer { variable, .. }) = buffers.iter().find(|it| it.foreign && is_on_gpu) {
            if first_time("foreign", variable, site) {
                let Site { construct, file, line, .. } = site;
                warn(format_args!(
                    "note: {construct} at {file}:{line} is not compared: `{variable}` is in memory that other code has \
                     allocated on the GPU, which the host cannot use"
                ));
            }
            return Ok(None);
        }
        // SAFETY: the caller's promise. Where there is a device, it is locked and idle.
        let run = |globals| Some(unsafe { Self::in_place(buffers, site, serial, device, globals) });
        let Some(operation) = operation else { return Ok(run(0)) };
        operation.run(|work| {
            directory::refresh(work, &mut Vec::new())?;
            let back_end = work.device();
            work.state.queues.drain(back_end);
            Ok(run(work.state.directory.as_ref().map_or(0, |directory| directory.block.address)))
        })
    }

    /// # Safety
    /// The host can use the kernel's memory, and nothing else does meanwhile.
    unsafe fn in_place(
        buffers: &[Buffer],
        site: &'static Site,
        serial: &Serial<'_>,
        device: DeviceType,
        globals: usize,
    ) -> Self {
        // SAFETY: the caller's promise.
        let written = || buffers.iter().map(|it| if is_written(it) { unsafe { contents(it) } } else { Vec::new() });
        let before: Vec<Vec<u8>> = written().collect();
        // The result of a reduction may be scratch memory that holds no value yet.
        let inputs = buffers.iter().filter(|buffer| !matches!(buffer.role, Role::Reduced(..)));
        // SAFETY: the caller's promise.
        let largest = inputs.map(|it| Values::of(it.host.kind).largest(&unsafe { contents(it) })).fold(0.0, f64::max);

        ATOMICS.set(Some((buffers, Atomics { writes: vec![(0, false); buffers.len()], are_captured: false })));
        // SAFETY: the caller's promise.
        let run = AssertUnwindSafe(|| unsafe { serial.run(Watch::new(count_atomics), false) });
        let outcome =
            kernel_context::enter(KernelContext { device: DeviceType::Host, globals }, || panic::catch_unwind(run));
        let atomics = ATOMICS.take().map(|(_, atomics)| atomics).unwrap_or_default();
        let results = outcome.is_ok().then(|| written().collect());
        for (buffer, bytes) in buffers.iter().zip(before) {
            // SAFETY: the bytes came from there, and are none unless the kernel may write the buffer.
            unsafe { buffer.start.copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) };
        }
        Self { site, device, results, atomics, iterations: serial.iterations, largest }
    }

    /// Reports the variables in which the device's results differ, once for each construct and variable.
    ///
    /// # Safety
    /// The kernel has run on these buffers, which the host can read.
    pub unsafe fn compare(&self, buffers: &[Buffer]) {
        let (Site { construct, file, line, .. }, device) = (self.site, self.device);
        let (Some(results), Some(settings)) = (&self.results, SETTINGS.get()) else {
            if first_time("panicked", "", self.site) {
                warn(format_args!(
                    "warning: {construct} at {file}:{line} panics when it runs serially, and not on {device}"
                ));
            }
            return;
        };
        let work = buffers.iter().map(|buffer| buffer.host.len).fold(self.iterations, usize::max);
        let follows_order =
            |at: usize| buffers[at].role == Role::Written && (self.atomics.are_captured || self.atomics.writes[at].1);
        let is_compared = |&at: &usize| is_written(&buffers[at]) && (settings.limits.is_some() || !follows_order(at));
        let mut order: Vec<usize> = (0..buffers.len()).filter(is_compared).collect();
        order.sort_by_cached_key(|&at| (buffers[at].variable, buffers[at].element(0).len(), buffers[at].element(0)));
        for own in order.chunk_by(|&a, &b| buffers[a].variable == buffers[b].variable) {
            let (variable, all) = (buffers[own[0]].variable, own.iter().map(|&at| buffers[at].host.len).sum::<usize>());
            let (mut count, mut rows) = (0, vec![["element".into(), device.to_string(), "serial".into()]]);
            for &at in own {
                let (buffer, serial, kind) = (&buffers[at], &results[at], buffers[at].host.kind);
                // SAFETY: the caller's promise.
                let (found, values) = (unsafe { contents(buffer) }, Values::of(kind));
                if found == *serial {
                    continue;
                }
                let is_sum = self.atomics.writes[at].0 > 0 || matches!(buffer.role, Role::Reduced(..));
                let terms = if is_sum { work.max(self.atomics.writes[at].0) } else { work / all };
                let rounding =
                    Rounding::new(settings.limits, terms, values.largest(serial), is_sum.then_some(self.largest));
                let pairs = (0..).zip(found.chunks(kind.size).zip(serial.chunks(kind.size)));
                // SAFETY: both runs have left valid elements of this kind.
                let differences =
                    pairs.filter_map(|(index, (a, b))| Some((index, unsafe { values.differ(a, b, &rounding) }?)));
                for (index, [inner, found, serial]) in differences {
                    count += 1;
                    if count <= settings.report {
                        rows.push([buffer.element(index * kind.size) + &inner, found, serial]);
                    }
                }
            }
            if count > 0 && first_time("differs", variable, self.site) {
                let atomics = self.atomics.writes.iter().any(|&(count, _)| count > 0);
                warn(format_args!(
                    "warning: after {construct} at {file}:{line}, `{variable}` differs from the serial result in {count} \
                     of {all} elements{}{}",
                    if atomics { "; the order of its atomic operations may be the cause" } else { "" },
                    table(&rows, &[0])
                ));
            }
        }
    }
}
