//! The types that have atomic operations. The hidden methods have a prefix, since a bound puts them in the user's scope.

use crate::gpu;
use core::any::TypeId;
use core::convert::identity;
use core::ops::{Add, BitXor, Sub};
use core::sync::atomic::{self, Ordering::Relaxed};

/// An update for which there may be an instruction.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Update {
    Add,
    Sub,
    And,
    Or,
    Xor,
    Min,
    Max,
}

/// Whether `T` is one of the [`Atomic`] types.
#[inline(always)]
pub fn is_number<T: ?Sized + 'static>() -> bool {
    macro_rules! is {
        ($($type:ty),*) => { $(TypeId::of::<T>() == TypeId::of::<$type>())||* };
    }
    is!(f64, f32, usize, isize, u64, i64, u32, i32, u16, i16, u8, i8, bool)
}

mod sealed {
    pub trait Sealed {}
}

/// A type that can be accessed atomically: an integer of up to 64 bits, `f32`, `f64` or `bool`.
///
/// Generic code needs this bound to use `#[acc::atomic]`, or to write through an index such as `a[order[i]]`. The trait
/// is sealed, and has no methods for users.
#[diagnostic::on_unimplemented(
    message = "iterations may share this element, and `{Self}` cannot be accessed atomically (2.12)",
    label = "not an integer of up to 64 bits, `f32`, `f64` or `bool`",
    note = "under `#[acc::atomic]`, use one of those types, or a `reduction` in place of the directive",
    note = "without it, and if no two iterations use the same element, say so with `unsafe(independent)` on the loop"
)]
pub trait Atomic: Copy + Send + Sync + 'static + sealed::Sealed {
    /// # Safety
    /// The place is valid and aligned, and every concurrent access to it is atomic.
    #[doc(hidden)]
    unsafe fn acc_load(place: *mut Self) -> Self;

    /// # Safety
    /// As for `acc_load`.
    #[doc(hidden)]
    unsafe fn acc_store(place: *mut Self, value: Self);

    /// # Safety
    /// As for `acc_load`.
    #[doc(hidden)]
    unsafe fn acc_exchange(place: *mut Self, old: Self, new: Self) -> Result<(), Self>;

    /// The old value, if an instruction did the update.
    ///
    /// # Safety
    /// As for `acc_load`.
    #[doc(hidden)]
    unsafe fn acc_native(place: *mut Self, update: Update, operand: Self) -> Option<Self>;

    /// The sum or difference, which wraps as an atomic one does.
    #[doc(hidden)]
    fn acc_plus(self, other: Self, subtracts: bool) -> Self;
}

macro_rules! atomics {
    ($($type:ty as $cell:ident, $into:expr, $from:expr, [$add:expr, $subtract:expr], |$place:ident, $update:ident, $operand:ident| $native:expr;)*) => {$(
        impl sealed::Sealed for $type {}

        impl Atomic for $type {
            #[inline(always)]
            unsafe fn acc_load(place: *mut Self) -> Self {
                // SAFETY: the caller's promise; the cell has the size of the type.
                $from(unsafe { atomic::$cell::from_ptr(place.cast()) }.load(Relaxed))
            }

            #[inline(always)]
            unsafe fn acc_store(place: *mut Self, value: Self) {
                // SAFETY: as in `acc_load`.
                unsafe { atomic::$cell::from_ptr(place.cast()) }.store($into(value), Relaxed)
            }

            #[inline(always)]
            unsafe fn acc_exchange(place: *mut Self, old: Self, new: Self) -> Result<(), Self> {
                // SAFETY: as in `acc_load`.
                let cell = unsafe { atomic::$cell::from_ptr(place.cast()) };
                cell.compare_exchange_weak($into(old), $into(new), Relaxed, Relaxed).map(drop).map_err($from)
            }

            #[inline(always)]
            unsafe fn acc_native($place: *mut Self, $update: Update, $operand: Self) -> Option<Self> {
                // SAFETY: as in `acc_load`.
                unsafe { $native }
            }

            #[inline(always)]
            fn acc_plus(self, other: Self, subtracts: bool) -> Self {
                if subtracts { $subtract(self, other) } else { $add(self, other) }
            }
        }
    )*};
}

macro_rules! integers {
    ($($type:ty as $cell:ident),*) => {
        atomics!($($type as $cell, identity, identity, [<$type>::wrapping_add, <$type>::wrapping_sub], |place, update, operand| {
            let cell = atomic::$cell::from_ptr(place);
            Some(match update {
                Update::Add => cell.fetch_add(operand, Relaxed),
                Update::Sub => cell.fetch_sub(operand, Relaxed),
                Update::And => cell.fetch_and(operand, Relaxed),
                Update::Or => cell.fetch_or(operand, Relaxed),
                Update::Xor => cell.fetch_xor(operand, Relaxed),
                Update::Min => cell.fetch_min(operand, Relaxed),
                Update::Max => cell.fetch_max(operand, Relaxed),
            })
        };)*);
    };
}

macro_rules! floats {
    ($($type:ident as $cell:ident by $add:ident),*) => {
        atomics!($($type as $cell, $type::to_bits, $type::from_bits, [Add::add, Sub::sub], |place, update, operand| match update {
            Update::Add if gpu::active() => Some(gpu::atomic::$add(place, operand)),
            Update::Sub if gpu::active() => Some(gpu::atomic::$add(place, -operand)),
            _ => None,
        };)*);
    };
}

integers!(u8 as AtomicU8, u16 as AtomicU16, u32 as AtomicU32, u64 as AtomicU64, usize as AtomicUsize);
integers!(i8 as AtomicI8, i16 as AtomicI16, i32 as AtomicI32, i64 as AtomicI64, isize as AtomicIsize);
floats!(f32 as AtomicU32 by add_f32, f64 as AtomicU64 by add_f64);
atomics!(bool as AtomicBool, identity, identity, [BitXor::bitxor, BitXor::bitxor], |place, update, operand| {
    let cell = atomic::AtomicBool::from_ptr(place);
    (update == Update::Or).then(|| cell.fetch_or(operand, Relaxed))
};);
