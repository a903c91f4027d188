//! Memory that several iterations may use at once: `atomic` constructs, and accesses not proved disjoint.

mod atomic;

pub use atomic::{Atomic, Update, is_number};

use crate::element::{Buffer, Part, Trust, Whole, locate};
use crate::watch::Spy;
use core::marker::PhantomData;
use core::ops::{Deref, DerefMut};

/// The right side of an atomic update: as for `+=`, a value or a reference to one.
#[diagnostic::on_unimplemented(message = "cannot update `{T}` with `{Self}`", label = "expected `{T}`")]
pub trait Operand<T> {
    fn value(self) -> T;
}

#[diagnostic::do_not_recommend]
impl<T> Operand<T> for T {
    #[inline(always)]
    fn value(self) -> T {
        self
    }
}

#[diagnostic::do_not_recommend]
impl<T: Copy> Operand<T> for &T {
    #[inline(always)]
    fn value(self) -> T {
        *self
    }
}

/// Shared memory holding a `T`, to which no reference is ever made.
pub struct Place<'a, T>(*mut T, PhantomData<&'a T>);

/// Fails to infer for a type with `Deref`, whose code a field access would run on shared memory.
pub trait WithoutDeref<Which> {}
impl<T> WithoutDeref<()> for T {}
impl<T: Deref> WithoutDeref<u8> for T {}

impl<'a, T> Place<'a, T> {
    /// # Safety
    /// The place is valid for `'a`, and until then is used only through places.
    #[inline(always)]
    pub unsafe fn new(place: *mut T) -> Self {
        Self(place, PhantomData)
    }

    /// The place of an `atomic` construct on memory that is the iteration's own.
    #[inline(always)]
    pub fn of(place: &'a mut T) -> Self {
        Self(place, PhantomData)
    }

    #[inline(always)]
    #[track_caller]
    pub fn index(self, index: usize) -> Place<'a, T::Item>
    where
        T: Buffer,
    {
        // SAFETY: places change only primitive values, never a length.
        let items = unsafe { T::items(self.0) };
        Place(locate::<_, Whole, _>(index, Part::of(items)), PhantomData)
    }

    /// `origin` is the start of the array, if that is no device data.
    #[inline(always)]
    pub fn watched(self, spy: Spy, origin: *const u8) -> Self {
        if spy.0.is_on() {
            spy.report(true, self.0.cast_const().cast(), size_of::<T>(), origin);
        }
        self
    }

    /// The length of an element that is an array.
    #[inline(always)]
    pub fn length(self) -> usize
    where
        T: Buffer,
    {
        // SAFETY: as in `index`.
        unsafe { T::items(self.0) }.len()
    }

    /// The place of a field. `_borrow` is never called: it shows that safe code could borrow the field, so that
    /// it is aligned and in no union. `project` is the same access on a raw pointer.
    #[inline(always)]
    pub fn field<F, Which>(self, _borrow: fn(&T) -> &F, project: Projection<T, F>) -> Place<'a, F>
    where
        T: WithoutDeref<Which>,
    {
        Place(project(self.0), PhantomData)
    }
}

pub type Projection<T, F> = fn(*mut T) -> *mut F;

impl<'a, T> Place<'a, T> {
    /// The address, for an atomic instruction. On 32-bit x86 that needs more alignment than a `u64` has.
    #[inline(always)]
    fn aligned(&self) -> *mut T {
        assert!(
            align_of::<T>() == size_of::<T>() || self.0.addr().is_multiple_of(size_of::<T>()),
            "this number is accessed atomically, so it must be aligned to its size; put it in a `#[repr(align(8))]` struct"
        );
        self.0
    }

    #[inline(always)]
    pub fn load(&self) -> T
    where
        T: Atomic,
    {
        // SAFETY: the promise of `new`.
        unsafe { T::acc_load(self.aligned()) }
    }

    #[inline(always)]
    pub fn store(&self, value: T)
    where
        T: Atomic,
    {
        // SAFETY: the promise of `new`.
        unsafe { T::acc_store(self.aligned(), value) }
    }

    /// Replaces the value in one step. Returns the old and the new one.
    #[inline(always)]
    pub fn update(&self, change: impl Fn(T) -> T) -> (T, T)
    where
        T: Atomic,
    {
        let mut old = self.load();
        loop {
            let new = change(old);
            // SAFETY: the promise of `new`.
            match unsafe { T::acc_exchange(self.aligned(), old, new) } {
                Ok(()) => return (old, new),
                Err(found) => old = found,
            }
        }
    }

    /// As [`Place::update`], by an instruction if there is one. `apply` spells the same update in Rust.
    #[inline(always)]
    pub fn fetch(&self, update: Update, operand: impl Operand<T>, apply: impl Fn(T, T) -> T) -> (T, T)
    where
        T: Atomic,
    {
        let operand = operand.value();
        // SAFETY: the promise of `new`.
        match unsafe { T::acc_native(self.aligned(), update, operand) } {
            Some(old) => (old, apply(old, operand)),
            None => self.update(|old| apply(old, operand)),
        }
    }

    /// As [`Place::fetch`], for an addition or subtraction. If the place is this thread's `own`, it is a plain one.
    #[inline(always)]
    pub fn tally(&self, own: Trust, update: Update, operand: impl Operand<T>, apply: impl Fn(T, T) -> T)
    where
        T: Atomic,
    {
        if own.holds() {
            // SAFETY: the promise of `new`, and no other thread uses the place.
            unsafe { *self.0 = (*self.0).acc_plus(operand.value(), update == Update::Sub) }
        } else {
            self.fetch(update, operand, apply);
        }
    }

    /// The left side of `a[k] += x` without `atomic`: a load now and a store at the end of the statement.
    #[inline(always)]
    pub fn modify(self) -> Modified<'a, T>
    where
        T: Atomic,
    {
        Modified { value: self.load(), place: self, store: |place, value| place.store(*value) }
    }
}

/// It has no bounds, so that rustc reports a type that is not atomic once, at [`Place::modify`].
pub struct Modified<'a, T> {
    place: Place<'a, T>,
    value: T,
    store: fn(&Place<'a, T>, &T),
}

impl<T> Deref for Modified<'_, T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T> DerefMut for Modified<'_, T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut T {
        &mut self.value
    }
}

impl<T> Drop for Modified<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        (self.store)(&self.place, &self.value);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[should_panic(expected = "must be aligned to its size")]
    fn a_value_that_is_aligned_to_less_than_its_size_may_be_refused() {
        let mut halves = [0u32; 3];
        let misplaced = usize::from(halves.as_ptr().addr().is_multiple_of(8));
        Place::of(halves[misplaced..].first_chunk_mut::<2>().unwrap()).aligned();
    }
}
