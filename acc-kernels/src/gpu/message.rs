//! What a kernel can say, as the tables of kernels list it.

use core::fmt::{self, Formatter};

/// Where a message goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sink {
    Panic,
    Stdout,
    Stderr,
}

/// A `panic!` or `println!` in a kernel.
#[derive(Debug)]
pub struct Message {
    /// A hash of the rest, never 0.
    pub key: u64,
    pub sink: Sink,
    /// `file:line:column` of a panic.
    pub place: &'static str,
    /// How many words its arguments take.
    pub words: usize,
    pub format: fn(&mut Formatter<'_>, &[u64]) -> fmt::Result,
}
