//! Reductions of large arrays of integers on the GPU.
//!
//! A copy for each of many thousand threads would not fit. Where the body only ever does `a[i] += x` or the like,
//! each update goes straight to the original as an atomic one. Integers give the same result in any order.

use super::{At, Elements, Exclusive, Position, Single};
use crate::gpu;
use crate::operator::{Add, BitAnd, BitOr, BitXor};
use core::any::TypeId;
use core::marker::PhantomData;
use core::ops::{Deref, DerefMut, IndexMut};
use core::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

/// Up to this size the copies are cheaper than the contention for so few elements.
const MOST_COPIED_BYTES: usize = 256;

/// Whether `count` elements are updated in place. The launch and the kernel both ask.
#[inline(always)]
pub fn is_scattered<T: 'static>(count: usize) -> bool {
    macro_rules! is {
        ($($type:ty),*) => { $(TypeId::of::<T>() == TypeId::of::<$type>())||* };
    }
    is!(u32, i32, u64, i64, usize, isize) && count > MOST_COPIED_BYTES / size_of::<T>().max(1)
}

/// An operator that has an atomic instruction.
pub trait Scatters {
    /// Every byte of its identity.
    const IDENTITY: u8 = 0;

    fn narrow(place: &AtomicU32, value: u32);
    fn wide(place: &AtomicU64, value: u64);
}

macro_rules! operators {
    ($($operator:ty => $method:ident $(from $identity:literal)?),*) => {$(
        impl Scatters for $operator {
            $(const IDENTITY: u8 = $identity;)?

            #[inline(always)]
            fn narrow(place: &AtomicU32, value: u32) {
                place.$method(value, Relaxed);
            }

            #[inline(always)]
            fn wide(place: &AtomicU64, value: u64) {
                place.$method(value, Relaxed);
            }
        }
    )*};
}

operators!(Add => fetch_add, BitOr => fetch_or, BitXor => fetch_xor, BitAnd => fetch_and from 0xff);

/// The left side of one update: the thread's own element, or an identity that goes to the original when it is dropped.
pub struct Slot<'a, T, O: Scatters> {
    place: *mut T,
    is_original: bool,
    change: Word,
    marker: PhantomData<(&'a mut T, O)>,
}

#[repr(C)]
union Word {
    narrow: u32,
    wide: u64,
}

impl<T, O: Scatters> Slot<'_, T, O> {
    #[inline(always)]
    fn new(place: *mut T, is_original: bool) -> Self {
        Self { place, is_original, change: Word { wide: u64::from_ne_bytes([O::IDENTITY; 8]) }, marker: PhantomData }
    }
}

impl<T, O: Scatters> Deref for Slot<'_, T, O> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        // SAFETY: only an integer that fits the word is updated in place; any other element is borrowed.
        unsafe { if self.is_original { &*(&raw const self.change).cast() } else { &*self.place } }
    }
}

impl<T, O: Scatters> DerefMut for Slot<'_, T, O> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: as for `deref`.
        unsafe { if self.is_original { &mut *(&raw mut self.change).cast() } else { &mut *self.place } }
    }
}

impl<T, O: Scatters> Drop for Slot<'_, T, O> {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: the place holds an integer of this size, which the kernel reaches only through slots.
        unsafe {
            match size_of::<T>() {
                4 if self.is_original => O::narrow(AtomicU32::from_ptr(self.place.cast()), self.change.narrow),
                8 if self.is_original => O::wide(AtomicU64::from_ptr(self.place.cast()), self.change.wide),
                _ => {}
            }
        }
    }
}

/// The view of a variable that is reduced.
pub trait Scatter<I>: IndexMut<At<I>, Output: Sized> {
    /// The element to update with the operator. `whole` is the construct's own view of the variable, and the launch
    /// has been told that all uses come this way.
    #[track_caller]
    fn acc_slot<O: Scatters>(&mut self, whole: &Self, at: At<I>, operator: O) -> Slot<'_, Self::Output, O>;
}

impl<T: 'static, W: ?Sized, L, I: Position<T, L, Output: Sized>> Scatter<I> for Elements<'_, T, W, L, Exclusive> {
    #[inline(always)]
    fn acc_slot<O: Scatters>(&mut self, whole: &Self, at: At<I>, _: O) -> Slot<'_, I::Output, O> {
        if gpu::active() && is_scattered::<T>(whole.part.count) {
            return Slot::new(whole.unclaimed::<L, _, false>(at), true);
        }
        Slot::new(self.unclaimed::<L, _, false>(at), false)
    }
}

impl<W: ?Sized + IndexMut<I, Output: Sized>, I> Scatter<I> for Single<'_, W, Exclusive> {
    #[inline(always)]
    fn acc_slot<O: Scatters>(&mut self, _: &Self, at: At<I>, _: O) -> Slot<'_, W::Output, O> {
        Slot::new(&mut self[at], false)
    }
}
