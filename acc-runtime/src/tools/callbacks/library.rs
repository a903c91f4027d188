//! Finds the tools libraries and lets them register (section 5.3).

use super::registration::{Lookup, Register, acc_callback_register, acc_callback_unregister, acc_prof_lookup};
use crate::base::error::{Error, ErrorCode, Result};
use std::ffi::{CStr, CString, c_void};
use std::os::unix::ffi::OsStrExt;

const ENTRY: &CStr = c"acc_register_library";

/// Starts the library that is linked or preloaded, and then those of `ACC_PROFLIB`.
pub(crate) fn load() -> Result<()> {
    let mut entries = Vec::from_iter(Some(linked()).filter(|&entry| !entry.is_null() && !is_other_runtime(entry)));
    let paths = std::env::var_os("ACC_PROFLIB").unwrap_or_default();
    for path in paths.as_bytes().split(|&byte| byte == b';').map(<[u8]>::trim_ascii).filter(|path| !path.is_empty()) {
        let entry = open(&CString::new(path).expect("the environment holds no null bytes"))?;
        entries.extend((!entries.contains(&entry)).then_some(entry));
    }
    for entry in entries {
        // SAFETY: section 5.3.1 gives the function of this name this type.
        unsafe {
            let start: unsafe extern "C" fn(Register, Register, Lookup) = std::mem::transmute(entry);
            start(acc_callback_register, acc_callback_unregister, acc_prof_lookup);
        }
    }
    Ok(())
}

fn open(path: &CStr) -> Result<*mut c_void> {
    // SAFETY: the user asked for this library to be run. It is never closed, and `dlerror` gives a string or null.
    unsafe {
        let library = libc::dlopen(path.as_ptr(), libc::RTLD_NOW);
        let entry = if library.is_null() { library } else { libc::dlsym(library, ENTRY.as_ptr()) };
        if !entry.is_null() {
            return Ok(entry);
        }
        let cause = libc::dlerror().as_ref().map_or(path, |text| CStr::from_ptr(text)).to_string_lossy();
        let fix = "set it to shared libraries that define `acc_register_library`, with `;` between them";
        Err(Error::new(ErrorCode::InvalidArgument, format!("ACC_PROFLIB cannot be used: {cause}; {fix}")))
    }
}

/// The `acc_register_library` of the program or of a library that it started with, or null.
fn linked() -> *mut c_void {
    // An executable does not export its own symbols, so only a weak reference finds a tool that is linked into it.
    #[cfg(all(target_arch = "x86_64", target_os = "linux"))]
    {
        let entry: *mut c_void;
        // SAFETY: it reads an entry of the global offset table, which is null for an undefined weak symbol.
        unsafe {
            std::arch::asm!(
                ".weak acc_register_library",
                "mov {}, qword ptr [rip + acc_register_library@GOTPCREL]",
                out(reg) entry,
                options(nostack, preserves_flags, readonly),
            );
        }
        if !entry.is_null() {
            return entry;
        }
    }
    // SAFETY: it only looks a name up.
    unsafe { libc::dlsym(libc::RTLD_DEFAULT, ENTRY.as_ptr()) }
}

/// GCC's libgomp, which many numerical libraries load, has an `acc_register_library` of its own that is no tool.
fn is_other_runtime(entry: *mut c_void) -> bool {
    // SAFETY: `dladdr` only fills the struct, and a library that is loaded already runs no code when it is opened.
    unsafe {
        let mut found: libc::Dl_info = std::mem::zeroed();
        if libc::dladdr(entry, &raw mut found) == 0 || found.dli_fname.is_null() {
            return false;
        }
        let home = found.dli_fbase;
        let library = libc::dlopen(found.dli_fname, libc::RTLD_LAZY | libc::RTLD_NOLOAD);
        let lookup = if library.is_null() { library } else { libc::dlsym(library, c"acc_prof_lookup".as_ptr()) };
        let foreign = !lookup.is_null() && lookup.addr() != acc_prof_lookup as Lookup as usize;
        foreign && libc::dladdr(lookup, &raw mut found) != 0 && found.dli_fbase == home
    }
}
