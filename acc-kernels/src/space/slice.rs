//! Loops over the elements, chunks and windows of an array.

use super::{Countable, Space};
use crate::argument::{Argument, Visit};
use crate::element::{Lend, Whole};
use core::marker::PhantomData;
use core::ptr::slice_from_raw_parts_mut;

/// How a loop hands out the elements of an array.
pub trait Access<T> {
    type One;
    type Many;
    const WRITES: bool;

    /// # Safety
    /// The element can be borrowed in this way.
    unsafe fn one(element: *mut T) -> Self::One;

    /// # Safety
    /// The elements can be borrowed in this way.
    unsafe fn many(elements: *mut [T]) -> Self::Many;
}

pub struct Reading<'a>(PhantomData<&'a ()>);
pub struct Writing<'a, L>(PhantomData<(&'a (), L)>);

impl<'a, T: 'a> Access<T> for Reading<'a> {
    type One = &'a T;
    type Many = &'a [T];
    const WRITES: bool = false;

    #[inline(always)]
    unsafe fn one(element: *mut T) -> &'a T {
        // SAFETY: the caller's promise.
        unsafe { &*element }
    }

    #[inline(always)]
    unsafe fn many(elements: *mut [T]) -> &'a [T] {
        // SAFETY: the caller's promise.
        unsafe { &*elements }
    }
}

impl<'a, T, L: Lend<T, One: 'a, Many: 'a>> Access<T> for Writing<'a, L> {
    type One = &'a mut L::One;
    type Many = &'a mut L::Many;
    const WRITES: bool = true;

    #[inline(always)]
    unsafe fn one(element: *mut T) -> Self::One {
        // SAFETY: the caller's promise.
        unsafe { &mut *L::one(element) }
    }

    #[inline(always)]
    unsafe fn many(elements: *mut [T]) -> Self::Many {
        // SAFETY: the caller's promise.
        unsafe { &mut *L::many(elements) }
    }
}

/// The elements of an array, one by one.
pub struct Items<T, A> {
    start: *mut T,
    len: usize,
    access: PhantomData<A>,
}

/// Runs of `size` elements that start `step` apart. The last may be shorter, unless `EXACT`.
pub struct Chunks<T, A, const EXACT: bool> {
    items: Items<T, A>,
    size: usize,
    step: usize,
    count: usize,
}

crate::always_copy!([T, A] Items<T, A>);
crate::always_copy!([T, A, const EXACT: bool] Chunks<T, A, EXACT>);

impl<T, A> Items<T, A> {
    /// # Safety
    /// The elements can be borrowed as `A` says, wherever the loop runs.
    #[inline(always)]
    pub unsafe fn new(elements: *mut [T]) -> Self {
        Self { start: elements.cast(), len: elements.len(), access: PhantomData }
    }

    #[inline(always)]
    pub fn elements(&self) -> *mut [T] {
        slice_from_raw_parts_mut(self.start, self.len)
    }

    #[inline(always)]
    #[track_caller]
    pub fn chunks(self, size: usize) -> Chunks<T, A, false> {
        assert!(size != 0, "chunk size must be non-zero");
        Chunks { items: self, size, step: size, count: self.len.div_ceil(size) }
    }

    #[inline(always)]
    #[track_caller]
    pub fn chunks_exact(self, size: usize) -> Chunks<T, A, true> {
        assert!(size != 0, "chunk size must be non-zero");
        Chunks { items: self, size, step: size, count: self.len / size }
    }
}

impl<'a, T> Items<T, Reading<'a>> {
    #[inline(always)]
    #[track_caller]
    pub fn windows(self, size: usize) -> Chunks<T, Reading<'a>, true> {
        assert!(size != 0, "window size must be non-zero");
        Chunks { items: self, size, step: 1, count: self.len.saturating_sub(size - 1) }
    }
}

impl<T, A: Access<T>> Argument for Items<T, A> {
    #[inline(always)]
    fn anchors(&mut self, visit: &mut impl Visit) {
        visit.array(&mut self.start, A::WRITES);
    }
}

impl<T, A: Access<T>, const EXACT: bool> Argument for Chunks<T, A, EXACT> {
    #[inline(always)]
    fn anchors(&mut self, visit: &mut impl Visit) {
        self.items.anchors(visit);
    }
}

// SAFETY: each index has its own element.
unsafe impl<T, A: Access<T>> Space for Items<T, A> {
    type Item = A::One;

    #[inline(always)]
    fn count(&self) -> usize {
        self.len
    }

    #[inline(always)]
    unsafe fn get(&self, index: usize) -> A::One {
        // SAFETY: the index is in bounds, and `new` promises the access.
        unsafe { A::one(self.start.add(index)) }
    }
}

// SAFETY: only windows overlap, and they are read-only.
unsafe impl<T, A: Access<T>, const EXACT: bool> Space for Chunks<T, A, EXACT> {
    type Item = A::Many;

    #[inline(always)]
    fn count(&self) -> usize {
        self.count
    }

    #[inline(always)]
    unsafe fn get(&self, index: usize) -> A::Many {
        let first = index.wrapping_mul(self.step);
        let len = if EXACT { self.size } else { self.size.min(self.items.len.wrapping_sub(first)) };
        // SAFETY: `count` is such that each run starts and ends within the elements.
        unsafe { A::many(slice_from_raw_parts_mut(self.items.start.add(first), len)) }
    }
}

/// What can be borrowed as a slice in the header of a loop.
macro_rules! countable {
    ($([$($generics:tt)*] $type:ty => $access:ty, |$this:ident| $slice:expr;)*) => {$(
        impl<'a, T, $($generics)*> Countable for $type {
            type Space = Items<T, $access>;

            #[inline(always)]
            fn into_space(self) -> Self::Space {
                let $this = self;
                // SAFETY: the slice is borrowed in this way for `'a`.
                unsafe { Items::new($slice as *mut [T]) }
            }
        }
    )*};
}

countable! {
    [] core::slice::Iter<'a, T> => Reading<'a>, |this| &raw const *this.as_slice();
    [] core::slice::IterMut<'a, T> => Writing<'a, Whole>, |this| this.into_slice();
    [] &'a [T] => Reading<'a>, |this| &raw const *this;
    [] &'a mut [T] => Writing<'a, Whole>, |this| this;
    [const N: usize] &'a [T; N] => Reading<'a>, |this| &raw const this[..];
    [const N: usize] &'a mut [T; N] => Writing<'a, Whole>, |this| &mut this[..];
}

#[cfg(feature = "alloc")]
countable! {
    [] &'a alloc::vec::Vec<T> => Reading<'a>, |this| &raw const this[..];
    [] &'a mut alloc::vec::Vec<T> => Writing<'a, Whole>, |this| &mut this[..];
}
