//! Mutable statics that routines read on any device (section 2.13).

pub use crate::memory::globals::{Declared, Locked, NeedsDeclareAttribute, Storage};

use crate::base::kernel_context;
use crate::events::hooks::{self, StaticRead};
use crate::memory::globals::directory;
use std::panic::Location;
use std::{fmt, ptr};

/// A global variable with a copy on each device, which kernels and routines read without being passed it.
///
/// The host changes its copy with [`Global::set`], and `update!(device(..))` sends that to the device. It must be
/// the type of a static under `#[acc::declare(..)]`.
pub struct Global<T: 'static> {
    /// A constant, so that GPU code finds its copy without touching host memory.
    key: u64,
    storage: &'static Storage<T>,
}

impl<T: Copy + Send + Sync + 'static> Global<T> {
    /// The initialiser of the static.
    #[allow(clippy::new_ret_no_self)]
    pub const fn new(value: T) -> NeedsDeclareAttribute<T> {
        NeedsDeclareAttribute(value)
    }

    #[doc(hidden)]
    pub const fn declared(key: u64, storage: &'static Storage<T>) -> Self {
        Self { key, storage }
    }

    /// The value: in a kernel the device's, elsewhere the host's.
    ///
    /// # Panics
    /// In a kernel, if it is declared with `link` and is not present.
    #[inline(always)]
    #[track_caller]
    pub fn get(&self) -> T {
        // SAFETY: a `T` starts there.
        unsafe { self.read(0) }
    }

    /// Changes the host's value.
    #[inline(never)]
    pub fn set(&self, value: T) {
        *self.acc_reborrow() = value;
    }

    /// # Safety
    /// A `P` lies at this offset in a `T`.
    #[inline(always)]
    #[track_caller]
    unsafe fn read<P: Copy>(&self, offset: usize) -> P {
        acc_kernels::gpu::plain::<T>("a declared static");
        // SAFETY: the caller's promise. A launch holds the directory and what it lists.
        unsafe {
            let directory = if acc_kernels::gpu::active() {
                acc_kernels::gpu::intrinsics::acc_globals()
            } else {
                match kernel_context::current().globals {
                    0 => return self.storage.published().read(offset),
                    address => ptr::with_exposed_provenance(address),
                }
            };
            let value = directory::look_up(directory.cast(), self.key).add(offset).cast::<P>();
            if !acc_kernels::gpu::active()
                && let Some(hooks) = hooks::memory()
            {
                let host = self.storage.published().read::<P>(offset);
                let (device, host) = (value.cast(), ptr::from_ref(&host).cast());
                hooks.read_static(StaticRead {
                    key: self.key,
                    device,
                    host,
                    len: size_of::<P>(),
                    place: Location::caller(),
                });
            }
            value.read()
        }
    }

    #[doc(hidden)]
    pub fn acc_borrow(&self) -> Locked<T> {
        self.storage.lock()
    }

    #[doc(hidden)]
    pub fn acc_reborrow(&self) -> Locked<T> {
        self.storage.lock()
    }
}

impl<T: Copy + Send + Sync + 'static, const N: usize> Global<[T; N]> {
    /// One element of an array, without a copy of the rest.
    ///
    /// # Panics
    /// If the index is out of bounds, or as [`Global::get`] does.
    #[inline(always)]
    #[track_caller]
    pub fn at(&self, index: usize) -> T {
        let () = [(); N][index];
        // SAFETY: the index is in bounds.
        unsafe { self.read(index * size_of::<T>()) }
    }
}

impl<T: Copy + Send + Sync + fmt::Debug + 'static> fmt::Debug for Global<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Global").field(&self.get()).finish()
    }
}

/// Tells one declared static from the others, by a hash (FNV-1a) of where it stands. It is never 0.
pub const fn key(place: &str) -> u64 {
    let (mut hash, mut rest) = (0xcbf2_9ce4_8422_2325_u64, place.as_bytes());
    while let [byte, others @ ..] = rest {
        hash = (hash ^ *byte as u64).wrapping_mul(0x100_0000_01b3);
        rest = others;
    }
    hash | 1
}
