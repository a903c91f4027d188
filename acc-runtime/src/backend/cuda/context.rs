//! A GPU's primary context, which the CUDA runtime and other libraries in the process share.

use super::driver::{cuda, cuda_get};
use crate::base::error::{Error, Result};
use cudarc::driver::sys::{CUcontext, CUdevice, CUlimit};
use std::sync::{Mutex, PoisonError};

/// One reference to a primary context.
pub(super) struct Context {
    raw: CUcontext,
    device: CUdevice,
    failure: Mutex<Option<Error>>,
}

// SAFETY: the driver lets any number of threads use a context at once.
unsafe impl Send for Context {}
// SAFETY: as for `Send`.
unsafe impl Sync for Context {}

impl Context {
    pub fn retain(device: CUdevice) -> Result<Self> {
        // SAFETY: probing initialised the driver and gave `device`.
        Ok(Self { raw: unsafe { cuda_get!(cuDevicePrimaryCtxRetain(device)) }?, device, failure: Mutex::default() })
    }

    pub fn release(self) -> Result<()> {
        // SAFETY: this gives back the reference that `retain` took.
        self.kept_failure().and(unsafe { cuda!(cuDevicePrimaryCtxRelease_v2(self.device)) })
    }

    pub fn handle(&self) -> usize {
        self.raw as usize
    }

    /// Runs `work` with this context current, and leaves the thread's own, if it has one, as it was.
    ///
    /// `work` may give a resource back or make one, so a failure around it neither stops it nor loses its result.
    pub fn enter<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        // SAFETY: the driver only writes the result.
        if self.insist(|| unsafe { cuda_get!(cuCtxGetCurrent()) })? == self.raw {
            return work();
        }
        // SAFETY: the context is retained.
        self.insist(|| unsafe { cuda!(cuCtxPushCurrent_v2(self.raw)) })?;
        let result = work();
        // SAFETY: this pops what was pushed above. `insist` keeps the failure.
        let _ = self.insist(|| unsafe { cuda_get!(cuCtxPopCurrent_v2()) });
        result
    }

    /// Makes a call once more if it fails, and keeps the failure for [`Context::kept_failure`].
    fn insist<T>(&self, call: impl Fn() -> Result<T>) -> Result<T> {
        call().or_else(|error| {
            self.failure.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(error);
            call()
        })
    }

    /// The first failure to enter or leave the context since the last call.
    pub fn kept_failure(&self) -> Result<()> {
        self.failure.lock().unwrap_or_else(PoisonError::into_inner).take().map_or(Ok(()), Err)
    }

    /// Gives each GPU thread this much stack, which the driver cannot work out for a recursive kernel.
    pub fn set_stack(&self, bytes: usize) -> Result<()> {
        // SAFETY: the context is current, and the driver checks the number.
        self.enter(|| unsafe { cuda!(cuCtxSetLimit(CUlimit::CU_LIMIT_STACK_SIZE, bytes)) })
    }
}
