//! A kernel without its types, which is all that a launch knows of it.

use super::states::{Copies, Share};
use crate::backend::geometry::Layout;
use crate::backend::host::simd;
use crate::construct::region::Region;
use acc_kernels::kernel::{ANCHORS, Anchor, Site};
use acc_kernels::schedule::Gang;
use acc_kernels::watch::{Intent, Watch};
use std::alloc;
use std::any::TypeId;
use std::ops::Range;

/// The constants and the code of one kernel.
pub(super) struct Code {
    pub site: &'static Site,
    pub layout: &'static Layout,
    pub unseen: &'static [(&'static str, Intent)],
    pub is_unordered: bool,
    /// `Kernel::id`.
    pub id: TypeId,
    /// The size of the parameter block, and the offsets of its parts.
    pub size: usize,
    pub arguments: usize,
    pub states: usize,
    pub header: usize,
    /// `argument::anchors` of the arguments at an address, unless no version of the body takes them.
    pub anchors: Option<unsafe fn(*const u8, bool) -> [*mut Anchor; ANCHORS]>,
    /// The body with all its checks, under any watch.
    pub general: unsafe fn(*const u8, &Call),
    /// The body without the checks that the launch has made, and with no watch, for each of [`simd::WIDTHS`].
    pub fast: [Fast; simd::WIDTHS],
}

/// Each anchor is a `noalias` parameter, so that LLVM knows the arrays apart.
pub(super) type Fast = unsafe fn(
    *const u8,
    &Call,
    &mut Anchor,
    &mut Anchor,
    &mut Anchor,
    &mut Anchor,
    &mut Anchor,
    &mut Anchor,
    &mut Anchor,
    &mut Anchor,
    &mut Anchor,
    &mut Anchor,
);

/// The part of a parameter block that the launch fills in.
pub(super) struct Header {
    /// `Request::trusted`.
    pub trusted: bool,
    /// On the GPU, room for each gang's sums and the count of gangs that have finished.
    pub sums: *mut u8,
    pub ticket: *mut u32,
}

/// One call of a body on the host.
pub(super) struct Call {
    pub gang: Gang,
    /// Which copies of the arrays are this gang's.
    pub copies: Copies,
    pub watch: Watch,
    /// Where the gang's sums go, if it has any: on top of those that are there, unless it is the first.
    pub sums: *mut u8,
    pub is_first: bool,
}

/// What a launch must know of the variables that each gang has a copy of.
pub(super) struct Summary {
    /// Some single values are reduced.
    pub sums: bool,
    pub private_arrays: bool,
    pub reduced_arrays: bool,
    /// The order of combining changes no result.
    pub exact: bool,
    /// One gang's single values.
    pub values: alloc::Layout,
    /// The bytes of one copy of all arrays.
    pub bytes: usize,
}

impl Summary {
    pub fn reduces(&self) -> bool {
        self.sums || self.reduced_arrays
    }
}

/// Those variables. The unsafe methods come after `prepare`, and trust the copies to be the caller's own.
pub(super) trait Privates {
    fn summary(&self) -> Summary;
    /// Makes the copies, and writes the kernel's states to `states`.
    unsafe fn prepare(&mut self, region: &Region, copies: Copies, states: *mut u8);
    /// Starts some copies of the arrays that are reduced, or of those that are not.
    unsafe fn fill(&self, reduced: bool, copies: Range<usize>);
    /// Combines some copies of the arrays into the originals.
    unsafe fn fold(&self, copies: Range<usize>, share: Share);
    /// Has `work` store `count` sets of single values, at least one, and combines them in order into the originals.
    unsafe fn sum(&self, count: usize, work: &dyn Fn(*mut u8));
    /// Brings the results back, once the kernel has been launched.
    unsafe fn finish(&mut self, region: &Region);
}
