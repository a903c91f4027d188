//! Arrays and views of `ndarray` as data: their elements in row-major order, and the lengths of their axes.

use crate::api::entry;
use crate::base::error::{Error, ErrorCode};
use crate::construct::compute::{HasAxes, ReadsAs, RowMajor, Slice, WritesAs};
use crate::data::{Data, Deep, Element, Fields, Flat, Leaves, Sequence, SequenceMut, Several};
use acc_kernels::view::{Axes, ReadOnlyParts, Whole};
use ndarray::{ArcArray, Array, ArrayRef, ArrayView, ArrayViewMut, CowArray, Dim, Dimension, RemoveAxis};
use std::mem::ManuallyDrop;

#[cold]
fn not_row_major(shape: &[usize], strides: &[isize]) -> Error {
    let message = format!(
        "an array of shape {shape:?} has the strides {strides:?}, so it is not contiguous in row-major order; \
         copy it with `as_standard_layout().into_owned()`, or use the whole array and index a part of it"
    );
    Error::new(ErrorCode::InvalidDataSection, message)
}

/// Panics, unless a panic is leaving the array's data region already. The region then finds no elements.
#[cold]
#[track_caller]
fn refuse<'a, T>(shape: &[usize], strides: &[isize]) -> &'a [T] {
    entry::routine("ndarray").check_in_drop(Err(not_row_major(shape, strides)));
    &[]
}

macro_rules! readable {
    ($($array:ident $(<$lifetime:lifetime>)?),*) => {$(
        // SAFETY: the elements move only to stop being shared, which the types that can be written never are.
        unsafe impl<T, D: Dimension> Sequence for $array<$($lifetime,)? T, D> {
            type Item = T;

            #[inline]
            fn items(&self) -> &[T] {
                let Some(items) = self.as_slice() else { return refuse(self.shape(), self.strides()) };
                items
            }
        }

        impl<T, D: Dimension> RowMajor for $array<$($lifetime,)? T, D> {}

        impl<T, D: Dimension> ReadsAs for $array<$($lifetime,)? T, D> {
            type Outer = Slice<Whole>;
        }

        impl<T, D: Dimension, L> WritesAs<L> for $array<$($lifetime,)? T, D> {
            type Outer = Slice<L>;
        }

        impl<T, const N: usize> HasAxes for $array<$($lifetime,)? T, Dim<[usize; N]>>
        where
            Dim<[usize; N]>: Dimension,
        {
            type Axes = Axes<N>;

            #[inline]
            fn lengths(&self) -> Axes<N> {
                Axes(std::array::from_fn(|axis| self.shape()[axis]))
            }
        }
    )*};
}

macro_rules! writable {
    ($($array:ident $(<$lifetime:lifetime>)?),*) => {$(
        impl<T, D: Dimension> SequenceMut for $array<$($lifetime,)? T, D> {
            #[inline]
            fn items_mut(&mut self) -> &mut [T] {
                self.items();
                self.as_slice_mut().unwrap_or_default()
            }
        }
    )*};
}

readable!(Array, ArrayRef, ArrayView<'_>, ArrayViewMut<'_>, ArcArray, CowArray<'_>);
writable!(Array, ArrayRef, ArrayViewMut<'_>);

/// An owned array is an element, and so goes to the routines as a `Vec` does.
macro_rules! borrowed {
    ($($array:ty),*) => {$(
        impl<T: Element<M>, D: Dimension, M> Data<Several<M>> for $array {
            type Element = T;
            type Marker = M;

            #[track_caller]
            fn as_elements(&self) -> &[T] {
                self.items()
            }

            #[track_caller]
            fn as_elements_mut(&mut self) -> &mut [T] {
                self.items_mut()
            }
        }
    )*};
}

borrowed!(ArrayRef<T, D>, ArrayViewMut<'_, T, D>);

// SAFETY: with a fixed number of axes, an array is its buffer and numbers that describe it. With at least one, it can
// be empty.
unsafe impl<T: Element<Flat>, const N: usize> Element<Deep<Flat>> for Array<T, Dim<[usize; N]>>
where
    Dim<[usize; N]>: RemoveAxis,
{
    type Lend = ReadOnlyParts;

    fn fields(&self, fields: &mut Fields<'_>) {
        let Some(len) = self.as_slice().map(<[T]>::len) else {
            return fields.refuse(not_row_major(self.shape(), self.strides()));
        };
        // The array's own pointer keeps the right to write, which the slice's has lost.
        fields.buffer::<Self, T, Flat>(self, self.as_ptr(), len, |header, start, len| {
            let header = header.cast::<Self>();
            // SAFETY: the header is a copy of a live array's. Neither it nor the mirror is ever dropped, and the mirror
            // is only read. A buffer has all of the array's elements, or none if it is detached.
            unsafe {
                let shape = ManuallyDrop::new(header.read_unaligned()).raw_dim();
                let shape = if shape.size() == len { shape } else { Dimension::zeros(N) };
                header.write_unaligned(Self::from_shape_vec_unchecked(
                    shape,
                    Vec::from_raw_parts(start.cast(), len, len),
                ));
            }
        });
    }

    fn leaves<L: Leaves>() {
        T::leaves::<L>();
    }
}
