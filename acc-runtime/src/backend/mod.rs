//! The kinds of device.

#[cfg(feature = "nvidia")]
pub(crate) mod cuda;
mod device;
pub(crate) mod discrete;
#[doc(hidden)]
pub(crate) mod geometry;
pub(crate) mod host;

pub(crate) use device::*;
