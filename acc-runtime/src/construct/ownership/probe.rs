//! What an inspector is written with: the loops of the body, with a call in the place of each use of an array.

use crate::data::recording::{Path, Survey, Uses};
use crate::data::{Pointer, Sequence};
use acc_kernels::claim::{DEPTH, Fit, Spot};
use acc_kernels::place::is_number;
use acc_kernels::view::found::Through;
use acc_kernels::view::{At, Position, Spotted, Whole};
use std::cell::Cell;
use std::marker::PhantomData;

/// One use of an array by one iteration.
#[derive(Clone, Copy)]
pub struct Sighting {
    pub(super) spot: Spot,
    /// The length of the array.
    pub(super) len: usize,
}

/// Is told the number of each access, its counters and what it uses. It can end the inspection.
pub(super) type Sink<'a> = &'a mut dyn FnMut(usize, &[i64; DEPTH], Sighting) -> Option<()>;

pub struct Probe<'a> {
    /// Those of the guess that are of interest.
    arrays: &'a [usize],
    counters: [i64; DEPTH],
    /// Without a sink, each use is compared with these. LLVM deletes an inner loop that does no more than that.
    fits: &'a [Option<Fit>],
    sink: Option<Sink<'a>>,
    /// How many iterations of each loop are of interest.
    limit: usize,
}

impl<'a> Probe<'a> {
    #[inline(always)]
    pub(super) fn comparing(arrays: &'a [usize], fits: &'a [Option<Fit>]) -> Self {
        Self { arrays, counters: [0; DEPTH], fits, sink: None, limit: 0 }
    }

    pub(super) fn reporting(arrays: &'a [usize], sink: Sink<'a>, limit: usize) -> Self {
        Self { arrays, counters: [0; DEPTH], fits: &[], sink: Some(sink), limit }
    }

    #[inline]
    pub fn wants(&self, array: usize) -> bool {
        self.arrays.contains(&array)
    }

    /// Counts an iteration, and says whether its loop has had enough of them.
    #[inline(always)]
    pub fn is_done(&self, iterations: &mut usize) -> bool {
        self.sink.is_some() && {
            *iterations += 1;
            *iterations > self.limit
        }
    }

    #[inline(always)]
    pub fn enter<T: 'static>(&mut self, level: usize, counter: &T) {
        if let Some(place) = self.counters.get_mut(level) {
            *place = acc_kernels::integer::widen(counter);
        }
    }

    /// A use inside `depth` loops. If the last `is_innermost`, only a stride of 1 is compared.
    #[inline(always)]
    pub fn at(&mut self, access: usize, depth: usize, is_innermost: bool, sighting: Sighting) -> Option<()> {
        if let Some(sink) = &mut self.sink {
            return sink(access, &self.counters, sighting);
        }
        let Some(Some(fit)) = self.fits.get(access) else { return Some(()) };
        let mut start = fit.offset;
        for level in 0..depth.min(DEPTH) {
            let stride = if is_innermost && level + 1 == depth { 1 } else { fit.strides[level] };
            start = start.wrapping_add(stride.wrapping_mul(self.counters[level]));
        }
        let Spot { starts, count, depth } = sighting.spot;
        (starts[0] == start as usize && count == fit.width as usize && depth == 1).then_some(())
    }
}

/// A variable that the body writes through an index: `(&&&Target(&a)).acc_target()`.
pub struct Target<'a, V: ?Sized>(pub &'a V);

/// An array of `T`.
pub struct Direct<T>(usize, PhantomData<T>);
/// A type with an `Index` of its own.
pub struct Behind<'a, G: ?Sized>(&'a G);

pub trait ArrayTarget<T> {
    #[track_caller]
    fn acc_target(&self) -> Direct<T>;
}

pub trait PointerTarget<'a, G: ?Sized> {
    fn acc_target(&self) -> Behind<'a, G>;
}

pub trait OtherTarget<'a, G: ?Sized> {
    fn acc_target(&self) -> Behind<'a, G>;
}

impl<V: Sequence + ?Sized> ArrayTarget<V::Item> for &&Target<'_, V> {
    #[inline]
    fn acc_target(&self) -> Direct<V::Item> {
        Direct(self.0.items().len(), PhantomData)
    }
}

impl<'a, V: Pointer> PointerTarget<'a, V::Target> for &Target<'a, V> {
    #[inline]
    fn acc_target(&self) -> Behind<'a, V::Target> {
        Behind(self.0.target())
    }
}

impl<'a, V: ?Sized> OtherTarget<'a, V> for Target<'a, V> {
    #[inline]
    fn acc_target(&self) -> Behind<'a, V> {
        Behind(self.0)
    }
}

impl<T> Direct<T> {
    /// The body is refused for reading an array whole, so this only has to be there.
    #[inline]
    pub fn whole(&self) -> &[T] {
        &[]
    }

    /// Notes a call of a method, which is `len` or else may read the elements.
    #[inline]
    pub fn calls(&self, uses: &mut Uses, is_length: bool, _key: u64, _record: fn(&(), &mut Uses) -> bool) {
        if is_length { uses.read_number(self.0) } else { uses.read_unseen() }
    }
}

impl<G: ?Sized> Behind<'_, G> {
    #[inline]
    pub fn whole(&self) -> &G {
        self.0
    }

    #[inline]
    pub fn calls(&self, uses: &mut Uses, _is_length: bool, key: u64, record: fn(&G, &mut Uses) -> bool) {
        // SAFETY: the path ends here.
        uses.call(unsafe { Path::of(self.0) }, key, record);
    }
}

/// One use of a target `V` by an index of type `I`, which the inspector's code settles.
pub struct Usage<'a, V, I, const NESTED: bool, const WRITES: bool>(&'a V, PhantomData<fn(I)>);

impl<'a, V, I, const NESTED: bool, const WRITES: bool> Usage<'a, V, I, NESTED, WRITES> {
    #[inline(always)]
    pub fn of(target: &'a V) -> Self {
        Self(target, PhantomData)
    }

    #[inline(always)]
    pub fn at(&self, at: At<I, NESTED>) -> Visit<'a, V, I, NESTED, WRITES> {
        Visit(self.0, Some(at.into_index()).into())
    }
}

pub struct Visit<'a, V, I, const NESTED: bool, const WRITES: bool>(&'a V, Cell<Option<I>>);

pub trait FitIndex {
    #[track_caller]
    fn acc_sight(&self) -> Sighting;
}

impl<V: Sighted<I, NESTED, WRITES>, I, const NESTED: bool, const WRITES: bool> FitIndex
    for Visit<'_, V, I, NESTED, WRITES>
{
    #[inline(always)]
    fn acc_sight(&self) -> Sighting {
        self.0.sight(self.1.take().expect("a visit is made for one call"))
    }
}

pub trait FitUsage {
    #[inline(always)]
    fn acc_surveyed(&self) -> &Self {
        self
    }
}

impl<V: Sighted<I, NESTED, WRITES>, I, const NESTED: bool, const WRITES: bool> FitUsage
    for Usage<'_, V, I, NESTED, WRITES>
{
}

/// For an index that does not fit its array. The body is refused for it, so nothing more is said here.
pub trait Unfit {
    fn acc_sight(&self) -> Sighting {
        Sighting { spot: Spot::NOWHERE, len: 0 }
    }

    fn acc_surveyed(&self) {}
}

impl<V, I, const NESTED: bool, const WRITES: bool> Unfit for &Visit<'_, V, I, NESTED, WRITES> {}
impl<V, I, const NESTED: bool, const WRITES: bool> Unfit for &Usage<'_, V, I, NESTED, WRITES> {}

pub trait Sighted<I, const NESTED: bool, const WRITES: bool> {
    const IS_BEHIND: bool;

    #[track_caller]
    fn sight(&self, index: I) -> Sighting;

    /// Notes what its `Index` reads, and returns whether the elements are numbers.
    fn survey(&self, uses: &mut Uses) -> bool;
}

impl<T, I, const NESTED: bool, const WRITES: bool> Sighted<I, NESTED, WRITES> for Direct<T>
where
    I: Spotted + Position<T, Whole, Output: 'static>,
{
    const IS_BEHIND: bool = false;

    #[inline(always)]
    fn sight(&self, index: I) -> Sighting {
        Sighting { spot: index.spot(self.0, Spot::NOWHERE), len: self.0 }
    }

    fn survey(&self, _: &mut Uses) -> bool {
        is_number::<I::Output>()
    }
}

impl<G, I, const NESTED: bool, const WRITES: bool> Sighted<I, NESTED, WRITES> for Behind<'_, G>
where
    G: Survey<I::First, WRITES> + ?Sized,
    I: Through<G, NESTED, WRITES, Output: 'static>,
{
    const IS_BEHIND: bool = true;

    #[inline(always)]
    fn sight(&self, index: I) -> Sighting {
        let found = index.through(self.0);
        Sighting { spot: found.spot(), len: found.room() }
    }

    fn survey(&self, uses: &mut Uses) -> bool {
        // SAFETY: the path ends here.
        uses.index::<G, I::First, WRITES>(unsafe { Path::of(self.0) });
        is_number::<I::Output>()
    }
}

/// What is known of a use before it is inspected.
#[derive(Clone, Copy)]
pub struct Kind {
    pub(super) array: usize,
    pub(super) is_behind: bool,
    pub(super) is_number: bool,
}

/// The uses that may be inspected, each with the number of its array, as nested pairs.
pub trait Usages {
    const ANY_BEHIND: bool = false;

    fn survey(&self, _kinds: &mut Vec<Kind>, _uses: &mut Uses) {}
}

impl Usages for () {}

impl<Rest: Usages> Usages for ((usize, ()), Rest) {
    const ANY_BEHIND: bool = true;

    fn survey(&self, kinds: &mut Vec<Kind>, uses: &mut Uses) {
        kinds.push(Kind { array: self.0.0, is_behind: true, is_number: false });
        uses.read_anything();
        self.1.survey(kinds, uses);
    }
}

impl<V, I, Rest: Usages, const NESTED: bool, const WRITES: bool> Usages
    for ((usize, &Usage<'_, V, I, NESTED, WRITES>), Rest)
where
    V: Sighted<I, NESTED, WRITES>,
{
    const ANY_BEHIND: bool = V::IS_BEHIND || Rest::ANY_BEHIND;

    fn survey(&self, kinds: &mut Vec<Kind>, uses: &mut Uses) {
        let ((array, usage), rest) = self;
        kinds.push(Kind { array: *array, is_behind: V::IS_BEHIND, is_number: usage.0.survey(uses) });
        rest.survey(kinds, uses);
    }
}
