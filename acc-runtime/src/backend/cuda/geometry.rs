//! How many gangs, workers and lanes a launch gets on an NVIDIA GPU.

use crate::backend::geometry::{Count, Grid, Workload};
use acc_kernels::gpu::team::{self, DEFAULT_THREADS, MAX_THREADS, WARP};
use acc_kernels::kernel::{VECTOR, WORKER};

/// The most gangs that a multiprocessor keeps resident.
const RESIDENT_GANGS: usize = 32;
/// How many times over the default grid fills the GPU, so that uneven gangs even out.
const WAVES: usize = 4;
/// The most memory that private copies of arrays take, unless the user's geometry needs more.
const COPY_BYTES: usize = 64 << 20;

/// The geometry on a GPU of `(multiprocessors, threads each)`.
pub(super) fn grid(size: (u32, u32), &Workload { layout, request, reduces, copy_bytes }: &Workload<'_>) -> Grid {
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
    use crate::backend::geometry::{Layout, Request, Sizes};

    const FLAT: Layout = Layout {
        has_gang_loop: true,
        mergeable: true,
        flat: true,
        weight: 5,
        levels: WORKER | VECTOR,
        gang_levels: WORKER | VECTOR,
        ..Layout::NONE
    };

    fn grid(count: usize, copy_bytes: usize) -> Grid {
        let sizes = Sizes { gangs: [0; 3], workers: 0, lanes: 0 };
        let request = Request { sizes, count: Count::Iterations(count), repeats: 1, trusted: true, ..Request::NONE };
        super::grid((80, 2048), &Workload { layout: &FLAT, request: &request, reduces: false, copy_bytes })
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
