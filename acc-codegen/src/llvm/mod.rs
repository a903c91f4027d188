//! A thin layer over the C API of the LLVM that rustc has loaded.
//!
//! Handles are `Copy` and own nothing: one is valid until what it names is erased or a pass runs over its
//! module. Only [`Context`], [`Module`], [`Builder`] and [`Machine`] own. LLVM is called in a child
//! process only, so a broken invariant costs a compile error and not the user's rustc.
//!
//! A new binding is one line: `llvm!(LLVMName(arguments) -> Result)`, where handles stand for LLVM's
//! references, `Option` for those that may be null, `u32` for `unsigned` and enums, `i32` for `LLVMBool`.

/// Calls a function of LLVM's C API, whose signature is given by the types of the arguments.
macro_rules! llvm {
    ($name:ident($($arg:expr),* $(,)?) $(-> $result:ty)?) => {{
        static ADDRESS: std::sync::OnceLock<usize> = std::sync::OnceLock::new();
        let address = *ADDRESS.get_or_init(|| $crate::llvm::require(stringify!($name)));
        // SAFETY: each use spells the signature that LLVM's headers give, and passes live handles.
        unsafe {
            std::mem::transmute::<usize, unsafe extern "C" fn($(llvm!(@infer $arg)),*) $(-> $result)?>(address)($($arg),*)
        }
    }};
    (@infer $arg:expr) => { _ };
}

macro_rules! handle {
    ($(#[$meta:meta])* $name:ident) => {
        $(#[$meta])*
        #[repr(transparent)]
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub struct $name(std::ptr::NonNull<std::ffi::c_void>);
    };
}

mod atomic;
mod builder;
mod function;
mod metadata;
mod module;
mod types;
mod value;

use std::ffi::{CStr, CString, c_char};

pub use builder::Builder;
pub use function::{Block, Place, reach};
pub use metadata::Metadata;
pub use module::{Context, Machine, Module, on_fatal_error, section, set_options};
pub use types::{Type, TypeKind, Types};
pub use value::{Linkage, Opcode, Value};

/// NVPTX's address spaces.
pub const GENERIC: u32 = 0;
pub const GLOBAL: u32 = 1;
pub const SHARED: u32 = 3;

#[cfg(unix)]
fn lookup(name: &str) -> Option<usize> {
    let process = libloading::os::unix::Library::this();
    // SAFETY: the symbol is only read as an address.
    unsafe { process.get::<*const ()>(name) }.ok().map(|symbol| symbol.into_raw() as usize)
}

#[cfg(not(unix))]
fn lookup(_: &str) -> Option<usize> {
    None
}

fn require(name: &str) -> usize {
    lookup(name).unwrap_or_else(|| panic!("rustc's LLVM has no function {name}"))
}

/// Whether this process has a shared LLVM with the NVPTX target.
pub fn is_available() -> bool {
    lookup("LLVMInitializeNVPTXTarget").is_some()
}

fn c_string(text: &str) -> CString {
    CString::new(text).expect("no name holds a zero byte")
}

/// Copies bytes that LLVM owns.
fn bytes(start: *const u8, len: usize) -> Vec<u8> {
    // SAFETY: LLVM returned the two together, and nothing has changed the module since.
    if len == 0 { Vec::new() } else { unsafe { std::slice::from_raw_parts(start, len) }.to_vec() }
}

/// Copies a string from a function that returns its start and stores its length.
fn string<N: Default + TryInto<usize>>(get: impl FnOnce(*mut N) -> *const u8) -> String {
    let mut len = N::default();
    let start = get(&raw mut len);
    String::from_utf8_lossy(&bytes(start, len.try_into().unwrap_or(0))).into_owned()
}

/// Copies and frees a string that LLVM allocated.
fn message(text: *mut c_char) -> String {
    if text.is_null() {
        return String::new();
    }
    // SAFETY: LLVM's messages end in a zero byte.
    let copy = unsafe { CStr::from_ptr(text) }.to_string_lossy().into_owned();
    llvm!(LLVMDisposeMessage(text));
    copy
}

/// Collects one of LLVM's linked lists, so that the caller may change it while iterating.
fn list<T: Copy>(first: Option<T>, next: impl Fn(T) -> Option<T>) -> Vec<T> {
    std::iter::successors(first, |&item| next(item)).collect()
}
