//! The routines of chapter 3 and appendix A.2.1, and the types that they use.
//!
//! A routine that can fail for reasons outside the program returns a `Result`. The others panic with the
//! standard's error code.

#[cfg(feature = "capi")]
mod c;
mod cuda;
mod data;
mod devices;
mod dump;
#[doc(hidden)]
pub(crate) mod entry;
pub mod interop;
mod memcpy;
mod memory;
mod queues;

pub use crate::base::error::{Error, ErrorCode};
pub use crate::base::{DeviceType, OPENACC_VERSION};
pub use crate::data::{Data, Element};
pub use crate::state::handles::{DeviceBuffer, DevicePtr, Global, Plain, Present};
pub use crate::state::queue::{ASYNC_DEFAULT, ASYNC_NOVAL, ASYNC_SYNC, Integer};
pub use bytemuck::Zeroable;
pub use cuda::*;
pub use data::*;
pub use devices::*;
pub use dump::present_dump;
pub use memcpy::*;
pub use memory::*;
pub use queues::*;
