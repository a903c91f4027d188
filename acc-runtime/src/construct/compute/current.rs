//! How the host reads a variable on a construct's behalf, in a loop's header or between the kernels of `kernels`.
//!
//! `OnHost::of(&place)` has three methods. Each gives something to dereference, which holds the device's values if
//! those are present:
//!
//! - `value` has the type of the place, so a pointer stays what it is;
//! - `operand` is what the place leads to: a value or a slice;
//! - `measured` is that too, but leaves the elements of an array alone, for `len` and its like.
//!
//! Each level derefs to the one below, so method resolution finds the first whose bounds fit. It does not look at
//! lifetimes, which is why references are taken before other `Copy` values.

use crate::construct::region::Region;
use crate::data::{Pointer, Sequence};
use std::borrow::Cow;
use std::ops::Deref;

pub struct Other<'a, V: ?Sized>(&'a V);

macro_rules! levels {
    ($($level:ident($below:ident)),*) => {$(
        pub struct $level<'a, V: ?Sized>($below<'a, V>);

        impl<'a, V: ?Sized> Deref for $level<'a, V> {
            type Target = $below<'a, V>;

            #[inline(always)]
            fn deref(&self) -> &Self::Target {
                &self.0
            }
        }
    )*};
}

levels!(OnHost(Target), Target(Reference), Reference(Value), Value(Other));

impl<'a, V: ?Sized> Other<'a, V> {
    #[inline(always)]
    fn place(&self) -> &'a V {
        self.0
    }
}

/// Defines methods that give the place as it is.
macro_rules! unchanged {
    ($($method:ident),*) => {$(
        #[inline(always)]
        pub fn $method(&self, _: &Region) -> &'a V {
            self.place()
        }
    )*};
}

/// Defines methods that give the device's copy of one value.
macro_rules! fetched {
    ($($method:ident),*: $type:ty, $find:expr) => {$(
        #[inline]
        #[track_caller]
        pub fn $method(&self, region: &Region) -> Cow<'a, $type> {
            let value = $find(self.place());
            if region.shares_memory() { Cow::Borrowed(value) } else { Cow::Owned(region.current(value)) }
        }
    )*};
}

impl<'a, V: ?Sized> OnHost<'a, V> {
    #[inline(always)]
    pub fn of(place: &'a V) -> Self {
        Self(Target(Reference(Value(Other(place)))))
    }
}

impl<'a, T: Copy + Send + Sync + 'static, const N: usize> OnHost<'a, [T; N]> {
    #[inline]
    #[track_caller]
    pub fn value(&self, region: &Region) -> Cow<'a, [T; N]> {
        match region.current_items(self.place(), false) {
            Cow::Borrowed(_) => Cow::Borrowed(self.place()),
            Cow::Owned(items) => Cow::Owned(std::array::from_fn(|index| items[index])),
        }
    }
}

impl<'a, V: Sequence<Item: Copy + Send + Sync + 'static> + ?Sized> OnHost<'a, V> {
    #[inline]
    #[track_caller]
    pub fn operand(&self, region: &Region) -> Cow<'a, [V::Item]> {
        // It may be long, and be wanted for one element.
        region.current_items(self.place().items(), true)
    }
}

impl<'a, V: Sequence + ?Sized> OnHost<'a, V> {
    unchanged!(measured);
}

impl<'a, V: Pointer<Target: Copy + Send + Sync + 'static>> Target<'a, V> {
    fetched!(operand, measured: V::Target, V::target);
}

impl<'a, V: Pointer> Reference<'a, V> {
    unchanged!(value, operand, measured);
}

impl<'a, V: Copy + Send + Sync + 'static> Value<'a, V> {
    fetched!(value, operand, measured: V, std::convert::identity);
}

impl<'a, V: ?Sized> Other<'a, V> {
    unchanged!(value, operand, measured);
}
