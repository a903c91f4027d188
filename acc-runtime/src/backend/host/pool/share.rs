//! One thread's part of a loop: the job, the claims on it and its completion.

use std::ops::Range;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::sync::{AtomicU8, AtomicU16, UnsafeCell};

pub type PieceFn<'a> = dyn Fn(usize, Range<usize>) + Sync + 'a;

/// The most units that a share is cut into. A claim takes half of those left, so an owner makes six calls.
pub const MOST_UNITS: usize = 32;

/// Parts `parts` of `whole`, when that is cut into `count` parts whose lengths differ by one at most.
pub fn partition(whole: &Range<usize>, count: usize, parts: Range<usize>) -> Range<usize> {
    let (length, longer) = (whole.len() / count, whole.len() % count);
    let edge = |part: usize| whole.start + part * length + part.min(longer);
    edge(parts.start)..edge(parts.end)
}

/// What a job uses lies in the caller's stack, from its closure up. Asking for all those lines at once is quicker than
/// following one pointer after another from core to core.
#[inline]
fn prefetch_frames(_closure: *const i8) {
    #[cfg(target_arch = "x86_64")]
    for line in 0..12 {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: every x86-64 has SSE, and a prefetch may name any address.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(_closure.wrapping_add(64 * line)) };
    }
}

/// The owner works from the front and thieves from the back, so each keeps to neighbouring data.
#[derive(Clone, Copy)]
pub enum End {
    Front,
    Back,
}

#[derive(Clone)]
struct Job {
    work: *const PieceFn<'static>,
    range: Range<usize>,
    units: usize,
}

/// Gives a value cache lines of its own.
#[derive(Default)]
#[repr(align(128))]
pub struct CachePadded<T>(pub T);

#[derive(Default)]
pub struct Share {
    /// The start and the end of the units that are not claimed, as two bytes. The job arrives in the same line.
    unclaimed: AtomicU16,
    job: UnsafeCell<Option<Job>>,
    /// The caller polls this while the owner is still claiming.
    unfinished: CachePadded<AtomicU8>,
}

// SAFETY: `job` is written only while no unit is unfinished, and read only by the holder of an unfinished one.
// The closure that it points to is `Sync`.
unsafe impl Sync for Share {}
// SAFETY: as above.
unsafe impl Send for Share {}

impl Share {
    /// Offers `range` to all threads, in `units` units (1 to [`MOST_UNITS`]).
    ///
    /// # Safety
    /// The share has been seen finished, and no other thread posts to it. `work` lives until it is finished again.
    pub unsafe fn post(&self, work: &PieceFn<'_>, range: Range<usize>, units: usize) {
        // SAFETY: only the lifetime changes, and the caller answers for that.
        let work = unsafe { std::mem::transmute::<*const PieceFn<'_>, *const PieceFn<'static>>(work) };
        // SAFETY: nobody holds a unit of a finished share, so nobody reads the job.
        self.job.with_mut(|job| unsafe { *job = Some(Job { work, range, units }) });
        self.unfinished.0.store(units as u8, Relaxed);
        self.unclaimed.store(u16::from_le_bytes([0, units as u8]), Release);
    }

    pub fn has_unclaimed(&self) -> bool {
        let [front, back] = self.unclaimed.load(Relaxed).to_le_bytes();
        front < back
    }

    pub fn is_finished(&self) -> bool {
        self.unfinished.0.load(Acquire) == 0
    }

    /// Claims pieces and hands them to `run`, which must not unwind, until none is left. Returns their units.
    pub fn drain(&self, end: End, run: impl Fn(&PieceFn<'_>, Range<usize>)) -> usize {
        let mut taken = 0;
        while let Some(units) = self.claim(end) {
            // SAFETY: the claimed units are unfinished, so the job is not being written.
            let job = self.job.with(|job| unsafe { (*job).clone() }).expect("units come with a job");
            if taken == 0 {
                prefetch_frames(job.work.cast());
            }
            taken += units.len();
            // SAFETY: for the same reason the closure is alive.
            run(unsafe { &*job.work }, partition(&job.range, job.units, units));
        }
        if taken > 0 {
            self.unfinished.0.fetch_sub(taken as u8, Release);
        }
        taken
    }

    /// Takes half of the unclaimed units. That depends on one word, so it holds even if the job has just changed.
    fn claim(&self, end: End) -> Option<Range<usize>> {
        let halve = |unclaimed: u16| {
            let [front, back] = unclaimed.to_le_bytes();
            let half = (back - front).div_ceil(2);
            (half > 0).then_some(match end {
                End::Front => ([front, front + half], [front + half, back]),
                End::Back => ([back - half, back], [front, back - half]),
            })
        };
        let before = self.unclaimed.fetch_update(Acquire, Relaxed, |now| Some(u16::from_le_bytes(halve(now)?.1)));
        let ([start, end], _) = halve(before.ok()?)?;
        Some(start.into()..end.into())
    }
}
