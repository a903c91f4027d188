//! Which thread runs which iterations of a loop.
//!
//! On the host a gang is a run of iterations on one core, and its worker and vector loops are SIMD loops. On the GPU
//! neighbouring threads take neighbouring iterations, so that their accesses coalesce.

mod blocks;
mod gpu;
mod host;

pub use blocks::Gang;

use crate::accumulator::Accumulators;
use crate::gpu::active;
use crate::gpu::cache::Crew;
use crate::kernel::{GPU, Levels, Sides};
use crate::space::Nest;
use core::cell::Cell;

/// The clauses of a loop. All but `chunk` and `together` are constants.
#[derive(Clone, Copy)]
pub struct Schedule {
    /// The dimension of gangs that the loop is divided among, from 0.
    pub gang: Option<u32>,
    /// The argument of `gang(static:)`, or 0.
    pub chunk: usize,
    pub levels: Levels,
    /// The user named the levels.
    pub strict: bool,
    /// The body has no loop and no index from data, so the host can run neighbouring iterations as a vector.
    pub simd: bool,
    /// The side conditions of the loop's proofs hold. If not, one thread of the gang runs all iterations.
    pub together: bool,
    /// The levels in the directive, if each gang must get the iterations that it gets of another loop. How the body
    /// is run may then not change how the loop is divided.
    pub alike: Option<Levels>,
    /// Null, unless the body has a `cache` directive that must know the threads around it.
    pub crew: *const Cell<Crew>,
}

/// A loop that lacks only its body, which the macros thereby keep out of any `unsafe` block.
pub struct Loop<N, A> {
    schedule: Schedule,
    gang: Gang,
    nest: N,
    accumulators: A,
}

/// A loop whose tiles are divided among gangs, and the iterations of each tile among their threads.
pub struct Tiled<N: Nest, A>(Loop<N, A>, N::Sizes);

impl<N: Nest, A: Accumulators> Loop<N, A> {
    /// Runs this thread's iterations.
    #[inline(always)]
    pub fn run<const SIDES: Sides>(self, mut body: impl FnMut(N::Item, A::Views)) {
        self.run_with::<SIDES>(Untiled, &mut body);
    }

    #[inline(always)]
    fn run_with<const SIDES: Sides>(mut self, tiles: impl Tiling<N>, body: &mut impl FnMut(N::Item, A::Views)) {
        // SAFETY: the promise of `Schedule::over`.
        let values = unsafe {
            if const { SIDES == GPU } || const { SIDES & GPU != 0 } && active() {
                self.on_gpu(tiles, body)
            } else {
                // Unoptimised, the body is a call anyway. Without its type, loops over the same items share this code.
                #[cfg(debug_assertions)]
                let body: &mut dyn FnMut(N::Item, A::Views) = body;
                self.on_host(tiles, body)
            }
        };
        self.accumulators.finish(values);
    }

    #[inline(always)]
    pub fn tiled(self, sizes: N::Sizes) -> Tiled<N, A> {
        Tiled(self, sizes)
    }
}

impl<N: Nest, A: Accumulators> Tiled<N, A> {
    /// Runs this thread's iterations.
    #[inline(always)]
    pub fn run<const SIDES: Sides>(self, mut body: impl FnMut(N::Item, A::Views)) {
        self.0.run_with::<SIDES>(Tiles::<N>(self.1), &mut body);
    }
}

/// Refuses a body that changes what it captures, for a loop that several threads of a gang run.
#[inline(always)]
pub fn shared_body<N: Nest, A: Accumulators, F: Fn(N::Item, A::Views)>(_loop: &Loop<N, A>, body: F) -> F {
    body
}

impl Schedule {
    /// What the macro leaves unsaid: a loop that one thread runs in order.
    pub const NONE: Self = Self {
        gang: None,
        chunk: 0,
        levels: 0,
        strict: false,
        simd: false,
        together: true,
        alike: None,
        crew: core::ptr::null(),
    };

    #[inline(always)]
    pub fn of(levels: Levels) -> Self {
        Self { levels, ..Self::NONE }
    }

    #[inline(always)]
    pub fn among_gangs(self, dimension: u32) -> Self {
        Self { gang: Some(dimension), ..self }
    }

    /// # Safety
    /// Every gang that the loop is divided among passes the same nest, and the nest is not used again. A `crew`
    /// outlives the loop.
    #[inline(always)]
    pub unsafe fn over<N: Nest, A: Accumulators>(self, gang: Gang, nest: N, accumulators: A) -> Loop<N, A> {
        Loop { schedule: self, gang, nest, accumulators }
    }
}

/// Whether gangs divide tiles or iterations. It is a type, so that no loop is compiled for both.
trait Tiling<N: Nest>: Copy {
    const TILED: bool;

    fn sizes(self) -> Option<N::Sizes>;
}

#[derive(Clone, Copy)]
struct Untiled;

#[derive(Clone, Copy)]
struct Tiles<N: Nest>(N::Sizes);

impl<N: Nest> Tiling<N> for Untiled {
    const TILED: bool = false;

    #[inline(always)]
    fn sizes(self) -> Option<N::Sizes> {
        None
    }
}

impl<N: Nest> Tiling<N> for Tiles<N> {
    const TILED: bool = true;

    #[inline(always)]
    fn sizes(self) -> Option<N::Sizes> {
        Some(self.0)
    }
}
