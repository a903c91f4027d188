//! The user's values that stand for data on a device.

mod buffer;
pub mod global;
mod pointer;
mod present;

pub(crate) use buffer::is_buffer;
pub use buffer::{DeviceBuffer, Plain};
pub use global::Global;
pub use pointer::DevicePtr;
pub use present::Present;
