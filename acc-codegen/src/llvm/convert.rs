//! Strings and lists, to and from the C API.

use std::ffi::{CStr, CString, c_char};

use super::ffi;

pub fn c_string(text: &str) -> CString {
    CString::new(text).expect("no name holds a zero byte")
}

/// Copies bytes that LLVM owns.
pub fn bytes(start: *const u8, len: usize) -> Vec<u8> {
    // SAFETY: LLVM returned the two together, and nothing has changed the module since.
    if len == 0 { Vec::new() } else { unsafe { std::slice::from_raw_parts(start, len) }.to_vec() }
}

/// Copies a string from a function that returns its start and stores its length.
pub fn string<N: Default + TryInto<usize>>(get: impl FnOnce(*mut N) -> *const u8) -> String {
    let mut len = N::default();
    let start = get(&raw mut len);
    String::from_utf8_lossy(&bytes(start, len.try_into().unwrap_or(0))).into_owned()
}

/// Copies and frees a string that LLVM allocated.
pub fn message(text: *mut c_char) -> String {
    if text.is_null() {
        return String::new();
    }
    // SAFETY: LLVM's messages end in a zero byte.
    let copy = unsafe { CStr::from_ptr(text) }.to_string_lossy().into_owned();
    ffi::LLVMDisposeMessage(text);
    copy
}

/// Collects one of LLVM's linked lists, so that the caller may change it while iterating.
pub fn list<T: Copy>(first: Option<T>, next: impl Fn(T) -> Option<T>) -> Vec<T> {
    std::iter::successors(first, |&item| next(item)).collect()
}
