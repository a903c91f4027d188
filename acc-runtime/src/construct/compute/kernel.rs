//! A construct's body with its arguments, and what a GPU thread does with them.

use super::erased::Header;
use super::open::Open;
use super::states::{Copies, Share, States};
use crate::backend::geometry::Layout;
use acc_kernels::argument::{self, Argument};
use acc_kernels::gpu::{self, reduce, team};
use acc_kernels::kernel::{ANCHORS, Anchor, Kernel, Sides, Site, VECTOR, WORKER};
use acc_kernels::schedule::Gang;
use acc_kernels::view::Trust;
use acc_kernels::watch::{Intent, Watch};
use std::any::TypeId;
use std::marker::PhantomData;
use std::mem::MaybeUninit;

/// The constants of one compute construct.
pub trait Construct: 'static {
    const SITE: &'static Site;
    /// See [`Kernel::PLACE`].
    const PLACE: &'static str;
    const LAYOUT: Layout;
    const SIDES: Sides;
    /// The names of the arguments, and of the variables that each gang has a copy of.
    const NAMES: &'static [&'static str] = &[];
    const OWN_NAMES: &'static [&'static str] = &[];
    /// What a watch is told before each gang: `Signal::Unseen`, and whether `Signal::Unordered`.
    const UNSEEN: &'static [(&'static str, Intent)] = &[];
    const UNORDERED: bool = false;
}

/// The closure that a construct's body becomes.
pub trait Body<N, A, S: States>: Fn(Gang, Trust, Watch, N, &A, S::Views) + Copy + Send + Sync + 'static {}
impl<N, A, S: States, F> Body<N, A, S> for F where
    F: Fn(Gang, Trust, Watch, N, &A, S::Views) + Copy + Send + Sync + 'static
{
}

/// The parameter block of a kernel.
pub(super) struct Compute<C, N, A, S, F> {
    /// The nest of a combined construct, and the variables that all gangs share.
    pub arguments: (N, A),
    pub body: F,
    /// The launch fills in these two.
    pub states: MaybeUninit<S>,
    pub header: MaybeUninit<Header>,
    pub marker: PhantomData<C>,
}

/// Divides `work` among all threads of the gang.
#[inline(always)]
fn together(work: impl FnOnce(Share)) {
    let granted = team::fork(WORKER | VECTOR, false);
    work(Share::Strided { rank: team::rank(granted) as usize, size: team::size(granted) as usize });
    team::join(granted);
}

impl<C: Construct, N: Argument, A: Open, S: States, F: Body<N, A, S>> Kernel for Compute<C, N, A, S, F> {
    const PLACE: &'static str = C::PLACE;

    #[inline(always)]
    fn id() -> TypeId {
        TypeId::of::<F>()
    }

    #[inline(always)]
    fn declare_types() {
        A::declare(C::NAMES);
        S::declare(C::OWN_NAMES);
        gpu::plain::<F>("a variable that a macro in the body uses");
    }

    #[inline(always)]
    unsafe fn run_on_gpu(&self, anchors: [*mut Anchor; ANCHORS]) {
        let (nest, arguments) = argument::anchored(self.arguments, const { C::LAYOUT.is_unsynchronised() }, anchors);
        // SAFETY: the launch has filled in the block.
        let (states, header) = unsafe { (self.states.assume_init_ref(), self.header.assume_init_ref()) };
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
            if C::LAYOUT.hoists && header.trusted && (const { !C::LAYOUT.has_warps() } || team::lanes() == team::WARP) {
                (self.body)(Gang::ONLY, Trust::new(true), Watch::NONE, nest, &arguments, views);
            } else {
                (self.body)(Gang::ONLY, Trust::new(false), Watch::NONE, nest, &arguments, views);
            }
            if S::REDUCED_ARRAYS {
                together(|share| states.fold(Some(first), first.wrapping_add(1)..end, 1, share));
            }
            let last = if S::SUMS {
                reduce::gangs(values, header.sums.cast(), header.ticket, S::merge)
                    .map(|total| states.deliver(total))
                    .is_some()
            } else {
                S::REDUCED_ARRAYS && reduce::last_gang(header.ticket)
            };
            if S::REDUCED_ARRAYS && last {
                together(|share| states.fold(None, 0..team::gang_count().wrapping_mul(threads), threads, share));
            }
        }
    }
}
