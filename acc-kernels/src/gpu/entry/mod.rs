//! The launch ABI.
//!
//! Each kernel is a PTX module of its own, with one entry. Its parameters are, in order:
//!
//! 1. the bytes of the [`Kernel`] value (one byte if it has none), or their device address if
//!    [`Entry::by_address`];
//! 2. the [`ANCHORS`] addresses that [`Kernel::run_on_gpu`] takes, each a parameter;
//! 3. the device address of a [`Record`](super::fault::Record), in device or mapped host memory;
//! 4. the device address of the launch's scratch memory;
//! 5. the device address of the list of declared statics, which `intrinsics::acc_globals` returns;
//! 6. as a `u32`, the bytes of stack that a thread has beyond [`Needs::stack`], which recursion may use.
//!
//! All of these addresses, and those inside the value, are in the global state space.

mod table;

pub use table::{Link, Table, find, host_only_crate, tables};

use core::ffi::CStr;
use core::hash::{Hash, Hasher};

use super::{active, intrinsics};
use crate::kernel::{ANCHORS, Anchor, Kernel};

/// The largest value that is passed by value: 4 KB less the other parameters.
pub const MAX_BLOCK: usize = 4096 - (ANCHORS + 4) * 8;

/// The largest alignment that a parameter can have.
pub const MAX_BLOCK_ALIGN: usize = 16;

/// One kernel.
#[derive(Debug)]
pub struct Entry {
    /// See [`id`].
    pub id: u64,
    pub name: &'static CStr,
    pub ptx: &'static CStr,
    /// The size of the [`Kernel`] value in the kernel crate. A launch checks it against the host's.
    pub size: usize,
    /// Whether the value is too large, or too strictly aligned, to be a parameter.
    pub by_address: bool,
    /// Whether the kernel can panic or print. If not, it never touches its record.
    pub reports: bool,
    pub needs: Needs,
}

/// What a kernel asks of its launch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Needs {
    /// The levels below the gang that the kernel's loops use, those in routines too.
    pub levels: crate::kernel::Levels,
    /// Bytes of dynamic shared memory.
    pub shared_per_worker: usize,
    /// Bytes of global scratch memory.
    pub scratch_per_gang: usize,
    pub scratch_per_worker: usize,
    /// Bytes of stack for the frames that the checks of recursion do not count, or 0 if the driver sizes the stack.
    pub stack: usize,
}

/// [`Kernel::id`] as a number. It folds to a constant, which is how the pass learns it.
#[inline]
pub fn id<K: Kernel>() -> u64 {
    number(K::id())
}

/// The [`id`] of the kernel with this [`Kernel::id`].
#[inline]
pub fn number(id: core::any::TypeId) -> u64 {
    struct Bits(u64);
    impl Hasher for Bits {
        #[inline]
        fn write(&mut self, bytes: &[u8]) {
            bytes.iter().for_each(|&byte| self.0 = self.0.rotate_left(8) ^ u64::from(byte));
        }
        #[inline]
        fn write_u64(&mut self, word: u64) {
            self.0 ^= word;
        }
        #[inline]
        fn finish(&self) -> u64 {
            self.0
        }
    }
    let mut bits = Bits(0);
    id.hash(&mut bits);
    bits.finish()
}

/// Makes the kernel crate contain the entry for `K`. Every launch calls it; it does nothing at run time.
#[inline(always)]
pub fn keep<K: Kernel>() {
    if active() {
        intrinsics::acc_keep(entry::<K> as *const ());
    }
}

/// What the pass wraps in a PTX entry.
#[inline]
unsafe fn entry<K: Kernel>(kernel: *const K, anchors: *const [*mut Anchor; ANCHORS]) {
    intrinsics::acc_kernel(id::<K>(), K::PLACE.as_ptr(), K::PLACE.len(), size_of::<K>(), align_of::<K>());
    K::declare_types();
    // SAFETY: the wrapper passes the launch's parameters, once for every thread.
    unsafe { (*kernel).run_on_gpu(*anchors) }
}
