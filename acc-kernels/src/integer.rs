//! The primitive integers, as loop variables and as the terms of an index.

/// The value of an expression that overflowed, or is no integer. It fails every check.
pub const UNKNOWN: i64 = i64::MIN;

/// The least and the greatest value of a counter, and the gap between two.
pub type Run = [i64; 3];

mod sealed {
    pub trait Sealed {}
}

/// A primitive integer. Proofs rely on its operators, so the trait is sealed.
#[diagnostic::on_unimplemented(
    message = "a parallel loop counts with a primitive integer, not with `{Self}`",
    note = "loop over a range of integers and compute the value from the counter"
)]
pub trait Integer: Copy + Ord + Send + Sync + 'static + sealed::Sealed {
    const MIN: Self;
    const MAX: Self;

    /// The low bits of a count.
    fn from_count(count: usize) -> Self;
    /// The inverse, which extends the sign.
    fn low_bits(self) -> usize;
    fn plus(self, other: Self) -> Self;
    fn minus(self, other: Self) -> Self;
    fn times(self, other: Self) -> Self;
    /// How many whole steps fit between `self` and a `last` that is not smaller, unless that overflows.
    fn steps_to(self, last: Self, step: usize) -> Option<usize>;
    /// The nearest `i64`.
    fn saturate(self) -> i64;
    /// The low bits.
    fn wrap(self) -> i64;
    fn from_wide(value: i64) -> Self;
}

macro_rules! integers {
    ($($type:ty => $wide:ty),*) => {$(
        impl sealed::Sealed for $type {}

        impl Integer for $type {
            const MIN: Self = <$type>::MIN;
            const MAX: Self = <$type>::MAX;

            #[inline(always)]
            fn from_count(count: usize) -> Self {
                count as Self
            }

            #[inline(always)]
            fn wrap(self) -> i64 {
                self as i64
            }

            #[inline(always)]
            fn from_wide(value: i64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn low_bits(self) -> usize {
                self as usize
            }

            #[inline(always)]
            fn plus(self, other: Self) -> Self {
                self.wrapping_add(other)
            }

            #[inline(always)]
            fn minus(self, other: Self) -> Self {
                self.wrapping_sub(other)
            }

            #[inline(always)]
            fn times(self, other: Self) -> Self {
                self.wrapping_mul(other)
            }

            #[inline(always)]
            fn steps_to(self, last: Self, step: usize) -> Option<usize> {
                usize::try_from((last as $wide).wrapping_sub(self as $wide) / step as $wide).ok()
            }

            #[inline(always)]
            fn saturate(self) -> i64 {
                i64::try_from(self).unwrap_or(if self > 0 { i64::MAX } else { i64::MIN })
            }
        }
    )*};
}

integers!(u8 => u64, u16 => u64, u32 => u64, u64 => u64, usize => u64, u128 => u128);
integers!(i8 => u64, i16 => u64, i32 => u64, i64 => u64, isize => u64, i128 => u128);

/// Returns `$result` from the function if `T` is a primitive integer, which is `$type` there.
macro_rules! if_integer {
    (|$type:ident| $result:expr) => {
        $crate::integer::if_integer!($type, $result, usize isize u64 i64 u32 i32 u16 i16 u8 i8 u128 i128)
    };
    ($type:ident, $result:expr, $($each:ty)*) => {$(
        if core::any::TypeId::of::<T>() == core::any::TypeId::of::<$each>() {
            type $type = $each;
            // SAFETY: the two types are the same.
            return unsafe { $result };
        }
    )*};
}
pub(crate) use if_integer;

/// A counter whose type the macro cannot see, as an `i64`. What does not fit wraps, as it does in an index.
#[inline]
pub fn widen<T: 'static>(counter: &T) -> i64 {
    if_integer!(|Same| core::mem::transmute_copy::<T, Same>(counter).wrap());
    UNKNOWN
}

/// Whether [`widen`] tells all values of this one's type apart.
#[inline]
pub fn is_narrow<T: 'static>(counter: &T) -> bool {
    if_integer!(|Same| size_of_val(&core::mem::transmute_copy::<T, Same>(counter)) <= size_of::<i64>());
    false
}

/// The inverse.
#[inline]
pub fn narrow<T: 'static>(counter: i64) -> T {
    if_integer!(|Same| core::mem::transmute_copy::<Same, T>(&Same::from_wide(counter)));
    panic!("the counter of this loop is no integer")
}
