//! Device memory, pinned host memory and transfers. Every function needs the context to be current.

use super::driver::{cuda, cuda_get, undo_on_error};
use crate::backend::{ALIGNMENT, Address, Transfer};
use crate::base::error::{Error, ErrorCode, Result};
use crate::events::hooks;
use cudarc::driver::sys::{
    CU_MEMHOSTALLOC_DEVICEMAP, CU_MEMHOSTALLOC_PORTABLE, CUdeviceptr, CUmemAttach_flags, CUstream,
};

pub(super) fn available() -> Result<usize> {
    let mut total = 0;
    // SAFETY: the driver only writes the two results.
    unsafe { cuda_get!(cuMemGetInfo_v2(&raw mut total)) }
}

pub(super) fn allocate(bytes: usize) -> Result<Address> {
    // An atomic of one or two bytes works on the whole word around it.
    let bytes = bytes.checked_next_multiple_of(4).unwrap_or(bytes);
    // SAFETY: the driver only writes the result, which the CUDA programming guide promises is aligned to 256 bytes.
    let address = unsafe {
        if hooks::is_host_access_required() {
            // A tool runs the kernels on the host too.
            cuda_get!(cuMemAllocManaged(bytes, CUmemAttach_flags::CU_MEM_ATTACH_GLOBAL as u32))
        } else {
            cuda_get!(cuMemAlloc_v2(bytes))
        }
    };
    address.map(|address| address as Address)
}

/// # Safety
/// [`allocate`] gave `address`, and all work that uses it has finished.
pub(super) unsafe fn free(address: Address) -> Result<()> {
    // SAFETY: the caller's promise.
    unsafe { cuda!(cuMemFree_v2(address as CUdeviceptr)) }
}

/// Host memory that every GPU can transfer and address.
pub(super) fn allocate_pinned(bytes: usize) -> Result<*mut u8> {
    // SAFETY: the driver only writes the result.
    let buffer = unsafe { cuda_get!(cuMemHostAlloc(bytes, CU_MEMHOSTALLOC_PORTABLE | CU_MEMHOSTALLOC_DEVICEMAP)) }?;
    // The documentation promises no alignment.
    let aligned = buffer.addr().is_multiple_of(ALIGNMENT).then_some(buffer.cast());
    let misaligned = || Error::new(ErrorCode::System, "the CUDA driver gave pinned memory that is not aligned");
    // SAFETY: nothing has used the buffer.
    undo_on_error(aligned.ok_or_else(misaligned), || unsafe { free_pinned(buffer.cast()) })
}

/// # Safety
/// [`allocate_pinned`] gave `buffer`, and all work that uses it has finished.
pub(super) unsafe fn free_pinned(buffer: *mut u8) -> Result<()> {
    // SAFETY: the caller's promise.
    unsafe { cuda!(cuMemFreeHost(buffer.cast())) }
}

/// # Safety
/// As for [`Device::transfer`](crate::backend::Device::transfer).
pub(super) unsafe fn transfer(stream: CUstream, transfer: Transfer, bytes: usize) -> Result<()> {
    let at = |address: Address| address as CUdeviceptr;
    // SAFETY: the caller's promise.
    unsafe {
        match transfer {
            Transfer::Upload { from, to } => cuda!(cuMemcpyHtoDAsync_v2(at(to), from.cast(), bytes, stream)),
            Transfer::Download { from, to } => cuda!(cuMemcpyDtoHAsync_v2(to.cast(), at(from), bytes, stream)),
            Transfer::Within { from, to } => cuda!(cuMemcpyDtoDAsync_v2(at(to), at(from), bytes, stream)),
            Transfer::Zero { to } => cuda!(cuMemsetD8Async(at(to), 0, bytes, stream)),
        }
    }
}
