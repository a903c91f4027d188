//! The internal control variables of section 2.3, one set for each host thread.

use super::registry::{self, Target};
use super::start::environment;
use crate::backend::{self, BACKENDS, Backend};
use crate::base::error::Result;
use crate::base::{DeviceType, current_device, kernel_context};
use std::cell::Cell;

/// The initial default queue, out of the way of the small numbers that programs use.
pub(super) const INITIAL_QUEUE: u64 = i32::MAX as u64;

thread_local! {
    static CURRENT: Cell<Option<Target>> = const { Cell::new(None) };
    /// The device that was last chosen of each back end, in the order of [`BACKENDS`].
    static PREFERRED: [Cell<Option<Target>>; BACKENDS.len()] = const { [const { Cell::new(None) }; _] };
    static DEFAULT_QUEUE: Cell<Option<u64>> = const { Cell::new(Some(INITIAL_QUEUE)) };
}

/// The device that directives work on. Within a kernel that is the memory that the kernel sees (section 2.6).
pub(crate) fn current() -> Result<Target> {
    if current_device::shares_memory() {
        return Ok(Target::Host);
    }
    if let Some(target) = CURRENT.get() {
        return Ok(target);
    }
    let target = preferred(registry::resolve(DeviceType::Default)?)?;
    select(target);
    Ok(target)
}

/// The back end that a type stands for on this thread.
pub(crate) fn backend(device_type: DeviceType) -> Result<&'static dyn Backend> {
    if device_type == DeviceType::Current { current().map(Target::backend) } else { registry::resolve(device_type) }
}

pub(crate) fn device(device_type: DeviceType, number: i128) -> Result<Target> {
    registry::device(backend(device_type)?, number)
}

/// The device of a back end that the thread last used, or else the default.
pub(crate) fn preferred(backend: &'static dyn Backend) -> Result<Target> {
    with_preferred(backend, Cell::get).map_or_else(|| default_device(backend), Ok)
}

/// `ACC_DEVICE_NUM` speaks of the type that the program starts with.
pub(crate) fn default_device(backend: &'static dyn Backend) -> Result<Target> {
    let number = environment()?.device_number;
    let applies = number > 0 && registry::resolve(DeviceType::Default)?.device_type() == backend.device_type();
    registry::device(backend, if applies { number as i128 } else { 0 })
}

/// Makes `target` the device of its type that this thread uses, without changing the current type.
pub(crate) fn prefer(target: Target) {
    if let Target::Accelerator(accelerator) = target {
        with_preferred(accelerator.backend, |preferred| preferred.set(Some(target)));
    }
}

fn with_preferred<R>(backend: &dyn Backend, access: impl FnOnce(&Cell<Option<Target>>) -> R) -> R {
    PREFERRED.with(|preferred| access(&preferred[backend::position(backend)]))
}

pub(crate) fn select(target: Target) {
    prefer(target);
    CURRENT.set(Some(target));
    current_device::set(target.identity());
}

pub(crate) fn default_queue() -> Option<u64> {
    DEFAULT_QUEUE.get()
}

pub(crate) fn set_default_queue(queue: Option<u64>) {
    DEFAULT_QUEUE.set(queue);
}

/// Whether the calling code runs on a device of this type.
#[inline(always)]
pub(crate) fn runs_on(device_type: DeviceType) -> bool {
    use DeviceType::{Current, Host, NotHost};
    if acc_kernels::gpu::active() {
        return matches!(device_type, backend::KERNEL_PASS_TARGET | NotHost | Current);
    }
    match (kernel_context::current().device, device_type) {
        (Host, Current) => current_device::shares_memory(),
        (running, NotHost | Current) => running != Host,
        (running, _) => running == device_type,
    }
}
