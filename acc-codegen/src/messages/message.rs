//! What the host needs to know of a panic or a printed line.

use std::hash::{DefaultHasher, Hash, Hasher};

use acc_kernels::gpu::fault::Sink;

use crate::llvm::Digest;

/// Where a panic is in the source.
#[derive(Clone, Debug, PartialEq, Hash)]
pub enum Position {
    /// `file:line:column`, or nothing for a printed line.
    Fixed(String),
    /// The one with this index among those that were taken out of the kernel's IR.
    Detached(usize),
    /// That of the compute construct.
    Construct,
}

#[derive(Debug, PartialEq)]
pub struct Message {
    /// What the kernel records. It is never zero, and does not change when the source moves.
    pub key: u64,
    pub sink: Sink,
    pub position: Position,
    pub words: usize,
    /// The arguments of a `write!`, after its first, in terms of the words `_w`.
    pub format: String,
}

impl Message {
    /// `kernel` is the hash of the kernel's IR, without which only a fixed position means something.
    pub fn new(kernel: Digest, sink: Sink, position: Position, words: usize, format: String) -> Message {
        let mut hasher = DefaultHasher::new();
        let owner = (!matches!(position, Position::Fixed(_))).then_some(kernel);
        (owner, sink as u8, &position, &format).hash(&mut hasher);
        Message { key: hasher.finish() | 1, sink, position, words, format }
    }
}
