//! Calls of the CUDA driver as `Result`s with the standard's codes.

use crate::base::error::{Error, ErrorCode, Result};
use cudarc::driver::sys::{self, CUresult};
use std::ffi::CStr;
use std::ptr;

/// Calls a function of the driver and names it in the error. The caller's `unsafe` block covers the call.
macro_rules! cuda {
    ($function:ident($($argument:expr),* $(,)?)) => {
        $crate::backend::cuda::driver::check(stringify!($function), cudarc::driver::sys::$function($($argument),*))
    };
}

/// Calls a function of the driver that returns a handle or number through its first parameter.
macro_rules! cuda_get {
    ($function:ident($($argument:expr),* $(,)?)) => {{
        let mut value = std::mem::zeroed();
        $crate::backend::cuda::driver::cuda!($function(&raw mut value, $($argument),*)).map(|()| value)
    }};
}

pub(super) use {cuda, cuda_get};

#[inline]
pub(super) fn check(function: &'static str, result: CUresult) -> Result<()> {
    if result == CUresult::CUDA_SUCCESS { Ok(()) } else { Err(failure(function, result)) }
}

/// Reads the answer to a query about queued work.
pub(super) fn has_finished(function: &'static str, result: CUresult) -> Result<bool> {
    if result == CUresult::CUDA_ERROR_NOT_READY { Ok(false) } else { check(function, result).map(|()| true) }
}

/// Gives an error the code of the operation that it belongs to, unless memory ran out.
pub(super) fn during(code: ErrorCode, error: Error) -> Error {
    if error.code() == ErrorCode::OutOfMemory { error } else { Error::new(code, error.message()) }
}

/// Gives back what a failed operation had acquired. The first error is the one to report.
pub(super) fn undo_on_error<T>(result: Result<T>, undo: impl FnOnce() -> Result<()>) -> Result<T> {
    result.map_err(|error| match undo() {
        Ok(()) => error,
        Err(second) => error.followed_by(&second),
    })
}

#[cold]
fn failure(function: &'static str, result: CUresult) -> Error {
    let (code, advice) = classify(result as u32);
    Error::new(code, format!("the CUDA driver's {function} failed with {}{advice}", name(result)))
}

fn name(result: CUresult) -> String {
    let mut name = ptr::null();
    // SAFETY: on success the driver points `name` at a static string that ends in a null byte.
    unsafe {
        if sys::cuGetErrorName(result, &raw mut name) == CUresult::CUDA_SUCCESS && !name.is_null() {
            return CStr::from_ptr(name).to_string_lossy().into_owned();
        }
    }
    format!("error {}", result as u32)
}

/// Goes by the numbers of `cuda.h`, because a driver can be newer than the bindings.
fn classify(result: u32) -> (ErrorCode, &'static str) {
    match result {
        2 => (ErrorCode::OutOfMemory, ""),
        3 => (ErrorCode::DeviceInit, "; the driver has not started, as in a child forked after its parent used CUDA"),
        34 => (ErrorCode::DeviceInit, "; the libcuda that was found is the toolkit's stub, not the driver"),
        46 => (ErrorCode::DeviceUnavailable, "; another process holds the GPU in exclusive mode"),
        100 => (ErrorCode::DeviceTypeUnavailable, "; there is no GPU, or CUDA_VISIBLE_DEVICES hides them all"),
        101 => (ErrorCode::DeviceUnavailable, ""),
        209 => (ErrorCode::WrongDeviceType, "; build with an ACC_GPU_ARCH that this GPU supports"),
        221 => (ErrorCode::System, "; install the driver's PTX compiler, libnvidia-ptxjitcompiler"),
        222 => (ErrorCode::System, "; the driver is too old for this PTX: update it, or lower ACC_GPU_ARCH"),
        701 => (ErrorCode::Execution, "; ask for fewer workers or a shorter vector"),
        702 => (ErrorCode::Execution, "; the display's watchdog ended the kernel, and the process must be restarted"),
        700 | 710 | 714..=719 => (
            ErrorCode::Execution,
            "; a kernel crashed, so restart the process; if CUDA C recurses, raise ACC_GPU_STACK",
        ),
        803 | 804 => (ErrorCode::DeviceInit, "; the driver's library and kernel module do not match"),
        _ => (ErrorCode::System, ""),
    }
}
