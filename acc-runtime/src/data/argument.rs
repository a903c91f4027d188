//! The argument of a data routine.

use super::element::Element;
use super::shape::SequenceMut;
use crate::base::Sealed;
use crate::base::error::{Error, ErrorCode, Result};
use std::marker::PhantomData;
use std::slice;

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

    /// Fails for a type that passes for data and is none.
    #[doc(hidden)]
    fn check_type() -> Result<()> {
        Ok(())
    }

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

    fn check_type() -> Result<()> {
        refuse_reference::<T>()
    }

    fn as_elements(&self) -> &[T] {
        slice::from_ref(self)
    }

    fn as_elements_mut(&mut self) -> &mut [T] {
        slice::from_mut(self)
    }
}

/// A `&'static [T]` is `Copy`, as is such a view of ndarray's, so a reference to one would pass for one to a value.
fn refuse_reference<T>() -> Result<()> {
    let name = std::any::type_name::<T>();
    let fix = match name {
        _ if name.starts_with('&') => "pass `x` in place of `&x`",
        _ if name.starts_with("ndarray::ArrayBase<") && !std::mem::needs_drop::<T>() => "pass `x.as_slice().unwrap()`",
        _ => return Ok(()),
    };
    let message = format!("this is a reference to a `{name}`, which is no data; {fix}");
    Err(Error::new(ErrorCode::InvalidArgument, message))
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
