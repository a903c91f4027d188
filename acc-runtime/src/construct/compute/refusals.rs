//! Turns a misuse into one error. Each result has a type that is unknown where the bound fails, and so rustc says
//! nothing of the generated code that uses it.

use super::variable::{Input, Output};
use crate::construct::region::Region;
use crate::data::{AnyDevice, CanHold, Deep};
use acc_kernels::space::{Count, Items, Stride, Uncountable};

/// What the header of a combined construct can run over.
pub trait Listed {
    type Element;
}

impl<T, A> Listed for Items<T, A> {
    type Element = T;
}

impl<T, const DOWN: bool> Listed for Count<T, DOWN> {
    type Element = ();
}

impl<T> Listed for Stride<T> {
    type Element = ();
}

/// Marks the collections that a loop cannot start in the middle of.
pub struct Collection;

macro_rules! uncountable {
    ($($name:ident<$($parameter:ident),*>),*) => {
        $(impl<$($parameter),*> Uncountable<Collection> for std::collections::$name<$($parameter),*> {})*
    };
}

uncountable!(HashMap<K, V, S>, HashSet<T, S>, BTreeMap<K, V>, BTreeSet<T>, VecDeque<T>, LinkedList<T>, BinaryHeap<T>);

pub trait Admit: Listed + Sized {
    /// The source of a loop, if its elements can go to a device.
    #[inline(always)]
    fn acc_admit<M, Which>(self) -> <AnyDevice as CanHold<Self::Element, M, Which>>::Tag<Self>
    where
        AnyDevice: CanHold<Self::Element, M, Which>,
    {
        AnyDevice::tag(self)
    }
}

impl<S: Listed> Admit for S {}

/// Nothing implements it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` holds vectors, so there can be no private copies of it (2.5.13)",
    label = "not a `Copy` value or an array of them",
    note = "use one flat vector, or list each vector of a struct"
)]
pub trait Flattened {
    type Copies;

    fn copies() -> Self::Copies;
}

pub trait NoCopies<T> {
    fn private(&self, _: &Region, _part: impl Sized) -> T::Copies
    where
        T: Flattened,
    {
        T::copies()
    }
}

impl<T, M, K, C> NoCopies<T> for Input<'_, T, Deep<M>, K, C> {}

impl<T, M, K> Output<'_, T, Deep<M>, K> {
    /// No operator fits such a type, which has been reported.
    pub fn reduced<C>(self, _: &Region, monoid: C, _part: impl Sized, _only_updates: bool) -> C {
        monoid
    }
}
