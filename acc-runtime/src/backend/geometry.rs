//! What a back end is told of a launch, to choose its gangs, workers and lanes.

use acc_kernels::kernel::{Levels, VECTOR};
use acc_kernels::space::Nest;

/// What the macro found out about a construct.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub one_gang: bool,
    /// It is a `serial` construct, which has one thread.
    pub is_serial: bool,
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
    /// Some indices are checked at launch, so the GPU has the body with and without its checks.
    pub hoists: bool,
    /// A clause gives the vector length.
    pub sets_lanes: bool,
}

/// Defines methods that set a flag each.
macro_rules! flags {
    ($($flag:ident)*) => {$(
        pub const fn $flag(self) -> Self {
            Self { $flag: true, ..self }
        }
    )*};
}

impl Layout {
    pub const fn of(weight: usize, levels: Levels, gang_levels: Levels) -> Self {
        Self { weight, levels, gang_levels, ..Self::NONE }
    }

    flags!(one_gang is_serial has_gang_loop mergeable flat has_workers has_calls hoists sets_lanes);

    /// What the macro leaves unsaid.
    pub const NONE: Self = Self {
        one_gang: false,
        is_serial: false,
        has_gang_loop: false,
        mergeable: false,
        flat: false,
        weight: 0,
        levels: 0,
        gang_levels: 0,
        has_workers: false,
        has_calls: false,
        hoists: false,
        sets_lanes: false,
    };

    /// Whether the kernel has no barrier between its uses of an array.
    pub(crate) const fn is_unsynchronised(&self) -> bool {
        self.flat && self.gang_levels & VECTOR != 0
    }

    /// Whether a worker is a warp in all but odd launches. The body without checks is then compiled for that alone.
    pub(crate) const fn has_warps(&self) -> bool {
        self.has_workers && self.levels & VECTOR != 0 && !self.sets_lanes
    }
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
    /// Iterations may meet, so one thread must run everything.
    pub in_order: bool,
    /// The fast version may run.
    pub trusted: bool,
    /// What keeps the iterations apart, if formulas that the macro found do not.
    pub ownership: &'static str,
}

impl Request {
    /// What the macro leaves unsaid.
    pub const NONE: Self = Self {
        sizes: Sizes { gangs: [0; 3], workers: 0, lanes: 0 },
        count: Count::Unknown,
        repeats: 0,
        in_order: false,
        trusted: true,
        ownership: "",
    };

    /// About how often the innermost code runs.
    pub(crate) fn iterations(&self) -> usize {
        let count = match self.count {
            Count::Iterations(count) => count,
            Count::Tiles(count, each) => count.saturating_mul(each),
            Count::Unknown => 1,
        };
        count.saturating_mul(self.repeats.max(1))
    }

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
