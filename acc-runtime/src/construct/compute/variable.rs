//! The variables that all gangs share: borrowed on the host, passed as arguments, opened as views in the kernel.
//!
//! An argument is made out of line, so that all loops with such a variable share the code.

use super::flags::{self, AT_ZERO, Flags, ON_DEVICE, RELAXED, SETTLED, WHOLE, WRITTEN};
use super::look::{Behind, Look, Many, One, Outer, ReadLook, Restore, WriteLook};
use super::open::Open;
use super::tally::{Slots, Tally};
use crate::backend::geometry::Request;
use crate::construct::region::{Hold, Region, Use};
use crate::data::debug::ElementType;
use crate::data::{Deep, Element, Flat, Leaves, ShapeMut};
use acc_kernels::argument::{Argument, Visit};
use acc_kernels::claim::Extent;
use acc_kernels::interval::Interval;
use acc_kernels::place::is_number;
use acc_kernels::schedule::Gang;
use acc_kernels::view::{Part, ReadOnly, Trust, Whole};
use acc_kernels::{always_copy, gpu};
use std::any::TypeId;
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ops::Range;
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
    type Argument<'a, const F: Flags>;

    fn copy(data: &[T]) -> Self::Copy;

    fn settle(copy: Self::Copy, _data: &[T], _region: &Region) -> Self::Copy {
        copy
    }

    fn argument<'a, const F: Flags>(
        input: &Input<'a, T, M, Self, Self::Copy>,
        region: &Region,
        usage: Use,
    ) -> Self::Argument<'a, F>
    where
        Self: Sized;
}

macro_rules! through_memory {
    ($([$($generics:tt)*] $marker:ty, $look:ty;)*) => {$(
        impl<T: Element<$marker>, $($generics)*> Passing<T, $marker> for $look {
            type Copy = ();
            type Argument<'a, const F: Flags> = Mapped<'a, T, $marker, Self, F, ReadOnly>;

            #[inline]
            fn copy(_: &[T]) {}

            #[inline]
            fn argument<'a, const F: Flags>(input: &Input<'a, T, $marker, Self, ()>, region: &Region, usage: Use) -> Self::Argument<'a, F> {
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
            type Argument<'a, const F: Flags> = Value<T, Self, F, $pointer>;

            #[inline]
            fn copy(data: &[T]) -> T {
                data[0]
            }

            #[inline]
            fn settle(_: T, data: &[T], region: &Region) -> T {
                region.current(&data[0])
            }

            #[inline]
            fn argument<'a, const F: Flags>(input: &Input<'a, T, Flat, Self, T>, region: &Region, _: Use) -> Self::Argument<'a, F> {
                let located = Value::<T, Self, F, $pointer>::is_located().then(|| region.locate(&input.data[0]));
                located.flatten().inspect(|_| region.reads_value(input.name, input.data));
                Value { value: input.copy, device: located.flatten().unwrap_or(ptr::null()), marker: PhantomData }
            }
        }
    )*};
}

by_value!(One<Whole> => false, Behind => true);

#[inline]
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

#[inline]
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
    #[inline]
    pub fn settled(self, region: &Region) -> Self {
        if !K::MANY && !T::DEEP {
            region.reads_value(self.name, self.data);
        }
        Self { copy: K::settle(self.copy, self.data, region), ..self }
    }

    #[inline]
    pub fn value(&self) -> Interval {
        Interval::of_any(&self.copy)
    }

    #[inline]
    pub fn length(&self) -> Interval {
        if K::MANY { Interval::of(self.data.len()) } else { Interval::UNKNOWN }
    }

    /// # Safety
    /// The kernel touches nothing outside `touched`.
    #[inline(never)]
    pub unsafe fn argument<const F: Flags>(
        &self,
        region: &Region,
        touched: Option<Range<usize>>,
    ) -> K::Argument<'a, F> {
        K::argument(self, region, flags::usage(F, touched))
    }
}

impl<'a, T: Element<M>, M, K: Look<T>> Output<'a, T, M, K> {
    #[inline]
    pub fn behind<R: Restore<K>>(self, _: R) -> Output<'a, T, M, R::Look> {
        Output { name: self.name, data: self.data, marker: PhantomData }
    }

    #[inline]
    pub fn pointer(&self) -> *const T {
        self.data.cast()
    }

    /// # Safety
    /// It is called once, and the kernel touches nothing outside `touched`.
    #[inline(never)]
    pub unsafe fn argument<const F: Flags, A>(
        &self,
        region: &Region,
        touched: Option<Range<usize>>,
    ) -> Mapped<'a, T, M, K, F, A> {
        let usage = if K::MANY { flags::usage(F | WRITTEN, touched) } else { flags::usage(F | WRITTEN | WHOLE, None) };
        // SAFETY: the elements are borrowed for `'a`, and nothing else has been made from that borrow.
        Mapped::new(region.window_mut(self.name, unsafe { &mut *self.data }, usage).into())
    }

    /// Copies the variable out, after the launch.
    #[inline]
    pub fn finish(self, region: &Region) {
        // SAFETY: the elements are borrowed for `'a`, and no kernel that uses the host's copy still runs.
        region.exit(Hold::new(self.name), unsafe { &mut *self.data });
    }
}

/// An argument in device memory.
pub struct Mapped<'a, T, M, K, const F: Flags, A> {
    part: Part<T>,
    marker: PhantomData<(&'a (), M, K, A)>,
}

/// Room for a copy of a struct that holds vectors. LLVM hoists no load of their headers past a check of bounds, so it
/// vectorises a loop only if they are in registers.
type Headers = [usize; 64];

/// An argument passed by value, unless the device has a copy.
pub struct Value<T, K, const F: Flags, const POINTER: bool> {
    value: T,
    device: *const T,
    marker: PhantomData<K>,
}

always_copy!([T, M, K, const F: Flags, A] Mapped<'_, T, M, K, F, A>);

impl<T: Copy, K, const F: Flags, const POINTER: bool> Copy for Value<T, K, F, POINTER> {}

impl<T: Copy, K, const F: Flags, const POINTER: bool> Clone for Value<T, K, F, POINTER> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: Element<M>, M, K: Look<T>, const F: Flags, A> Argument for Mapped<'_, T, M, K, F, A> {
    #[inline(always)]
    fn anchors(&mut self, visit: &mut impl Visit) {
        // Of a struct with vectors, only those are written.
        if const { F & RELAXED == 0 || (T::DEEP && !K::MANY) } {
            visit.array(&mut self.part.base, F & WRITTEN != 0);
        }
    }
}

impl<T: Copy, K, const F: Flags, const POINTER: bool> Argument for Value<T, K, F, POINTER> {}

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

impl<T: Element<M>, M, K: Look<T>, const F: Flags, A> Mapped<'_, T, M, K, F, A> {
    #[inline]
    fn new(part: Part<T>) -> Self {
        assert!(!part.base.is_null(), "the part of an array that is present must not start at its own offset");
        Self { part, marker: PhantomData }
    }

    #[inline(always)]
    pub fn element_type(&self) -> ElementType<T> {
        ElementType(PhantomData)
    }

    #[inline]
    pub fn extent(&self) -> Extent {
        let Part { first, count, .. } = self.part;
        Extent { present: K::MANY.then_some(first..first + count), is_number: K::MANY && is_number::<T>() }
    }

    /// Whether the part that is present starts where the array does, so that a check is one comparison.
    /// An array of a fixed length must be whole, so that it is a comparison with a constant.
    #[inline(always)]
    pub fn starts_at_zero(&self) -> bool {
        self.part.first == 0 && (K::LEN.is_none() || self.part.is_whole())
    }

    /// # Safety
    /// The kernel only adds to the variable, through [`Self::tallied`], and has ended when the result is dropped.
    #[inline(always)]
    pub unsafe fn tally(&self, region: &Region, request: &Request) -> Tally {
        // SAFETY: the caller's promise; on shared memory the part is the whole.
        unsafe { Tally::new(slice_from_raw_parts_mut(self.part.base, self.part.len), region, request) }
    }

    /// # Safety
    /// The tally is this argument's.
    #[inline]
    pub unsafe fn tallied(self, tally: &Tally) -> Tallied<Self> {
        Tallied(self, tally.slots())
    }
}

impl<T: Element<M>, M, K: Look<T, Store: 'static>, const F: Flags, A> Open for Mapped<'_, T, M, K, F, A> {
    type Store<'s> = &'s mut MaybeUninit<(K::Store, Headers)>;
    type View<'s> = K::View<'s, A>;

    #[inline(always)]
    fn declare(names: &[&'static str]) {
        declare::<T, M>(names[0]);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn open<'s>(&self, store: Self::Store<'s>, _: &Gang, trust: Trust) -> Self::View<'s> {
        let mut part = self.part;
        if const { F & WHOLE != 0 } {
            (part.first, part.count) = (0, part.len);
        } else if const { F & AT_ZERO != 0 } && trust.holds() {
            (part.first, part.count) = (0, K::LEN.unwrap_or(part.count));
        }
        let store = store.as_mut_ptr();
        // SAFETY: the caller's promise; no kernel changes a struct that holds vectors, and the copy is never dropped.
        unsafe {
            let fits = const { size_of::<T>() <= size_of::<Headers>() && align_of::<T>() <= align_of::<Headers>() };
            if const { T::DEEP && !K::MANY } && fits && trust.holds() && !gpu::active() {
                let copy = (&raw mut (*store).1).cast::<T>();
                copy.copy_from_nonoverlapping(part.base, 1);
                part.base = copy;
            }
            K::view(&raw mut (*store).0, part)
        }
    }
}

/// An argument that each thread adds to a copy of. It opens as a view of that, with the slots.
#[derive(Clone, Copy)]
pub struct Tallied<A>(A, Slots);

impl<A: Argument> Argument for Tallied<A> {
    #[inline(always)]
    fn anchors(&mut self, visit: &mut impl Visit) {
        self.0.anchors(visit);
    }
}

impl<T: Element<M>, M, K: Look<T, Store: 'static>, const F: Flags, A> Open for Tallied<Mapped<'_, T, M, K, F, A>> {
    type Store<'s> = &'s mut MaybeUninit<(K::Store, Headers)>;
    type View<'s> = (K::View<'s, A>, Slots);

    #[inline(always)]
    fn declare(names: &[&'static str]) {
        declare::<T, M>(names[0]);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn open<'s>(&self, store: Self::Store<'s>, gang: &Gang, trust: Trust) -> Self::View<'s> {
        let Self(mut array, slots) = *self;
        // SAFETY: the caller's promise, and that of `tallied`.
        unsafe {
            array.part.base = slots.array(array.part.base, *gang);
            (array.open(store, gang, trust), slots)
        }
    }
}

impl<T: Copy + 'static, K: Look<T, Store = ()>, const F: Flags, const POINTER: bool> Value<T, K, F, POINTER> {
    #[inline]
    fn is_located() -> bool {
        macro_rules! is {
            ($($type:ty),*) => { $(TypeId::of::<T>() == TypeId::of::<$type>())||* };
        }
        let number = is!(f64, f32, bool, char, usize, isize, u8, u16, u32, u64, u128, i8, i16, i32, i64, i128);
        F & SETTLED == 0 && size_of::<T>() > 0 && (F & ON_DEVICE != 0 || POINTER || !number)
    }

    #[inline(always)]
    pub fn extent(&self) -> Extent {
        Extent { present: None, is_number: false }
    }

    #[inline(always)]
    pub fn starts_at_zero(&self) -> bool {
        true
    }
}

impl<T: Copy + 'static, K: Look<T, Store = ()>, const F: Flags, const POINTER: bool> Open for Value<T, K, F, POINTER> {
    type Store<'s> = &'s mut MaybeUninit<T>;
    type View<'s> = K::View<'s, ReadOnly>;

    #[inline(always)]
    fn declare(names: &[&'static str]) {
        gpu::plain::<T>(names[0]);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn open<'s>(&self, store: Self::Store<'s>, _: &Gang, _: Trust) -> Self::View<'s> {
        // SAFETY: the region keeps the device's copy, and the view only reads.
        unsafe {
            let value =
                store.write(if Self::is_located() && !self.device.is_null() { *self.device } else { self.value });
            K::view(&mut (), Part::of(slice_from_raw_parts_mut(value, 1)))
        }
    }
}
