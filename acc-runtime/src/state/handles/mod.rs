//! The user's values that stand for data on a device.

pub(crate) mod buffer;
pub mod global;
mod present;

pub(crate) use buffer::is_buffer;
pub use buffer::{DeviceBuffer, Plain};
pub use global::Global;
pub use present::Present;
