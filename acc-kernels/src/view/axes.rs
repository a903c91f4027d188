//! Indexing along axes, as in `a[[i, j]]`. The view stays flat, and the lengths of the axes travel beside it.
//!
//! The macro cannot tell an array with axes from a type with an `Index` of its own, so [`Axes`] and [`NoAxes`] have
//! the same methods.

use super::At;
use crate::argument::Argument;
use crate::interval::Interval;

/// The lengths of the axes of a row-major array. Their product does not overflow.
#[derive(Clone, Copy)]
pub struct Axes<const N: usize>(pub [usize; N]);

/// Passes every index on to the variable.
#[derive(Clone, Copy)]
pub struct NoAxes;

impl<const N: usize> Argument for Axes<N> {}
impl Argument for NoAxes {}

#[diagnostic::on_unimplemented(
    message = "an array with {N} axes cannot be indexed by `{Self}`",
    note = "write one `usize` for each axis, as in `a[[i, j]]`"
)]
pub trait Indices<const N: usize> {
    /// The place of the element in the flat array. Different indices give different places.
    #[track_caller]
    fn flat(self, lengths: [usize; N]) -> usize;
}

#[cold]
#[inline]
#[track_caller]
fn outside(axis: usize, index: usize, len: usize) -> ! {
    panic!("index out of bounds: the len of axis {axis} is {len} but the index is {index}")
}

macro_rules! indices {
    ($($count:literal: $($axis:literal)*;)*) => {$(
        impl Indices<$count> for [usize; $count] {
            #[inline(always)]
            fn flat(self, lengths: Self) -> usize {
                let mut flat = 0usize;
                $(
                    if self[$axis] >= lengths[$axis] {
                        outside($axis, self[$axis], lengths[$axis]);
                    }
                    flat = flat.wrapping_mul(lengths[$axis]).wrapping_add(self[$axis]);
                )*
                flat
            }
        }

        impl Indices<$count> for ($(indices!(@usize $axis),)*) {
            #[inline(always)]
            fn flat(self, lengths: [usize; $count]) -> usize {
                <[usize; $count]>::from(self).flat(lengths)
            }
        }
    )*};
    (@usize $axis:literal) => { usize };
}

indices!(1: 0; 2: 0 1; 3: 0 1 2; 4: 0 1 2 3; 5: 0 1 2 3 4; 6: 0 1 2 3 4 5;);

impl<const N: usize> Axes<N> {
    #[inline(always)]
    #[track_caller]
    pub fn at<I: Indices<N>>(self, at: At<I>) -> At<usize> {
        At { index: at.index.flat(self.0), permit: at.permit, spy: at.spy, is_local: at.is_local }
    }

    /// How far apart the neighbours along an axis are.
    #[inline]
    pub fn stride(self, axis: usize) -> Interval {
        self.0.get(axis + 1..).map_or(Interval::UNKNOWN, |inner| Interval::of(inner.iter().product::<usize>()))
    }
}

impl NoAxes {
    #[inline(always)]
    pub fn at<I>(self, at: At<I>) -> At<I> {
        at
    }

    #[inline(always)]
    pub fn stride(self, _axis: usize) -> Interval {
        Interval::UNKNOWN
    }
}
