//! Finds out whether a variable that the body indexes as `a[[i, j]]` is an array with axes.
//!
//! `(&&AxesOf(&a)).acc_axes()` gives the lengths of its axes, or `NoAxes` for a type with an `Index` of its own.

use crate::data::{Sequence, SequenceMut};
use crate::state::handles::Present;
use acc_kernels::view::NoAxes;
use std::slice;

/// A sequence whose elements are indexed along axes, in row-major order.
pub trait HasAxes {
    type Axes;

    fn lengths(&self) -> Self::Axes;
}

macro_rules! pointers {
    ($($pointer:ty),*) => {$(
        impl<A: HasAxes + ?Sized> HasAxes for $pointer {
            type Axes = A::Axes;

            #[inline]
            fn lengths(&self) -> A::Axes {
                A::lengths(self)
            }
        }
    )*};
}

pointers!(&A, &mut A, Box<A>);

impl<A: HasAxes> HasAxes for Present<A> {
    type Axes = A::Axes;

    #[inline]
    fn lengths(&self) -> A::Axes {
        A::lengths(self)
    }
}

pub struct AxesOf<'a, V: ?Sized>(pub &'a V);

pub trait WithAxes {
    type Axes;

    fn acc_axes(&self) -> Self::Axes;
}

pub trait WithoutAxes {
    #[inline(always)]
    fn acc_axes(&self) -> NoAxes {
        NoAxes
    }
}

impl<V: HasAxes + ?Sized> WithAxes for &AxesOf<'_, V> {
    type Axes = V::Axes;

    #[inline(always)]
    fn acc_axes(&self) -> V::Axes {
        self.0.lengths()
    }
}

impl<V: ?Sized> WithoutAxes for AxesOf<'_, V> {}

/// Where it is in scope, a loop's header iterates over an array with axes as over a slice.
pub trait RowMajor: Sequence {
    #[inline]
    #[track_caller]
    fn iter(&self) -> slice::Iter<'_, Self::Item> {
        self.items().iter()
    }

    #[inline]
    #[track_caller]
    fn iter_mut(&mut self) -> slice::IterMut<'_, Self::Item>
    where
        Self: SequenceMut,
    {
        self.items_mut().iter_mut()
    }
}
