//! Makes device memory look like the variable that it stands for, so that the body type-checks as it was written.

use crate::data::{AsPointer, AsSequence, AsValue, Element, Probe, Sequence, Shape};
use crate::state::handles::{DeviceBuffer, Plain as Bytes, Present};
use acc_kernels::view::{At, Elements, Inner, Lend, Part, Plain, ReadOnly, ReadOnlyParts, Single, View, Whole};
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ops::{Deref, Index};
use std::ptr::slice_from_raw_parts_mut;

/// The type of a whole array of `T`, and the headers and references that it takes to fake one.
pub trait Outer<T: 'static> {
    /// The length, if the type has it.
    const LEN: Option<usize> = None;
    type Lend;
    type Store;
    type Whole<'s>: ?Sized + 's;
    /// The same array with no header or reference around it.
    type Bare: Outer<T>;

    /// # Safety
    /// The store outlives the result, which is used only if `elements` is the whole array.
    unsafe fn whole<'s>(store: *mut Self::Store, elements: *mut [T]) -> *mut Self::Whole<'s>;
}

pub struct Slice<L>(PhantomData<L>);
pub struct Array<const N: usize>;
pub struct Vector;
pub struct Reference<O, const MUTABLE: bool>(PhantomData<O>);

impl<T: 'static, L: Lend<T, Many: 'static>> Outer<T> for Slice<L> {
    type Lend = L;
    type Store = ();
    type Whole<'s> = L::Many;
    type Bare = Self;

    #[inline(always)]
    unsafe fn whole<'s>(_: *mut (), elements: *mut [T]) -> *mut Self::Whole<'s> {
        L::many(elements)
    }
}

impl<T: 'static, const N: usize> Outer<T> for Array<N> {
    const LEN: Option<usize> = Some(N);
    type Lend = Whole;
    type Store = ();
    type Whole<'s> = [T; N];
    type Bare = Self;

    #[inline(always)]
    unsafe fn whole<'s>(_: *mut (), elements: *mut [T]) -> *mut Self::Whole<'s> {
        elements.cast()
    }
}

impl<T: 'static> Outer<T> for Vector {
    type Lend = Whole;
    type Store = Vec<T>;
    type Whole<'s> = Vec<T>;
    type Bare = Slice<Whole>;

    #[inline(always)]
    unsafe fn whole<'s>(store: *mut Vec<T>, elements: *mut [T]) -> *mut Self::Whole<'s> {
        // SAFETY: the header is only read through shared references, and the store never drops it.
        unsafe { store.write(Vec::from_raw_parts(elements.cast(), elements.len(), elements.len())) };
        store
    }
}

/// Room for a thin or a wide pointer.
type Pointer = [usize; 2];

macro_rules! references {
    ($($mutable:literal => [$($reference:tt)*]),*) => {$(
        impl<T: 'static, O: Outer<T>> Outer<T> for Reference<O, $mutable> {
            const LEN: Option<usize> = O::LEN;
            type Lend = O::Lend;
            type Store = (Pointer, O::Store);
            type Whole<'s> = &'s $($reference)* O::Whole<'s>;
            type Bare = O::Bare;

            #[inline(always)]
            unsafe fn whole<'s>(store: *mut Self::Store, elements: *mut [T]) -> *mut Self::Whole<'s> {
                // SAFETY: a reference is laid out as a pointer, which fits the first part of the store.
                unsafe {
                    let pointer = (&raw mut (*store).0).cast::<*mut O::Whole<'s>>();
                    pointer.write(O::whole(&raw mut (*store).1, elements));
                    pointer.cast()
                }
            }
        }
    )*};
}

references!(false => [], true => [mut]);

/// How a way of lending shows an array of `N`.
pub trait LendArray<T: 'static>: Lend<T> {
    type Array<const N: usize>: Outer<T>;
}

impl<T: 'static> LendArray<T> for Whole {
    type Array<const N: usize> = Array<N>;
}

impl<T: 'static, L> LendArray<T> for Inner<L>
where
    Self: Lend<T, Many: 'static>,
{
    type Array<const N: usize> = Slice<Self>;
}

impl<T: 'static> LendArray<T> for ReadOnlyParts {
    type Array<const N: usize> = Slice<Self>;
}

/// How a sequence looks when it is read.
pub trait ReadsAs: Sequence {
    type Outer;
}

/// How a sequence looks when it is written and lends its elements as `L` says: never as a `Vec`, which could grow.
pub trait WritesAs<L>: Sequence {
    type Outer;
}

macro_rules! sequences {
    ($([$($generics:tt)*] $type:ty => $read:ty, $write:ty $(where [$($bounds:tt)*])?;)*) => {$(
        impl<$($generics)*> ReadsAs for $type {
            type Outer = $read;
        }

        impl<L, $($generics)*> WritesAs<L> for $type $(where $($bounds)*)? {
            type Outer = $write;
        }
    )*};
}

sequences! {
    [T] [T] => Slice<Whole>, Slice<L>;
    [T] Vec<T> => Vector, Slice<L>;
    [T: Bytes] DeviceBuffer<T> => Slice<Whole>, Slice<L>;
    [T: 'static, const N: usize] [T; N] => Array<N>, L::Array<N> where [L: LendArray<T>];
    [S: ReadsAs + ?Sized] &S => Reference<<S as ReadsAs>::Outer, false>, Slice<L>;
    [S: ReadsAs + ?Sized] &mut S => Reference<<S as ReadsAs>::Outer, false>, <S as WritesAs<L>>::Outer where [S: WritesAs<L>];
    [S: ReadsAs + ?Sized] Box<S> => <S as ReadsAs>::Outer, <S as WritesAs<L>>::Outer where [S: WritesAs<L>];
    [S: ReadsAs] Present<S> => <S as ReadsAs>::Outer, <S as WritesAs<L>>::Outer where [S: WritesAs<L>];
}

/// The view of a variable whose elements are `T`.
pub trait Look<T: 'static> {
    const MANY: bool;
    /// See [`Outer::LEN`].
    const LEN: Option<usize> = None;
    type Store;
    type View<'s, A>;
    /// The look of a private copy.
    type Bare;

    /// # Safety
    /// The part can be used as `A` says, and the store lasts, for `'s`.
    unsafe fn view<'s, A>(store: *mut Self::Store, part: Part<T>) -> Self::View<'s, A>;
}

pub struct Many<O>(PhantomData<O>);
/// One element, lent as `L` says.
pub struct One<L>(PhantomData<L>);
/// A shared reference to one element.
pub struct Behind;
/// A mutable reference to one element.
pub struct BehindMut<L>(PhantomData<L>);

impl<T: 'static, O: Outer<T>> Look<T> for Many<O> {
    const MANY: bool = true;
    const LEN: Option<usize> = O::LEN;
    type Store = O::Store;
    type View<'s, A> = Elements<'s, T, O::Whole<'s>, O::Lend, A>;
    type Bare = Many<O::Bare>;

    #[inline(always)]
    unsafe fn view<'s, A>(store: *mut O::Store, part: Part<T>) -> Self::View<'s, A> {
        let part = Part { len: O::LEN.unwrap_or(part.len), ..part };
        // SAFETY: the caller's promise; the view checks that all is present before it uses the whole.
        unsafe { Elements::new(part, O::whole(store, slice_from_raw_parts_mut(part.start(), part.count))) }
    }
}

impl<T: 'static, L: Lend<T>> Look<T> for One<L> {
    const MANY: bool = false;
    type Store = ();
    type View<'s, A> = Single<'s, L::One, A>;
    type Bare = Self;

    #[inline(always)]
    unsafe fn view<'s, A>(_: *mut (), part: Part<T>) -> Self::View<'s, A> {
        // SAFETY: the caller's promise.
        unsafe { Single::new(L::one(part.base)) }
    }
}

impl<T: 'static> Look<T> for Behind {
    const MANY: bool = false;
    type Store = ();
    type View<'s, A> = Pointed<'s, T>;
    type Bare = One<Whole>;

    #[inline(always)]
    unsafe fn view<'s, A>(_: *mut (), part: Part<T>) -> Pointed<'s, T> {
        // SAFETY: the caller's promise; only variables that are read have this look.
        Pointed(unsafe { &*part.base })
    }
}

impl<T: 'static, L: Lend<T, One: 'static>> Look<T> for BehindMut<L> {
    const MANY: bool = false;
    type Store = MaybeUninit<*mut L::One>;
    type View<'s, A> = Single<'s, &'s mut L::One, A>;
    type Bare = One<L>;

    #[inline(always)]
    unsafe fn view<'s, A>(store: *mut Self::Store, part: Part<T>) -> Self::View<'s, A> {
        // SAFETY: the caller's promise; a reference is laid out as a pointer.
        unsafe {
            store.write(MaybeUninit::new(L::one(part.base)));
            Single::new(store.cast())
        }
    }
}

/// The view of a `&T`, which can be indexed as `T` can.
pub struct Pointed<'s, T>(&'s T);

impl<'s, T> Deref for Pointed<'s, T> {
    type Target = &'s T;

    #[inline(always)]
    fn deref(&self) -> &&'s T {
        &self.0
    }
}

impl<T: Index<I>, I> Index<At<I>> for Pointed<'_, T> {
    type Output = T::Output;

    #[inline(always)]
    #[track_caller]
    fn index(&self, at: At<I>) -> &T::Output {
        at.spy.reads(&self.0[at.into_index()])
    }
}

impl<T> Pointed<'_, T> {
    /// Nothing writes through it or to it, so it may outlive an iteration.
    #[inline(always)]
    pub fn acc_within(self, _scope: &()) -> Self {
        self
    }
}

impl<T> View for Pointed<'_, T> {
    type As<A> = Self;
    type Access = ReadOnly;
    type Whole = T;

    #[inline(always)]
    unsafe fn alias<A>(&self) -> Self {
        Self(self.0)
    }

    #[inline(always)]
    fn pointer(&self) -> *const T {
        self.0
    }

    #[inline(always)]
    fn memory(&self) -> *mut u8 {
        self.pointer().cast_mut().cast()
    }
}

impl<'s, T> Plain<'_> for Pointed<'s, T> {
    type Plain = &'s T;

    #[inline(always)]
    fn acc_plain(&self) -> &'s T {
        self.0
    }
}

/// The look of a variable that is read.
pub trait ReadLook<V: ?Sized>: Shape<V> {
    type Look;
}

/// The look of a variable that is written.
pub trait WriteLook<V: ?Sized>: Shape<V> {
    type Look;
}

type Lent<S, V> = <<S as Shape<V>>::Element as Element<<S as Shape<V>>::Marker>>::Lend;

impl<V: ReadsAs<Item: Element<M>> + ?Sized, M> ReadLook<V> for AsSequence<M> {
    type Look = Many<V::Outer>;
}

impl<V: Sequence<Item: Element<M>> + WritesAs<<<V as Sequence>::Item as Element<M>>::Lend> + ?Sized, M> WriteLook<V>
    for AsSequence<M>
{
    type Look = Many<V::Outer>;
}

macro_rules! single {
    ($($tag:ident => $read:ty),*) => {$(
        impl<V, M> ReadLook<V> for $tag<M> where Self: Shape<V> {
            type Look = $read;
        }

        impl<V, M> WriteLook<V> for $tag<M> where Self: Shape<V> {
            type Look = One<Lent<Self, V>>;
        }
    )*};
}

single!(AsValue => One<Whole>, AsPointer => Behind);

/// Puts back the `&mut` that borrowing a variable for writing took off, if there was one.
pub struct Lending<const REFERENCE: bool>;

pub trait Restore<K> {
    type Look;
}

impl<K> Restore<K> for Lending<false> {
    type Look = K;
}

impl<O> Restore<Many<O>> for Lending<true> {
    type Look = Many<Reference<O, true>>;
}

impl<L> Restore<One<L>> for Lending<true> {
    type Look = BehindMut<L>;
}

pub trait LentAsReference {
    #[inline(always)]
    fn lent_as(&self) -> Lending<true> {
        Lending
    }
}

pub trait LentAsValue {
    #[inline(always)]
    fn lent_as(&self) -> Lending<false> {
        Lending
    }
}

impl<T: ?Sized> LentAsReference for &Probe<&mut T> {}
impl<V: ?Sized> LentAsValue for Probe<V> {}
