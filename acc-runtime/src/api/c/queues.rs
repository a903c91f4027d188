//! Async queues (sections 3.2.9 to 3.2.14).

use crate::api;
use crate::base::error::{Error, ErrorCode};
use crate::events::Origin;
use std::ffi::c_int;

/// The index that `wait` picks among `count` queues, or -1.
///
/// # Safety
/// `queues` is null or has `count` elements.
unsafe fn any(origin: Origin, count: c_int, queues: *const c_int, wait: impl Fn(&[c_int]) -> Option<usize>) -> c_int {
    let queues = match usize::try_from(count) {
        Ok(0) => &[],
        Err(_) => origin.raise(Error::new(ErrorCode::InvalidArgument, format!("the count of queues is {count}"))),
        Ok(_) if queues.is_null() => origin.raise(Error::new(ErrorCode::InvalidNullPointer, "the queues are null")),
        // SAFETY: the caller's promise.
        Ok(count) => unsafe { std::slice::from_raw_parts(queues, count) },
    };
    wait(queues).map_or(-1, |index| index as c_int)
}

export! {
    fn acc_async_test(queue: c_int) -> c_int { api::async_test(queue).into() }
    fn acc_async_test_device(queue: c_int, device: c_int) -> c_int { api::async_test_device(queue, device).into() }
    fn acc_async_test_all() -> c_int { api::async_test_all().into() }
    fn acc_async_test_all_device(device: c_int) -> c_int { api::async_test_all_device(device).into() }

    fn acc_wait(queue: c_int) { api::wait(queue) }
    fn acc_wait_device(queue: c_int, device: c_int) { api::wait_device(queue, device) }
    fn acc_wait_all() { api::wait_all() }
    fn acc_wait_all_device(device: c_int) { api::wait_all_device(device) }
    fn acc_async_wait(queue: c_int) { api::wait(queue) }
    fn acc_async_wait_all() { api::wait_all() }

    fn acc_wait_async(queue: c_int, on: c_int) { api::wait_async(queue, on) }
    fn acc_wait_device_async(queue: c_int, on: c_int, device: c_int) { api::wait_device_async(queue, on, device) }
    fn acc_wait_all_async(on: c_int) { api::wait_all_async(on) }
    fn acc_wait_all_device_async(on: c_int, device: c_int) { api::wait_all_device_async(on, device) }

    fn acc_wait_any(count: c_int, queues: *const c_int) -> c_int as origin {
        // SAFETY: the routine's contract.
        unsafe { any(origin, count, queues, api::wait_any) }
    }
    fn acc_wait_any_device(count: c_int, queues: *const c_int, device: c_int) -> c_int as origin {
        // SAFETY: the routine's contract.
        unsafe { any(origin, count, queues, |queues| api::wait_any_device(queues, device)) }
    }

    fn acc_get_default_async() -> c_int as origin {
        let queue = api::get_default_async();
        let too_large = |_| format!("the default queue is {queue}, which an `int` cannot hold; use a smaller number");
        origin.check(c_int::try_from(queue).map_err(|error| Error::new(ErrorCode::InvalidAsync, too_large(error))))
    }
    fn acc_set_default_async(queue: c_int) { api::set_default_async(queue) }
}
