//! The variables of [`own`](super::own) as the kernel has them: how their copies start, and how they are combined.

use super::look::Look;
use acc_kernels::operator::{By, Monoid};
use acc_kernels::view::{Exclusive, Part};
use acc_kernels::{always_copy, gpu};
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ops::Range;
use std::ptr;

/// What becomes of the copies.
pub trait Combine<T> {
    const REDUCES: bool;
    const EXACT: bool;

    fn first(original: &T) -> T;
    fn combine(a: T, b: T) -> T;
}

/// They start as the original and are dropped.
pub struct Discard;

impl<T: Copy> Combine<T> for Discard {
    const REDUCES: bool = false;
    const EXACT: bool = true;

    #[inline(always)]
    fn first(original: &T) -> T {
        *original
    }

    #[inline(always)]
    fn combine(a: T, _: T) -> T {
        a
    }
}

impl<T, O, W> Combine<T> for By<O, W>
where
    Self: Monoid<T>,
{
    const REDUCES: bool = true;
    const EXACT: bool = <Self as Monoid<T>>::EXACT;

    #[inline(always)]
    fn first(original: &T) -> T {
        Self::identity(original)
    }

    #[inline(always)]
    fn combine(a: T, b: T) -> T {
        <Self as Monoid<T>>::combine(a, b)
    }
}

/// One variable's original and its copies.
pub struct State<T: Copy, K, C> {
    /// The original, unless `source` has it.
    pub(super) value: MaybeUninit<T>,
    pub(super) source: *const T,
    pub(super) result: *mut T,
    /// The first copy of an array, and the distance in elements to the next.
    pub(super) copies: Part<T>,
    pub(super) stride: usize,
    /// The array has no copies, since the GPU updates the original atomically.
    pub(super) in_place: bool,
    pub(super) marker: PhantomData<(K, C)>,
}

always_copy!([T: Copy, K, C] State<T, K, C>);

/// How many copies of each array a launch needs.
#[derive(Clone, Copy, Debug)]
pub struct Copies {
    pub private: usize,
    pub reduced: usize,
}

/// The elements of each array that one thread works on.
#[derive(Clone, Copy)]
pub enum Share {
    /// Every `size`th from `rank`.
    Strided { rank: usize, size: usize },
    /// Some of `parts` equal runs.
    Runs { first: usize, end: usize, parts: usize },
}

impl Share {
    pub const ALL: Self = Self::Runs { first: 0, end: 1, parts: 1 };

    #[inline(always)]
    fn each(self, count: usize, mut work: impl FnMut(usize)) {
        let (mut index, end, step) = match self {
            Self::Strided { rank, size } => (rank, count, size),
            Self::Runs { first, end, parts } => {
                (first * count.div_ceil(parts), count.min(end * count.div_ceil(parts)), 1)
            }
        };
        while index < end {
            work(index);
            index = index.wrapping_add(step);
        }
    }
}

/// A list of [`State`]. Its functions are unsafe because they trust the copies to exist and to be the caller's own.
#[allow(clippy::missing_safety_doc)]
pub trait States: Copy {
    /// One gang's single values.
    type Values: Copy;
    type Views;
    const SUMS: bool;
    const PRIVATE_ARRAYS: bool;
    const REDUCED_ARRAYS: bool;
    const EXACT: bool;

    /// Tells the kernel pass the types of the variables with these names.
    fn declare(names: &[&'static str]);
    unsafe fn start(&self) -> Self::Values;
    unsafe fn views(&self, values: &mut Self::Values, copy: Copies) -> Self::Views;
    fn merge(a: Self::Values, b: Self::Values) -> Self::Values;
    /// Combines the values of all gangs into the originals.
    unsafe fn deliver(&self, values: Self::Values);
    /// Starts some copies of the arrays that are reduced, or of those that are not.
    unsafe fn fill(&self, reduced: bool, copies: Range<usize>, share: Share);
    /// Combines every `step`th of some copies into the copy `into`, or into the original.
    unsafe fn fold(&self, into: Option<usize>, copies: Range<usize>, step: usize, share: Share);
}

impl States for () {
    type Values = ();
    type Views = ();
    const SUMS: bool = false;
    const PRIVATE_ARRAYS: bool = false;
    const REDUCED_ARRAYS: bool = false;
    const EXACT: bool = true;

    #[inline(always)]
    fn declare(_: &[&'static str]) {}
    #[inline(always)]
    unsafe fn start(&self) {}
    #[inline(always)]
    unsafe fn views(&self, (): &mut (), _: Copies) {}
    #[inline(always)]
    fn merge((): (), (): ()) {}
    #[inline(always)]
    unsafe fn deliver(&self, (): ()) {}
    #[inline(always)]
    unsafe fn fill(&self, _: bool, _: Range<usize>, _: Share) {}
    #[inline(always)]
    unsafe fn fold(&self, _: Option<usize>, _: Range<usize>, _: usize, _: Share) {}
}

impl<T: Copy, K, C> State<T, K, C> {
    #[inline(always)]
    fn copy(&self, number: usize) -> Part<T> {
        Part { base: self.copies.base.wrapping_add(number.wrapping_mul(self.stride)), ..self.copies }
    }

    /// # Safety
    /// The variable is a single value.
    #[inline(always)]
    unsafe fn original(&self) -> T {
        // SAFETY: such a value is in one of the two places.
        unsafe { if self.source.is_null() { self.value.assume_init() } else { *self.source } }
    }
}

impl<T: Copy + 'static, K: Look<T, Store = ()>, C: Combine<T>, Rest: States> States for (State<T, K, C>, Rest) {
    type Values = (MaybeUninit<T>, Rest::Values);
    type Views = (K::View<'static, Exclusive>, Rest::Views);
    const SUMS: bool = (C::REDUCES && !K::MANY) || Rest::SUMS;
    const PRIVATE_ARRAYS: bool = (!C::REDUCES && K::MANY) || Rest::PRIVATE_ARRAYS;
    const REDUCED_ARRAYS: bool = (C::REDUCES && K::MANY) || Rest::REDUCED_ARRAYS;
    const EXACT: bool = C::EXACT && Rest::EXACT;

    #[inline(always)]
    fn declare(names: &[&'static str]) {
        if let [name, rest @ ..] = names {
            gpu::plain::<T>(name);
            Rest::declare(rest);
        }
    }

    #[inline(always)]
    unsafe fn start(&self) -> Self::Values {
        // SAFETY: the caller's promise.
        unsafe {
            (
                if K::MANY { MaybeUninit::uninit() } else { MaybeUninit::new(C::first(&self.0.original())) },
                self.1.start(),
            )
        }
    }

    #[inline(always)]
    unsafe fn views(&self, values: &mut Self::Values, copy: Copies) -> Self::Views {
        let single = Part::of(ptr::slice_from_raw_parts_mut(values.0.as_mut_ptr(), 1));
        let part = if K::MANY { self.0.copy(if C::REDUCES { copy.reduced } else { copy.private }) } else { single };
        // SAFETY: the caller's promise.
        unsafe { (K::view(&mut (), part), self.1.views(&mut values.1, copy)) }
    }

    #[inline(always)]
    fn merge(a: Self::Values, b: Self::Values) -> Self::Values {
        // SAFETY: `start` initialises every single value.
        let both = || MaybeUninit::new(unsafe { C::combine(a.0.assume_init(), b.0.assume_init()) });
        (if C::REDUCES && !K::MANY { both() } else { a.0 }, Rest::merge(a.1, b.1))
    }

    #[inline(always)]
    unsafe fn deliver(&self, values: Self::Values) {
        // SAFETY: the caller's promise; `start` initialises every single value.
        unsafe {
            if C::REDUCES && !K::MANY {
                self.0.result.write(C::combine(self.0.original(), values.0.assume_init()));
            }
            self.1.deliver(values.1);
        }
    }

    #[inline(always)]
    unsafe fn fill(&self, reduced: bool, copies: Range<usize>, share: Share) {
        for number in copies.clone().filter(|_| K::MANY && C::REDUCES == reduced && !self.0.in_place) {
            let (copy, source) = (self.0.copy(number).start(), self.0.source);
            // SAFETY: the caller's promise; the original and each copy have `count` elements.
            share.each(self.0.copies.count, |index| unsafe { copy.add(index).write(C::first(&*source.add(index))) });
        }
        // SAFETY: the caller's promise.
        unsafe { self.1.fill(reduced, copies, share) }
    }

    #[inline(always)]
    unsafe fn fold(&self, into: Option<usize>, copies: Range<usize>, step: usize, share: Share) {
        let mut number = copies.start;
        while K::MANY && C::REDUCES && !self.0.in_place && number < copies.end {
            let (total, copy) =
                (into.map_or(self.0.result, |into| self.0.copy(into).start()), self.0.copy(number).start());
            // SAFETY: the caller's promise; the original and each copy have `count` elements.
            share.each(self.0.copies.count, |index| unsafe {
                *total.add(index) = C::combine(*total.add(index), *copy.add(index))
            });
            number = number.wrapping_add(step);
        }
        // SAFETY: the caller's promise.
        unsafe { self.1.fold(into, copies, step, share) }
    }
}
