//! The elements of an array that a kernel can reach.

use crate::kernel::Window;

/// A [`Window`] by the address that element 0 would have, so that indexing subtracts nothing.
pub struct Part<T> {
    pub base: *mut T,
    pub first: usize,
    pub count: usize,
    pub len: usize,
}

crate::always_copy!([T] Part<T>);

impl<T> Part<T> {
    #[inline(always)]
    pub fn of(elements: *mut [T]) -> Self {
        Self { base: elements.cast(), first: 0, count: elements.len(), len: elements.len() }
    }

    #[inline(always)]
    pub fn start(&self) -> *mut T {
        self.base.wrapping_add(self.first)
    }

    #[inline(always)]
    pub fn is_whole(&self) -> bool {
        self.count == self.len
    }
}

impl<T> From<Window<T>> for Part<T> {
    #[inline(always)]
    fn from(Window { start, first, count, len }: Window<T>) -> Self {
        Self { base: start.wrapping_sub(first), first, count, len }
    }
}
