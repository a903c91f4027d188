//! The view by which a gang routine writes to an array.

use crate::place::{Atomic, Place};
use crate::view::{At, Elements, Part, Relaxed, Whole};
use core::fmt::{self, Debug, Formatter};

/// An array that all gangs write: what a `routine(gang)` takes instead of `&mut [T]`, since every gang calls it.
///
/// Make one with `Shared::new(&mut a)`, in a compute construct or on the host. In a routine, index it like a slice.
/// Every access is a relaxed atomic one, so gangs that meet at an element get a wrong number, never undefined
/// behaviour.
pub struct Shared<'a, T>(Elements<'a, T, (), Whole, Relaxed>);

crate::always_copy!([T] Shared<'_, T>);

impl<T: Atomic + Debug> Debug for Shared<'_, T> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.debug_list().entries((0..self.len()).map(|index| self.get(index))).finish()
    }
}

// SAFETY: every access is atomic.
unsafe impl<T: Atomic> Send for Shared<'_, T> {}
// SAFETY: every access is atomic.
unsafe impl<T: Atomic> Sync for Shared<'_, T> {}

impl<'a, T: Atomic> Shared<'a, T> {
    /// Borrows the elements until the last copy of the view has ended.
    #[inline(always)]
    pub fn new(elements: &'a mut [T]) -> Self {
        // SAFETY: the elements are borrowed mutably, and a relaxed view is never used whole.
        Self(unsafe { Elements::new(Part::of(elements), core::ptr::null_mut()) })
    }

    /// The length of the array.
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether the array has no elements.
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Reads an element, as `a[index]` does in a routine. It panics if there is none.
    #[inline(always)]
    #[track_caller]
    pub fn get(&self, index: usize) -> T {
        self.place(At::new(index)).load()
    }

    /// Writes an element, as `a[index] = value` does in a routine. It panics if there is none.
    #[inline(always)]
    #[track_caller]
    pub fn set(&self, index: usize, value: T) {
        self.place(At::new(index)).store(value)
    }

    #[doc(hidden)]
    #[inline(always)]
    #[track_caller]
    pub fn place(&self, at: At<usize>) -> Place<'_, T> {
        self.0.place(at)
    }
}

impl<T, W: ?Sized, L> Elements<'_, T, W, L, Relaxed> {
    /// What `Shared::new(&mut a)` means inside a construct.
    #[inline(always)]
    pub fn shared(&self) -> Shared<'_, T> {
        // SAFETY: the part is this view's, under the same access, and a `Shared` never uses the whole.
        Shared(unsafe { Elements::new(self.part(), core::ptr::null_mut()) })
    }
}

#[cfg(test)]
mod tests {
    extern crate std;

    #[test]
    fn it_shows_its_elements_as_a_slice_does() {
        let mut elements = [1u8, 2];
        let shared = super::Shared::new(&mut elements);
        shared.set(1, 7);
        assert_eq!(std::format!("{shared:?}"), "[1, 7]");
    }
}
