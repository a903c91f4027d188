//! The types of elements. The marker parameter is always inferred: it only keeps the implementations apart.

use super::kind::{Fields, Kind, Member, Point, Span};
use acc_kernels::view::{Inner, Lend, Whole};
use std::any::{TypeId, type_name};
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

impl Kind {
    pub const fn of<T: Element<M>, M>() -> Self {
        unsafe fn fields<T: Element<M>, M>(element: *const u8, fields: &mut Fields<'_>) {
            // SAFETY: the caller passes an element of a span of this kind.
            unsafe { &*element.cast::<T>() }.fields(fields);
        }
        Self {
            id: TypeId::of::<T>(),
            name: type_name::<T>,
            size: size_of::<T>(),
            align: align_of::<T>(),
            fields: if T::DEEP { Some(fields::<T, M>) } else { None },
        }
    }
}

impl Fields<'_> {
    pub fn field<T: Element<M>, M>(&mut self, field: &T) {
        if T::DEEP {
            field.fields(self);
        } else {
            (self.0)(Member::Inline(Span::of(slice::from_ref(field))));
        }
    }

    pub(crate) fn buffer<H, T: Element<M>, M>(&mut self, header: &H, start: *const T, len: usize, point: Point) {
        let contents = Span { start: start.cast_mut().cast(), len, kind: T::KIND };
        (self.0)(Member::Buffer { header: ptr::from_ref(header).addr(), contents, point });
    }
}

impl Span {
    pub fn of<T: Element<M>, M>(data: &[T]) -> Self {
        Self { start: data.as_ptr().cast_mut().cast(), len: data.len(), kind: T::KIND }
    }

    pub fn of_mut<T: Element<M>, M>(data: &mut [T]) -> Self {
        Self { start: data.as_mut_ptr().cast(), len: data.len(), kind: T::KIND }
    }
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
