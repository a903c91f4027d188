//! Finds the directives in an item and has each expanded.

mod calls;
mod conditional;
pub mod offload;
#[cfg(feature = "nvidia")]
pub mod pass;
mod recorders;
pub mod standalone;
mod target;
#[cfg(test)]
mod tests;
mod unparsed;
