//! Device functions in CUDA C.

use crate::api::entry;
use crate::backend::cuda::link;
use crate::base::error::{Error, ErrorCode};
use std::ffi::CString;

/// Supplies the device functions that `#[acc::routine(bind("name"))]` names, before a kernel first calls them.
///
/// `ptx` is relocatable PTX, as from `nvcc -ptx -rdc=true`. Giving the same text again does nothing.
///
/// # Panics
/// If the text has a null byte before its end.
///
/// # Safety
/// Each function in it that a routine is bound to has that routine's signature, and is safe to call from many
/// threads with any arguments that the signature admits.
#[track_caller]
pub unsafe fn link_ptx(ptx: &str) {
    let not_text = |_| Error::new(ErrorCode::InvalidArgument, "PTX is text, but this has a null byte; is it a cubin?");
    let ptx = CString::new(ptx.trim_end_matches('\0')).map_err(not_text);
    let ptx = entry::routine("link_ptx").check(ptx);
    // SAFETY: the caller's promise.
    unsafe { link::add(ptx) };
}
