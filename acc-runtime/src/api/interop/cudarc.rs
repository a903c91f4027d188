//! The context, streams and memory of the current device as the types of `cudarc`.
//!
//! A reference to an [`acc::DevicePtr`](DevicePtr) is a kernel argument as it is.

use super::handles::{self, failed, no_gpu};
use crate::api::{DevicePtr, Integer, get_current_cuda_device};
use crate::base::error::{Error, ErrorCode, Result};
use crate::state::handles::{DeviceBuffer, Plain};
use cudarc::driver::{self, CudaContext, CudaStream, DevicePtrMut, DeviceRepr, DeviceSlice, SyncOnDrop};
use std::sync::Arc;

// SAFETY: it starts with the address, and the driver reads no more than that for a pointer parameter.
unsafe impl<T> DeviceRepr for DevicePtr<T> {}

/// The context of the current device.
///
/// # Errors
/// `WrongDeviceType` if that is no NVIDIA GPU.
#[track_caller]
pub fn context() -> Result<Arc<CudaContext>> {
    let device = get_current_cuda_device().ok_or_else(no_gpu)?;
    // Both sides use the primary context, and a `CUdevice` is its ordinal.
    CudaContext::new(device as usize).map_err(failed)
}

/// The stream of an async queue. A wait for the queue covers what is put on it.
///
/// # Errors
/// `WrongDeviceType`, or `InvalidAsync` for `ASYNC_SYNC`.
///
/// # Safety
/// The stream is not used after the device has been shut down.
#[track_caller]
pub unsafe fn stream(queue: impl Integer) -> Result<Arc<CudaStream>> {
    let (context, stream) = (context()?, handles::stream(queue)?);
    // SAFETY: the stream belongs to that context, and the caller's promise covers its life.
    Ok(unsafe { context.wrap_borrowed_stream(stream.cast()) })
}

/// Device memory of `acc` for the functions that take cudarc's `DevicePtr` or `DevicePtrMut`. It frees nothing.
#[derive(Debug)]
pub struct Slice<T> {
    elements: DevicePtr<T>,
    stream: Arc<CudaStream>,
}

/// Lends present data to cudarc, for use on `stream`.
///
/// # Safety
/// The data stays present on the stream's device while it is used, and those uses are in order with the data's
/// others: by being on the stream of the same queue, or by waits.
pub unsafe fn slice<T>(elements: DevicePtr<T>, stream: &Arc<CudaStream>) -> Slice<T> {
    Slice { elements, stream: stream.clone() }
}

impl<T> DeviceSlice<T> for Slice<T> {
    fn len(&self) -> usize {
        self.elements.len()
    }

    fn stream(&self) -> &Arc<CudaStream> {
        &self.stream
    }
}

impl<T> driver::DevicePtr<T> for Slice<T> {
    fn device_ptr<'a>(&'a self, _: &'a CudaStream) -> (u64, SyncOnDrop<'a>) {
        (self.elements.address(), SyncOnDrop::Record(None))
    }
}

impl<T> DevicePtrMut<T> for Slice<T> {
    fn device_ptr_mut<'a>(&'a mut self, stream: &'a CudaStream) -> (u64, SyncOnDrop<'a>) {
        driver::DevicePtr::device_ptr(self, stream)
    }
}

/// Waits for the work on a `CudaSlice` or a view of one, and wraps it for `deviceptr` clauses and `map_data`.
///
/// # Errors
/// `WrongDeviceType`, or `InvalidArgument` if the memory belongs to another context than the current device's.
///
/// # Safety
/// As for [`DeviceBuffer::from_raw`].
#[track_caller]
pub unsafe fn buffer<T: Plain>(memory: &mut impl DevicePtrMut<T>) -> Result<DeviceBuffer<T>> {
    let (stream, len) = (memory.stream().clone(), memory.len());
    if stream.context().cu_ctx().cast() != crate::api::get_current_cuda_context().ok_or_else(no_gpu)? {
        let message = "the memory is of another context than the current device's; use `acc::interop::cudarc::context`";
        return Err(Error::new(ErrorCode::InvalidArgument, message));
    }
    let address = memory.device_ptr_mut(&stream).0;
    stream.synchronize().map_err(failed)?;
    // SAFETY: the caller's promise.
    unsafe { handles::buffer(address, len) }
}
