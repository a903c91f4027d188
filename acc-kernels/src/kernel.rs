//! What the macros, the kernel pass and the devices agree on.

use core::any::TypeId;

/// Where a directive stands in the source.
#[derive(Debug)]
pub struct Site {
    /// The directive's name, such as `parallel` or `enter_data`.
    pub construct: &'static str,
    pub file: &'static str,
    pub line: u32,
    /// The last line of the construct's body.
    pub end_line: u32,
    /// The enclosing function, or nothing where the macro cannot see it.
    pub function: &'static str,
}

/// The levels of parallelism below the gang that a loop is spread over, as bits.
pub type Levels = u32;
pub const WORKER: Levels = 1;
pub const VECTOR: Levels = 2;

/// The sides that a loop is compiled for, as bits. One that no compilation will use is left out, to save build time.
pub type Sides = u8;
pub const HOST: Sides = 1;
pub const GPU: Sides = 2;

/// How many of a kernel's arrays the optimiser is told are separate from all others.
pub const ANCHORS: usize = 10;

/// The start of an array. As a `&mut` parameter it is `noalias`, and it claims no bytes of its own.
pub struct Anchor;

/// The part of an array that a device holds, addressed by the indices of the whole array.
#[derive(Debug)]
pub struct Window<T> {
    /// The device address of element `first`: aligned and not null, even if `count` is 0.
    pub start: *mut T,
    pub first: usize,
    pub count: usize,
    /// The length of the whole array.
    pub len: usize,
}

crate::always_copy!([T] Window<T>);

/// A compute region with its arguments: the bytes of the value are the kernel's parameter block.
pub trait Kernel: Sized {
    /// `crate:file:line:column` of the directive, by which the kernel pass addresses its errors.
    const PLACE: &'static str;

    /// Names this loop and instantiation, alike in the host's compilation and in the kernel crate.
    fn id() -> TypeId;

    /// Calls `gpu::plain` for each type whose bytes travel between host and device.
    fn declare_types();

    /// The work of one GPU thread.
    ///
    /// # Safety
    /// Every thread of a grid calls this once, with the addresses that `argument::anchors` gave for its arguments.
    unsafe fn run_on_gpu(&self, anchors: [*mut Anchor; ANCHORS]);
}
