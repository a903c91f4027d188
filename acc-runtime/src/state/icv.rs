//! The internal control variables of section 2.3, one set for each host thread.

use crate::base::DeviceType;
use crate::base::environment::environment;
use crate::base::error::Result;
use crate::state::queue::INITIAL;
use crate::state::registry::{self, Target};
use std::cell::Cell;

/// What a thread knows while it runs part of a kernel of a CPU device.
#[derive(Clone, Copy)]
pub(crate) struct Kernel {
    pub device: DeviceType,
    /// The device's list of declared statics, or 0.
    pub globals: usize,
}

thread_local! {
    /// Whether directives have nothing to move: the device is the host, or this thread is in a kernel.
    static SHARED: Cell<bool> = const { Cell::new(false) };
    static CURRENT: Cell<Option<Target>> = const { Cell::new(None) };
    /// The device numbers chosen for `discrete` and `nvidia`.
    static NUMBERS: Cell<[Option<usize>; 2]> = const { Cell::new([None; 2]) };
    static DEFAULT_QUEUE: Cell<Option<u64>> = const { Cell::new(Some(INITIAL)) };
    static KERNEL: Cell<Option<Kernel>> = const { Cell::new(None) };
}

/// A quick test that may say no until the thread's first directive has chosen a device.
#[inline]
pub(crate) fn shares_memory() -> bool {
    SHARED.get()
}

/// The device that directives work on. Within a kernel that is the memory that the kernel sees (section 2.6).
pub(crate) fn current() -> Result<Target> {
    if shares_memory() {
        return Ok(Target::Host);
    }
    if let Some(target) = CURRENT.get() {
        return Ok(target);
    }
    let target = preferred(DeviceType::Default)?;
    select(target);
    Ok(target)
}

/// The current device, without choosing one.
pub(crate) fn selected() -> (DeviceType, usize) {
    CURRENT.get().map_or((DeviceType::None, 0), Target::identity)
}

/// The device of this type that the thread last used, or else the one that `ACC_DEVICE_NUM` names.
pub(crate) fn preferred(kind: DeviceType) -> Result<Target> {
    let kind = registry::concrete(kind)?;
    let number = match NUMBERS.get()[usize::from(kind == DeviceType::Nvidia)] {
        Some(number) if kind != DeviceType::Host => number,
        _ => default_number(kind)?,
    };
    registry::device(kind, number as i128)
}

/// `ACC_DEVICE_NUM` speaks of the type that the program starts with.
pub(crate) fn default_number(kind: DeviceType) -> Result<usize> {
    let number = environment()?.device_number;
    Ok(if number > 0 && registry::concrete(DeviceType::Default)? == kind { number } else { 0 })
}

/// Makes `target` the device of its type that this thread uses, without changing the current type.
pub(crate) fn prefer(target: Target) {
    if let Target::Accelerator(accelerator) = target {
        let mut numbers = NUMBERS.get();
        numbers[usize::from(accelerator.kind == DeviceType::Nvidia)] = Some(accelerator.number);
        NUMBERS.set(numbers);
    }
}

pub(crate) fn select(target: Target) {
    prefer(target);
    CURRENT.set(Some(target));
    refresh();
}

fn refresh() {
    SHARED.set(KERNEL.get().is_some() || matches!(CURRENT.get(), Some(Target::Host)));
}

pub(crate) fn default_queue() -> Option<u64> {
    DEFAULT_QUEUE.get()
}

pub(crate) fn set_default_queue(queue: Option<u64>) {
    DEFAULT_QUEUE.set(queue);
}

#[inline]
pub(crate) fn kernel() -> Kernel {
    KERNEL.get().unwrap_or(Kernel { device: DeviceType::Host, globals: 0 })
}

/// Runs a part of a kernel of a CPU device.
pub(crate) fn in_kernel<R>(kernel: Kernel, work: impl FnOnce() -> R) -> R {
    struct Restore(Option<Kernel>);
    impl Drop for Restore {
        fn drop(&mut self) {
            KERNEL.set(self.0);
            refresh();
        }
    }
    let _restore = Restore(KERNEL.replace(Some(kernel)));
    SHARED.set(true);
    work()
}
