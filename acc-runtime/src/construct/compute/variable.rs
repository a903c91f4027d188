//! The variables that all gangs share: borrowed on the host, passed as arguments, opened as views in the kernel.

use super::look::{Behind, Look, Many, One, Outer, ReadLook, Restore, WriteLook};
use super::tally::{Slots, Tally};
use super::{ElementType, Request};
use crate::construct::region::{Hold, Region, Use};
use crate::data::{Deep, Element, Flat, Leaves, ShapeMut};
use acc_kernels::argument::{Argument, Visit};
use acc_kernels::interval::Interval;
use acc_kernels::schedule::Gang;
use acc_kernels::view::{Exclusive, Part, ReadOnly, Trust, Whole};
use acc_kernels::{always_copy, gpu};
use std::any::TypeId;
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ptr::{self, slice_from_raw_parts_mut};

/// A variable that the kernel only reads. `K` is its look, and `C` the copy that is kept of a plain value.
pub struct Input<'a, T, M, K, C> {
    pub(super) name: &'static str,
    pub(super) data: &'a [T],
    copy: C,
    marker: PhantomData<(M, K)>,
}

/// A variable that the kernel may write.
pub struct Output<'a, T, M, K> {
    pub(super) name: &'static str,
    pub(super) data: *mut [T],
    marker: PhantomData<(&'a mut [T], M, K)>,
}

/// How a variable with this look reaches the kernel: by value if it is one plain element, else through memory.
pub trait Passing<T: 'static, M>: Look<T> {
    type Copy: Copy + 'static;
    type Argument<'a, F: Flags>;

    fn copy(data: &[T]) -> Self::Copy;

    fn settle(copy: Self::Copy, _data: &[T], _region: &Region) -> Self::Copy {
        copy
    }

    fn argument<'a, F: Flags>(
        input: &Input<'a, T, M, Self, Self::Copy>,
        region: &Region,
        usage: Use,
    ) -> Self::Argument<'a, F>
    where
        Self: Sized;
}

/// What the macro knows of a variable's uses, as a type so that the kernel is compiled with it.
pub trait Flags {
    /// All of it is present.
    const WHOLE: bool;
    /// A plain value is read from the device's copy, if there is one: always, or unless it is a number.
    const ON_DEVICE: bool;
    const LOOKS_UP: bool;
    /// Other threads write what this one uses.
    const RELAXED: bool;
}

pub struct Known<const WHOLE: bool, const ON_DEVICE: bool, const LOOKS_UP: bool, const RELAXED: bool>;

impl<const W: bool, const D: bool, const L: bool, const R: bool> Flags for Known<W, D, L, R> {
    const WHOLE: bool = W;
    const ON_DEVICE: bool = D;
    const LOOKS_UP: bool = L;
    const RELAXED: bool = R;
}

macro_rules! through_memory {
    ($([$($generics:tt)*] $marker:ty, $look:ty;)*) => {$(
        impl<T: Element<$marker>, $($generics)*> Passing<T, $marker> for $look {
            type Copy = ();
            type Argument<'a, F: Flags> = Mapped<'a, T, $marker, Self, F, ReadOnly>;

            #[inline(always)]
            fn copy(_: &[T]) {}

            #[inline(always)]
            fn argument<'a, F: Flags>(input: &Input<'a, T, $marker, Self, ()>, region: &Region, usage: Use) -> Self::Argument<'a, F> {
                let usage = Use { whole: usage.whole || !<Self as Look<T>>::MANY, ..usage };
                Mapped::new(region.window(input.name, input.data, usage).0.into())
            }
        }
    )*};
}

through_memory! {
    [M, O: Outer<T>] M, Many<O>;
    [M] Deep<M>, One<Whole>;
    [M] Deep<M>, Behind;
}

macro_rules! by_value {
    ($($look:ty => $pointer:literal),*) => {$(
        impl<T: Copy + Send + Sync + 'static> Passing<T, Flat> for $look {
            type Copy = T;
            type Argument<'a, F: Flags> = Value<T, Self, F, $pointer>;

            #[inline(always)]
            fn copy(data: &[T]) -> T {
                data[0]
            }

            #[inline(always)]
            fn settle(_: T, data: &[T], region: &Region) -> T {
                region.current(&data[0])
            }

            #[inline(always)]
            fn argument<'a, F: Flags>(input: &Input<'a, T, Flat, Self, T>, region: &Region, _: Use) -> Self::Argument<'a, F> {
                let located = Value::<T, Self, F, $pointer>::is_located().then(|| region.locate(&input.data[0]));
                located.flatten().inspect(|_| region.reads_value(input.name, input.data));
                Value { value: input.copy, device: located.flatten().unwrap_or(ptr::null()), marker: PhantomData }
            }
        }
    )*};
}

by_value!(One<Whole> => false, Behind => true);

#[inline(always)]
#[track_caller]
pub fn input<'a, V: ?Sized, S>(name: &'static str, shape: S, variable: &'a V) -> InputOf<'a, S, V>
where
    S: ReadLook<V, Look: Passing<S::Element, S::Marker>>,
{
    let data = shape.elements(variable);
    Input { name, data, copy: S::Look::copy(data), marker: PhantomData }
}

type InputOf<'a, S, V> =
    InputAs<'a, <S as crate::data::Shape<V>>::Element, <S as crate::data::Shape<V>>::Marker, <S as ReadLook<V>>::Look>;
type InputAs<'a, T, M, K> = Input<'a, T, M, K, <K as Passing<T, M>>::Copy>;

#[inline(always)]
#[track_caller]
pub fn output<'a, V: ?Sized, S>(
    name: &'static str,
    shape: S,
    variable: &'a mut V,
) -> Output<'a, S::Element, S::Marker, S::Look>
where
    S: WriteLook<V> + ShapeMut<V>,
{
    Output { name, data: shape.elements_mut(variable), marker: PhantomData }
}

impl<'a, T: Element<M>, M, K: Passing<T, M, Copy = C>, C: Copy + 'static> Input<'a, T, M, K, C> {
    /// Takes the device's value now, for a number that a check at launch depends on.
    #[inline(always)]
    pub fn settled(self, region: &Region) -> Self {
        if !K::MANY && !T::DEEP {
            region.reads_value(self.name, self.data);
        }
        Self { copy: K::settle(self.copy, self.data, region), ..self }
    }

    #[inline(always)]
    pub fn value(&self) -> Interval {
        Interval::of_any(&self.copy)
    }

    #[inline(always)]
    pub fn length(&self) -> Interval {
        if K::MANY { Interval::of(self.data.len()) } else { Interval::UNKNOWN }
    }

    /// # Safety
    /// The kernel touches nothing outside `usage.touched`.
    #[inline(always)]
    pub unsafe fn argument<const W: bool, const D: bool, const L: bool, const R: bool>(
        &self,
        region: &Region,
        usage: Use,
    ) -> K::Argument<'a, Known<W, D, L, R>> {
        K::argument(self, region, usage)
    }
}

impl<'a, T: Element<M>, M, K: Look<T>> Output<'a, T, M, K> {
    #[inline(always)]
    pub fn behind<R: Restore<K>>(self, _: R) -> Output<'a, T, M, R::Look> {
        Output { name: self.name, data: self.data, marker: PhantomData }
    }

    #[inline(always)]
    pub fn pointer(&self) -> *const T {
        self.data.cast()
    }

    #[inline(always)]
    pub fn length(&self) -> Interval {
        if K::MANY { Interval::of(self.data.len()) } else { Interval::UNKNOWN }
    }

    /// # Safety
    /// It is called once, and the kernel touches nothing outside `usage.touched`.
    #[inline(always)]
    pub unsafe fn argument<const W: bool, const D: bool, const L: bool, const R: bool>(
        &self,
        region: &Region,
        usage: Use,
    ) -> Mapped<'a, T, M, K, Known<W, D, L, R>, Exclusive> {
        let usage = if K::MANY { usage } else { Use { whole: true, touched: None, ..usage } };
        // SAFETY: the elements are borrowed for `'a`, and nothing else has been made from that borrow.
        Mapped::new(region.window_mut(self.name, unsafe { &mut *self.data }, usage).into())
    }

    /// Copies the variable out, after the launch.
    #[inline(always)]
    pub fn finish(self, region: &Region) {
        // SAFETY: the elements are borrowed for `'a`, and no kernel that uses the host's copy still runs.
        region.exit(Hold::new(self.name), unsafe { &mut *self.data });
    }
}

/// An argument in device memory.
pub struct Mapped<'a, T, M, K, F, A> {
    part: Part<T>,
    marker: PhantomData<(&'a (), M, K, F, A)>,
}

/// An argument passed by value, unless the device has a copy.
pub struct Value<T, K, F, const POINTER: bool> {
    value: T,
    device: *const T,
    marker: PhantomData<(K, F)>,
}

always_copy!([T, M, K, F, A] Mapped<'_, T, M, K, F, A>);

impl<T: Copy, K, F, const POINTER: bool> Copy for Value<T, K, F, POINTER> {}

impl<T: Copy, K, F, const POINTER: bool> Clone for Value<T, K, F, POINTER> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: 'static, M, K, F: Flags, A: 'static> Argument for Mapped<'_, T, M, K, F, A> {
    #[inline(always)]
    fn anchors(&mut self, visit: &mut impl Visit) {
        if !F::RELAXED {
            visit.array(&mut self.part.base, TypeId::of::<A>() != TypeId::of::<ReadOnly>());
        }
    }
}

impl<T: Copy, K, F, const POINTER: bool> Argument for Value<T, K, F, POINTER> {}

/// Tells the kernel pass the flat types within an element.
struct Declare;

impl Leaves for Declare {
    #[inline(always)]
    fn flat<T: Copy + 'static>() {
        gpu::plain::<T>("an element");
    }
}

#[inline(always)]
pub(super) fn declare<T: Element<M>, M>(name: &'static str) {
    if gpu::active() {
        if T::DEEP { T::leaves::<Declare>() } else { gpu::plain::<T>(name) }
    }
}

impl<T: Element<M>, M, K: Look<T>, F: Flags, A> Mapped<'_, T, M, K, F, A> {
    #[inline(always)]
    fn new(part: Part<T>) -> Self {
        assert!(!part.base.is_null(), "the part of an array that is present must not start at its own offset");
        Self { part, marker: PhantomData }
    }

    #[inline(always)]
    pub fn element_type(&self) -> ElementType<T> {
        ElementType(PhantomData)
    }

    /// Whether every index in `reach` is present. A single value checks its own indices.
    #[inline(always)]
    pub fn holds(&self, reach: Interval) -> bool {
        !K::MANY || reach.within(self.part.first, self.part.count)
    }

    /// Whether the part that is present starts where the array does, so that a check is one comparison.
    /// An array of a fixed length must be whole, so that it is a comparison with a constant.
    #[inline(always)]
    pub fn starts_at_zero(&self) -> bool {
        self.part.first == 0 && (K::LEN.is_none() || self.part.is_whole())
    }

    /// # Safety
    /// If `trust` holds, so does [`Self::starts_at_zero`].
    #[inline(always)]
    pub unsafe fn at_zero_if(&self, trust: Trust) -> Self {
        let part = Part { first: 0, count: K::LEN.unwrap_or(self.part.count), ..self.part };
        Self { part: if trust.holds() { part } else { self.part }, ..*self }
    }

    /// # Safety
    /// The kernel only adds to the variable, through [`Self::tallied`], and has ended when the result is dropped.
    #[inline(always)]
    pub unsafe fn tally(&self, region: &Region, request: &Request) -> Tally {
        // SAFETY: the caller's promise; on shared memory the part is the whole.
        unsafe { Tally::new(slice_from_raw_parts_mut(self.part.base, self.part.len), region, request) }
    }

    /// # Safety
    /// The slots are those of this argument's tally, and the gang is the one that this thread is running.
    #[inline(always)]
    pub unsafe fn tallied(&self, slots: Slots, gang: Gang) -> Self {
        // SAFETY: the caller's promise.
        Self { part: Part { base: unsafe { slots.array(self.part.base, gang) }, ..self.part }, ..*self }
    }

    /// # Safety
    /// This runs in the kernel that the argument was made for, and uses of the view do not conflict among gangs.
    #[inline(always)]
    pub unsafe fn open<'s>(&'s self, store: &'s mut MaybeUninit<K::Store>, name: &'static str) -> K::View<'s, A> {
        declare::<T, M>(name);
        let part = if F::WHOLE { Part { first: 0, count: self.part.len, ..self.part } } else { self.part };
        // SAFETY: the caller's promise.
        unsafe { K::view(store.as_mut_ptr(), part) }
    }
}

impl<T: Copy + 'static, K: Look<T, Store = ()>, F: Flags, const POINTER: bool> Value<T, K, F, POINTER> {
    #[inline(always)]
    fn is_located() -> bool {
        macro_rules! is {
            ($($type:ty),*) => { $(TypeId::of::<T>() == TypeId::of::<$type>())||* };
        }
        let number = is!(f64, f32, bool, char, usize, isize, u8, u16, u32, u64, u128, i8, i16, i32, i64, i128);
        F::LOOKS_UP && size_of::<T>() > 0 && (F::ON_DEVICE || POINTER || !number)
    }

    #[inline(always)]
    pub fn holds(&self, _: Interval) -> bool {
        true
    }

    #[inline(always)]
    pub fn starts_at_zero(&self) -> bool {
        true
    }

    /// # Safety
    /// None is needed; it is `unsafe` to be like that of [`Mapped`].
    #[inline(always)]
    pub unsafe fn at_zero_if(&self, _: Trust) -> &Self {
        self
    }

    /// # Safety
    /// This runs in the kernel that the argument was made for.
    #[inline(always)]
    pub unsafe fn open<'s>(&'s self, store: &'s mut MaybeUninit<T>, name: &'static str) -> K::View<'s, ReadOnly> {
        gpu::plain::<T>(name);
        // SAFETY: the region keeps the device's copy, and the view only reads.
        unsafe {
            let value =
                store.write(if Self::is_located() && !self.device.is_null() { *self.device } else { self.value });
            K::view(&mut (), Part::of(slice_from_raw_parts_mut(value, 1)))
        }
    }
}
