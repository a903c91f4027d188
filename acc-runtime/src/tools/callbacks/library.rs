//! Finds the tools libraries and lets them register (section 5.3).

use super::registration::{Lookup, Register, acc_callback_register, acc_callback_unregister, acc_prof_lookup};
use crate::base::error::{Error, ErrorCode, Result};
use libloading::os::unix::{Library, RTLD_LAZY, RTLD_NOW, Symbol};
use std::ffi::{CStr, OsStr, c_void};
use std::mem::ManuallyDrop;
use std::os::unix::ffi::OsStrExt;

const ENTRY: &CStr = c"acc_register_library";

/// Starts the library that is linked or preloaded, and then those of `ACC_PROFLIB`.
pub(crate) fn load() -> Result<()> {
    let mut entries = Vec::from_iter(Some(linked()).filter(|&entry| !entry.is_null() && !is_other_runtime(entry)));
    let paths = std::env::var_os("ACC_PROFLIB").unwrap_or_default();
    for path in paths.as_bytes().split(|&byte| byte == b';').map(<[u8]>::trim_ascii).filter(|path| !path.is_empty()) {
        let entry = open(OsStr::from_bytes(path))?;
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

fn open(path: &OsStr) -> Result<*mut c_void> {
    // SAFETY: the user asked for this library to be run.
    let library = unsafe { Library::open(Some(path), RTLD_NOW) };
    library.and_then(|library| address(library, ENTRY)).map_err(|error| {
        let cause = std::error::Error::source(&error).unwrap_or(&error);
        let fix = "set it to shared libraries that define `acc_register_library`, with `;` between them";
        Error::new(ErrorCode::InvalidArgument, format!("ACC_PROFLIB cannot be used: {cause}; {fix}"))
    })
}

/// The address of a symbol. The library is never closed, so that stays valid.
fn address(library: Library, name: &CStr) -> Result<*mut c_void, libloading::Error> {
    // SAFETY: an address is of any type.
    unsafe { ManuallyDrop::new(library).get::<*mut c_void>(name) }.map(Symbol::into_raw)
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
    // SAFETY: `dladdr` only fills the struct, with a string for the name, and
    // a library that is loaded already runs no code when it is opened.
    unsafe {
        let mut found: libc::Dl_info = std::mem::zeroed();
        if libc::dladdr(entry, &raw mut found) == 0 || found.dli_fname.is_null() {
            return false;
        }
        let (home, path) = (found.dli_fbase, OsStr::from_bytes(CStr::from_ptr(found.dli_fname).to_bytes()));
        let library = Library::open(Some(path), RTLD_LAZY | libc::RTLD_NOLOAD);
        let lookup = library.and_then(|library| address(library, c"acc_prof_lookup")).unwrap_or_default();
        let foreign = !lookup.is_null() && lookup.addr() != acc_prof_lookup as Lookup as usize;
        foreign && libc::dladdr(lookup, &raw mut found) != 0 && found.dli_fbase == home
    }
}
