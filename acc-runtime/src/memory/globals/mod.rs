//! The copies of declared statics, on the host and on each device (section 2.13).

pub(crate) mod directory;
mod published;
mod storage;

pub use storage::{Declared, Locked, NeedsDeclareAttribute, Storage};
pub(crate) use storage::{declaration, is_declared};
