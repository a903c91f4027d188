//! The GPU's own clock, for the tools. These functions need the context to be current.

use super::driver::{check, cuda, cuda_get, undo_on_error};
use crate::base::error::{Error, ErrorCode, Result};
use cudarc::driver::sys::{self, CUevent, CUevent_flags, CUresult, CUstream};

/// # Safety
/// The stream is this context's.
pub(super) unsafe fn stamp(stream: CUstream) -> Result<CUevent> {
    // SAFETY: the caller's promise; the event is new.
    unsafe {
        let event = cuda_get!(cuEventCreate(CUevent_flags::CU_EVENT_DEFAULT as u32))?;
        undo_on_error(cuda!(cuEventRecord(event, stream)).map(|()| event), || cuda!(cuEventDestroy_v2(event)))
    }
}

/// # Safety
/// [`stamp`] made both.
pub(super) unsafe fn seconds_between(start: CUevent, end: CUevent) -> Result<f64> {
    type Elapsed = unsafe extern "C" fn(*mut f32, CUevent, CUevent) -> CUresult;
    let mut milliseconds = 0.0;
    // SAFETY: the caller's promise; the function has this type in `cuda.h`.
    unsafe {
        // cudarc binds it under a name that depends on the CUDA version. Every driver has the first one.
        let elapsed = sys::culib().get::<Elapsed>(b"cuEventElapsedTime\0");
        let elapsed = elapsed.map_err(|cause| Error::new(ErrorCode::System, cause.to_string()))?;
        cuda!(cuEventSynchronize(start)).and(cuda!(cuEventSynchronize(end)))?;
        check("cuEventElapsedTime", elapsed(&raw mut milliseconds, start, end))?;
    }
    Ok(f64::from(milliseconds) / 1e3)
}
