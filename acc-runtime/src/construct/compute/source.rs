//! What the header of a combined construct iterates over: numbers, or elements that have to be on the device.

use super::open::Open;
use super::variable::declare;
use crate::construct::region::{Hold, Region, Use};
use crate::data::debug::ElementType;
use crate::data::{Element, Flat};
use acc_kernels::always_copy;
use acc_kernels::argument::Argument;
use acc_kernels::integer::Integer;
use acc_kernels::schedule::Gang;
use acc_kernels::space::{Count, Items, Reading, Stride, Writing};
use acc_kernels::view::{Trust, Whole};
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ptr::slice_from_raw_parts_mut;

/// A source as the host built it.
pub trait Source<M>: Copy {
    /// The elements that the loop may change.
    type Written;
    /// Its items borrow the device's copy, which lasts only as long as the region.
    type OnDevice<'r>;

    fn map<'r>(self, region: &'r Region, name: &'static str, usage: Use) -> Self::OnDevice<'r>;

    fn declare(_name: &'static str) {}

    /// # Safety
    /// The loop has ended.
    unsafe fn finish(self, _region: &Region, _name: &'static str) {}
}

macro_rules! numbers {
    ($([$($generics:tt)*] $type:ty),*) => {$(
        impl<T: Integer, $($generics)*> Source<Flat> for $type {
            type Written = ();
            type OnDevice<'r> = Self;

            #[inline(always)]
            fn map<'r>(self, _: &'r Region, _: &'static str, _: Use) -> Self::OnDevice<'r> {
                self
            }
        }
    )*};
}

numbers!([const DOWN: bool] Count<T, DOWN>, [] Stride<T>);

impl<T: Element<M>, M> Source<M> for Items<T, Reading<'_>> {
    type Written = ();
    type OnDevice<'r> = Items<T, Reading<'r>>;

    #[inline(always)]
    fn declare(name: &'static str) {
        declare::<T, M>(name);
    }

    #[inline(never)]
    fn map<'r>(self, region: &'r Region, name: &'static str, usage: Use) -> Self::OnDevice<'r> {
        // SAFETY: the items borrow the elements, and the region keeps all of their copy present.
        unsafe {
            let (window, _) = region.window(name, &*self.elements(), usage);
            Items::new(slice_from_raw_parts_mut(window.start, window.count))
        }
    }
}

impl<T: Element<M>, M> Source<M> for Items<T, Writing<'_, Whole>> {
    type Written = T;
    type OnDevice<'r> = Items<T, Writing<'r, T::Lend>>;

    #[inline(always)]
    fn declare(name: &'static str) {
        declare::<T, M>(name);
    }

    #[inline(never)]
    fn map<'r>(self, region: &'r Region, name: &'static str, usage: Use) -> Self::OnDevice<'r> {
        // SAFETY: the items borrow the elements mutably, and the region keeps all of their copy present.
        unsafe {
            let window = region.window_mut(name, &mut *self.elements(), Use { written: true, ..usage });
            Items::new(slice_from_raw_parts_mut(window.start, window.count))
        }
    }

    #[inline]
    unsafe fn finish(self, region: &Region, name: &'static str) {
        // SAFETY: the items still borrow the elements, and the loop no longer does.
        region.exit(Hold::new(name), unsafe { &mut *self.elements() });
    }
}

#[inline(always)]
pub fn source<'r, S: Source<M>, M>(
    region: &'r Region,
    source: S,
    name: &'static str,
    must_be_present: bool,
) -> S::OnDevice<'r> {
    source.map(region, name, Use { whole: true, must_be_present, ..Use::default() })
}

/// An argument of no size that lets the kernel declare the elements of a source.
pub struct Declared<S, M>(PhantomData<fn(S, M)>);

always_copy!([S, M] Declared<S, M>);

impl<S, M> Argument for Declared<S, M> {}

impl<S: Source<M>, M> Declared<S, M> {
    #[inline(always)]
    pub fn of(_: S) -> Self {
        Self(PhantomData)
    }

    #[inline(always)]
    pub fn element_type(&self) -> ElementType<S::Written> {
        ElementType(PhantomData)
    }
}

impl<S: Source<M>, M> Open for Declared<S, M> {
    type Store<'s> = &'s mut MaybeUninit<()>;
    type View<'s> = ();

    #[inline(always)]
    fn declare(names: &[&'static str]) {
        S::declare(names[0]);
    }

    #[inline(always)]
    unsafe fn open<'s>(&self, _: Self::Store<'s>, _: &Gang, _: Trust) -> Self::View<'s> {}
}

/// # Safety
/// The loop over [`source`] has been launched.
#[inline(always)]
pub unsafe fn finish_source<S: Source<M>, M>(region: &Region, source: S, name: &'static str) {
    // SAFETY: the caller's promise.
    unsafe { source.finish(region, name) }
}
