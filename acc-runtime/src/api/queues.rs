//! Testing and waiting for async queues (sections 3.2.9 to 3.2.14).
//!
//! Each panics with `acc_error_invalid_async` for a number that is no queue, with `acc_error_device_unavailable`
//! for one that is no device of the current type, and with the failure of the work that it finds finished.

use super::entry;
use crate::base::DeviceType;
use crate::base::error::Result;
use crate::construct::directive::Executable;
use crate::state::queue::{ASYNC_SYNC, Integer, Queue};
use crate::state::{Operation, icv};

/// Calls `ask` with a test of queues on the current device or another of its type.
#[track_caller]
fn testing<R>(
    name: &'static str,
    device_num: Option<i128>,
    ask: impl FnOnce(&dyn Fn(&[Queue]) -> Result<bool>) -> Result<R>,
) -> R {
    let origin = entry::routine(name);
    let target = device_num.map_or_else(icv::current, |number| icv::device(DeviceType::Current, number));
    let operation = origin.check(target.and_then(|target| Operation::on(target, origin, None)));
    origin.check(ask(&|queues| match &operation {
        Some(operation) => operation.test(queues),
        None => Operation::wait_on(None, None, queues).map(|()| true),
    }))
}

/// Whether all work on a queue of the current device has run.
#[track_caller]
pub fn async_test(queue: impl Integer) -> bool {
    testing("async_test", None, |test| test(&[Queue::new(queue)]))
}

/// Whether all work on a queue of this device has run.
#[track_caller]
pub fn async_test_device(queue: impl Integer, device_num: impl Integer) -> bool {
    testing("async_test_device", Some(device_num.widen()), |test| test(&[Queue::new(queue)]))
}

/// Whether all work on all queues of the current device has run.
#[track_caller]
pub fn async_test_all() -> bool {
    testing("async_test_all", None, |test| test(&[]))
}

/// Whether all work on all queues of this device has run.
#[track_caller]
pub fn async_test_all_device(device_num: impl Integer) -> bool {
    testing("async_test_all_device", Some(device_num.widen()), |test| test(&[]))
}

#[track_caller]
fn waiting(name: &'static str, queues: &[Queue], device_num: Option<i128>, on: Option<Queue>) {
    let directive = Executable::start(entry::routine(name), None, on);
    directive.wait(device_num, queues);
    directive.end();
}

/// Blocks until all work on a queue of the current device has run.
#[track_caller]
pub fn wait(queue: impl Integer) {
    waiting("wait", &[Queue::new(queue)], None, None);
}

/// Blocks until all work on a queue of this device has run.
#[track_caller]
pub fn wait_device(queue: impl Integer, device_num: impl Integer) {
    waiting("wait_device", &[Queue::new(queue)], Some(device_num.widen()), None);
}

/// Blocks until all work on all queues of the current device has run.
#[track_caller]
pub fn wait_all() {
    waiting("wait_all", &[], None, None);
}

/// Blocks until all work on all queues of this device has run.
#[track_caller]
pub fn wait_all_device(device_num: impl Integer) {
    waiting("wait_all_device", &[], Some(device_num.widen()), None);
}

/// Makes the queue `on` wait for the work that is on `queue` now, without blocking the host.
#[track_caller]
pub fn wait_async(queue: impl Integer, on: impl Integer) {
    waiting("wait_async", &[Queue::new(queue)], None, Some(Queue::new(on)));
}

/// Makes the queue `on` of the current device wait for a queue of this device, without blocking the host.
#[track_caller]
pub fn wait_device_async(queue: impl Integer, on: impl Integer, device_num: impl Integer) {
    waiting("wait_device_async", &[Queue::new(queue)], Some(device_num.widen()), Some(Queue::new(on)));
}

/// Makes the queue `on` wait for all other queues, without blocking the host.
#[track_caller]
pub fn wait_all_async(on: impl Integer) {
    waiting("wait_all_async", &[], None, Some(Queue::new(on)));
}

/// Makes the queue `on` of the current device wait for all queues of this device, without blocking the host.
#[track_caller]
pub fn wait_all_device_async(on: impl Integer, device_num: impl Integer) {
    waiting("wait_all_device_async", &[], Some(device_num.widen()), Some(Queue::new(on)));
}

pub use {wait as async_wait, wait_all as async_wait_all};

fn first_finished(queues: &[impl Integer], test: &dyn Fn(&[Queue]) -> Result<bool>) -> Result<Option<usize>> {
    let candidates = || queues.iter().enumerate().filter(|(_, queue)| queue.widen() != ASYNC_SYNC.into());
    candidates().try_for_each(|(_, queue)| Queue::new(queue).value().map(drop))?;
    for (index, queue) in candidates().cycle() {
        if test(&[Queue::new(queue)])? {
            return Ok(Some(index));
        }
        std::thread::yield_now();
    }
    Ok(None)
}

/// Blocks until one of these queues has run its work, and returns its index. Entries that are [`ASYNC_SYNC`] are
/// passed over, and `None` means that there are no others.
#[track_caller]
pub fn wait_any(queues: &[impl Integer]) -> Option<usize> {
    testing("wait_any", None, |test| first_finished(queues, test))
}

/// [`wait_any`] for the queues of this device.
#[track_caller]
pub fn wait_any_device(queues: &[impl Integer], device_num: impl Integer) -> Option<usize> {
    testing("wait_any_device", Some(device_num.widen()), |test| first_finished(queues, test))
}

/// The queue that `async` without an argument means on this thread, or [`ASYNC_SYNC`].
pub fn get_default_async() -> i128 {
    icv::default_queue().map_or(ASYNC_SYNC.into(), i128::from)
}

/// Sets the queue that `async` without an argument means on this thread.
#[track_caller]
pub fn set_default_async(queue: impl Integer) {
    icv::set_default_queue(entry::routine("set_default_async").check(Queue::new(queue).value()));
}
