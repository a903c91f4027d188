//! How the body of a construct sees the variables from outside it.
//!
//! The macros put a view in the variable's place. Its access parameter decides what the type checker lets the body
//! do, since a macro cannot tell `p[i].advance(dt)` from `x[i].abs()`.

mod axes;
mod claimed;
pub mod found;
mod local;
mod located;
mod scatter;
mod sharing;
mod single;
pub mod staged;
mod subscript;

pub use crate::element::{At, Buffer, Inner, Lend, Part, Position, ReadOnlyParts, Spotted, Trust, Whole};
pub use axes::{Axes, NoAxes};
pub use claimed::{Copies, Fields, Reach};
pub use local::{LocalElements, Plain, Privatize};
pub use located::{Located, beside};
pub use scatter::{Scatter, is_scattered};
pub use sharing::{AnySharing, Sharing, SyncSharing};
pub use single::{AsPlace, Single};
pub use subscript::bounds;

use crate::claim::Spot;
use crate::element::{CopiesBack, locate};
use crate::interval::Interval;
use crate::place::{Place, is_number};
use crate::space::{Items, Writing};
use core::marker::PhantomData;
use core::ops::{Deref, DerefMut, Index, IndexMut};

/// Calls a user's macro with arguments that it cannot take apart, so that an index stays with its own view.
#[doc(hidden)]
#[macro_export]
macro_rules! sealed {
    ([$($name:tt)*] $([$($open:tt)*] $($whole:expr)?;)*) => { $($name)*!($($($open)* $($whole)?),*) };
}

/// A scope for `acc_within` during which `view` itself cannot be used.
#[inline(always)]
pub fn while_lent<V>(_view: &mut V) -> &() {
    &()
}

/// Nothing writes the variable.
pub struct ReadOnly;
/// Each iteration borrows the elements that its permits give it.
pub struct Disjoint;
/// Each iteration loads and stores those elements, or any if they are numbers.
pub struct Loaded;
/// No other iteration uses the variable, or the user has promised that they do not conflict.
pub struct Exclusive;
/// Iterations may meet, so every access is atomic.
pub struct Relaxed;

#[diagnostic::on_unimplemented(
    message = "this variable is written in a parallel loop, so it cannot be used as a whole there",
    note = "index it, or promise that iterations do not conflict with `unsafe(independent)`"
)]
pub trait Readable {}
impl Readable for ReadOnly {}
impl Readable for Exclusive {}

pub trait Indexable {
    /// An element is lent only against a permit.
    const IS_CLAIMED: bool = false;
}
impl Indexable for ReadOnly {}
impl Indexable for Disjoint {
    const IS_CLAIMED: bool = true;
}
impl Indexable for Exclusive {}

#[diagnostic::on_unimplemented(
    message = "this variable is read-only in this parallel loop",
    note = "a loop can change only the elements that are its iteration's own, such as `a[i]`"
)]
pub trait Writable: Indexable {}
impl Writable for Disjoint {}
impl Writable for Exclusive {}

/// An array of `T`, or the part of it that is present, which as a whole looks like `W` and lends as `L` says.
pub struct Elements<'a, T, W: ?Sized, L, A> {
    part: Part<T>,
    whole: *mut W,
    /// The variable that a permit must name.
    number: usize,
    marker: PhantomData<(&'a (), L, A)>,
}

impl<T, W: ?Sized, L> Copy for Elements<'_, T, W, L, Relaxed> {}

impl<T, W: ?Sized, L> Clone for Elements<'_, T, W, L, Relaxed> {
    #[inline(always)]
    fn clone(&self) -> Self {
        *self
    }
}

/// What every view can do.
pub trait View: Sized {
    /// The same variable under another kind of access.
    type As<A>;
    type Access;
    type Whole: ?Sized;

    /// Another view of the variable, for one iteration.
    ///
    /// # Safety
    /// Among all the views alive, uses do not conflict.
    unsafe fn alias<A>(&self) -> Self::As<A>;

    fn pointer(&self) -> *const Self::Whole;

    /// Where the variable's memory starts.
    fn memory(&self) -> *mut u8;

    /// The length of an array. What the `len` of another type returns may change from call to call.
    #[inline(always)]
    fn acc_length(&self) -> Interval {
        Interval::UNKNOWN
    }

    /// Whether a formula for an index is one for the element too.
    #[inline(always)]
    fn acc_has_formulas(&self) -> bool {
        true
    }

    /// Makes the view accept the permits for a variable.
    ///
    /// # Safety
    /// No other variable of the kernel has this number, and a launch has told its ledger of this one's extent.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn acc_numbered(self, _number: usize) -> Self {
        self
    }

    /// Makes each check a single comparison with the length.
    ///
    /// # Safety
    /// All of the array is present.
    #[inline(always)]
    unsafe fn acc_assume_whole(&mut self) {}

    /// Only the view of a `&mut` has something to check; see [`Elements::acc_is_kept`].
    #[inline(always)]
    fn acc_is_kept(&self) {}
}

impl<'a, T, W: ?Sized, L, A> View for Elements<'a, T, W, L, A> {
    type As<B> = Elements<'a, T, W, L, B>;
    type Access = A;
    type Whole = W;

    #[inline(always)]
    fn pointer(&self) -> *const W {
        self.whole
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn alias<B>(&self) -> Self::As<B> {
        Elements { part: self.part, whole: self.whole, number: self.number, marker: PhantomData }
    }

    #[inline(always)]
    fn memory(&self) -> *mut u8 {
        self.part.base.cast()
    }

    #[inline(always)]
    fn acc_length(&self) -> Interval {
        Interval::of(self.part.len)
    }

    #[inline(always)]
    unsafe fn acc_assume_whole(&mut self) {
        (self.part.first, self.part.count) = (0, self.part.len);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn acc_numbered(self, number: usize) -> Self {
        Self { number, ..self }
    }
}

impl<T, W: ?Sized, L, A> Elements<'_, T, W, L, A> {
    /// # Safety
    /// The part can be used as `A` says while the view lives, and so can `whole` if the part is all of the array.
    #[inline(always)]
    pub unsafe fn new(part: Part<T>, whole: *mut W) -> Self {
        Self { part, whole, number: usize::MAX, marker: PhantomData }
    }

    #[inline(always)]
    pub(crate) fn part(&self) -> Part<T> {
        self.part
    }

    /// Whether the elements can be accessed atomically.
    #[inline(always)]
    pub fn acc_has_numbers(&self) -> bool
    where
        T: 'static,
    {
        is_number::<T>()
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.part.len
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.part.len == 0
    }

    #[inline(always)]
    #[track_caller]
    fn whole(&self) -> *mut W {
        locate::<T, Whole, _>(.., self.part);
        self.whole
    }

    /// Elements for which ownership is no concern. A permit only spares them the check of their bounds.
    #[inline(always)]
    #[track_caller]
    fn unclaimed<M, I: Position<T, M>, const NESTED: bool>(&self, at: At<I, NESTED>) -> *mut I::Output {
        // SAFETY: the promise of `acc_numbered`.
        unsafe { at.index.locate(self.part, at.permit.rule(self.number, false), &mut { Spot::NOWHERE }) }
    }

    /// The same view of a copy that lies `copies` parts further on.
    #[inline(always)]
    pub(crate) fn further(&self, copies: usize) -> Self {
        let distance = copies.wrapping_mul(self.part.count);
        let part = Part { base: self.part.base.wrapping_add(distance), ..self.part };
        Self {
            part,
            whole: self.whole.wrapping_byte_add(distance.wrapping_mul(size_of::<T>())),
            number: usize::MAX,
            marker: PhantomData,
        }
    }
}

impl<'a, T, W: ?Sized, L, A> Elements<'a, T, W, L, A> {
    /// Ends the view with `scope`, so that no `move` closure can take it out of its iteration.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn acc_within(self, _scope: &'a ()) -> Self {
        self
    }

    /// The source of a gang loop such as `for x in a[range].iter_mut()`.
    ///
    /// # Safety
    /// No other gang uses the elements that the loop gives this one.
    #[inline(always)]
    #[track_caller]
    pub unsafe fn items_mut<I: Position<T, Whole, Output = [T]>>(&mut self, range: I) -> Items<T, Writing<'_, L>>
    where
        A: Writable,
    {
        // SAFETY: the caller's promise.
        unsafe { Items::new(locate::<T, Whole, _>(range, self.part)) }
    }
}

impl<T, X: ?Sized, L, A> Elements<'_, T, &mut X, L, A> {
    /// Panics if the body has moved the reference out, or changed it. An index would then alias what it took.
    #[inline(always)]
    #[track_caller]
    pub fn acc_is_kept(&self) {
        // SAFETY: the reference is to an array, which makes it a pointer, or to a slice, which makes it a slice pointer.
        let (start, len) = unsafe {
            if size_of::<&mut X>() == size_of::<*mut [T]>() {
                let elements = self.whole.cast::<*mut [T]>().read();
                (elements.cast(), elements.len())
            } else {
                (self.whole.cast::<*mut T>().read(), self.part.count)
            }
        };
        assert!(
            start == self.part.start() && len == self.part.count,
            "this reference was changed in its compute construct, so it cannot be indexed there; change a copy made \
             with `let mut rest = &mut a[..]`"
        );
    }
}

impl<T, W: ?Sized, L> Elements<'_, T, W, L, Relaxed> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[track_caller]
    pub fn place(&self, at: At<impl Position<T, Whole, Output = T>>) -> Place<'_, T> {
        // SAFETY: the element is present, and all who use it go through a `Place`.
        unsafe { Place::new(self.unclaimed::<Whole, _, false>(at)) }
    }

    /// Refuses a write to a field of an element that would be lost on a device.
    #[inline(always)]
    pub fn writable<'p, F>(&self, field: Place<'p, F>) -> Place<'p, F>
    where
        L: CopiesBack<F>,
    {
        field
    }
}

impl<T, W: ?Sized, L, A: Indexable, I: Position<T, L>, const NESTED: bool> Index<At<I, NESTED>>
    for Elements<'_, T, W, L, A>
{
    type Output = I::Output;

    #[cfg_attr(not(debug_assertions), inline(always))]
    #[track_caller]
    fn index(&self, at: At<I, NESTED>) -> &I::Output {
        let spy = at.spy;
        let found = if const { A::IS_CLAIMED } {
            Reach::<I, NESTED, false>::claim(self, at, false)
        } else {
            self.unclaimed(at)
        };
        // SAFETY: the elements are present, and no other iteration writes them.
        spy.reads(unsafe { &*found })
    }
}

impl<T, W: ?Sized, L, A: Writable, I: Position<T, L>, const NESTED: bool> IndexMut<At<I, NESTED>>
    for Elements<'_, T, W, L, A>
{
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[track_caller]
    fn index_mut(&mut self, at: At<I, NESTED>) -> &mut I::Output {
        let spy = at.spy;
        let found =
            if const { A::IS_CLAIMED } { Reach::<I, NESTED, true>::claim(self, at, false) } else { self.unclaimed(at) };
        // SAFETY: the elements are present, and no other iteration uses them.
        spy.writes(unsafe { &mut *found })
    }
}

impl<T, W: ?Sized, L, A: Readable> Deref for Elements<'_, T, W, L, A> {
    type Target = W;

    #[cfg_attr(not(debug_assertions), inline(always))]
    #[track_caller]
    fn deref(&self) -> &W {
        // SAFETY: all of the array is present, and no other iteration writes it.
        unsafe { &*self.whole() }
    }
}

impl<T, W: ?Sized, L> DerefMut for Elements<'_, T, W, L, Exclusive> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[track_caller]
    fn deref_mut(&mut self) -> &mut W {
        // SAFETY: all of the array is present, and no other iteration uses it.
        unsafe { &mut *self.whole() }
    }
}
