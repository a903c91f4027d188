//! What the macro cannot see of a cached variable: how its elements are laid out, and whether a use gets one of them.

use super::{Buffer, Elements, Part, Trust};
use crate::gpu::active;
use crate::gpu::cache::{Source, Stage};
use crate::integer::Integer;

/// An array with one index, in which `pitch` stands for the rows.
pub struct Flat<T>(Part<T>);
/// An array of arrays.
pub struct Nested<T>(Part<T>);
/// A variable that has an `Index` of its own, of which nothing is staged.
pub struct Opaque;

impl<T> Source for Flat<T> {
    type Item = T;

    #[inline(always)]
    fn get(&self, _: usize, index: usize) -> Option<*const T> {
        (index.wrapping_sub(self.0.first) < self.0.count).then_some(self.0.base.wrapping_add(index).cast_const())
    }
}

impl<T: Buffer> Source for Nested<T> {
    type Item = T::Item;

    #[inline(always)]
    fn get(&self, row: usize, index: usize) -> Option<*const T::Item> {
        // SAFETY: the row is present, and nothing writes it.
        let items = unsafe { T::items(Flat(self.0).get(0, row)?.cast_mut()) };
        Flat(Part::of(items)).get(0, index)
    }
}

impl Source for Opaque {
    type Item = Opaque;

    #[inline(always)]
    fn get(&self, _: usize, _: usize) -> Option<*const Opaque> {
        None
    }
}

/// Asks about a type that the macro cannot see: `(&Probe(&x)).acc_term()` and so on.
pub struct Probe<'a, T: ?Sized>(pub &'a T);

/// A use's element, to be looked for in a stage: `(&Lookup(&stage, &a[i])).acc_fetch(..)`.
pub struct Lookup<'a, T, U: ?Sized>(pub &'a Stage<T>, pub &'a U);

pub trait IntegerTerm {
    fn acc_term(&self) -> Option<usize>;
}

impl<T: Integer> IntegerTerm for Probe<'_, T> {
    #[inline(always)]
    fn acc_term(&self) -> Option<usize> {
        Some(self.0.low_bits())
    }
}

pub trait FlatArray<T> {
    fn acc_flat(&self) -> Flat<T>;
}

impl<T, W: ?Sized, L, A> FlatArray<T> for Probe<'_, Elements<'_, T, W, L, A>> {
    #[inline(always)]
    fn acc_flat(&self) -> Flat<T> {
        Flat(self.0.part())
    }
}

pub trait NestedArray<T> {
    fn acc_nested(&self) -> Nested<T>;
}

impl<T: Buffer, W: ?Sized, L, A> NestedArray<T> for Probe<'_, Elements<'_, T, W, L, A>> {
    #[inline(always)]
    fn acc_nested(&self) -> Nested<T> {
        Nested(self.0.part())
    }
}

/// The answers for all other types.
pub trait Unstaged {
    #[inline(always)]
    fn acc_term(&self) -> Option<usize> {
        None
    }

    #[inline(always)]
    fn acc_flat(&self) -> Opaque {
        Opaque
    }

    #[inline(always)]
    fn acc_nested(&self) -> Opaque {
        Opaque
    }
}

impl<T: ?Sized> Unstaged for &Probe<'_, T> {}

pub trait StagedElement<'a, T> {
    /// `index` is the element's last index. `row` is its first if it has two, and otherwise only a guess.
    /// If `inside` holds, the element is in the area that was asked for.
    fn acc_fetch(&self, row: Option<usize>, index: Option<usize>, inside: Trust) -> &'a T;
}

impl<'a, T> StagedElement<'a, T> for Lookup<'a, T, T> {
    #[inline(always)]
    fn acc_fetch(&self, row: Option<usize>, index: Option<usize>, inside: Trust) -> &'a T {
        let Lookup(Stage { area, slots, stride, complete }, original) = *self;
        let (true, Some(row), Some(index)) = (active(), row, index) else { return original };
        let down = row.wrapping_sub(area.row);
        let along = index.wrapping_sub(row.wrapping_mul(area.pitch).wrapping_add(area.column));
        if !(inside.holds() && *complete) && (down >= area.rows || along >= area.width) {
            return original;
        }
        // SAFETY: the element exists, so the crew has loaded it into this slot.
        unsafe { &*slots.add(down.wrapping_mul(*stride).wrapping_add(along)) }
    }
}

pub trait OtherElement<'a, U: ?Sized> {
    fn acc_fetch(&self, row: Option<usize>, index: Option<usize>, inside: Trust) -> &'a U;
}

impl<'a, T, U: ?Sized> OtherElement<'a, U> for &Lookup<'a, T, U> {
    #[inline(always)]
    fn acc_fetch(&self, _: Option<usize>, _: Option<usize>, _: Trust) -> &'a U {
        self.1
    }
}
