//! `ACC_CHECK`: runs the kernels of `discrete` under a watch, and finds races and data that is out of step.

mod race;
mod session;
mod shadow;

pub(super) use session::run;

use super::first_time;
use crate::backend::{self, Execution};
use crate::base::os::freeze::snapshot;
use crate::base::{Address, DeviceType, kernel_context, warn};
use crate::data::{Name, Span};
use crate::events::EventContext;
use crate::events::hooks::{self, MemoryHooks, StaticRead};
use crate::memory::{Owner, globals};
use crate::state::registry;
use std::sync::atomic::{AtomicBool, Ordering};

static ON: AtomicBool = AtomicBool::new(false);

pub(super) fn start() {
    ON.store(true, Ordering::Relaxed);
    hooks::install(&Hooks);
}

pub(super) fn is_on(device: DeviceType) -> bool {
    ON.load(Ordering::Relaxed) && backend::execution(device) == Some(Execution::SeparateMemory)
}

struct Hooks;

impl MemoryHooks for Hooks {
    fn created(&self, context: &EventContext, host: Span, device: Address) -> bool {
        is_on(context.device_type) && shadow::created(context, host, device)
    }

    fn deleted(&self, context: &EventContext, device: Address) {
        if is_on(context.device_type) {
            shadow::deleted(device);
        }
    }

    fn uploaded(&self, context: &EventContext, from: Span, to: Address) {
        if is_on(context.device_type) {
            shadow::uploaded(context, from, to);
        }
    }

    fn downloading(&self, context: &EventContext, name: Name, from: Address, to: Span) {
        if is_on(context.device_type) {
            shadow::downloading(context, name, from, to);
        }
    }

    unsafe fn read_static(&self, StaticRead { key, device, host, len, place }: StaticRead) {
        if is_on(kernel_context::current().device)
            // SAFETY: the caller's promise.
            && unsafe { snapshot(device, len) != snapshot(host, len) }
            && let Some((name, site)) = globals::declaration(key)
            && first_time("stale", name, site)
        {
            warn(format_args!(
                "warning: the kernel reads `{name}` at {}:{}, but the host has changed it; \
                 put `acc::update!(device({name}))` after the change",
                place.file(),
                place.line()
            ));
        }
    }
}

/// Warns of what `enter_data!` and its kin have left on a device at the end of the program.
pub(super) fn report_leftovers() {
    // A device that is locked is in use by a thread that the exit has cut short.
    for state in
        registry::known().filter(|device| is_on(device.backend.device_type())).filter_map(|device| device.try_lock())
    {
        let mappings = state.table.keys().into_iter().map(|key| &state.table[key]);
        let mut left: Vec<(String, String, usize)> = mappings
            .filter(|it| it.owner == Some(Owner::Mapped) || it.owner.is_none() && it.dynamic > 0)
            .map(|it| (format!("{} at {}", it.origin.site().construct, it.origin), it.name.to_string(), it.host.len()))
            .collect();
        left.sort();
        for buffers in left.chunk_by(|a, b| (&a.0, &a.1) == (&b.0, &b.1)) {
            let ((origin, name, _), bytes) = (&buffers[0], buffers.iter().map(|it| it.2).sum::<usize>());
            warn(format_args!(
                "warning: {name} is still present at exit, {bytes} bytes from {origin}; \
                 end the mapping with `acc::exit_data!`, or keep the data in an `acc::Present`"
            ));
        }
    }
}
