//! The context, streams and memory of the current device as the types of `rustacuda`.

use super::handles;
use crate::api::DevicePtr;
use crate::base::error::Result;
use crate::state::handles::{DeviceBuffer, Plain};
use rustacuda::context::{CurrentContext, UnownedContext};
use rustacuda::memory::{DevicePointer, DeviceSlice};
use rustacuda::stream::Stream;

handles::context_and_stream!();

impl<T> From<DevicePtr<T>> for DevicePointer<T> {
    fn from(elements: DevicePtr<T>) -> Self {
        // SAFETY: nothing safe reads through a `DevicePointer`.
        unsafe { Self::wrap(elements.as_ptr()) }
    }
}

/// Waits for the context, and wraps a `DeviceBuffer` or `DeviceSlice` of rustacuda for `deviceptr` clauses and `map_data`.
///
/// # Errors
/// `WrongDeviceType` if the current device is no NVIDIA GPU.
///
/// # Safety
/// As for [`DeviceBuffer::from_raw`].
#[track_caller]
pub unsafe fn buffer<T: Plain>(memory: &mut DeviceSlice<T>) -> Result<DeviceBuffer<T>> {
    context()?;
    CurrentContext::synchronize().map_err(handles::failed)?;
    // SAFETY: the caller's promise.
    unsafe { handles::buffer(memory.as_mut_ptr().addr() as u64, memory.len()) }
}
