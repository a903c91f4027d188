//! The variables that each gang has its own copy of: `private`, `firstprivate` and `reduction`.
//!
//! A single value lives in the kernel's registers. An array has its copies in scratch memory: one per GPU thread,
//! or on the host one per core or per group of gangs.

use super::buffer::Buffer;
use super::erased::{Privates, Summary};
use super::look::Look;
use super::states::{Combine, Copies, Discard, Share, State, States};
use super::variable::{Input, Output};
use crate::construct::region::{Hold, Region, Use};
use crate::data::{Flat, Section};
use acc_kernels::operator::Monoid;
use acc_kernels::view::{Part, is_scattered};
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ops::{Range, RangeBounds};
use std::{alloc, ptr};

/// One such variable on the host.
pub struct Own<'a, T: Copy, K, C> {
    name: &'static str,
    /// The part that the clause names.
    host: *mut [T],
    /// Whether the region has a window on it, and so copies it out.
    mapped: bool,
    state: State<T, K, C>,
    buffer: Buffer,
    marker: PhantomData<&'a ()>,
}

impl<T: Copy + 'static, K: Look<T>, C> Own<'_, T, K, C> {
    fn new(region: &Region, name: &'static str, data: *mut [T], part: Section) -> Self {
        let part = region.indices(name, part, data.len());
        let start = data.cast::<T>().wrapping_add(part.start);
        // SAFETY: the data is borrowed, and a single value is one element.
        let value = if K::MANY { MaybeUninit::uninit() } else { MaybeUninit::new(unsafe { *data.cast() }) };
        let copies = Part { base: ptr::dangling_mut(), first: part.start, count: part.len(), len: data.len() };
        let source = if K::MANY { start.cast_const() } else { ptr::null() };
        let state = State { value, source, result: start, copies, stride: 0, in_place: false, marker: PhantomData };
        let host = ptr::slice_from_raw_parts_mut(start, part.len());
        Self { name, host, mapped: false, state, buffer: Buffer::default(), marker: PhantomData }
    }
}

impl<'a, T: Copy + 'static, K: Look<T, Bare: Look<T>>, C> Input<'a, T, Flat, K, C> {
    pub fn private(&self, region: &Region, part: impl RangeBounds<usize>) -> Own<'a, T, K::Bare, Discard> {
        Own::new(region, self.name, ptr::from_ref(self.data).cast_mut(), Section::range(part))
    }
}

impl<'a, T: Copy + Send + Sync + 'static, K: Look<T>> Output<'a, T, Flat, K> {
    pub fn reduced<C: Monoid<T>>(
        self,
        region: &Region,
        _: C,
        part: impl RangeBounds<usize>,
        only_updates: bool,
    ) -> Own<'a, T, K, C> {
        let mut own = Own::<T, K, C>::new(region, self.name, self.data, Section::range(part));
        // SAFETY: the variable is borrowed mutably for `'a`.
        let host = unsafe { &mut *own.host };
        // A value that is not present goes by value and comes back by one small copy.
        own.mapped = !region.shares_memory() && (K::MANY || region.locate(&host[0]).is_some());
        if own.mapped {
            let usage = Use { written: true, whole: true, ..Use::default() };
            own.state.result = region.window_mut(self.name, host, usage).start;
            own.state.source = own.state.result;
            let on_gpu = region.is_on_gpu();
            own.state.in_place = only_updates && K::MANY && on_gpu && is_scattered::<T>(own.host.len());
        }
        own
    }
}

/// A list of [`Own`].
pub trait Owned {
    type States: States;

    /// The bytes of one copy of all arrays.
    fn bytes(&self) -> usize;
    fn make_copies(&mut self, region: &Region, copies: Copies);
    fn states(&self) -> Self::States;
    fn copy_out(&mut self, region: &Region);
}

impl Owned for () {
    type States = ();

    fn bytes(&self) -> usize {
        0
    }
    fn make_copies(&mut self, _: &Region, _: Copies) {}
    fn states(&self) {}
    fn copy_out(&mut self, _: &Region) {}
}

/// The elements between the copies of different cores: two cache lines, or for larger copies the page that
/// prefetchers range over.
fn padding<T>(len: usize) -> usize {
    len.saturating_mul(4 * size_of::<T>()).clamp(128, 4096).div_ceil(size_of::<T>().max(1))
}

impl<T: Copy + Send + Sync + 'static, K: Look<T, Store = ()>, C: Combine<T>, Rest: Owned> Owned
    for (Own<'_, T, K, C>, Rest)
{
    type States = (State<T, K, C>, Rest::States);

    fn bytes(&self) -> usize {
        self.1.bytes() + if K::MANY && !self.0.state.in_place { self.0.host.len() * size_of::<T>() } else { 0 }
    }

    fn make_copies(&mut self, region: &Region, copies: Copies) {
        let (own, on_gpu) = (&mut self.0, region.is_on_gpu());
        let scratch =
            |count: usize| region.scratch(count.saturating_mul(size_of::<T>()).max(1), align_of::<T>()).cast::<T>();
        if const { K::MANY } && own.state.in_place {
            own.state.copies.base = own.state.result.wrapping_sub(own.state.copies.first);
        } else if const { K::MANY } {
            let (len, count) = (own.host.len(), if C::REDUCES { copies.reduced } else { copies.private });
            own.state.stride = if on_gpu { len } else { len + padding::<T>(len) };
            let total = own.state.stride.saturating_mul(count);
            let start = if on_gpu { scratch(total) } else { own.buffer.reserve(total) };
            own.state.copies.base = start.wrapping_sub(own.state.copies.first);
            if on_gpu && !C::REDUCES && len > 0 {
                let source = scratch(len);
                // SAFETY: the scratch memory has room, and the variable is borrowed.
                unsafe { region.upload(source, &*own.host) };
                own.state.source = source;
            }
        } else if const { C::REDUCES } && on_gpu && !own.mapped {
            own.state.result = scratch(1);
            // SAFETY: the scratch memory has room, and the variable is borrowed.
            unsafe { region.seed(own.state.result, &*own.host) };
        }
        if C::REDUCES {
            region.reduces(own.name, own.host, own.state.copies.first, own.state.result);
        }
        self.1.make_copies(region, copies);
    }

    fn states(&self) -> Self::States {
        (self.0.state, self.1.states())
    }

    fn copy_out(&mut self, region: &Region) {
        let own = &self.0;
        // SAFETY: a variable that is reduced is borrowed mutably, and the kernel has stored its result.
        unsafe {
            if own.mapped {
                region.exit(Hold::new(own.name), &mut *own.host);
            } else if C::REDUCES && region.is_on_gpu() {
                region.fetch(own.name, own.state.result, &mut *own.host);
            }
        }
        self.1.copy_out(region);
    }
}

impl<O: Owned> Privates for O {
    fn summary(&self) -> Summary {
        Summary {
            sums: O::States::SUMS,
            private_arrays: O::States::PRIVATE_ARRAYS,
            reduced_arrays: O::States::REDUCED_ARRAYS,
            exact: O::States::EXACT,
            values: const { alloc::Layout::new::<<O::States as States>::Values>() },
            bytes: self.bytes(),
        }
    }

    unsafe fn prepare(&mut self, region: &Region, copies: Copies, states: *mut u8) {
        self.make_copies(region, copies);
        // SAFETY: the caller passes room for the states.
        unsafe { states.cast::<O::States>().write(self.states()) }
    }

    unsafe fn fill(&self, reduced: bool, copies: Range<usize>) {
        if const { O::States::PRIVATE_ARRAYS || O::States::REDUCED_ARRAYS } {
            // SAFETY: the caller's promise.
            unsafe { self.states().fill(reduced, copies, Share::ALL) }
        }
    }

    unsafe fn fold(&self, copies: Range<usize>, share: Share) {
        if const { O::States::REDUCED_ARRAYS } {
            // SAFETY: the caller's promise.
            unsafe { self.states().fold(None, copies, 1, share) }
        }
    }

    unsafe fn sum(&self, count: usize, work: &dyn Fn(*mut u8)) {
        if const { O::States::SUMS } {
            // A short loop has one set, and no time for the heap.
            let (mut one, mut many) = (MaybeUninit::uninit(), Buffer::default());
            let all: *mut <O::States as States>::Values =
                if count == 1 { one.as_mut_ptr() } else { many.reserve(count) };
            work(all.cast());
            // SAFETY: `work` has stored them all.
            unsafe {
                let (mut total, mut next) = (*all, 1);
                while next < count {
                    total = O::States::merge(total, *all.add(next));
                    next += 1;
                }
                self.states().deliver(total);
            }
        }
    }

    unsafe fn finish(&mut self, region: &Region) {
        self.copy_out(region);
    }
}
