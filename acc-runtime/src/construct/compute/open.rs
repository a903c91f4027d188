//! How the arguments of a kernel become the views that its body uses.

use acc_kernels::argument::Argument;
use acc_kernels::claim::Claims;
use acc_kernels::schedule::Gang;
use acc_kernels::view::{Axes, NoAxes, Trust};
use std::mem::MaybeUninit;

/// An argument, or a list of them as nested pairs.
pub trait Open: Argument {
    /// Room for what a view points to: a [`store`] for each argument. LLVM keeps them in registers only while each is a
    /// variable of its own.
    type Store<'s>;
    type View<'s>;

    /// Tells the kernel pass the types whose bytes travel. The first name is this argument's.
    #[inline(always)]
    fn declare(_names: &[&'static str]) {}

    /// # Safety
    /// This runs in the kernel that the argument was made for, with the gang and the trust that its body was given,
    /// and uses of the view do not conflict among gangs.
    unsafe fn open<'s>(&self, store: Self::Store<'s>, gang: &Gang, trust: Trust) -> Self::View<'s>;
}

#[inline(always)]
pub fn store<T>() -> MaybeUninit<T> {
    MaybeUninit::uninit()
}

impl Open for () {
    type Store<'s> = ();
    type View<'s> = ();

    #[inline(always)]
    unsafe fn open<'s>(&self, (): Self::Store<'s>, _: &Gang, _: Trust) -> Self::View<'s> {}
}

impl<A: Open, Rest: Open> Open for (A, Rest) {
    type Store<'s> = (A::Store<'s>, Rest::Store<'s>);
    type View<'s> = (A::View<'s>, Rest::View<'s>);

    #[inline(always)]
    fn declare(names: &[&'static str]) {
        if let [_, rest @ ..] = names {
            A::declare(names);
            Rest::declare(rest);
        }
    }

    #[inline(always)]
    unsafe fn open<'s>(&self, store: Self::Store<'s>, gang: &Gang, trust: Trust) -> Self::View<'s> {
        // SAFETY: the caller's promise.
        unsafe { (self.0.open(store.0, gang, trust), self.1.open(store.1, gang, trust)) }
    }
}

macro_rules! as_they_are {
    ($([$($generics:tt)*] $type:ty),*) => {$(
        impl<$($generics)*> Open for $type {
            type Store<'s> = &'s mut MaybeUninit<()>;
            type View<'s> = Self;

            #[inline(always)]
            unsafe fn open<'s>(&self, _: Self::Store<'s>, _: &Gang, _: Trust) -> Self::View<'s> {
                *self
            }
        }
    )*};
}

as_they_are!([const N: usize] Axes<N>, [] NoAxes, [G, const SLOTS: usize] Claims<G, SLOTS>);
