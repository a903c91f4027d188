//! The schedule on the GPU: neighbouring threads take neighbouring iterations, so that their accesses coalesce.

use super::{Loop, Tiling};
use crate::accumulator::Accumulators;
use crate::argument::Visit;
use crate::gpu::cache::Crew;
use crate::gpu::{reduce, team};
use crate::kernel::VECTOR;
use crate::space::Nest;

/// The rank of a thread that takes no iteration. Adding it to an index cannot wrap.
const IDLE: usize = usize::MAX / 2;

/// Gives the threads of a loop one copy of each local array whose elements it hands out mutably.
struct ShareWritten;

impl Visit for ShareWritten {
    #[inline(always)]
    fn array<T>(&mut self, start: &mut *mut T, written: bool) {
        if written {
            team::share(start.cast());
        }
    }
}

impl<N: Nest, A: Accumulators> Loop<N, A> {
    /// Runs this thread's iterations, and returns the values of the reductions of all threads in the loop.
    ///
    /// # Safety
    /// The promise of [`Schedule::over`](super::Schedule::over).
    #[inline(always)]
    pub(super) unsafe fn on_gpu<T: Tiling<N>>(&self, tiling: T, body: &mut impl FnMut(N::Item, A::Views)) -> A::Values {
        let (schedule, whole, accumulators, sizes) = (self.schedule, self.nest, &self.accumulators, tiling.sizes());
        let count = if let Some(sizes) = sizes { whole.tiles(sizes) } else { whole.count() };
        let (mut gang, mut gangs) = (0, 1);
        if let Some(dim) = schedule.gang {
            team::gang_loop(dim);
            (gang, gangs) = (team::gang(dim) as usize, team::gangs(dim) as usize);
        }
        let forks = schedule.levels != 0 && !A::ALONE;
        if forks {
            { whole }.anchors(&mut ShareWritten);
        }
        let granted = if forks { team::fork(schedule.levels, schedule.strict) } else { 0 };
        let (threads, mut rank) = (team::size(granted) as usize, team::rank(granted) as usize);
        let mut size = if schedule.together { threads } else { 1 };
        // SAFETY: the caller's promise.
        let crew = unsafe { schedule.crew.as_ref() }.filter(|_| granted & VECTOR != 0);
        let most = match (sizes, crew) {
            (Some(sizes), _) => N::extent(sizes),
            (None, Some(crew)) => crew.get().most,
            (None, None) => [1, usize::MAX],
        };
        if !T::TILED && crew.is_some() {
            size = size.min(most[1]);
        }
        if (!schedule.together || crew.is_some()) && rank >= size {
            rank = IDLE;
        }

        let mut values = accumulators.start();
        // With a crew, every thread goes through every round of `size` iterations, even if it has none of them.
        let lag = if crew.is_some() { rank } else { 0 };
        let chunk = match schedule.alike.map(|levels| team::size(levels) as usize) {
            Some(usual) if usual != size && schedule.chunk == 0 && !T::TILED => usual,
            _ => schedule.chunk,
        };
        let is_plain = !T::TILED && chunk == 0;
        let mut run = |nest: &N, mut index: usize, end: usize, step: usize| {
            let (mut place, stride) = (nest.split(index), nest.split(step));
            let mut more = index.wrapping_sub(lag) < end;
            while more {
                let busy = size.min(end.wrapping_sub(index.wrapping_sub(lag)));
                if crew.is_none() || rank < busy {
                    let (row, column) = match sizes {
                        Some(sizes) => nest.split_tile(sizes, index),
                        None => place,
                    };
                    if let Some(crew) = crew {
                        let (place, extent) = match sizes {
                            Some(_) => ([N::outer(row), column], most),
                            None => ([0, rank], [1, busy]),
                        };
                        crew.set(Crew { granted, rank: rank as u32, size: busy as u32, place, extent, most });
                    }
                    // SAFETY: no other thread has this index, and the views end with the iteration.
                    unsafe { body(nest.get(row, column), accumulators.views(&mut values, granted)) };
                }
                if crew.is_some() && busy < threads {
                    Crew::stand_by(granted);
                }
                index = index.wrapping_add(step);
                nest.advance::<false>(&mut place, stride);
                // Where the place tells as much, the index need not be kept.
                more = if is_plain && crew.is_none() { nest.contains(place) } else { index.wrapping_sub(lag) < end };
            }
        };
        if is_plain {
            run(&whole, gang.wrapping_mul(size).wrapping_add(rank), count, gangs.wrapping_mul(size));
        } else {
            let chunk = chunk.max(1);
            let mut start = gang.saturating_mul(chunk);
            while start < count {
                let end = start.saturating_add(chunk).min(count);
                match sizes {
                    None => run(&whole, start.saturating_add(rank), end, size),
                    Some(sizes) => (start..end).for_each(|index| {
                        let nest = whole.tile(sizes, index);
                        run(&nest, rank, nest.count(), size);
                    }),
                }
                start = start.saturating_add(gangs.saturating_mul(chunk));
            }
        }
        if size_of::<A::Values>() != 0 {
            values = reduce::across(granted, values, A::merge);
        }
        if forks {
            team::join(granted);
        }
        if schedule.gang.is_some() {
            team::gang_loop_end();
        }
        values
    }
}
