//! The types of elements. The marker parameter is always inferred: it only keeps the implementations apart.

use super::kind::{Fields, Kind};
use super::shape::{Sequence, SequenceMut};
use crate::base::Sealed;
use crate::base::error::{Error, ErrorCode};
use crate::events::Origin;
use acc_kernels::view::{Inner, Lend, Whole};
use std::marker::PhantomData;
use std::{ptr, slice};

/// Marks a `Copy` element.
pub struct Flat;

/// Marks an element that owns buffers. `M` holds the markers of its parts.
pub struct Deep<M>(PhantomData<M>);

/// Is told the flat types within an element.
pub trait Leaves {
    fn flat<T: Copy + 'static>();
}

/// A value that a device can hold a copy of.
///
/// It is implemented for every `Copy + Send + Sync + 'static` type, for vectors, boxed slices and arrays of
/// elements, and by `#[derive(DeviceData)]`. `M` only keeps these apart and is always inferred: generic code takes it
/// as one more parameter, as in `fn keep<T: Element<M>, M>(value: T)`.
///
/// # Safety
/// Only the derive may implement it. What it generates reports every field that the value has.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot go to a device",
    label = "not device data",
    note = "device data is a `Copy + Send + Sync + 'static` value, or an array, `Vec` or boxed slice of device data",
    note = "for a struct of your own, derive `Clone, Copy`, or `acc::DeviceData` if it holds vectors",
    note = "for an array of `ndarray`, turn on the feature `ndarray` of `acc`",
    note = "for a `String` use its bytes, for an `Rc`, `Arc` or `Cell` the value inside, for a map a sorted `Vec`"
)]
pub unsafe trait Element<M>: Sized + Send + Sync + 'static {
    /// What a kernel gets when it borrows the element mutably: `ReadOnlyParts` for a derived struct.
    #[doc(hidden)]
    type Lend: Lend<Self>;

    #[doc(hidden)]
    const DEEP: bool = true;

    #[doc(hidden)]
    const KIND: &'static Kind = &Kind::of::<Self, M>();

    #[doc(hidden)]
    fn fields(&self, fields: &mut Fields<'_>);

    /// For the kernel pass to read. It does not end for a type that contains itself.
    #[doc(hidden)]
    fn leaves<L: Leaves>();
}

#[diagnostic::do_not_recommend]
// SAFETY: it is not deep.
unsafe impl<T: Copy + Send + Sync + 'static> Element<Flat> for T {
    type Lend = Whole;
    const DEEP: bool = false;

    fn fields(&self, _: &mut Fields<'_>) {}

    fn leaves<L: Leaves>() {
        L::flat::<T>();
    }
}

// SAFETY: a vector is its buffer.
unsafe impl<T: Element<M>, M> Element<Deep<M>> for Vec<T> {
    type Lend = Inner<T::Lend>;

    fn fields(&self, fields: &mut Fields<'_>) {
        fields.buffer::<Self, T, M>(self, self.as_ptr(), self.len(), |header, start, len| {
            // SAFETY: the mirror is only read through shared references and is never dropped.
            unsafe { header.cast::<Self>().write_unaligned(Vec::from_raw_parts(start.cast(), len, len)) }
        });
    }

    fn leaves<L: Leaves>() {
        T::leaves::<L>();
    }
}

// SAFETY: a boxed slice is its buffer.
unsafe impl<T: Element<M>, M> Element<Deep<M>> for Box<[T]> {
    type Lend = Inner<T::Lend>;

    fn fields(&self, fields: &mut Fields<'_>) {
        // SAFETY: a box is laid out as its pointer. Reading that keeps the right to write, which `&**self` loses.
        let start = unsafe { ptr::from_ref(self).cast::<*const [T]>().read() };
        fields.buffer::<Self, T, M>(self, start.cast(), self.len(), |header, start, len| {
            // SAFETY: as above.
            unsafe { header.cast::<*mut [T]>().write_unaligned(ptr::slice_from_raw_parts_mut(start.cast(), len)) }
        });
    }

    fn leaves<L: Leaves>() {
        T::leaves::<L>();
    }
}

#[diagnostic::do_not_recommend]
// SAFETY: an array is its elements.
unsafe impl<T: Element<Deep<M>>, M, const N: usize> Element<Deep<M>> for [T; N] {
    type Lend = Inner<T::Lend>;

    fn fields(&self, fields: &mut Fields<'_>) {
        self.iter().for_each(|element| element.fields(fields));
    }

    fn leaves<L: Leaves>() {
        T::leaves::<L>();
    }
}

/// `IsCopy::<T>::ANSWER` tells whether a concrete type is `Copy`. The derive steps aside for one that is, since
/// the type would otherwise be an element in two ways.
pub struct IsCopy<T>(PhantomData<T>);

impl<T: Copy> IsCopy<T> {
    pub const ANSWER: bool = true;
}

pub trait OtherwiseNotCopy {
    const ANSWER: bool = false;
}

impl<T> OtherwiseNotCopy for IsCopy<T> {}

pub struct Truth<const VALUE: bool>;

pub trait NotCopy<M> {}

impl NotCopy<()> for Truth<false> {}

/// Data for which `zero:` gives valid values.
///
/// # Safety
/// All flat types within it are valid as zero bytes.
#[diagnostic::on_unimplemented(
    message = "`zero:` needs a type for which zero bytes are a value, and `{Self}` is not known to be one",
    label = "cannot be cleared",
    note = "implement `acc::Zeroable` for it, or drop `zero:` and fill the data in a loop"
)]
pub unsafe trait ZeroFill<M> {}

#[diagnostic::do_not_recommend]
// SAFETY: that is what `Zeroable` promises.
unsafe impl<T: bytemuck::Zeroable> ZeroFill<Flat> for T {}
#[diagnostic::do_not_recommend]
// SAFETY: it holds only `T`.
unsafe impl<T: ZeroFill<M>, M> ZeroFill<Deep<M>> for Vec<T> {}
#[diagnostic::do_not_recommend]
// SAFETY: it holds only `T`.
unsafe impl<T: ZeroFill<M>, M> ZeroFill<Deep<M>> for Box<[T]> {}
#[diagnostic::do_not_recommend]
// SAFETY: it holds only `T`.
unsafe impl<T: ZeroFill<Deep<M>>, M, const N: usize> ZeroFill<Deep<M>> for [T; N] {}

/// Whether a clause has the `zero:` modifier, with the proof that its elements allow it.
pub struct Zero<T, M>(pub(crate) bool, PhantomData<*mut (T, M)>);

impl<T, M> Zero<T, M> {
    #[inline]
    pub fn no() -> Self {
        Self(false, PhantomData)
    }

    #[inline]
    pub fn yes() -> Self
    where
        T: ZeroFill<M>,
    {
        Self(true, PhantomData)
    }
}

/// What the data routines take in place of a pointer and a length: a value, a slice, or a handle of either.
///
/// It is sealed. `M` is inferred, as for [`Element`].
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot go to a device",
    note = "pass a reference to a `Copy` value, a slice, a `Vec` or a `#[derive(acc::DeviceData)]` struct"
)]
pub trait Data<M>: Sealed<M> {
    #[doc(hidden)]
    type Element: Element<Self::Marker>;
    #[doc(hidden)]
    type Marker;

    #[doc(hidden)]
    fn as_elements(&self) -> &[Self::Element];

    #[doc(hidden)]
    fn as_elements_mut(&mut self) -> &mut [Self::Element];
}

pub struct Single<M>(PhantomData<M>);
pub struct Several<M>(PhantomData<M>);

impl<T: ?Sized, M> Sealed<Single<M>> for T {}
impl<T: ?Sized, M> Sealed<Several<M>> for T {}

#[diagnostic::do_not_recommend]
impl<T: Element<M>, M> Data<Single<M>> for T {
    type Element = T;
    type Marker = M;

    #[track_caller]
    fn as_elements(&self) -> &[T] {
        refuse_reference::<T>();
        slice::from_ref(self)
    }

    #[track_caller]
    fn as_elements_mut(&mut self) -> &mut [T] {
        refuse_reference::<T>();
        slice::from_mut(self)
    }
}

/// A `&'static [T]` is `Copy`, as is such a view of ndarray's, so a reference to one would pass for one to a value.
#[track_caller]
fn refuse_reference<T>() {
    let name = std::any::type_name::<T>();
    let fix = match name {
        _ if name.starts_with('&') => "pass `x` in place of `&x`",
        _ if name.starts_with("ndarray::ArrayBase<") && !std::mem::needs_drop::<T>() => "pass `x.as_slice().unwrap()`",
        _ => return,
    };
    let message = format!("this is a reference to a `{name}`, which is no data; {fix}");
    Origin::routine("a data routine").raise(Error::new(ErrorCode::InvalidArgument, message));
}

impl<T: Element<M>, M> Data<Several<M>> for [T] {
    type Element = T;
    type Marker = M;

    fn as_elements(&self) -> &[T] {
        self
    }

    fn as_elements_mut(&mut self) -> &mut [T] {
        self
    }
}

impl<S: SequenceMut<Item: Element<M>> + ?Sized, M> Data<Several<M>> for &mut S {
    type Element = S::Item;
    type Marker = M;

    fn as_elements(&self) -> &[S::Item] {
        self.items()
    }

    fn as_elements_mut(&mut self) -> &mut [S::Item] {
        self.items_mut()
    }
}
