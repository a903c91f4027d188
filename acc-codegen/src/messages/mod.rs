//! Panics and printing: the device side of `acc_kernels::gpu::fault`.
//!
//! `core`'s own code for `unwrap`, overflow checks and the rest is inlined down to a few functions, the
//! sinks. Each call of one becomes a [`Message`] for the host and a call `acc.panic.SHAPE(key, arguments)` or
//! `acc.print.SHAPE(..)`. A panic then calls [`ABANDON`], which does not return.

mod arguments;
mod extract;
mod message;
pub mod positions;
mod sinks;
mod template;

pub use extract::{ABANDON, PANIC, PRINT, extract, panic_before};
pub use message::{Message, Position};
pub use sinks::{declare_sinks, identify_assertions};
