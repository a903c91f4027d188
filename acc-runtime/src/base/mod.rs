//! What every layer uses. Nothing here starts anything, or knows a back end or a tool.

pub(crate) mod current_device;
pub mod device;
pub(crate) mod environment;
pub(crate) mod error;
pub(crate) mod kernel_context;
mod launch;
pub(crate) mod os;

pub use device::DeviceType;
pub(crate) use device::{Address, Stream};
pub(crate) use launch::Launch;

use std::fmt;
use std::io::Write;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The version of the standard as year and month: the `_OPENACC` of OpenACC 3.3.
pub const OPENACC_VERSION: u32 = 202211;

/// Keeps other crates from implementing a public trait, which can then gain items.
pub trait Sealed<M = ()> {}

/// Writes to standard error in one piece, so that the lines of several threads do not mix.
pub(crate) fn warn(text: fmt::Arguments<'_>) {
    // With nowhere to report, the program still goes on.
    let _ = std::io::stderr().write_all(format!("acc: {text}\n").as_bytes());
}

/// Locks a mutex whose data no panic leaves half changed.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
