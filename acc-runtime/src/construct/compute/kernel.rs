//! A construct's body with its arguments, and its launch on any device.

use super::host::{self, Split};
use super::own::Owned;
use super::serial::{self, Serial};
use super::states::{Copies, Share, States};
use crate::backend::Launch;
use crate::backend::geometry::{self, Layout, Request, Workload};
use crate::construct::region::Region;
use acc_kernels::argument::{self, Argument};
use acc_kernels::gpu::{self, reduce, team};
use acc_kernels::kernel::{ANCHORS, Anchor, GPU, Kernel, Sides, Site, VECTOR, WORKER};
use acc_kernels::schedule::Gang;
use acc_kernels::view::Trust;
use acc_kernels::watch::Watch;
use std::any::TypeId;
use std::marker::PhantomData;
use std::{ptr, slice};

/// The constants of one compute construct.
pub trait Construct: 'static {
    const SITE: &'static Site;
    /// See [`Kernel::PLACE`].
    const PLACE: &'static str;
    const LAYOUT: Layout;
    const SIDES: Sides;
}

/// The closure that a construct's body becomes.
pub trait Body<A, S: States>: Fn(Gang, Trust, Watch, &A, S::Views) + Copy + Send + Sync + 'static {}
impl<A, S: States, F: Fn(Gang, Trust, Watch, &A, S::Views) + Copy + Send + Sync + 'static> Body<A, S> for F {}

/// The parameter block of a kernel.
pub(super) struct Compute<C, A, S: States, F> {
    pub arguments: A,
    pub states: S,
    pub body: F,
    pub trusted: bool,
    /// On the GPU, room for each gang's sums and the count of gangs that have finished.
    sums: *mut S::Values,
    ticket: *mut u32,
    marker: PhantomData<C>,
}

/// A launch that lacks only its body, which the macros thereby keep out of any `unsafe` block.
pub struct Launcher<'r, C, A, O> {
    region: &'r Region,
    request: Request,
    arguments: A,
    own: O,
    marker: PhantomData<C>,
}

/// # Safety
/// The arguments were made for this region, the request's checks were made on them, and the body to come is the
/// one that the macro analysed.
#[inline(always)]
pub unsafe fn launch<C, A, O>(region: &Region, request: Request, arguments: A, own: O) -> Launcher<'_, C, A, O> {
    Launcher { region, request, arguments, own, marker: PhantomData }
}

impl<C: Construct, A: Argument, O: Owned> Launcher<'_, C, A, O> {
    #[inline(always)]
    pub fn run<F>(self, body: F)
    where
        F: Fn(Gang, Trust, Watch, &A, <O::States as States>::Views) + Copy + Send + Sync + 'static,
    {
        if const { C::SIDES & GPU != 0 } {
            gpu::keep::<Compute<C, A, O::States, F>>();
        }
        if const { C::SIDES == GPU } {
            return;
        }
        let Self { region, request, arguments, mut own, .. } = self;
        let reduces = O::States::SUMS || O::States::REDUCED_ARRAYS;
        let (mut sums, mut ticket) = (ptr::null_mut(), ptr::null_mut());
        let (split, copies, grid) = if region.is_on_gpu() {
            let request = Request { in_order: request.in_order || C::SITE.construct == "serial", ..request };
            let grid =
                region.grid(&Workload { layout: &C::LAYOUT, request: &request, reduces, copy_bytes: own.bytes() });
            let gangs = grid.gangs.iter().fold(1usize, |all, &count| all.saturating_mul(count as usize));
            if reduces {
                let values = std::alloc::Layout::new::<<O::States as States>::Values>();
                (sums, ticket) = (
                    region.scratch(gangs.saturating_mul(values.size()).max(1), values.align()).cast(),
                    region.ticket(),
                );
            }
            let count =
                gangs.saturating_mul(if C::LAYOUT.levels == 0 { 1 } else { (grid.workers * grid.lanes) as usize });
            (Split::ALONE, Copies { private: count, reduced: count }, grid)
        } else {
            let split = Split::new::<O::States>(&C::LAYOUT, &request, own.bytes());
            let gangs = split.gangs.map(|count| u32::try_from(count).unwrap_or(u32::MAX));
            (split, split.copies::<O::States>(), geometry::Grid { gangs, workers: 1, lanes: 1 })
        };
        let states = own.prepare(region, copies);
        let kernel = Compute::<C, _, _, _> {
            arguments,
            states,
            body,
            trusted: request.trusted,
            sums,
            ticket,
            marker: PhantomData,
        };
        // SAFETY: the promise of `launch`; `prepare` made the copies that the split or the grid needs.
        unsafe {
            if region.is_direct() {
                host::run(&kernel, split);
            } else {
                let launch = Launch {
                    site: C::SITE,
                    id: TypeId::of::<F>(),
                    params: slice::from_raw_parts(ptr::from_ref(&kernel).cast(), size_of_val(&kernel)),
                    anchors: kernel.anchors(),
                    gangs: grid.gangs,
                    workers: grid.workers,
                    lanes: grid.lanes,
                    host: &|| host::run(&kernel, split),
                };
                let serial =
                    Serial { layout: &C::LAYOUT, request, kernel: &|watch, gangs| serial::run(&kernel, watch, gangs) };
                region.launch(&launch, &serial);
            }
        }
        own.finish(region);
    }
}

impl<C: Construct, A, S: States, F> Compute<C, A, S, F> {
    /// Whether the kernel has no barrier between its uses of an array.
    const UNSYNCHRONISED: bool = C::LAYOUT.flat && C::LAYOUT.gang_levels & VECTOR != 0;
    /// Whether a worker is a warp in all but odd launches. The body without checks is then compiled for that alone.
    const WARPS: bool = C::LAYOUT.has_workers && C::LAYOUT.levels & VECTOR != 0 && !C::LAYOUT.sets_lanes;
}

/// Divides `work` among all threads of the gang.
#[inline(always)]
fn together(work: impl FnOnce(Share)) {
    let granted = team::fork(WORKER | VECTOR, false);
    work(Share::Strided { rank: team::rank(granted) as usize, size: team::size(granted) as usize });
    team::join(granted);
}

impl<C: Construct, A: Argument, S: States, F: Body<A, S>> Kernel for Compute<C, A, S, F> {
    const PLACE: &'static str = C::PLACE;

    #[inline(always)]
    fn id() -> TypeId {
        TypeId::of::<F>()
    }

    #[inline(always)]
    fn anchors(&self) -> [*mut Anchor; ANCHORS] {
        argument::anchors(self.arguments, Self::UNSYNCHRONISED)
    }

    #[inline(always)]
    fn declare_types() {
        gpu::plain::<F>("a variable that a macro in the body uses");
    }

    #[inline(always)]
    unsafe fn run_on_gpu(&self, anchors: [*mut Anchor; ANCHORS]) {
        let (arguments, states) = (argument::anchored(self.arguments, Self::UNSYNCHRONISED, anchors), &self.states);
        let threads = if C::LAYOUT.levels == 0 { 1 } else { team::workers().wrapping_mul(team::lanes()) as usize };
        let first = team::gang_index().wrapping_mul(threads);
        let end = first.wrapping_add(threads);
        // SAFETY: the launch made a copy of each array for each thread, and checked what `trusted` says.
        unsafe {
            if S::PRIVATE_ARRAYS || S::REDUCED_ARRAYS {
                together(|share| {
                    states.fill(false, first..end, share);
                    states.fill(true, first..end, share);
                });
            }
            let mut values = states.start();
            let views = states.views(&mut values, Copies { private: first, reduced: first });
            if C::LAYOUT.hoists && self.trusted && (!Self::WARPS || team::lanes() == team::WARP) {
                (self.body)(Gang::ONLY, Trust::new(true), Watch::NONE, &arguments, views);
            } else {
                (self.body)(Gang::ONLY, Trust::new(false), Watch::NONE, &arguments, views);
            }
            if S::REDUCED_ARRAYS {
                together(|share| states.fold(Some(first), first.wrapping_add(1)..end, 1, share));
            }
            let last = if S::SUMS {
                reduce::gangs(values, self.sums, self.ticket, S::merge).map(|total| states.deliver(total)).is_some()
            } else {
                S::REDUCED_ARRAYS && reduce::last_gang(self.ticket)
            };
            if S::REDUCED_ARRAYS && last {
                together(|share| states.fold(None, 0..team::gang_count().wrapping_mul(threads), threads, share));
            }
        }
    }
}
