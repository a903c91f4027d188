//! What runs inside a kernel: views, schedules, reductions, atomics and math.
#![no_std]

#[doc(hidden)]
pub mod accumulator;
#[doc(hidden)]
pub mod argument;
#[doc(hidden)]
#[doc(hidden)]
pub mod claim;
#[doc(hidden)]
pub mod element;
#[doc(hidden)]
pub mod gpu;
#[doc(hidden)]
pub mod integer;
#[doc(hidden)]
pub mod interval;
#[doc(hidden)]
pub mod kernel;
pub mod math;
#[doc(hidden)]
pub mod operator;
#[doc(hidden)]
pub mod place;
#[doc(hidden)]
pub mod refusal;
#[doc(hidden)]
pub mod schedule;
mod shared;
#[doc(hidden)]
pub mod space;
#[doc(hidden)]
pub mod view;
#[doc(hidden)]
pub mod watch;

pub use place::Atomic;
pub use shared::Shared;

#[cfg(feature = "alloc")]
extern crate alloc;

/// `Clone` and `Copy` for a type that only points to its parameters, of which a derive would demand the same.
#[doc(hidden)]
#[macro_export]
macro_rules! always_copy {
    ([$($generics:tt)*] $type:ty) => {
        impl<$($generics)*> Clone for $type {
            #[inline(always)]
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<$($generics)*> Copy for $type {}
    };
}

/// Inlines functions in optimised builds. In others each is compiled once for a crate, and not once for each use.
macro_rules! optimised_inline {
    ($($function:item)*) => {$(
        #[cfg_attr(debug_assertions, inline)]
        #[cfg_attr(not(debug_assertions), inline(always))]
        $function
    )*};
}
use optimised_inline;
