//! Where an `Index` of the user's leads.
//!
//! No thread may hold `&mut` to a type that others write too. So `offload` gives `index` and `index_mut` a twin that
//! takes `&self`, and ends in a [`Found`] in place of a reference.

use crate::claim::Spot;
use crate::element::{Buffer, Part, Spotted, Then, check};
use core::marker::PhantomData;
use core::ops::{Range, RangeFrom, RangeFull, RangeInclusive, RangeTo, RangeToInclusive};
use core::ptr::slice_from_raw_parts_mut;

/// The twin of `index`, or of `index_mut` if `WRITES`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is no array, slice or vector, so a parallel loop cannot write it through an index",
    label = "used through an `Index<{I}>` that hides which element it gives",
    note = "put `#[acc::offload]` on both `impl Index` and `impl IndexMut`; each must change nothing, and end in an \
            element or a row of a vector that is a field, as `&self.cells[i * self.width + j]` does",
    note = "or index the vector inside, as in `m.cells[i * m.width + j]`"
)]
pub trait Locate<I, const WRITES: bool> {
    type Element: ?Sized;

    /// The parameter keeps it from being compiled, and so from being refused, unless a loop uses it.
    fn locate<Late>(&self, index: I) -> Found<Self::Element>;
}

/// The rows of a vector of vectors are numbered as if they lay this far apart.
#[cfg(feature = "alloc")]
const PITCH: usize = 1 << (usize::BITS / 2 - 4);

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    /// Some elements of a vector that is a field.
    Flat,
    /// Some of one of its rows.
    #[cfg(feature = "alloc")]
    Row,
    /// A part of an element.
    Inside,
}

/// An `O` in `count` elements from `start`, at `base + start * stride`.
pub struct Found<O: ?Sized> {
    base: *mut u8,
    stride: usize,
    start: usize,
    count: usize,
    /// The length of `O`, if it is a slice.
    len: usize,
    /// The length of the vector.
    room: usize,
    stage: Stage,
    output: PhantomData<*mut O>,
}

impl<O: ?Sized> Found<O> {
    #[inline(always)]
    fn cast<P: ?Sized>(self) -> Found<P> {
        let Self { base, stride, start, count, len, room, stage, .. } = self;
        Found { base, stride, start, count, len, room, stage, output: PhantomData }
    }

    #[inline(always)]
    fn address(&self) -> *mut u8 {
        self.base.wrapping_add(self.start.wrapping_mul(self.stride))
    }

    /// The elements, with a single one moved to where `place` says.
    #[inline(always)]
    #[track_caller]
    pub(super) fn pointer(mut self, place: impl FnOnce(usize) -> usize) -> (*mut O, Spot)
    where
        O: Lent,
    {
        if self.stage == Stage::Flat && size_of::<*mut O>() == size_of::<usize>() {
            self.start = place(self.start);
            check(self.start, Part::of(slice_from_raw_parts_mut(self.base, self.room)));
        }
        (O::at(self.address(), self.len), self.spot())
    }

    #[inline(always)]
    pub fn spot(&self) -> Spot {
        Spot::NOWHERE.then(self.start, self.count)
    }

    #[inline(always)]
    pub fn room(&self) -> usize {
        self.room
    }
}

impl<T> Found<[T]> {
    #[inline(always)]
    fn part<O: ?Sized>(mut self, first: usize, len: usize) -> Found<O> {
        if self.stage == Stage::Inside {
            self.base = self.base.wrapping_add(first * size_of::<T>());
        } else {
            (self.start, self.count) = (self.start + first, len);
        }
        Found { len, ..self }.cast()
    }
}

/// What a kernel may borrow.
#[diagnostic::on_unimplemented(
    message = "a parallel loop cannot write `{Self}` through an `IndexMut`",
    note = "the `Output` must be a `Copy` value, or a slice or `Vec` of them"
)]
pub trait Lent {
    fn at(start: *mut u8, len: usize) -> *mut Self;
}

impl<T: Copy> Lent for T {
    #[inline(always)]
    fn at(start: *mut u8, _: usize) -> *mut T {
        start.cast()
    }
}

impl<T: Copy> Lent for [T] {
    #[inline(always)]
    fn at(start: *mut u8, len: usize) -> *mut [T] {
        slice_from_raw_parts_mut(start.cast(), len)
    }
}

/// What a subscript can be applied to.
pub trait Items {
    type Item;

    #[track_caller]
    fn items(found: Found<Self>) -> Found<[Self::Item]>;
}

impl<T> Items for [T] {
    type Item = T;

    #[inline(always)]
    fn items(found: Found<[T]>) -> Found<[T]> {
        found
    }
}

impl<T, const N: usize> Items for [T; N] {
    type Item = T;

    #[inline(always)]
    fn items(found: Found<Self>) -> Found<[T]> {
        Found { len: N, stage: Stage::Inside, ..found }.cast()
    }
}

/// A buffer that is no part of what holds it.
pub trait OnHeap: Buffer + Sized {}

/// What a reference to `Self` is coerced to.
pub trait Coerced<O: ?Sized> {
    #[track_caller]
    fn coerced(found: Found<Self>) -> Found<O>;
}

impl<O: ?Sized> Coerced<O> for O {
    #[inline(always)]
    fn coerced(found: Found<O>) -> Found<O> {
        found
    }
}

macro_rules! buffers {
    ($([$($generics:tt)*] $type:ty $(: $on_heap:ident)?;)*) => {$(
        impl<T, $($generics)*> Coerced<[T]> for $type {
            #[inline(always)]
            fn coerced(found: Found<Self>) -> Found<[T]> {
                Items::items(found)
            }
        }

        $(impl<T> $on_heap for $type {}

        impl<T> Items for $type {
            type Item = T;

            #[inline(always)]
            fn items(found: Found<Self>) -> Found<[T]> {
                row(found)
            }
        })?
    )*};
}

buffers!([const N: usize] [T; N];);
#[cfg(feature = "alloc")]
buffers!([] alloc::vec::Vec<T>: OnHeap; [] alloc::boxed::Box<[T]>: OnHeap;);

#[cfg(feature = "alloc")]
#[inline(always)]
#[track_caller]
fn row<V: OnHeap>(found: Found<V>) -> Found<[V::Item]> {
    // SAFETY: the address is checked, and no kernel is lent the header of a vector.
    let items = unsafe { V::items(found.address().cast()) };
    let found = Found { len: items.len(), ..found }.cast();
    if found.stage != Stage::Flat {
        return Found { base: items.cast(), stride: 0, stage: Stage::Inside, ..found };
    }
    assert!(items.len() <= PITCH && found.start <= PITCH, "too many rows, or too long ones, for a parallel loop");
    let (start, stride) = (found.start * PITCH, size_of::<V::Item>());
    let base = items.cast::<u8>().wrapping_sub(start.wrapping_mul(stride));
    Found { base, stride, start, count: items.len(), room: usize::MAX, stage: Stage::Row, ..found }
}

/// One subscript of a `P`, or several: nested pairs, or a [`Then`].
pub trait Walk<P: ?Sized> {
    type End: ?Sized;

    #[track_caller]
    fn walk(self, from: Found<P>) -> Found<Self::End>;
}

impl<P: Items + ?Sized> Walk<P> for usize {
    type End = P::Item;

    #[inline(always)]
    fn walk(self, from: Found<P>) -> Found<P::Item> {
        let items = P::items(from);
        check(self, Part::of(slice_from_raw_parts_mut(items.base, items.len)));
        items.part(self, 1)
    }
}

macro_rules! ranges {
    ($($type:ty),*) => {$(
        impl<P: Items + ?Sized> Walk<P> for $type {
            type End = [P::Item];

            #[inline(always)]
            fn walk(self, from: Found<P>) -> Found<[P::Item]> {
                let items = P::items(from);
                let Spot { starts, count, .. } = self.spot(items.len, Spot::NOWHERE);
                items.part(starts[0], count)
            }
        }
    )*};
}

ranges!(Range<usize>, RangeInclusive<usize>, RangeFrom<usize>, RangeTo<usize>, RangeToInclusive<usize>, RangeFull);

impl<P: ?Sized> Walk<P> for () {
    type End = P;

    #[inline(always)]
    fn walk(self, from: Found<P>) -> Found<P> {
        from
    }
}

impl<P: ?Sized, I: Walk<P>, Rest: Walk<I::End>> Walk<P> for (I, Rest) {
    type End = Rest::End;

    #[inline(always)]
    fn walk(self, from: Found<P>) -> Found<Rest::End> {
        self.1.walk(self.0.walk(from))
    }
}

impl<P: Items + ?Sized, I: Walk<P::Item>> Walk<P> for Then<I> {
    type End = I::End;

    #[inline(always)]
    fn walk(self, from: Found<P>) -> Found<I::End> {
        (self.0, self.1).walk(from)
    }
}

/// An end of a twin: subscripts `S` of a field `V`. It is used as `(&&&tail.of(self, &self.cells)).acc_found(subscripts)`.
pub struct Tail<V: ?Sized, S, O: ?Sized, const WRITES: bool>(PhantomData<(*const V, S, *mut O)>);

crate::always_copy!([V: ?Sized, S, O: ?Sized, const WRITES: bool] Tail<V, S, O, WRITES>);

pub struct Storage<'a, V: ?Sized, S, O: ?Sized, const WRITES: bool>(&'a V, Tail<V, S, O, WRITES>);

impl<V: ?Sized, S, O: ?Sized, const WRITES: bool> Tail<V, S, O, WRITES> {
    pub const NEW: Self = Self(PhantomData);

    /// Panics if a `Deref` has led out of `whole`, to what the loop has not borrowed.
    #[inline(always)]
    #[track_caller]
    pub fn of<'a, G: ?Sized>(self, whole: &G, field: &'a V, _subscripts: &S) -> Storage<'a, V, S, O, WRITES> {
        let offset = (&raw const *field).addr().wrapping_sub((&raw const *whole).addr());
        assert!(offset < size_of_val(whole), "a parallel loop cannot write through an index that uses a `Deref`");
        Storage(field, self)
    }
}

pub trait InVector<S, O: ?Sized> {
    #[track_caller]
    fn acc_found(&self, subscripts: S) -> Found<O>;
}

impl<V: OnHeap, S, O: ?Sized, const WRITES: bool> InVector<S, O> for &&Storage<'_, V, S, O, WRITES>
where
    S: Walk<[V::Item], End: Coerced<O>>,
{
    #[inline(always)]
    fn acc_found(&self, subscripts: S) -> Found<O> {
        // SAFETY: the vector is borrowed.
        let items = unsafe { V::items(core::ptr::from_ref(self.0).cast_mut()) };
        let (base, stride, len, stage) = (items.cast(), size_of::<V::Item>(), items.len(), Stage::Flat);
        let all = Found { base, stride, start: 0, count: len, len, room: len, stage, output: PhantomData };
        Coerced::coerced(subscripts.walk(all))
    }
}

/// For a field with an `Index` of its own.
pub trait InOther<S, O: ?Sized> {
    #[track_caller]
    fn acc_found(&self, subscripts: S) -> Found<O>;
}

impl<V, I, Rest, O: ?Sized, const WRITES: bool> InOther<(I, Rest), O> for &Storage<'_, V, (I, Rest), O, WRITES>
where
    V: Locate<I, WRITES> + ?Sized,
    Rest: Walk<V::Element, End: Coerced<O>>,
{
    #[inline(always)]
    fn acc_found(&self, (first, rest): (I, Rest)) -> Found<O> {
        Coerced::coerced(rest.walk(self.0.locate::<()>(first)))
    }
}

pub trait Elsewhere<S, O: ?Sized> {
    fn acc_found(&self, _: S) -> Found<O> {
        const {
            assert!(
                is_unused::<S>(),
                "a parallel loop can write through this index only if it leads into a `Vec`, a boxed slice, or a type \
                 whose own `Index` and `IndexMut` have `#[acc::offload]`; index the field itself in the loop"
            )
        }
        unreachable!()
    }
}

impl<V: ?Sized, S, O: ?Sized, const WRITES: bool> Elsewhere<S, O> for Storage<'_, V, S, O, WRITES> {}

/// What a twin calls in place of a method that does not take `&self`.
pub fn changes_self<R>() -> R {
    const {
        assert!(
            is_unused::<R>(),
            "a parallel loop cannot write through an `index_mut` that calls a `&mut self` method; let the method take \
             `&self`, or index the vector inside in the loop"
        )
    }
    unreachable!()
}

/// False, but not before the function that asks is compiled for a type.
const fn is_unused<T>() -> bool {
    align_of::<T>() == 0
}

/// A value for code that never runs.
#[inline]
pub fn unreached<T>() -> T {
    unreachable!()
}

/// An index of a `G`: its own, or one for a row and more for a part of that.
pub trait Through<G: ?Sized, const NESTED: bool, const WRITES: bool> {
    /// What the `Index` of `G` takes.
    type First;
    type Output: ?Sized;

    #[track_caller]
    fn through(self, whole: &G) -> Found<Self::Output>;
}

impl<G: ?Sized, I, const WRITES: bool> Through<G, false, WRITES> for I
where
    G: Locate<I, false> + Locate<I, WRITES>,
    <G as Locate<I, WRITES>>::Element: Coerced<<G as Locate<I, false>>::Element>,
{
    type First = I;
    type Output = <G as Locate<I, false>>::Element;

    #[inline(always)]
    fn through(self, whole: &G) -> Found<Self::Output> {
        Coerced::coerced(Locate::<I, WRITES>::locate::<()>(whole, self))
    }
}

impl<G: Locate<usize, WRITES> + ?Sized, I: Walk<G::Element>, const WRITES: bool> Through<G, true, WRITES> for Then<I> {
    type First = usize;
    type Output = I::End;

    #[inline(always)]
    fn through(self, whole: &G) -> Found<I::End> {
        self.1.walk(whole.locate::<()>(self.0))
    }
}
