//! A launch as back ends run it and tools see it.

use acc_kernels::kernel::{ANCHORS, Anchor, Site};
use std::any::TypeId;
use std::mem::MaybeUninit;

/// One kernel with its arguments and geometry.
#[cfg_attr(not(feature = "nvidia"), expect(dead_code, reason = "only a GPU needs the arguments"))]
pub(crate) struct Launch<'a> {
    pub site: &'static Site,
    /// `Kernel::id`.
    pub id: TypeId,
    /// The bytes of the `Kernel` value, padding included.
    pub params: &'a [MaybeUninit<u8>],
    pub anchors: [*mut Anchor; ANCHORS],
    pub gangs: [u32; 3],
    pub workers: u32,
    pub lanes: u32,
    /// What keeps the iterations apart, if that is worth telling.
    pub ownership: &'static str,
    /// Runs the whole kernel on the host's cores. A CPU device calls it once.
    pub host: &'a dyn Fn(),
}
