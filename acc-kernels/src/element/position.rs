//! Indices and ranges, checked against the part of an array that is present.

use super::lend::{Buffer, Lend};
use super::part::Part;
use crate::claim::{Permit, Rule, Spot};
use crate::gpu::fault;
use crate::watch::Spy;
use core::ops::{Range, RangeFrom, RangeFull, RangeInclusive, RangeTo, RangeToInclusive};
use core::ptr::slice_from_raw_parts_mut;

/// An index on its way to a view. `NESTED` tells a [`Then`] from an index of the user's, which no bound can.
pub struct At<I, const NESTED: bool = false> {
    pub(crate) index: I,
    pub(crate) permit: Permit,
    pub spy: Spy,
    /// The array is no device data, so a tool knows it by its start.
    pub(crate) is_local: bool,
}

/// An index into an element that is itself an array.
pub struct Then<I>(pub(crate) usize, pub(crate) I);

/// Whether the launch has found that the fast version of a body may run.
#[derive(Clone, Copy)]
pub struct Trust(bool);

impl Trust {
    pub const NONE: Self = Self(false);

    /// # Safety
    /// If `holds`, so does all that the receiver is told to rely on.
    #[inline(always)]
    pub unsafe fn new(holds: bool) -> Self {
        Self(holds)
    }

    #[inline(always)]
    pub fn holds(self) -> bool {
        self.0
    }
}

impl<I> At<I> {
    #[inline(always)]
    pub fn new(index: I) -> Self {
        Self::by(Permit::NONE, index)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn by(permit: Permit, index: I) -> Self {
        Self { index, permit, spy: Spy::NONE, is_local: false }
    }
}

impl<I, const NESTED: bool> At<I, NESTED> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn watched(self, spy: Spy) -> Self {
        Self { spy, ..self }
    }

    #[inline(always)]
    pub fn in_local(self) -> Self {
        Self { is_local: true, ..self }
    }

    #[inline(always)]
    pub fn index(&self) -> &I {
        &self.index
    }

    #[inline(always)]
    pub fn into_index(self) -> I {
        self.index
    }
}

impl At<usize> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn then<I, const NESTED: bool>(self, inner: At<I, NESTED>) -> At<Then<I>, true> {
        At { index: Then(self.index, inner.index), permit: self.permit, spy: self.spy, is_local: self.is_local }
    }
}

/// What can index an array of `T` that lends its elements as `L` says.
#[diagnostic::on_unimplemented(
    message = "the type `[{T}]` cannot be indexed by `{Self}`",
    label = "slice indices are of type `usize` or ranges of `usize`"
)]
pub trait Position<T, L> {
    type Output: ?Sized;

    /// The elements, which are added to `spot` as its next subscript.
    ///
    /// # Safety
    /// The part is valid, and is the one that the rule was checked for.
    #[track_caller]
    unsafe fn locate(self, part: Part<T>, rule: &Rule, spot: &mut Spot) -> *mut Self::Output;
}

/// The elements at an index that no rule is about.
#[inline(always)]
#[track_caller]
pub(crate) fn locate<T, L, I: Position<T, L>>(index: I, part: Part<T>) -> *mut I::Output {
    // SAFETY: the parts that this crate makes are valid, and this rule covers nothing.
    unsafe { index.locate(part, &Rule::NEVER, &mut { Spot::NOWHERE }) }
}

#[inline(always)]
#[track_caller]
pub(crate) fn check<T>(index: usize, part: Part<T>) {
    if index.wrapping_sub(part.first) >= part.count {
        fault::outside(index, part.first, part.count, part.len);
    }
}

#[inline(always)]
#[track_caller]
fn element<T>(index: usize, part: Part<T>, rule: &Rule, spot: &mut Spot) -> *mut T {
    let (index, is_present) = rule.index(spot.depth, index);
    if !is_present {
        check(index, part);
    }
    *spot = spot.then(index, 1);
    part.base.wrapping_add(index)
}

impl<T, L: Lend<T>> Position<T, L> for usize {
    type Output = L::One;

    #[inline(always)]
    unsafe fn locate(self, part: Part<T>, rule: &Rule, spot: &mut Spot) -> *mut L::One {
        // SAFETY: the element is in the part.
        unsafe { L::one(element(self, part, rule, spot)) }
    }
}

impl<T: Buffer, L: Lend<T>, I: Position<T::Item, L::Inner>> Position<T, L> for Then<I> {
    type Output = I::Output;

    #[inline(always)]
    unsafe fn locate(self, part: Part<T>, rule: &Rule, spot: &mut Spot) -> *mut I::Output {
        // SAFETY: the element is in the part, and a rule vouches for the bounds of the first subscript only.
        unsafe { self.1.locate(Part::of(T::items(element(self.0, part, rule, spot))), rule, spot) }
    }
}

/// An index or a range, as an inspector sees it: with no elements at hand.
pub trait Spotted {
    /// Whether it names a slice.
    const IS_RANGE: bool = false;

    /// Adds it to `spot`, for an array of `len` elements. A range that is out of bounds panics, as indexing would.
    #[track_caller]
    fn spot(self, len: usize, spot: Spot) -> Spot;
}

impl Spotted for usize {
    #[inline(always)]
    fn spot(self, _: usize, spot: Spot) -> Spot {
        spot.then(self, 1)
    }
}

impl<I: Spotted> Spotted for Then<I> {
    /// The length of a row is not known, so a range in it stands for all of it.
    #[inline(always)]
    fn spot(self, _: usize, spot: Spot) -> Spot {
        if I::IS_RANGE { spot.then(self.0, 1) } else { self.1.spot(0, spot.then(self.0, 1)) }
    }
}

macro_rules! ranges {
    ($($type:ty => |$range:pat_param| $first:expr;)*) => {$(
        impl Spotted for $type {
            const IS_RANGE: bool = true;

            #[inline(always)]
            fn spot(self, len: usize, spot: Spot) -> Spot {
                let $range = &self;
                let first: usize = $first;
                // SAFETY: a slice of `()` has no bytes. Indexing it panics just as indexing the array would.
                let shadow: &[()] = unsafe { &*slice_from_raw_parts_mut(core::ptr::dangling_mut(), len) };
                spot.then(first, shadow[self].len())
            }
        }

        impl<T, L: Lend<T>> Position<T, L> for $type {
            type Output = L::Many;

            #[inline(always)]
            unsafe fn locate(self, part: Part<T>, _: &Rule, spot: &mut Spot) -> *mut L::Many {
                let Spot { starts: [first, ..], count, .. } = self.spot(part.len, Spot::NOWHERE);
                if count != 0 {
                    check(first, part);
                    check(first.wrapping_add(count).wrapping_sub(1), part);
                }
                *spot = spot.then(first, count);
                let start = if count == 0 { part.start() } else { part.base.wrapping_add(first) };
                L::many(slice_from_raw_parts_mut(start, count))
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
