//! The calls by which generated code hands a construct to the [launch](super::launch), which erase its types.

use super::kernel::{Body, Compute, Construct};
use super::open::Open;
use super::own::Owned;
use super::states::States;
use crate::backend::geometry::Request;
use crate::construct::region::Region;
use crate::data::debug::Formatting;
use acc_kernels::argument::Argument;
use acc_kernels::gpu;
use acc_kernels::kernel::GPU;
use acc_kernels::schedule::Gang;
use acc_kernels::view::Trust;
use acc_kernels::watch::Watch;
use std::marker::PhantomData;
use std::mem::MaybeUninit;

/// A launch that lacks only its body, which the macros thereby keep out of any `unsafe` block.
pub struct Launcher<C, N, A, O>((N, A), O, PhantomData<C>);

/// A launch with its body.
pub struct Ready<C, N, A, O: Owned, F>(Compute<C, N, A, O::States, F>, O);

/// # Safety
/// The body to come is the one that the macro analysed. It is run in the region that the nest and the variables were
/// made for, with a request whose checks were made on them.
#[inline(always)]
pub unsafe fn launch<C, N, A, O>(_construct: C, nest: N, arguments: A, own: O) -> Launcher<C, N, A, O> {
    Launcher((nest, arguments), own, PhantomData)
}

impl<C, N, A, O: Owned> Launcher<C, N, A, O> {
    #[inline(always)]
    pub fn body<F>(self, body: F) -> Ready<C, N, A, O, F>
    where
        F: Fn(Gang, Trust, Watch, N, &A, <O::States as States>::Views) + Copy + Send + Sync + 'static,
    {
        let (states, header) = (MaybeUninit::uninit(), MaybeUninit::uninit());
        Ready(Compute { arguments: self.0, body, states, header, marker: PhantomData }, self.1)
    }
}

impl<C: Construct, N: Argument, A: Open, O: Owned, F: Body<N, A, O::States>> Ready<C, N, A, O, F> {
    /// `formats` show `ACC_COMPARE` what the kernel writes. They follow the body, which may be what settles a type.
    #[inline(always)]
    pub fn run(mut self, region: &Region, request: &Request, formats: &[Option<Formatting>]) {
        if const { C::SIDES & GPU != 0 } {
            gpu::keep::<Compute<C, N, A, O::States, F>>();
        }
        if const { C::SIDES != GPU } {
            let code = Compute::<C, N, A, O::States, F>::CODE;
            // SAFETY: the promise of `launch`.
            unsafe { super::launch::launch(region, request, code, (&raw mut self.0).cast(), &mut self.1, formats) }
        }
    }
}
