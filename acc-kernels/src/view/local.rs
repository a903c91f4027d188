//! Views of what is private to a gang, a worker or an iteration.

use super::{Elements, Exclusive, Indexable, Part, Readable, Single, View, Whole};
use crate::element::{Lend, Rows};
use core::marker::PhantomData;
use core::mem::MaybeUninit;

/// Views an array that was declared inside the construct or routine. Method lookup finds the slice.
pub trait LocalElements<T> {
    fn acc_elements(&mut self) -> Elements<'_, T, [T], Whole, Exclusive>;
}

impl<T> LocalElements<T> for [T] {
    #[inline(always)]
    fn acc_elements(&mut self) -> Elements<'_, T, [T], Whole, Exclusive> {
        let whole = &raw mut *self;
        Elements { part: Part::of(whole), whole, number: usize::MAX, marker: PhantomData }
    }
}

/// Gives an iteration its own copy of a `private` variable: on its stack if that is small, so that it can live in
/// registers. A larger array already has a copy per thread.
pub trait Privatize: Sized {
    type Slot;

    /// # Safety
    /// The result ends before the slot does, and no other view of this thread's copy is used meanwhile.
    unsafe fn privatize(&self, slot: &mut MaybeUninit<Self::Slot>) -> Self;
}

impl<T: Copy> Privatize for Single<'_, T, Exclusive> {
    type Slot = T;

    #[inline(always)]
    unsafe fn privatize(&self, slot: &mut MaybeUninit<T>) -> Self {
        // SAFETY: the caller's promise.
        unsafe { Single::new(slot.write(**self)) }
    }
}

impl<T, L> Privatize for Elements<'_, T, [T], L, Exclusive> {
    type Slot = ();

    #[inline(always)]
    unsafe fn privatize(&self, _slot: &mut MaybeUninit<()>) -> Self {
        // SAFETY: the caller's promise.
        unsafe { self.alias() }
    }
}

/// The most bytes of an array that each iteration copies.
const ON_STACK: usize = 256;

impl<T: Copy, L, const N: usize> Privatize for Elements<'_, T, [T; N], L, Exclusive> {
    type Slot = [u128; ON_STACK / 16];

    #[inline(always)]
    unsafe fn privatize(&self, slot: &mut MaybeUninit<Self::Slot>) -> Self {
        if size_of::<[T; N]>() > ON_STACK || align_of::<T>() > align_of::<u128>() || !self.part.is_whole() {
            // SAFETY: the caller's promise.
            return unsafe { self.alias() };
        }
        let whole = slot.as_mut_ptr().cast::<[T; N]>();
        // SAFETY: the slot is large and aligned enough, and all of the array is present.
        unsafe { whole.write(*self.whole) };
        Elements { part: Part::of(whole), whole, number: usize::MAX, marker: PhantomData }
    }
}

/// A read-only variable for a macro that wants an identifier, and would not understand a view.
pub trait Plain<'s> {
    type Plain;

    fn acc_plain(&'s self) -> Self::Plain;
}

impl<'s, T, W: ?Sized + 's, L, A: Readable> Plain<'s> for Elements<'_, T, W, L, A> {
    type Plain = &'s W;

    #[inline(always)]
    #[track_caller]
    fn acc_plain(&'s self) -> &'s W {
        self
    }
}

impl<T: Copy, A: Indexable> Plain<'_> for Single<'_, T, A> {
    type Plain = T;

    #[inline(always)]
    fn acc_plain(&self) -> T {
        **self
    }
}

impl<T, L: Lend<T>> Rows<T, L> {
    /// What [`LocalElements`] is to a slice.
    #[inline(always)]
    pub fn acc_elements(&mut self) -> Elements<'_, T, Self, L, Exclusive> {
        let whole = &raw mut *self;
        // SAFETY: the rows are borrowed mutably for as long as the view lives.
        unsafe { Elements::new(Part::of(whole as *mut [T]), whole) }
    }
}
