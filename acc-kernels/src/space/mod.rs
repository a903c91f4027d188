//! The iterations of a loop, numbered, so that any thread can start at any of them.
//!
//! The macros turn the iterator of a `for` loop into a space built by methods of the same names.

mod adapter;
mod nest;
mod owned;
mod range;
mod slice;

pub use adapter::{Copied, Enumerate, Every, Rev, Zip};
pub use nest::{Nest, One, Within, among_gangs};
pub use owned::{Header, OtherItems, OwnedItems};
pub use range::{Count, Stride};
pub use slice::{Access, Chunks, Items, Reading, Writing};

use crate::argument::Argument;
use crate::integer::Integer;

/// The iterations of one loop.
///
/// # Safety
/// Items with different numbers borrow nothing mutably in common.
pub unsafe trait Space: Argument {
    type Item;

    fn count(&self) -> usize;

    /// # Safety
    /// `index` is below [`Space::count`], and no other item of that number is alive.
    unsafe fn get(&self, index: usize) -> Self::Item;

    /// All items in order, if they are mere numbers.
    #[inline(always)]
    fn counters(self) -> impl Iterator<Item = Self::Item>
    where
        Self::Item: Integer,
    {
        // SAFETY: the indices are below the count, and a number borrows nothing.
        (0..self.count()).map(move |index| unsafe { self.get(index) })
    }

    #[inline(always)]
    fn rev(self) -> Rev<Self> {
        Rev(self)
    }

    #[inline(always)]
    fn enumerate(self) -> Enumerate<Self> {
        Enumerate(self)
    }

    #[inline(always)]
    fn zip<B: Space>(self, other: B) -> Zip<Self, B> {
        Zip(self, other)
    }

    #[inline(always)]
    fn copied(self) -> Copied<Self> {
        Copied(self)
    }

    #[inline(always)]
    fn skip(self, count: usize) -> Every<Self> {
        let first = count.min(self.count());
        Every::new(self, first, 1, self.count() - first)
    }

    #[inline(always)]
    fn take(self, count: usize) -> Every<Self> {
        Every::new(self, 0, 1, count.min(self.count()))
    }

    #[inline(always)]
    #[track_caller]
    fn step_by(self, step: usize) -> Every<Self> {
        assert!(step != 0, "the step of a loop must not be zero");
        Every::new(self, 0, step, self.count().div_ceil(step))
    }
}

/// What a parallel loop can run over.
pub trait Countable {
    type Space;

    fn into_space(self) -> Self::Space;
}

/// Where method resolution ends up for an iterator that is not [`Countable`], so that the error is [`Counted`]'s.
pub trait Uncountable<Which> {
    #[expect(clippy::wrong_self_convention, reason = "by reference it is tried after the real method")]
    fn into_space(&self) -> <Self as Counted>::Space
    where
        Self: Counted,
    {
        Self::space()
    }
}

impl<I: Iterator> Uncountable<()> for I {}
impl<T> Uncountable<bool> for core::ops::Range<T> {}
impl<T> Uncountable<bool> for core::ops::RangeInclusive<T> {}

/// Nothing implements it. While `Space` is unknown, rustc says nothing of the generated code that uses it.
#[diagnostic::on_unimplemented(
    message = "a parallel loop must be countable, and `{Self}` is not (2.9)",
    label = "not countable",
    note = "loop over a range of integers, or over `iter`, `iter_mut`, `chunks`, `chunks_mut` or `windows` of an \
            array, with `zip`, `enumerate`, `rev`, `step_by`, `skip` and `take` called as methods in the loop's header"
)]
pub trait Counted {
    type Space;

    fn space() -> Self::Space;
}

#[cold]
#[inline]
#[track_caller]
fn too_many() -> ! {
    panic!("this loop has more iterations than a `usize` can count; split it, or collapse fewer loops")
}
