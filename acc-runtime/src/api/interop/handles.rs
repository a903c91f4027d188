//! What the modules for the CUDA crates have in common.

use crate::api::{get_cuda_stream, get_current_cuda_context};
use crate::base::error::{Error, ErrorCode, Result};
use crate::state::handles::{DeviceBuffer, Plain};
use crate::state::queue::Integer;
use std::ffi::c_void;
use std::fmt::Display;

pub fn no_gpu() -> Error {
    let message = "the current device is no NVIDIA GPU; test `acc::get_device_type()` before using CUDA";
    Error::new(ErrorCode::WrongDeviceType, message)
}

/// The failure of another crate's call.
pub fn failed(error: impl Display) -> Error {
    Error::new(ErrorCode::System, format!("the CUDA driver failed: {error}"))
}

/// Makes the current device's context the calling thread's, and leaves it so.
#[track_caller]
pub fn bind_context() -> Result<()> {
    let context = get_current_cuda_context().ok_or_else(no_gpu)?;
    // SAFETY: the runtime has retained the context.
    unsafe { cudarc::driver::result::ctx::set_current(context.cast()) }.map_err(failed)
}

/// The stream of an async queue, with its context bound to the thread.
#[track_caller]
pub fn stream(queue: impl Integer) -> Result<*mut c_void> {
    bind_context()?;
    let message = "synchronous work has no lasting stream; name an async queue";
    get_cuda_stream(queue).ok_or_else(|| Error::new(ErrorCode::InvalidAsync, message))
}

/// # Safety
/// As for [`DeviceBuffer::from_raw`].
#[track_caller]
pub unsafe fn buffer<T: Plain>(address: u64, len: usize) -> Result<DeviceBuffer<T>> {
    get_current_cuda_context().ok_or_else(no_gpu)?;
    // The crates give an empty allocation a null address.
    let start =
        if len == 0 { std::ptr::dangling_mut() } else { std::ptr::with_exposed_provenance_mut(address as usize) };
    // SAFETY: the caller's promise.
    unsafe { DeviceBuffer::from_raw(start, len) }
}

/// Defines `context` and `stream` for `cust` and for `rustacuda`, from which it descends.
#[cfg(any(feature = "cust", feature = "rustacuda"))]
macro_rules! context_and_stream {
    () => {
        /// Makes the current device's context that of the calling thread, where the crate looks for it.
        ///
        /// # Errors
        /// `WrongDeviceType` if the device is no NVIDIA GPU.
        #[track_caller]
        pub fn context() -> Result<UnownedContext> {
            handles::bind_context()?;
            CurrentContext::get_current().map_err(handles::failed)
        }

        /// The stream of an async queue, which the runtime still owns. A wait for the queue covers what is put on it.
        ///
        /// # Errors
        /// `WrongDeviceType`, or `InvalidAsync` for `ASYNC_SYNC`.
        ///
        /// # Safety
        /// The stream is never dropped, and not used after the device has been shut down.
        #[track_caller]
        pub unsafe fn stream(queue: impl $crate::state::queue::Integer) -> Result<std::mem::ManuallyDrop<Stream>> {
            // SAFETY: the type has no constructor for a handle, which is its one field; `transmute` checks the size.
            let stream = unsafe { std::mem::transmute::<*mut std::ffi::c_void, Stream>(handles::stream(queue)?) };
            Ok(std::mem::ManuallyDrop::new(stream))
        }
    };
}
#[cfg(any(feature = "cust", feature = "rustacuda"))]
pub(super) use context_and_stream;
