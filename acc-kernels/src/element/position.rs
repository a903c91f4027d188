//! Indices and ranges, checked against the part of an array that is present.

use super::lend::{Buffer, Lend};
use super::part::Part;
use crate::gpu::fault;
use crate::watch::Spy;
use core::ops::{Range, RangeFrom, RangeFull, RangeInclusive, RangeTo, RangeToInclusive};
use core::ptr::slice_from_raw_parts_mut;

/// An index on its way to a view, which knows whether it still needs checking.
pub struct At<I> {
    pub(crate) index: I,
    pub(crate) checked: bool,
    pub spy: Spy,
}

/// An index into an element that is itself an array.
pub struct Then<I>(usize, At<I>);

/// The result of checking, before the loop, every index that the macro passes to [`Trust::at`].
#[derive(Clone, Copy)]
pub struct Trust(bool);

impl Trust {
    pub const NONE: Self = Self(false);

    /// # Safety
    /// If `checked`, the indices that go through the result are within the arrays that they are used on.
    #[inline(always)]
    pub unsafe fn new(checked: bool) -> Self {
        Self(checked)
    }

    #[inline(always)]
    pub fn holds(self) -> bool {
        self.0
    }

    #[inline(always)]
    pub fn at<I>(self, index: I) -> At<I> {
        At { index, checked: self.0, spy: Spy::NONE }
    }
}

impl<I> At<I> {
    #[inline(always)]
    pub fn new(index: I) -> Self {
        Self { index, checked: false, spy: Spy::NONE }
    }

    #[inline(always)]
    pub fn watched(self, spy: Spy) -> Self {
        Self { spy, ..self }
    }

    #[inline(always)]
    pub fn index(&self) -> &I {
        &self.index
    }

    #[inline(always)]
    pub fn into_index(self) -> I {
        self.index
    }

    #[inline(always)]
    #[track_caller]
    pub(crate) fn locate<T, L>(self, part: Part<T>) -> *mut I::Output
    where
        I: Position<T, L>,
    {
        // SAFETY: `Trust::new` vouches for `checked`, and a view's part is valid.
        unsafe { self.index.locate(self.checked, part) }
    }
}

impl At<usize> {
    #[inline(always)]
    pub fn then<I>(self, inner: At<I>) -> At<Then<I>> {
        At { index: Then(self.index, inner), checked: self.checked, spy: self.spy }
    }
}

/// What can index an array of `T` that lends its elements as `L` says.
#[diagnostic::on_unimplemented(
    message = "the type `[{T}]` cannot be indexed by `{Self}`",
    label = "slice indices are of type `usize` or ranges of `usize`"
)]
pub trait Position<T, L> {
    type Output: ?Sized;

    /// # Safety
    /// The part is valid, and holds the position if that is `checked`.
    #[track_caller]
    unsafe fn locate(self, checked: bool, part: Part<T>) -> *mut Self::Output;
}

#[inline(always)]
#[track_caller]
fn element<T>(index: usize, checked: bool, part: Part<T>) -> *mut T {
    if !checked && index.wrapping_sub(part.first) >= part.count {
        fault::outside(index, part.first, part.count, part.len);
    }
    part.base.wrapping_add(index)
}

impl<T, L: Lend<T>> Position<T, L> for usize {
    type Output = L::One;

    #[inline(always)]
    unsafe fn locate(self, checked: bool, part: Part<T>) -> *mut L::One {
        // SAFETY: the element is in the part.
        unsafe { L::one(element(self, checked, part)) }
    }
}

impl<T: Buffer, L: Lend<T>, I: Position<T::Item, L::Inner>> Position<T, L> for Then<I> {
    type Output = I::Output;

    #[inline(always)]
    unsafe fn locate(self, checked: bool, part: Part<T>) -> *mut I::Output {
        // SAFETY: the element is in the part.
        let row = unsafe { T::items(element(self.0, checked, part)) };
        self.1.locate(Part::of(row))
    }
}

macro_rules! ranges {
    ($($type:ty => |$range:pat_param| $first:expr;)*) => {$(
        impl<T, L: Lend<T>> Position<T, L> for $type {
            type Output = L::Many;

            #[inline(always)]
            unsafe fn locate(self, _checked: bool, part: Part<T>) -> *mut L::Many {
                let $range = &self;
                let first: usize = $first;
                // SAFETY: a slice of `()` has no bytes. Indexing it panics just as indexing the array would.
                let shadow: &[()] = unsafe { &*slice_from_raw_parts_mut(core::ptr::dangling_mut(), part.len) };
                let len = shadow[self].len();
                if len != 0 {
                    element(first, false, part);
                    element(first.wrapping_add(len).wrapping_sub(1), false, part);
                }
                let start = if len == 0 { part.start() } else { part.base.wrapping_add(first) };
                L::many(slice_from_raw_parts_mut(start, len))
            }
        }
    )*};
}

ranges! {
    Range<usize> => |range| range.start;
    RangeInclusive<usize> => |range| *range.start();
    RangeFrom<usize> => |range| range.start;
    RangeTo<usize> => |_| 0;
    RangeToInclusive<usize> => |_| 0;
    RangeFull => |_| 0;
}
