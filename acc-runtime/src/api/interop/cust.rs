//! The context, streams and memory of the current device as the types of `cust`.
//!
//! An [`acc::DevicePtr`](DevicePtr) converts into a `DevicePointer`.

use super::handles;
use crate::api::DevicePtr;
use crate::base::error::Result;
use crate::state::handles::{DeviceBuffer, Plain};
use cust::context::legacy::{CurrentContext, UnownedContext};
use cust::memory::{DeviceCopy, DevicePointer, DeviceSlice};
use cust::stream::Stream;

handles::context_and_stream!();

impl<T: DeviceCopy> From<DevicePtr<T>> for DevicePointer<T> {
    fn from(elements: DevicePtr<T>) -> Self {
        Self::from_raw(elements.address())
    }
}

/// Waits for the context, and wraps a `DeviceBuffer` or `DeviceSlice` of cust for `deviceptr` clauses and `map_data`.
///
/// # Errors
/// `WrongDeviceType` if the current device is no NVIDIA GPU.
///
/// # Safety
/// As for [`DeviceBuffer::from_raw`].
#[track_caller]
pub unsafe fn buffer<T: Plain + DeviceCopy>(memory: &mut DeviceSlice<T>) -> Result<DeviceBuffer<T>> {
    context()?;
    CurrentContext::synchronize().map_err(handles::failed)?;
    // SAFETY: the caller's promise.
    unsafe { handles::buffer(memory.as_device_ptr().as_raw(), memory.len()) }
}
