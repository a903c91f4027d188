//! The uses of an array that iterations share and write. Each takes a permit, and no other way leads to an element.

use super::{At, Disjoint, Elements, Loaded, Position, View};
use crate::claim::Spot;
use crate::place::{Place, Projection, WithoutDeref, is_number};
use core::ops::{Deref, DerefMut};

/// A view whose elements an index finds, for reading or for writing.
///
/// # Safety
/// The pointer can be used so for as long as the view lives, by one who owns the spot.
pub unsafe trait Reach<I, const NESTED: bool, const WRITES: bool>: View {
    type Output: ?Sized;
    /// The elements lie behind a type of the user's.
    const IS_BEHIND: bool;

    fn number(&self) -> usize;

    #[track_caller]
    fn find(&self, at: At<I, NESTED>) -> (*mut Self::Output, Spot);

    /// Finds elements that are this iteration's to use. A permit for a field does only if `is_field`.
    #[inline(always)]
    #[track_caller]
    fn claim(&self, at: At<I, NESTED>, is_field: bool) -> *mut Self::Output {
        let (permit, (found, spot)) = (at.permit, self.find(at));
        permit.demand(self.number(), Self::IS_BEHIND, &spot, WRITES, is_field);
        found
    }
}

// SAFETY: the part is valid while the view lives.
unsafe impl<T, W: ?Sized, L, A, I: Position<T, L>, const NESTED: bool, const WRITES: bool> Reach<I, NESTED, WRITES>
    for Elements<'_, T, W, L, A>
{
    type Output = I::Output;
    const IS_BEHIND: bool = false;

    #[inline(always)]
    fn number(&self) -> usize {
        self.number
    }

    #[inline(always)]
    fn find(&self, at: At<I, NESTED>) -> (*mut I::Output, Spot) {
        let mut spot = Spot::NOWHERE;
        // SAFETY: the promise of `acc_numbered`.
        (unsafe { at.index.locate(self.part, at.permit.rule(self.number, false), &mut spot) }, spot)
    }
}

/// Lets generated code reach a field by `.0`. A `*` at the user's tokens would draw lints.
#[repr(transparent)]
pub struct Field<F>(pub F);

/// For arrays of structs whose iterations each write some fields of their own element, and read other fields of any.
///
/// A borrow of a whole element would overlap what another iteration uses, so only the field is ever borrowed. As for
/// [`Place::field`], `_borrow` shows that safe code could, and `project` does it.
pub trait Fields: View<Access = Disjoint> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[track_caller]
    fn acc_field<I, E: WithoutDeref<Which>, F, Which, const NESTED: bool>(
        &self,
        at: At<I, NESTED>,
        _borrow: fn(&E) -> &F,
        project: Projection<E, F>,
    ) -> &Field<F>
    where
        Self: Reach<I, NESTED, false, Output = E>,
    {
        // SAFETY: no other iteration writes the field that the permit is for.
        at.spy.reads(unsafe { &*project(self.claim(at, true)).cast() })
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    #[track_caller]
    fn acc_field_mut<I, E: WithoutDeref<Which>, F, Which, const NESTED: bool>(
        &mut self,
        at: At<I, NESTED>,
        _borrow: fn(&E) -> &F,
        project: Projection<E, F>,
    ) -> &mut Field<F>
    where
        Self: Reach<I, NESTED, true, Output = E>,
    {
        // SAFETY: no other iteration uses the field that the permit is for.
        at.spy.writes(unsafe { &mut *project(self.claim(at, true)).cast() })
    }
}

impl<V: View<Access = Disjoint>> Fields for V {}

/// An element that is copied in and out: by plain accesses if it has an owner, and by atomic ones if not.
struct Slot<T> {
    place: *mut T,
    is_atomic: bool,
}

/// Runs `$use` with the place as one of an unsigned integer of its size.
macro_rules! as_word {
    ($slot:expr, |$place:ident: $word:ident| $use:expr) => {
        as_word!($slot, $place, $word, $use, 1 u8, 2 u16, 4 u32, _ u64)
    };
    ($slot:expr, $place:ident, $word:ident, $use:expr, $($size:tt $type:ty),*) => {
        match const { size_of::<T>() } {$(
            $size => {
                type $word = $type;
                let $place = Place::new($slot.place.cast::<$word>());
                $use
            }
        )*}
    };
}

impl<T: Copy + 'static> Slot<T> {
    #[inline(always)]
    #[track_caller]
    fn new<V: Reach<I, NESTED, WRITES, Output = T>, I, const NESTED: bool, const WRITES: bool>(
        view: &V,
        at: At<I, NESTED>,
    ) -> Self {
        let (spy, is_atomic) = (at.spy, is_number::<T>() && at.permit.relaxes(view.number()));
        let origin = if at.is_local { view.memory() } else { core::ptr::null_mut() };
        let place = if is_atomic { view.find(at).0 } else { view.claim(at, false) };
        if spy.0.is_on() {
            spy.report(true, place.cast_const().cast(), size_of::<T>(), origin);
        }
        Self { place, is_atomic }
    }

    #[inline(always)]
    fn load(&self) -> T {
        // SAFETY: the element is this iteration's, or else a number that all iterations access atomically.
        unsafe {
            if !self.is_atomic {
                return *self.place;
            }
            as_word!(self, |place: Word| core::mem::transmute_copy::<Word, T>(&place.load()))
        }
    }

    #[inline(always)]
    fn store(&self, value: T) {
        // SAFETY: as in `load`.
        unsafe {
            if !self.is_atomic {
                return *self.place = value;
            }
            as_word!(self, |place: Word| place.store(core::mem::transmute_copy::<T, Word>(&value)))
        }
    }
}

/// The left side of `a[k] += x`: a load now and a store at the end of the statement.
pub struct Changing<'a, T: Copy + 'static>(Slot<T>, T, core::marker::PhantomData<&'a ()>);

impl<T: Copy> Deref for Changing<'_, T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        &self.1
    }
}

impl<T: Copy> DerefMut for Changing<'_, T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut T {
        &mut self.1
    }
}

impl<T: Copy> Drop for Changing<'_, T> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn drop(&mut self) {
        self.0.store(self.1);
    }
}

/// For arrays whose elements the body only loads and stores.
pub trait Copies: View<Access = Loaded> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[track_caller]
    fn acc_get<I, T: Copy + 'static, const NESTED: bool>(&self, at: At<I, NESTED>) -> T
    where
        Self: Reach<I, NESTED, false, Output = T>,
    {
        Slot::new(self, at).load()
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    #[track_caller]
    fn acc_set<I, T: Copy + 'static, const NESTED: bool>(&self, at: At<I, NESTED>, value: T)
    where
        Self: Reach<I, NESTED, true, Output = T>,
    {
        Slot::new(self, at).store(value);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    #[track_caller]
    fn acc_change<I, T: Copy + 'static, const NESTED: bool>(&self, at: At<I, NESTED>) -> Changing<'_, T>
    where
        Self: Reach<I, NESTED, true, Output = T>,
    {
        let slot = Slot::new(self, at);
        let value = slot.load();
        Changing(slot, value, core::marker::PhantomData)
    }
}

impl<V: View<Access = Loaded>> Copies for V {}
