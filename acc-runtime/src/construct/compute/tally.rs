//! Atomic additions that nothing reads until the construct ends, done on the host as a reduction.
//!
//! A GPU adds atomically in its cache, while a core must first take the line from another. So each worker adds to a
//! copy of zeros with plain instructions, the caller to the original, and the copies are added up afterwards.

use crate::backend::geometry::{Count, Request};
use crate::backend::host::pool;
use crate::construct::region::Region;
use acc_kernels::gpu;
use acc_kernels::schedule::Gang;
use acc_kernels::view::Trust;
use std::any::TypeId;
use std::mem::MaybeUninit;
use std::ops::Range;
use std::{ptr, slice};

/// The largest array that gets copies. Cores rarely meet in a larger one.
const MOST_BYTES: usize = 1 << 20;
/// What an iteration of unknown length is taken to add.
const REPEATS: usize = 4;
/// The words before each copy. The first says whether it was started, and the rest keep cores' lines apart.
const HEAD: usize = 64;

/// Adds some elements of a copy to the original.
type Add = unsafe fn(*mut u8, *const u8, Range<usize>);

/// The copies of one variable. Dropping it adds them up.
pub struct Tally {
    slots: Slots,
    _words: Vec<MaybeUninit<u64>>,
    original: *mut u8,
    len: usize,
    add: Option<Add>,
}

/// The same in the kernel.
#[derive(Clone, Copy)]
pub struct Slots {
    /// Null if the additions stay atomic.
    words: *mut u64,
    /// The words of one copy, with its head.
    stride: usize,
}

// SAFETY: the pool's threads add up different elements.
unsafe impl Sync for Tally {}

fn adder<T: 'static>() -> Option<Add> {
    macro_rules! first_of {
        ($($($type:ty),* => |$a:ident, $b:ident| $sum:expr;)*) => {$($(
            if TypeId::of::<T>() == TypeId::of::<$type>() {
                return Some(|original, copy, elements| elements.for_each(|index| {
                    // SAFETY: both are arrays of this type that have these elements.
                    let ($a, $b) = unsafe { (&mut *original.cast::<$type>().add(index), *copy.cast::<$type>().add(index)) };
                    *$a = $sum;
                }));
            }
        )*)*};
    }
    first_of! {
        u8, u16, u32, u64, usize, i8, i16, i32, i64, isize => |a, b| a.wrapping_add(b);
        f32, f64 => |a, b| *a + b;
    }
    None
}

/// A word of the elements that change nothing when they are added. For floats that is the negative zero.
#[inline(always)]
fn nothing<T: 'static>() -> u64 {
    match TypeId::of::<T>() {
        id if id == TypeId::of::<f64>() => 1 << 63,
        id if id == TypeId::of::<f32>() => 1 << 63 | 1 << 31,
        _ => 0,
    }
}

impl Tally {
    /// # Safety
    /// On shared memory `elements` are the variable's, and nothing but the launch uses them until the result is dropped.
    #[inline]
    pub(super) unsafe fn new<T: 'static>(elements: *mut [T], region: &Region, request: &Request) -> Self {
        let (len, bytes) = (elements.len(), elements.len() * size_of::<T>());
        let additions = match request.count {
            Count::Iterations(count) => {
                count.saturating_mul(if request.repeats == 0 { REPEATS } else { request.repeats })
            }
            _ => len.max(1 << 12),
        };
        let pays = || bytes <= MOST_BYTES && additions >= (len + HEAD) * pool::threads() / 4;
        let add = adder::<T>().filter(|_| region.shares_memory() && !region.is_examined() && pays());
        let (mut words, stride) = (Vec::new(), HEAD + bytes.div_ceil(size_of::<u64>()));
        let mut slots = Slots { words: ptr::null_mut(), stride };
        if add.is_some() {
            words.reserve_exact(stride * (pool::threads() - 1));
            slots.words = words.as_mut_ptr() as *mut u64;
            // SAFETY: there is room for the copy of each worker.
            (1..pool::threads()).for_each(|slot| unsafe { slots.head(slot).write(0) });
        }
        Self { slots, _words: words, original: elements.cast(), len, add }
    }

    #[inline(always)]
    pub(super) fn slots(&self) -> Slots {
        self.slots
    }
}

impl Slots {
    #[inline(always)]
    fn head(self, slot: usize) -> *mut u64 {
        self.words.wrapping_add((slot - 1) * self.stride)
    }

    /// Whether no other thread uses the array that [`Slots::array`] gives.
    #[inline(always)]
    pub fn are_own(self) -> Trust {
        // SAFETY: with copies, slot 0 alone uses the original, and `pool::split` gives each slot to one thread.
        unsafe { Trust::new(!gpu::active() && !self.words.is_null()) }
    }

    /// The array that this thread adds to.
    ///
    /// # Safety
    /// The tally is alive, and the gang is the one that this thread is running.
    #[inline(always)]
    pub(super) unsafe fn array<T: 'static>(self, original: *mut T, gang: Gang) -> *mut T {
        if !self.are_own().holds() || gang.slot == 0 {
            return original;
        }
        // SAFETY: the slot's copy is this thread's.
        unsafe {
            let (started, copy) = (self.head(gang.slot), self.head(gang.slot).add(HEAD));
            if started.replace(1) == 0 {
                slice::from_raw_parts_mut(copy.cast(), self.stride - HEAD).fill(MaybeUninit::new(nothing::<T>()));
            }
            copy.cast()
        }
    }
}

impl Drop for Tally {
    fn drop(&mut self) {
        let (Some(add), this) = (self.add, &*self) else { return };
        pool::split(this.len, 1 << 13, &|_, elements| {
            let this: &Self = this;
            for head in (1..pool::threads()).map(|slot| this.slots.head(slot)) {
                // SAFETY: the launch has ended, a copy that was started holds numbers, and the elements are this task's.
                unsafe {
                    if *head != 0 {
                        add(this.original, head.add(HEAD).cast(), elements.clone());
                    }
                }
            }
        });
    }
}
