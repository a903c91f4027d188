//! Present tables, queues and events, above the devices that run kernels.
//!
//! Each module imports only from those before it: `base`, `data`, `events`, `backend`, `memory`, `state`,
//! `construct`, `tools`, `api`.
//!
//! Use it through the crate `acc`. The hidden modules are for generated code, and change without notice.
#![warn(missing_docs)]

pub mod api;
mod backend;
mod base;
#[doc(hidden)]
mod construct;
#[doc(hidden)]
pub mod data;
mod events;
mod memory;
mod state;
mod tools;

pub use api::interop;
pub use tools::callbacks;
#[doc(hidden)]
pub use {
    base::device,
    construct::{compute, region},
    state::handles::global,
};

#[doc(hidden)]
pub mod directive {
    pub use crate::api::entry::{device_type, use_device};
    pub use crate::construct::directive::*;
}
