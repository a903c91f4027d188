//! What every layer uses. Nothing here starts anything, or knows a back end or a tool.

pub mod device;
pub(crate) mod environment;
pub(crate) mod error;
pub(crate) mod os;

pub use device::DeviceType;

use std::fmt;
use std::io::Write;

/// Keeps other crates from implementing a public trait, which can then gain items.
pub trait Sealed<M = ()> {}

/// Writes to standard error in one piece, so that the lines of several threads do not mix.
pub(crate) fn warn(text: fmt::Arguments<'_>) {
    // With nowhere to report, the program still goes on.
    let _ = std::io::stderr().write_all(format!("acc: {text}\n").as_bytes());
}
