//! The view of a type of the user's that is written through its `IndexMut`.

use super::claimed::Reach;
use super::found::{Lent, Through};
use super::{At, Indexable, ReadOnly, Readable, View, Writable};
use crate::claim::Spot;
use core::marker::PhantomData;
use core::ops::{Deref, Index, IndexMut};

/// A `G` whose vectors are written as `A` says.
pub struct Located<'a, G, A> {
    whole: &'a G,
    number: usize,
    access: PhantomData<(A, *mut ())>,
}

impl<'a, G, A> Located<'a, G, A> {
    /// # Safety
    /// The vectors that `whole` holds can be used as `A` says while the view lives, and nothing changes `whole` itself.
    #[inline(always)]
    pub unsafe fn new(whole: &'a G) -> Self {
        Self { whole, number: usize::MAX, access: PhantomData }
    }

    #[inline(always)]
    pub fn acc_has_numbers(&self) -> bool {
        false
    }

    /// As [`Elements::acc_within`](super::Elements::acc_within).
    #[inline(always)]
    pub fn acc_within(self, _scope: &'a ()) -> Self {
        self
    }
}

impl<'a, G, A> View for Located<'a, G, A> {
    type As<B> = Located<'a, G, B>;
    type Access = A;
    type Whole = G;

    #[inline(always)]
    fn acc_has_formulas(&self) -> bool {
        false
    }

    #[inline(always)]
    unsafe fn alias<B>(&self) -> Self::As<B> {
        Located { whole: self.whole, number: self.number, access: PhantomData }
    }

    #[inline(always)]
    fn pointer(&self) -> *const G {
        self.whole
    }

    #[inline(always)]
    fn memory(&self) -> *mut u8 {
        self.pointer().cast_mut().cast()
    }

    #[inline(always)]
    unsafe fn acc_numbered(self, number: usize) -> Self {
        Self { number, ..self }
    }
}

/// Only `alias` makes a `ReadOnly` view, for the uses that the launch has found to read none of what is written.
impl<G, A: Readable> Deref for Located<'_, G, A> {
    type Target = G;

    #[inline(always)]
    fn deref(&self) -> &G {
        self.whole
    }
}

/// The views whose variable may be read beside the elements that are written.
#[diagnostic::on_unimplemented(
    message = "this variable is written in a parallel loop, so it cannot be used as a whole there",
    note = "index it, or promise that iterations do not conflict with `unsafe(independent)`"
)]
pub trait Beside: Deref {}

#[diagnostic::do_not_recommend]
impl<G> Beside for Located<'_, G, ReadOnly> {}

#[inline(always)]
pub fn beside<V: Beside>(view: &V) -> &V::Target {
    view
}

// SAFETY: a `Found` leads into a vector of the variable, and checks its bounds.
unsafe impl<G, A, I: Through<G, NESTED, WRITES, Output: Lent>, const NESTED: bool, const WRITES: bool>
    Reach<I, NESTED, WRITES> for Located<'_, G, A>
{
    type Output = I::Output;
    const IS_BEHIND: bool = true;

    #[inline(always)]
    fn number(&self) -> usize {
        self.number
    }

    #[inline(always)]
    fn find(&self, at: At<I, NESTED>) -> (*mut I::Output, Spot) {
        at.index.through(self.whole).pointer(|start| at.permit.rule(self.number, true).index(0, start).0)
    }
}

impl<G, A: Indexable> Located<'_, G, A> {
    #[inline(always)]
    #[track_caller]
    fn reach<I, const NESTED: bool, const WRITES: bool>(&self, at: At<I, NESTED>) -> *mut I::Output
    where
        I: Through<G, NESTED, WRITES, Output: Lent>,
    {
        if const { A::IS_CLAIMED } { self.claim(at, false) } else { self.find(at).0 }
    }
}

impl<G, A: Writable, I: Through<G, NESTED, false, Output: Lent>, const NESTED: bool> Index<At<I, NESTED>>
    for Located<'_, G, A>
{
    type Output = I::Output;

    #[cfg_attr(not(debug_assertions), inline(always))]
    #[track_caller]
    fn index(&self, at: At<I, NESTED>) -> &I::Output {
        // SAFETY: no other iteration writes the elements.
        at.spy.reads(unsafe { &*self.reach::<I, NESTED, false>(at) })
    }
}

impl<G, A: Writable, I, const NESTED: bool> IndexMut<At<I, NESTED>> for Located<'_, G, A>
where
    I: Through<G, NESTED, false, Output: Lent>
        + Through<G, NESTED, true, Output = <I as Through<G, NESTED, false>>::Output>,
{
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[track_caller]
    fn index_mut(&mut self, at: At<I, NESTED>) -> &mut Self::Output {
        // SAFETY: no other iteration uses the elements.
        at.spy.writes(unsafe { &mut *self.reach::<I, NESTED, true>(at) })
    }
}
