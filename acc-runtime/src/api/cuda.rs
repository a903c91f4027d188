//! The CUDA handles of the current device (appendix A.2.1). They are good until it is shut down.

use super::entry;
use crate::backend::CudaHandles;
use crate::base::error::{Error, ErrorCode, Result};
use crate::events::Origin;
use crate::state::queue::{Integer, Queue};
use crate::state::{Operation, icv};
use std::ffi::c_void;
use std::ptr;

fn on_gpu(origin: Origin, queue: Option<Queue>) -> Result<Option<Operation>> {
    let number = queue.map_or(Ok(None), Queue::value)?;
    let Some(gpu) = icv::current()?.accelerator().filter(|it| it.device.cuda().is_some()) else { return Ok(None) };
    if number.is_some() {
        // `ACC_SYNCHRONOUS` would leave the queue without a stream.
        gpu.connect(origin)?.queues.open(&*gpu.device, number)?;
    }
    Operation::begin(gpu, origin, number).map(Some)
}

#[track_caller]
fn handles(name: &'static str) -> Option<CudaHandles> {
    let origin = entry::routine(name);
    origin.check(on_gpu(origin, None))?.accelerator.device.cuda()?.handles()
}

/// The `CUdevice` of the current device, or `None` if that is no NVIDIA GPU.
#[track_caller]
pub fn get_current_cuda_device() -> Option<i32> {
    handles("get_current_cuda_device").map(|handles| handles.device)
}

/// The `CUcontext` of the current device, which is its primary context, or `None` if that is no NVIDIA GPU.
#[track_caller]
pub fn get_current_cuda_context() -> Option<*mut c_void> {
    handles("get_current_cuda_context").map(|handles| ptr::with_exposed_provenance_mut(handles.context))
}

/// The `CUstream` of an async queue. A wait for the queue then covers what other code puts on the stream.
///
/// It is `None` if the current device is no NVIDIA GPU, and for synchronous work, which has no lasting stream.
#[track_caller]
pub fn get_cuda_stream(queue: impl Integer) -> Option<*mut c_void> {
    let origin = entry::routine("get_cuda_stream");
    let operation = origin.check(on_gpu(origin, Some(Queue::new(queue))))?;
    operation.context.queue?;
    let stream = origin.check(operation.run(|work| Ok(work.state.queues.expose(work.queue))));
    Some(ptr::with_exposed_provenance_mut(stream.0))
}

/// Waits for an async queue, and puts its later work on `stream`.
///
/// # Errors
/// `WrongDeviceType` if the current device is no NVIDIA GPU, or `InvalidAsync` if `queue` is not an async queue.
///
/// # Safety
/// `stream` is a `CUstream` of [`get_current_cuda_context`], and lives until the device is shut down.
#[track_caller]
pub unsafe fn set_cuda_stream(queue: impl Integer, stream: *mut c_void) -> Result<()> {
    let origin = entry::routine("set_cuda_stream");
    let set = || {
        let no_gpu =
            || Error::new(ErrorCode::WrongDeviceType, "the current device is no NVIDIA GPU, so it has no streams");
        let operation = on_gpu(origin, Some(Queue::new(queue)))?.ok_or_else(no_gpu)?;
        if Queue::new(queue).value()?.is_none() {
            return Err(Error::new(
                ErrorCode::InvalidAsync,
                "synchronous work has no lasting stream; name an async queue",
            ));
        }
        operation.synchronize()?;
        let cuda = operation.accelerator.device.cuda().ok_or_else(no_gpu)?;
        // SAFETY: the caller's promise.
        let stream = unsafe { cuda.adopt_stream(stream.expose_provenance()) }?;
        operation.run(|work| {
            work.state.queues.replace(work.queue, stream);
            Ok(())
        })
    };
    origin.report(set())
}
