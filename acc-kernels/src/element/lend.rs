//! What a kernel gets when it borrows an element mutably.
//!
//! A `&mut Vec<T>` would let it free or move memory that the device owns, so inner vectors are lent as slices.

use core::marker::PhantomData;
use core::ops::{Deref, Index, IndexMut};

/// A way to lend elements of type `T`.
pub trait Lend<T> {
    type One: ?Sized;
    type Many: ?Sized;
    /// How the items of an element that is an array are lent.
    type Inner;

    /// # Safety
    /// The element is valid.
    unsafe fn one(element: *mut T) -> *mut Self::One;

    fn many(elements: *mut [T]) -> *mut Self::Many;
}

/// Lends elements as they are.
pub struct Whole;
/// Lends the items of elements that are vectors, as `L` says.
pub struct Inner<L>(PhantomData<L>);
/// Lends structs that hold vectors, for reading only.
pub struct ReadOnlyParts;

/// A way to lend elements for which writes to a field of type `F` reach the host.
#[diagnostic::on_unimplemented(
    message = "a kernel cannot write to a struct that holds vectors and is an element of an array",
    label = "only the items of its vectors are copied back",
    note = "keep what the kernel writes in an array of its own"
)]
pub trait CopiesBack<F> {}
impl<F> CopiesBack<F> for Whole {}
#[diagnostic::do_not_recommend]
impl<F, L: CopiesBack<F>> CopiesBack<F> for Inner<L> {}
#[cfg(feature = "alloc")]
#[diagnostic::do_not_recommend]
impl<T: Copy> CopiesBack<alloc::vec::Vec<T>> for ReadOnlyParts {}
#[cfg(feature = "alloc")]
#[diagnostic::do_not_recommend]
impl<T: Copy> CopiesBack<alloc::boxed::Box<[T]>> for ReadOnlyParts {}

impl<T> Lend<T> for Whole {
    type One = T;
    type Many = [T];
    type Inner = Whole;

    #[inline(always)]
    unsafe fn one(element: *mut T) -> *mut T {
        element
    }

    #[inline(always)]
    fn many(elements: *mut [T]) -> *mut [T] {
        elements
    }
}

impl<T: Buffer, L: Lend<T::Item>> Lend<T> for Inner<L> {
    type One = L::Many;
    type Many = Rows<T, Self>;
    type Inner = L;

    #[inline(always)]
    unsafe fn one(element: *mut T) -> *mut L::Many {
        // SAFETY: the caller's promise.
        L::many(unsafe { T::items(element) })
    }

    #[inline(always)]
    fn many(elements: *mut [T]) -> *mut Rows<T, Self> {
        elements as *mut Rows<T, Self>
    }
}

impl<T> Lend<T> for ReadOnlyParts {
    type One = Frozen<T>;
    type Many = Rows<T, Self>;
    type Inner = ReadOnlyParts;

    #[inline(always)]
    unsafe fn one(element: *mut T) -> *mut Frozen<T> {
        core::ptr::slice_from_raw_parts_mut(element, 1) as *mut Frozen<T>
    }

    #[inline(always)]
    fn many(elements: *mut [T]) -> *mut Rows<T, Self> {
        elements as *mut Rows<T, Self>
    }
}

/// A value that can only be read. It is unsized, so that two cannot be swapped either.
#[repr(transparent)]
pub struct Frozen<T>([T]);

impl<T: Index<I>, I> Index<I> for Frozen<T> {
    type Output = T::Output;

    #[inline(always)]
    #[track_caller]
    fn index(&self, index: I) -> &T::Output {
        &self.0[0][index]
    }
}

impl<T> Deref for Frozen<T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        &self.0[0]
    }
}

/// A slice of vectors whose items can be changed, while the vectors themselves can only be read.
#[repr(transparent)]
pub struct Rows<T, L>(PhantomData<L>, [T]);

impl<T, L> Deref for Rows<T, L> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.1
    }
}

impl<T, L: Lend<T>> Index<usize> for Rows<T, L> {
    type Output = L::One;

    #[inline(always)]
    #[track_caller]
    fn index(&self, index: usize) -> &L::One {
        // SAFETY: the element is borrowed, and only read.
        unsafe { &*L::one((&raw const self.1[index]).cast_mut()) }
    }
}

impl<T, L: Lend<T>> IndexMut<usize> for Rows<T, L> {
    #[inline(always)]
    #[track_caller]
    fn index_mut(&mut self, index: usize) -> &mut L::One {
        // SAFETY: the element is borrowed mutably.
        unsafe { &mut *L::one(&mut self.1[index]) }
    }
}

impl<T, L: Lend<T>> Rows<T, L> {
    /// The rows, each as a slice.
    #[inline(always)]
    pub fn iter_mut(&mut self) -> impl DoubleEndedIterator<Item = &mut L::One> + ExactSizeIterator {
        // SAFETY: each element is borrowed mutably, once.
        self.1.iter_mut().map(|element| unsafe { &mut *L::one(element) })
    }
}

/// An element that is an array, in place or on the heap.
#[diagnostic::on_unimplemented(
    message = "iterations of this loop share an element of type `{Self}`, which is no array",
    note = "give each iteration its own element, or promise that they do not conflict with `unsafe(independent)`"
)]
pub trait Buffer {
    type Item;

    /// # Safety
    /// The element is valid, and nothing changes its length.
    unsafe fn items(element: *mut Self) -> *mut [Self::Item];
}

impl<T, const N: usize> Buffer for [T; N] {
    type Item = T;

    #[inline(always)]
    unsafe fn items(element: *mut Self) -> *mut [T] {
        element
    }
}

#[cfg(feature = "alloc")]
impl<T> Buffer for alloc::vec::Vec<T> {
    type Item = T;

    #[inline(always)]
    unsafe fn items(element: *mut Self) -> *mut [T] {
        // SAFETY: the caller's promise. The pointer is the vector's own, so it may be written through.
        let vector = unsafe { &*element };
        core::ptr::slice_from_raw_parts_mut(vector.as_ptr().cast_mut(), vector.len())
    }
}

#[cfg(feature = "alloc")]
impl<T> Buffer for alloc::boxed::Box<[T]> {
    type Item = T;

    #[inline(always)]
    unsafe fn items(element: *mut Self) -> *mut [T] {
        // SAFETY: the caller's promise; no reference to the items is made.
        unsafe { &raw mut **element }
    }
}
