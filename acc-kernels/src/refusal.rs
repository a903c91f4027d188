//! Words the errors that only the type checker can find: writes that could race, and jumps inside macros.
//!
//! rustc reports an unsatisfied bound in the words of its trait, so each misuse is made to ask for one.

use crate::element::Frozen;
use crate::view::{Disjoint, Elements, Exclusive, Loaded, Located, Single};
use core::marker::PhantomData;
use core::ops::{Deref, DerefMut};

/// A place that must not be borrowed mutably, for the reason `Why`.
///
/// Where `DerefMut` plainly does not apply, rustc reports a borrow error of its own. So `Literal` is the type of an
/// integer literal, which is open until the whole function is checked, and the bound fails only then.
#[repr(transparent)]
pub struct Unchanging<T: ?Sized, Why, Literal>(PhantomData<(Why, Literal)>, T);

/// `**unchanging(&place, why, 0)` is `place`.
#[inline(always)]
pub fn unchanging<T: ?Sized, Why, Literal>(place: &T, _: Why, _: Literal) -> &Unchanging<T, Why, Literal> {
    // SAFETY: the wrapper is transparent.
    unsafe { &*(core::ptr::from_ref(place) as *const Unchanging<T, Why, Literal>) }
}

/// The same for a variable that the user declared `&mut`, and that is passed to a function.
#[inline(always)]
pub fn unchanging_loan<'a, 'r, T: ?Sized, Why, Literal>(
    reference: &'a impl Loan<'r, Target = T>,
    why: Why,
    literal: Literal,
) -> &'a Unchanging<&'r mut T, Why, Literal> {
    // SAFETY: a `Loan` is one of the two references, which are laid out alike, and behind `&` both only read.
    unchanging(unsafe { &*core::ptr::from_ref(reference).cast::<&mut T>() }, why, literal)
}

/// A reference of either kind.
///
/// # Safety
/// It is `&'r Target` or `&'r mut Target`.
pub unsafe trait Loan<'r>: Deref {}

// SAFETY: it is.
unsafe impl<'r, T: ?Sized> Loan<'r> for &'r T {}
// SAFETY: it is.
unsafe impl<'r, T: ?Sized> Loan<'r> for &'r mut T {}

impl<T: ?Sized, Why, Literal> Deref for Unchanging<T, Why, Literal> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        &self.1
    }
}

impl<T: ?Sized, Why, Literal: Late<Same<Why>: Allows<T>>> DerefMut for Unchanging<T, Why, Literal> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.1
    }
}

/// Hides a type until an integer literal has got its own. With one implementation that would be at once.
pub trait Late {
    type Same<T>;
}

impl Late for i32 {
    type Same<T> = T;
}

impl Late for u32 {
    type Same<T> = T;
}

pub trait Allows<T: ?Sized> {}

macro_rules! reasons {
    ($($why:ident needs $bound:ident { $($words:tt)* })*) => {$(
        pub struct $why;

        /// Nothing implements it.
        #[diagnostic::on_unimplemented($($words)*)]
        pub trait $bound {}

        impl<T: $bound + ?Sized> Allows<T> for $why {}
    )*};
}

reasons! {
    Race needs Unshared {
        message = "this may change data that other iterations of the parallel loop use, which is a race (2.9.6)",
        label = "cannot borrow this `{Self}` as mutable",
        note = "change only the iteration's own element or row, as in `a[i].step()` or `step(&mut a[i])`",
        note = "for scratch space or a random generator, declare the variable inside the loop or add `private`; for a \
                total, add a `reduction`",
        note = "if iterations never use the same part, say so with `unsafe(independent)` on the loop"
    }
    Readonly needs Changeable {
        message = "this may change data whose clause says `readonly` (2.7.7)",
        label = "cannot borrow this `{Self}` as mutable",
        note = "drop `readonly:`, and use `copy` if the host needs the result"
    }
    Immutable needs Mutable {
        message = "cannot borrow this `{Self}` as mutable, as its variable is declared neither `mut` nor `&mut`",
        label = "cannot borrow as mutable",
        note = "declare the variable with `mut`, or give it a type that starts with `&mut`"
    }
}

/// The views that a body can write through an index.
#[diagnostic::on_unimplemented(
    message = "this is no array, slice or vector, so a parallel loop cannot write it through an index",
    label = "written through an index",
    note = "an `IndexMut` of your own must keep the elements in a `Vec`, and have `#[acc::offload]` on its `impl`; or \
            index the array inside, as in `m.cells[i * m.width + j]`"
)]
pub trait WrittenByIndex: Sized {
    /// Where the bound fails this is unknown, and so rustc says nothing of the view's uses.
    type View;

    fn view(self) -> Self::View;
}

pub trait AnyView: Sized {
    #[inline(always)]
    fn acc_written_by_index<V>(self) -> V
    where
        Self: WrittenByIndex<View = V>,
    {
        self.view()
    }

    /// For a variable whose elements only a method may change. One that cannot be written stays read-only.
    #[inline(always)]
    fn acc_changed_by_index(self) -> Self {
        self
    }
}

impl<V> AnyView for V {}

impl<'a, G> Single<'a, Frozen<G>, Disjoint> {
    #[inline(always)]
    pub fn acc_changed_by_index(self) -> Located<'a, G, Disjoint> {
        self.view()
    }
}

macro_rules! written_by_index {
    ($([$($generics:tt)*] $view:ty => $written:ty, |$this:ident| $conversion:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<'a, $($generics)*> WrittenByIndex for $view {
            type View = $written;

            #[inline(always)]
            fn view(self) -> $written {
                let $this = self;
                $conversion
            }
        }
    )*};
}

written_by_index! {
    [T, W: ?Sized, L, A] Elements<'a, T, W, L, A> => Self, |view| view;
    [W] Single<'a, W, Exclusive> => Self, |view| view;
    // SAFETY: the view stood for the variable with its vectors, and a frozen value is not changed.
    [G: 'a] Single<'a, Frozen<G>, Disjoint> => Located<'a, G, Disjoint>, |view| unsafe { Located::new(&*view.raw()) };
    // SAFETY: as above.
    [G: 'a] Single<'a, Frozen<G>, Exclusive> => Located<'a, G, Exclusive>, |view| unsafe { Located::new(&*view.raw()) };
    // SAFETY: as above.
    [G: 'a] Single<'a, Frozen<G>, Loaded> => Located<'a, G, Loaded>, |view| unsafe { Located::new(&*view.raw()) };
}

/// The value of a body that ran to its end.
pub struct Finished;

/// Runs a body that ends in [`finished`]. A `return` in one of its macros would give it another type.
#[inline(always)]
pub fn to_the_end<R>(body: impl FnOnce() -> R) {
    body();
}

/// The literal holds the bound back until the body has had its say on `R`.
#[inline(always)]
pub fn finished<R, Literal: Late<Same<Finished>: WithoutReturn<R>>>(_: Literal) -> R {
    <Literal::Same<Finished> as WithoutReturn<R>>::VALUE
}

/// The same for the `loop` that takes a macro's `break`.
#[inline(always)]
pub fn unbroken<R, Literal: Late<Same<Finished>: WithoutBreak<R>>>(_: Literal) -> R {
    <Literal::Same<Finished> as WithoutBreak<R>>::VALUE
}

macro_rules! jumps {
    ($($bound:ident { $($words:tt)* })*) => {$(
        #[diagnostic::on_unimplemented($($words)*)]
        pub trait $bound<R> {
            const VALUE: R;
        }

        #[diagnostic::do_not_recommend]
        impl $bound<Finished> for Finished {
            const VALUE: Self = Self;
        }
    )*};
}

jumps! {
    WithoutReturn {
        message = "a macro here holds `return` or `?`, which cannot leave a parallel loop or a compute region (2.5.4)",
        label = "in this macro, or in a later one of the same body",
        note = "pass the outcome out with a reduction such as `reduction(||: failed)`, and act on it afterwards"
    }
    WithoutBreak {
        message = "a macro here holds `break`, which cannot leave a parallel loop: the iterations have no order (2.9)",
        label = "in this macro, or in a later one of the same body",
        note = "skip the rest with `continue`, and pass a result out with a reduction such as `reduction(||: found)`"
    }
}
