//! How many gangs, workers and lanes a launch gets.

use acc_kernels::gpu::team::{self, DEFAULT_THREADS, MAX_THREADS, WARP};
use acc_kernels::kernel::{Levels, VECTOR, WORKER};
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
    /// The host takes a vector of iterations through an inner loop together.
    pub across: bool,
    /// No loop can be vectorised on the host.
    pub scalar: bool,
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

#[derive(Debug, PartialEq)]
pub(crate) struct Grid {
    pub gangs: [u32; 3],
    pub workers: u32,
    pub lanes: u32,
}

/// The most gangs that a multiprocessor keeps resident.
const RESIDENT_GANGS: usize = 32;
/// How many times over the default grid fills the GPU, so that uneven gangs even out.
const WAVES: usize = 4;
/// The most memory that private copies of arrays take, unless the user's geometry needs more.
const COPY_BYTES: usize = 64 << 20;

/// The geometry on a GPU of `(multiprocessors, threads each)`, for `copy_bytes` of private arrays per thread.
pub(crate) fn on_gpu(layout: &Layout, request: &Request, size: (u32, u32), reduces: bool, copy_bytes: usize) -> Grid {
    let (multiprocessors, resident) = (size.0 as usize, size.1 as usize);
    let asked = |count: usize| (count != 0).then(|| u32::try_from(count).unwrap_or(u32::MAX));
    let count = match request.count {
        Count::Iterations(count) | Count::Tiles(count, _) => count,
        Count::Unknown => usize::MAX,
    };
    let has_rows = layout.gang_levels == 0 && !layout.has_workers && !layout.has_calls;
    let (mut threads, spreads) = match request.count {
        // A thread for each iteration of a tile.
        Count::Tiles(_, each) if layout.gang_levels & VECTOR != 0 => (each.min(MAX_THREADS as usize) as u32, false),
        // With gangs enough to fill the GPU, lanes beyond a short row would idle. A row whose length is in the data,
        // as in a sparse matrix, is taken to be short.
        Count::Iterations(_) if has_rows && count >= multiprocessors * RESIDENT_GANGS => {
            (request.repeats.clamp(1, DEFAULT_THREADS as usize).next_multiple_of(WARP as usize) as u32, false)
        }
        _ => (DEFAULT_THREADS, layout.gang_levels != 0),
    };
    // Smaller gangs spread a short loop over more multiprocessors, and need fewer copies.
    let per_warp = if layout.gang_levels & VECTOR == 0 && layout.levels & VECTOR != 0 { 1 } else { WARP };
    let short = |threads: u32| spreads && count < multiprocessors * (threads / WARP * per_warp) as usize;
    while (threads > WARP && short(threads))
        || (threads > 1 && copy_bytes.saturating_mul(threads as usize) > COPY_BYTES)
    {
        threads /= 2;
    }
    let (workers, lanes) = match (asked(request.sizes.workers), asked(request.sizes.lanes)) {
        _ if request.in_order || (layout.levels == 0 && !layout.has_calls) => (1, 1),
        (workers, lanes) if layout.has_workers || workers.is_some() => {
            let vectors = layout.levels & VECTOR != 0 || layout.has_calls;
            let lanes = lanes.unwrap_or(if vectors { WARP.min(threads) } else { 1 });
            team::fit(workers.unwrap_or((threads / lanes.min(WARP)).max(1)), lanes)
        }
        (_, lanes) => team::fit(1, lanes.unwrap_or(threads)),
    };
    let threads = (workers * lanes) as usize;
    let gangs = request.fixed_gangs(layout).unwrap_or_else(|| {
        let per_gang = match request.count {
            Count::Tiles(..) => 1,
            _ if layout.gang_levels & VECTOR != 0 => threads,
            _ if layout.gang_levels & WORKER != 0 => workers as usize,
            _ => 1,
        };
        let full = multiprocessors * (resident / threads).clamp(1, RESIDENT_GANGS) * if reduces { 1 } else { WAVES };
        let room = COPY_BYTES / copy_bytes.saturating_mul(if layout.levels == 0 { 1 } else { threads }).max(1);
        [count.div_ceil(per_gang).min(full).min(room).max(1), 1, 1]
    });
    Grid { gangs: gangs.map(|count| u32::try_from(count).unwrap_or(u32::MAX)), workers, lanes }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FLAT: Layout = Layout {
        one_gang: false,
        has_gang_loop: true,
        mergeable: true,
        flat: true,
        weight: 5,
        levels: WORKER | VECTOR,
        gang_levels: WORKER | VECTOR,
        has_workers: false,
        has_calls: false,
        hoists: true,
        sets_lanes: false,
        across: false,
        scalar: false,
    };

    fn grid(count: usize, copy_bytes: usize) -> Grid {
        let sizes = Sizes { gangs: [0; 3], workers: 0, lanes: 0 };
        on_gpu(
            &FLAT,
            &Request { sizes, count: Count::Iterations(count), repeats: 1, in_order: false, trusted: true },
            (80, 2048),
            false,
            copy_bytes,
        )
    }

    #[test]
    fn a_short_loop_spreads_over_all_multiprocessors() {
        assert_eq!(grid(2560, 0), Grid { gangs: [80, 1, 1], workers: 1, lanes: 32 });
    }

    #[test]
    fn a_long_loop_fills_the_gpu_a_few_times() {
        assert_eq!(grid(1 << 40, 0), Grid { gangs: [80 * 16 * 4, 1, 1], workers: 1, lanes: 128 });
    }

    #[test]
    fn private_arrays_bound_the_grid() {
        let Grid { gangs, lanes, .. } = grid(1 << 30, 4 << 20);
        assert_eq!(gangs[0] as usize * lanes as usize * (4 << 20), COPY_BYTES);
    }
}
