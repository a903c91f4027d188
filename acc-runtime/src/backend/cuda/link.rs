//! Links kernels that call a routine with `bind("name")` against the PTX that the program has given.

use super::driver::{cuda, cuda_get, undo_on_error};
use crate::base::error::{Error, ErrorCode, Result};
use cudarc::driver::sys::{CUjit_option, CUjitInputType, CUlinkState, CUmodule};
use std::ffi::{CStr, CString, c_void};
use std::ptr;
use std::sync::{PoisonError, RwLock};

static LINKED: RwLock<Vec<CString>> = RwLock::new(Vec::new());

/// Keeps PTX that later kernels are linked against.
///
/// # Safety
/// As for `interop::link_ptx`.
pub(crate) unsafe fn add(ptx: CString) {
    let mut linked = LINKED.write().unwrap_or_else(PoisonError::into_inner);
    if !linked.contains(&ptx) {
        linked.push(ptx);
    }
}

/// The functions that a kernel declares and does not define.
pub(super) fn foreign_functions(ptx: &CStr) -> Vec<&str> {
    let declarations = ptx.to_str().unwrap_or_default().lines().filter_map(|line| line.strip_prefix(".extern .func"));
    // The name follows the result, if there is one.
    declarations
        .filter_map(|line| line.split_whitespace().next_back())
        .map(|name| name.trim_end_matches(['(', ')', ';']))
        .collect()
}

/// Loads a kernel together with all the PTX that was given. The options and their values name the error log.
///
/// # Safety
/// The values are those that the options need, and stay valid during the call.
pub(super) unsafe fn load(
    ptx: &CStr,
    options: &mut [CUjit_option; 2],
    values: &mut [*mut c_void; 2],
) -> Result<CUmodule> {
    let linked = LINKED.read().unwrap_or_else(PoisonError::into_inner);
    let defined = |name: &&str| {
        linked.iter().any(|given| {
            given.to_string_lossy().split(|c: char| !c.is_alphanumeric() && c != '_').any(|word| word == *name)
        })
    };
    if let Some(name) = foreign_functions(ptx).into_iter().find(|name| !defined(name)) {
        let fix = "give the PTX that defines it to `acc::interop::link_ptx` before this construct";
        return Err(Error::new(
            ErrorCode::Execution,
            format!("a routine is bound to `{name}`, which has no code; {fix}"),
        ));
    }
    let mut linker = ptr::null_mut();
    // SAFETY: the caller's promise.
    unsafe { cuda!(cuLinkCreate_v2(2, options.as_mut_ptr(), values.as_mut_ptr(), &raw mut linker)) }?;
    let module = complete(linker, linked.iter().map(CString::as_c_str).chain([ptx]));
    // SAFETY: the linker exists, and the driver has copied its output into the module.
    let destroy = || unsafe { cuda!(cuLinkDestroy(linker)) };
    let module = undo_on_error(module, destroy)?;
    // SAFETY: nothing uses the module yet.
    undo_on_error(destroy(), || unsafe { cuda!(cuModuleUnload(module)) }).map(|()| module)
}

fn complete<'a>(linker: CUlinkState, inputs: impl Iterator<Item = &'a CStr>) -> Result<CUmodule> {
    for input in inputs {
        let (text, bytes) = (input.as_ptr().cast_mut().cast(), input.count_bytes() + 1);
        let (kind, name) = (CUjitInputType::CU_JIT_INPUT_PTX, c"ptx".as_ptr());
        // SAFETY: the text has that size with its null byte, and the driver only reads it.
        unsafe { cuda!(cuLinkAddData_v2(linker, kind, text, bytes, name, 0, ptr::null_mut(), ptr::null_mut())) }?;
    }
    let (mut image, mut bytes) = (ptr::null_mut(), 0);
    // SAFETY: the image lives as long as the linker.
    unsafe {
        cuda!(cuLinkComplete(linker, &raw mut image, &raw mut bytes))?;
        cuda_get!(cuModuleLoadData(image))
    }
}
