//! The private copies of a loop's reduction variables (2.9.11), as a list of nested pairs.

use crate::gpu::team;
use crate::kernel::{Levels, VECTOR, WORKER};
use crate::operator::{By, Iterated, Missing, Monoid, Numeric, Operator, Primitive};
use crate::view::{Elements, Exclusive, Single, View};

/// How many copies a SIMD loop keeps. It is the same for every instruction set, so that results are too.
pub const LANES: usize = 32;

/// The largest value that gets a copy per lane of the host.
const SMALL: usize = 32;

/// Reduction variables.
pub trait Accumulators {
    /// One private copy of each.
    type Values: Copy;
    /// A copy of each per lane, in separate arrays so that each is a vector.
    type Lanes: Copy;
    /// What the body sees.
    type Views;

    /// LLVM may not regroup the operation, so a SIMD loop needs a copy per lane.
    const WANT_LANES: bool;
    /// There are no private copies, so one thread must run the loop.
    const ALONE: bool;

    fn start(&self) -> Self::Values;
    fn merge(a: Self::Values, b: Self::Values) -> Self::Values;
    /// Combines the copies into the originals.
    fn finish(&mut self, values: Self::Values);

    /// # Safety
    /// The views end before `values` is used again. `granted` is this loop's fork, or 0.
    unsafe fn views(&self, values: &mut Self::Values, granted: Levels) -> Self::Views;

    fn spread(values: Self::Values) -> Self::Lanes;
    /// Combines all lanes, as a tree.
    fn gather(lanes: &mut Self::Lanes) -> Self::Values;

    /// # Safety
    /// As for `views`; `lane` is below [`LANES`].
    unsafe fn lane(&self, lanes: &mut Self::Lanes, lane: usize) -> Self::Views;
}

/// One variable with its operator.
pub trait Accumulator {
    type Value: Copy;
    type View;
    const WANT_LANES: bool = false;
    const ALONE: bool = false;

    fn start(&self) -> Self::Value;
    fn merge(a: Self::Value, b: Self::Value) -> Self::Value;
    fn finish(&mut self, value: Self::Value);

    /// # Safety
    /// As for [`Accumulators::views`].
    unsafe fn view(&self, value: &mut Self::Value, granted: Levels) -> Self::View;
}

macro_rules! by_value {
    ($($way:ty),*) => {$(
        impl<'a, T: Copy, O> Accumulator for (Single<'a, T, Exclusive>, By<O, $way>)
        where
            By<O, $way>: Monoid<T>,
        {
            type Value = T;
            type View = Single<'a, T, Exclusive>;
            const WANT_LANES: bool = !<By<O, $way>>::EXACT && size_of::<T>() <= SMALL;

            #[inline(always)]
            fn start(&self) -> T {
                <By<O, $way>>::identity(&self.0)
            }

            #[inline(always)]
            fn merge(a: T, b: T) -> T {
                <By<O, $way>>::combine(a, b)
            }

            #[inline(always)]
            fn finish(&mut self, value: T) {
                *self.0 = Self::merge(*self.0, value);
            }

            #[inline(always)]
            unsafe fn view(&self, value: &mut T, _granted: Levels) -> Self::View {
                // SAFETY: the caller's promise.
                unsafe { Single::new(value) }
            }
        }
    )*};
}

by_value!(Primitive, Numeric, Iterated, Operator);

/// The methods of an accumulator that is updated where it is.
macro_rules! in_place {
    () => {
        type Value = ();

        #[inline(always)]
        fn start(&self) {}

        #[inline(always)]
        fn merge((): (), (): ()) {}

        #[inline(always)]
        fn finish(&mut self, (): ()) {}
    };
}

/// A slice that was declared inside the construct.
impl<'a, T: ?Sized, O> Accumulator for (Single<'a, T, Exclusive>, By<O, Missing>) {
    type View = Single<'a, T, Exclusive>;
    const ALONE: bool = true;
    in_place!();

    #[inline(always)]
    unsafe fn view(&self, (): &mut (), _granted: Levels) -> Self::View {
        // SAFETY: one thread runs the iterations, one after another.
        unsafe { Single::new(self.0.raw()) }
    }
}

/// An array that is private or that the construct reduces. The launch has made a copy for every GPU thread.
impl<'a, T, W: ?Sized, L, M> Accumulator for (Elements<'a, T, W, L, Exclusive>, M) {
    type View = Elements<'a, T, W, L, Exclusive>;
    in_place!();

    #[inline(always)]
    unsafe fn view(&self, (): &mut (), granted: Levels) -> Self::View {
        if granted == 0 {
            // SAFETY: one thread runs the iterations, one after another.
            return unsafe { self.0.alias() };
        }
        let worker = if granted & WORKER != 0 { team::worker().wrapping_mul(team::lanes()) } else { 0 };
        self.0.further(worker.wrapping_add(if granted & VECTOR != 0 { team::lane() } else { 0 }) as usize)
    }
}

/// Stands for the operator of a variable that is `private`, and so is never combined.
pub struct Private;

/// Each iteration makes its own copy; see [`Privatize`](crate::view::Privatize).
impl<'a, T> Accumulator for (Single<'a, T, Exclusive>, Private) {
    type View = Single<'a, T, Exclusive>;
    in_place!();

    #[inline(always)]
    unsafe fn view(&self, (): &mut (), _granted: Levels) -> Self::View {
        // SAFETY: the view is only read, to be copied.
        unsafe { self.0.alias() }
    }
}

impl Accumulators for () {
    type Values = ();
    type Lanes = ();
    type Views = ();
    const WANT_LANES: bool = false;
    const ALONE: bool = false;

    #[inline(always)]
    fn start(&self) {}
    #[inline(always)]
    fn merge((): (), (): ()) {}
    #[inline(always)]
    fn finish(&mut self, (): ()) {}
    #[inline(always)]
    unsafe fn views(&self, (): &mut (), _granted: Levels) {}
    #[inline(always)]
    fn spread((): ()) {}
    #[inline(always)]
    fn gather((): &mut ()) {}
    #[inline(always)]
    unsafe fn lane(&self, (): &mut (), _lane: usize) {}
}

impl<A: Accumulator, Rest: Accumulators> Accumulators for (A, Rest) {
    type Values = (A::Value, Rest::Values);
    type Lanes = ([A::Value; LANES], Rest::Lanes);
    type Views = (A::View, Rest::Views);
    const WANT_LANES: bool = (A::WANT_LANES || Rest::WANT_LANES) && size_of::<Self::Values>() <= 4 * SMALL;
    const ALONE: bool = A::ALONE || Rest::ALONE;

    #[inline(always)]
    fn start(&self) -> Self::Values {
        (self.0.start(), self.1.start())
    }

    #[inline(always)]
    fn merge(a: Self::Values, b: Self::Values) -> Self::Values {
        (A::merge(a.0, b.0), Rest::merge(a.1, b.1))
    }

    #[inline(always)]
    fn finish(&mut self, values: Self::Values) {
        self.0.finish(values.0);
        self.1.finish(values.1);
    }

    #[inline(always)]
    unsafe fn views(&self, values: &mut Self::Values, granted: Levels) -> Self::Views {
        // SAFETY: the caller's promise.
        unsafe { (self.0.view(&mut values.0, granted), self.1.views(&mut values.1, granted)) }
    }

    #[inline(always)]
    fn spread(values: Self::Values) -> Self::Lanes {
        ([values.0; LANES], Rest::spread(values.1))
    }

    // Out of line the lanes lie side by side in memory, which tells LLVM that they are vectors.
    #[inline(never)]
    fn gather((lanes, rest): &mut Self::Lanes) -> Self::Values {
        let mut half = LANES / 2;
        while half > 0 {
            let mut lane = 0;
            while lane < half {
                lanes[lane] = A::merge(lanes[lane], lanes[lane + half]);
                lane += 1;
            }
            half /= 2;
        }
        (lanes[0], Rest::gather(rest))
    }

    #[inline(always)]
    unsafe fn lane(&self, lanes: &mut Self::Lanes, lane: usize) -> Self::Views {
        // SAFETY: the caller's promise.
        unsafe { (self.0.view(&mut *lanes.0.as_mut_ptr().add(lane), 0), self.1.lane(&mut lanes.1, lane)) }
    }
}
