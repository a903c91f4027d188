//! What a back end is told of a launch, to choose its gangs, workers and lanes.

use acc_kernels::kernel::Levels;
use acc_kernels::space::Nest;

/// What the macro found out about a construct.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub one_gang: bool,
    pub has_gang_loop: bool,
    /// The construct is one gang loop, and consecutive gangs cannot be told from a single one.
    pub mergeable: bool,
    /// The construct is one gang loop with no parallel loop inside.
    pub flat: bool,
    /// The size of the body, or 0 if it has a call, which could take any time.
    pub weight: usize,
    /// The levels that any loop uses.
    pub levels: Levels,
    /// The levels that the gang loop uses too.
    pub gang_levels: Levels,
    /// Some loop is divided among workers and not their lanes.
    pub has_workers: bool,
    pub has_calls: bool,
    /// Some indices are checked at launch, so the body is compiled with and without its checks.
    pub hoists: bool,
    /// A clause gives the vector length.
    pub sets_lanes: bool,
}

/// The numbers in the clauses, or 0.
#[derive(Clone, Copy, Debug)]
pub struct Sizes {
    pub gangs: [usize; 3],
    pub workers: usize,
    pub lanes: usize,
}

/// What the gangs divide among themselves.
#[derive(Clone, Copy, Debug)]
pub enum Count {
    Iterations(usize),
    /// With the iterations of each.
    Tiles(usize, usize),
    Unknown,
}

impl Count {
    #[inline(always)]
    pub fn tiles<N: Nest>(nest: &N, sizes: N::Sizes) -> Self {
        let [rows, width] = N::extent(sizes);
        Self::Tiles(nest.tiles(sizes), rows.saturating_mul(width))
    }

    /// An estimate, where 0 says nothing.
    #[inline(always)]
    pub fn about(iterations: usize) -> Self {
        if iterations == 0 { Self::Unknown } else { Self::Iterations(iterations) }
    }
}

/// What is known only when the construct is reached.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub sizes: Sizes,
    pub count: Count,
    /// How often the innermost code runs for one of those, or 0 if that is not known.
    pub repeats: usize,
    /// A side condition failed, so one thread must run everything.
    pub in_order: bool,
    /// The hoisted indices are in bounds.
    pub trusted: bool,
}

impl Request {
    /// The gangs that the construct must have, if that is not left to the device.
    #[inline(always)]
    pub(crate) fn fixed_gangs(&self, layout: &Layout) -> Option<[usize; 3]> {
        let asked = self.sizes.gangs[0] != 0;
        if layout.one_gang || self.in_order || !(asked || layout.has_gang_loop) {
            return Some([1; 3]);
        }
        asked.then(|| self.sizes.gangs.map(|count| count.max(1)))
    }
}

/// All that the geometry of a launch depends on.
pub(crate) struct Workload<'a> {
    pub layout: &'a Layout,
    pub request: &'a Request,
    pub reduces: bool,
    /// The size of one thread's private arrays.
    pub copy_bytes: usize,
}

#[derive(Debug, PartialEq)]
pub(crate) struct Grid {
    pub gangs: [u32; 3],
    pub workers: u32,
    pub lanes: u32,
}
