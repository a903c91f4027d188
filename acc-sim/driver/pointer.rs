//! The pointers that a program passes in.
//!
//! Values of these types come only across the C boundary, where the driver API makes the caller answer for their
//! validity. That is what lets their methods be safe.

use std::ffi::{CStr, c_char};
use std::fmt::Write;

use crate::status::{INVALID_VALUE, Result, require};

/// Where a call puts a result.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Out<T>(*mut T);

impl<T: Copy> Out<T> {
    pub fn is_null(self) -> bool {
        self.0.is_null()
    }

    /// Refuses a null pointer before the call has any effect.
    pub fn check(self) -> Result {
        require(!self.is_null(), INVALID_VALUE)
    }

    pub fn set(self, value: T) -> Result {
        self.set_at(0, value)
    }

    /// For a result that the caller may decline with a null pointer.
    pub fn offer(self, value: T) {
        let _ = self.set(value);
    }

    /// `index` must be below the length that the caller gave.
    pub fn set_at(self, index: usize, value: T) -> Result {
        self.check()?;
        // SAFETY: the caller of the driver API provides room for the result.
        unsafe { self.0.add(index).write_unaligned(value) };
        Ok(())
    }

    pub fn cast<U>(self) -> Out<U> {
        Out(self.0.cast())
    }

    pub fn address(self) -> u64 {
        self.0 as u64
    }
}

impl Out<u8> {
    /// Writes as much of `text` as fits in `capacity` bytes with a terminator, and returns its length.
    pub fn set_text(self, text: &str, capacity: usize) -> Result<usize> {
        let len = text.len().min(capacity.checked_sub(1).ok_or(INVALID_VALUE)?);
        text.bytes().take(len).chain([0]).enumerate().try_for_each(|(index, byte)| self.set_at(index, byte))?;
        Ok(len)
    }
}

/// An array that a call reads.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct In<T>(*const T);

impl<T: Copy> In<T> {
    pub const NULL: Self = Self(std::ptr::null());

    pub fn is_null(self) -> bool {
        self.0.is_null()
    }

    pub fn address(self) -> u64 {
        self.0 as u64
    }

    /// For an array that the API both reads and writes.
    pub fn writable(self) -> Out<T> {
        Out(self.0.cast_mut())
    }

    pub fn cast<U>(self) -> In<U> {
        In(self.0.cast())
    }

    /// `index` must be below the length that the caller gave or the API implies.
    pub fn get(self, index: usize) -> Result<T> {
        require(!self.is_null(), INVALID_VALUE)?;
        // SAFETY: the caller of the driver API provides the array.
        Ok(unsafe { self.0.add(index).read_unaligned() })
    }
}

impl In<u8> {
    pub fn bytes(self, len: usize) -> Result<Vec<u8>> {
        require(!self.is_null(), INVALID_VALUE)?;
        // SAFETY: the caller of the driver API provides `len` bytes.
        Ok(unsafe { std::slice::from_raw_parts(self.0, len) }.to_vec())
    }

    pub fn text(self) -> Result<String> {
        require(!self.is_null(), INVALID_VALUE)?;
        // SAFETY: the caller of the driver API provides a terminated string.
        Ok(unsafe { CStr::from_ptr(self.0.cast::<c_char>()) }.to_string_lossy().into_owned())
    }
}

/// A string short enough for the log.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Name(pub In<u8>);

/// How an argument appears in the log. Addresses and handles are hexadecimal.
pub trait Logged: Copy {
    fn text(self, _succeeded: bool) -> Option<String> {
        None
    }

    fn log(self, name: &str, succeeded: bool, line: &mut String) {
        if let Some(text) = self.text(succeeded) {
            let _ = write!(line, " {name}={text}");
        }
    }
}

macro_rules! logged {
    ($format:literal: $($ty:ty),*) => {$(
        impl Logged for $ty {
            fn text(self, _: bool) -> Option<String> {
                Some(format!($format, self))
            }
        }
    )*};
}

logged!("{}": u8, u16, u32, i32, f32, usize);
logged!("{:#x}": u64);

impl<T: Logged> Logged for Out<T> {
    fn text(self, succeeded: bool) -> Option<String> {
        // A pointer to bytes is a buffer, which may be empty.
        if succeeded && size_of::<T>() > 1 { In(self.0).get(0).ok()?.text(true) } else { None }
    }
}

impl Logged for Name {
    fn text(self, _: bool) -> Option<String> {
        self.0.text().ok()
    }
}

impl<T: Copy> Logged for In<T> {}
impl<T: Copy> Logged for Option<T> {}
