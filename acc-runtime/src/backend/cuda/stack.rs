//! The stack of a kernel that recurses or calls through pointers, which the driver cannot size.

use super::driver::{cuda, cuda_get};
use crate::base::environment;
use crate::base::error::{Error, ErrorCode, Result};
use cudarc::driver::sys::CUlimit::CU_LIMIT_STACK_SIZE;
use std::sync::{LazyLock, Mutex, PoisonError};

/// What recursion gets without `ACC_GPU_STACK`. The driver allocates it for every thread that the GPU can hold.
const DEFAULT_BYTES: usize = 4096;

/// The bytes that `ACC_GPU_STACK` asks for.
pub(super) fn chosen() -> Result<Option<usize>> {
    static CHOSEN: LazyLock<Result<Option<usize>>> = LazyLock::new(|| environment::bytes("ACC_GPU_STACK"));
    CHOSEN.clone()
}

/// Raises the current context's stack for a kernel that needs `reserve` bytes beside those of its recursion, and
/// returns what it has for the recursion. The context is shared, so each launch asks for its limit again.
pub(super) fn provide(reserve: usize) -> Result<u32> {
    /// Keeps a thread that wants less from lowering what another has just raised.
    static RAISING: Mutex<()> = Mutex::new(());
    if reserve == 0 {
        return Ok(0);
    }
    let wanted = chosen()?.unwrap_or(DEFAULT_BYTES).saturating_add(reserve);
    let advice = || format!("this kernel needs {wanted} bytes of stack for each GPU thread; lower ACC_GPU_STACK");
    let _raising = RAISING.lock().unwrap_or_else(PoisonError::into_inner);
    // SAFETY: the driver only writes the result.
    let get = || unsafe { cuda_get!(cuCtxGetLimit(CU_LIMIT_STACK_SIZE)) };
    let mut limit = get()?;
    if limit < wanted {
        // SAFETY: the driver checks the number, and waits for the kernels that use the old stack.
        unsafe { cuda!(cuCtxSetLimit(CU_LIMIT_STACK_SIZE, wanted)) }
            .map_err(|error| Error::new(error.code(), format!("{}: {}", error.message(), advice())))?;
        // The driver may give less than it was asked for.
        limit = get()?;
    }
    let left = limit.checked_sub(reserve).ok_or_else(|| Error::new(ErrorCode::OutOfMemory, advice()))?;
    Ok(left.min(i32::MAX as usize) as u32)
}
