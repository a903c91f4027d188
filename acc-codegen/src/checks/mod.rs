//! What no device can do. The checks run after folding, so that dead code does not count.

mod chain;
pub mod host_only;
pub mod plain;
