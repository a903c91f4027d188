//! The variables that each gang has its own copy of: `private`, `firstprivate` and `reduction`.
//!
//! A single value lives in the kernel's registers. An array has its copies in scratch memory: one per GPU thread,
//! or on the host one per core or per group of gangs.

use super::Construct;
use super::look::Look;
use super::states::{Combine, Copies, Discard, State, States};
use super::variable::{Input, Output};
use crate::construct::region::{Hold, Region, Use};
use crate::data::{Flat, Section};
use crate::events::Origin;
use acc_kernels::operator::Monoid;
use acc_kernels::view::{Part, is_scattered};
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ops::RangeBounds;
use std::ptr;

/// One such variable on the host.
pub struct Own<'a, T: Copy, K, C> {
    name: &'static str,
    /// The part that the clause names.
    host: *mut [T],
    /// Whether the region has a window on it, and so copies it out.
    mapped: bool,
    state: State<T, K, C>,
    buffer: Vec<MaybeUninit<T>>,
    marker: PhantomData<&'a ()>,
}

impl<T: Copy + 'static, K: Look<T>, C> Own<'_, T, K, C> {
    #[inline(always)]
    fn new<X: Construct>(name: &'static str, data: *mut [T], part: impl RangeBounds<usize>) -> Self {
        let part = Origin::Directive(X::SITE).check(Section::range(part).indices(name, data.len()));
        let start = data.cast::<T>().wrapping_add(part.start);
        // SAFETY: the data is borrowed, and a single value is one element.
        let value = if K::MANY { MaybeUninit::uninit() } else { MaybeUninit::new(unsafe { *data.cast() }) };
        let copies = Part { base: ptr::dangling_mut(), first: part.start, count: part.len(), len: data.len() };
        let source = if K::MANY { start.cast_const() } else { ptr::null() };
        let state = State { value, source, result: start, copies, stride: 0, in_place: false, marker: PhantomData };
        let host = ptr::slice_from_raw_parts_mut(start, part.len());
        Self { name, host, mapped: false, state, buffer: Vec::new(), marker: PhantomData }
    }
}

impl<'a, T: Copy + 'static, K: Look<T, Bare: Look<T>>, C> Input<'a, T, Flat, K, C> {
    #[inline(always)]
    pub fn private<X: Construct>(&self, part: impl RangeBounds<usize>) -> Own<'a, T, K::Bare, Discard> {
        Own::new::<X>(self.name, ptr::from_ref(self.data).cast_mut(), part)
    }
}

impl<'a, T: Copy + Send + Sync + 'static, K: Look<T>> Output<'a, T, Flat, K> {
    #[inline(always)]
    pub fn reduced<X: Construct, C: Monoid<T>>(
        self,
        region: &Region,
        _: C,
        part: impl RangeBounds<usize>,
        only_updates: bool,
    ) -> Own<'a, T, K, C> {
        let mut own = Own::<T, K, C>::new::<X>(self.name, self.data, part);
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
    fn prepare(&mut self, region: &Region, copies: Copies) -> Self::States;
    fn finish(self, region: &Region);
}

impl Owned for () {
    type States = ();

    #[inline(always)]
    fn bytes(&self) -> usize {
        0
    }
    #[inline(always)]
    fn prepare(&mut self, _: &Region, _: Copies) {}
    #[inline(always)]
    fn finish(self, _: &Region) {}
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

    #[inline(always)]
    fn bytes(&self) -> usize {
        self.1.bytes() + if K::MANY && !self.0.state.in_place { self.0.host.len() * size_of::<T>() } else { 0 }
    }

    #[inline(always)]
    fn prepare(&mut self, region: &Region, copies: Copies) -> Self::States {
        let (own, on_gpu) = (&mut self.0, region.is_on_gpu());
        let scratch =
            |count: usize| region.scratch(count.saturating_mul(size_of::<T>()).max(1), align_of::<T>()).cast::<T>();
        if own.state.in_place {
            own.state.copies.base = own.state.result.wrapping_sub(own.state.copies.first);
        } else if K::MANY {
            let (len, count) = (own.host.len(), if C::REDUCES { copies.reduced } else { copies.private });
            own.state.stride = if on_gpu { len } else { len + padding::<T>(len) };
            let total = own.state.stride.saturating_mul(count);
            let start = if on_gpu {
                scratch(total)
            } else {
                own.buffer.reserve_exact(total);
                own.buffer.as_mut_ptr().cast()
            };
            own.state.copies.base = start.wrapping_sub(own.state.copies.first);
            if on_gpu && !C::REDUCES && len > 0 {
                let source = scratch(len);
                // SAFETY: the scratch memory has room, and the variable is borrowed.
                unsafe { region.upload(source, &*own.host) };
                own.state.source = source;
            }
        } else if on_gpu && C::REDUCES && !own.mapped {
            own.state.result = scratch(1);
            // SAFETY: the scratch memory has room, and the variable is borrowed.
            unsafe { region.seed(own.state.result, &*own.host) };
        }
        if C::REDUCES {
            region.reduces(own.name, own.host, own.state.copies.first, own.state.result);
        }
        (own.state, self.1.prepare(region, copies))
    }

    #[inline(always)]
    fn finish(self, region: &Region) {
        let own = self.0;
        // SAFETY: a variable that is reduced is borrowed mutably, and the kernel has stored its result.
        unsafe {
            if own.mapped {
                region.exit(Hold::new(own.name), &mut *own.host);
            } else if C::REDUCES && region.is_on_gpu() {
                region.fetch(own.name, own.state.result, &mut *own.host);
            }
        }
        self.1.finish(region);
    }
}
