//! The events of chapter 5, who listens to them, and the way in which errors leave the runtime.
//!
//! Nothing here knows a tool: each subscribes, or installs its hooks.

mod context;
mod event;
pub(crate) mod hooks;
mod kind;
mod origin;
mod raise;
pub(crate) mod reentry;
mod subscribers;
mod thread;

pub(crate) use context::EventContext;
pub(crate) use event::{Bytes, Edge, RuntimeEvent};
pub use kind::EventKind;
pub(crate) use origin::Origin;
pub(crate) use subscribers::{Subscriber, end, observed, set_outermost, subscribe};
pub(crate) use thread::{Started, thread};
