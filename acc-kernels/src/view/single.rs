//! The view of a variable that is no array.

use super::{At, Exclusive, Indexable, Relaxed, View};
use crate::place::Place;
use core::marker::PhantomData;
use core::ops::{Deref, DerefMut, Index, IndexMut};

/// A `W`, used as `A` says.
pub struct Single<'a, W: ?Sized, A> {
    whole: *mut W,
    marker: PhantomData<(&'a (), A)>,
}

impl<'a, W: ?Sized, A> View for Single<'a, W, A> {
    type As<B> = Single<'a, W, B>;
    type Access = A;
    type Whole = W;

    #[inline(always)]
    fn pointer(&self) -> *const W {
        self.whole
    }

    #[inline(always)]
    unsafe fn alias<B>(&self) -> Self::As<B> {
        Single { whole: self.whole, marker: PhantomData }
    }

    #[inline(always)]
    fn memory(&self) -> *mut u8 {
        self.whole.cast()
    }
}

impl<'a, W: ?Sized, A> Single<'a, W, A> {
    /// # Safety
    /// `whole` can be used as `A` says while the view lives.
    #[inline(always)]
    pub unsafe fn new(whole: *mut W) -> Self {
        Self { whole, marker: PhantomData }
    }

    /// As [`Elements::acc_within`](super::Elements::acc_within).
    #[inline(always)]
    pub fn acc_within(self, _scope: &'a ()) -> Self {
        self
    }

    #[inline(always)]
    pub(crate) fn raw(&self) -> *mut W {
        self.whole
    }
}

impl<'a, W: ?Sized> Single<'a, W, Exclusive> {
    #[inline(always)]
    pub fn local(variable: &'a mut W) -> Self {
        Self { whole: variable, marker: PhantomData }
    }
}

/// The view as the place of an atomic access to the variable itself.
pub trait AsPlace {
    type Value;

    fn as_place(&self) -> Place<'_, Self::Value>;
}

impl<W> AsPlace for Single<'_, W, Relaxed> {
    type Value = W;

    #[inline(always)]
    fn as_place(&self) -> Place<'_, W> {
        // SAFETY: all who use the variable go through a `Place`.
        unsafe { Place::new(self.whole) }
    }
}

// To be written under `Disjoint`, a variable with an `Index` of its own becomes `Located`. So this one can be read whole.
impl<W: ?Sized, A: Indexable> Deref for Single<'_, W, A> {
    type Target = W;

    #[inline(always)]
    fn deref(&self) -> &W {
        // SAFETY: no other iteration writes the variable.
        unsafe { &*self.whole }
    }
}

impl<W: ?Sized> DerefMut for Single<'_, W, Exclusive> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut W {
        // SAFETY: no other iteration uses the variable.
        unsafe { &mut *self.whole }
    }
}

impl<W: ?Sized + Index<I>, A: Indexable, I> Index<At<I>> for Single<'_, W, A> {
    type Output = W::Output;

    #[inline(always)]
    #[track_caller]
    fn index(&self, at: At<I>) -> &W::Output {
        at.spy.reads(&(**self)[at.into_index()])
    }
}

impl<W: ?Sized + IndexMut<I>, I> IndexMut<At<I>> for Single<'_, W, Exclusive> {
    #[inline(always)]
    #[track_caller]
    fn index_mut(&mut self, at: At<I>) -> &mut W::Output {
        at.spy.writes(&mut (**self)[at.into_index()])
    }
}
