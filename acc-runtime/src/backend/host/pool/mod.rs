//! The persistent threads that run loops on the host.
//!
//! A loop is cut into one contiguous share per thread, the same on every call, so that data stays in the cache
//! that last held it. Whoever runs out of work takes what others have not begun. No thread has to turn up for a
//! loop to end, so a worker that sleeps, has lost its core or could not be started costs only its help.

mod bell;
mod dispatch;
mod settings;
mod share;
mod sync;
mod team;
#[cfg(test)]
mod tests;

use crate::base::{kernel_context, warn};
use std::ops::Range;
use std::ptr;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering};
use std::time::{Duration, Instant};

use crate::base::os::cores;
pub use dispatch::Dispatch;
pub(crate) use settings::chosen_threads;
pub use settings::threads;
use team::Team;

/// Null, or a leaked team. Not a `OnceLock`: a forked child has to start again, and must not wait for a thread
/// that it did not inherit.
static TEAM: AtomicPtr<Team> = AtomicPtr::new(ptr::null_mut());

/// Calls `work(slot, piece)` on pieces that cover `0..count` once, and returns when all are done.
///
/// A piece has at least `grain` indices, unless `count` has fewer. `slot` is below [`threads`], and within this
/// call belongs to one thread; the caller's is 0. Pieces may run one after another in any order, so they must not
/// wait for each other. While the workers serve another call (another host thread's, or the one that this is
/// nested in), the caller goes ahead alone and asks again between pieces.
///
/// # Panics
/// With the payload of the first piece that panics, once those already running have ended.
#[inline]
pub fn split(count: usize, grain: usize, work: &(dyn Fn(usize, Range<usize>) + Sync)) {
    let grain = grain.max(1);
    if count / 2 >= grain && threads() > 1 {
        let kernel = kernel_context::current();
        dispatch::split(team(), count, grain, &|slot, piece| kernel_context::enter(kernel, || work(slot, piece)));
    } else if count > 0 {
        work(0, 0..count);
    }
}

/// A loop that takes less than this is not worth sharing.
const SHORT: Duration = Duration::from_nanos(1500);

/// As [`split`], for a loop whose cost is not known. `key` tells it from other loops.
///
/// If the loop was short last time, the caller times a first piece alone, and keeps the rest if that is short again.
pub fn split_by_time(count: usize, key: usize, work: &(dyn Fn(usize, Range<usize>) + Sync)) {
    const PARTS: usize = 16;
    static WAS_SHORT: [AtomicBool; 509] = [const { AtomicBool::new(false) }; _];
    let (was_short, start) = (&WAS_SHORT[key % WAS_SHORT.len()], Instant::now());
    if was_short.load(Ordering::Relaxed) && count >= PARTS / 2 {
        let done = count.div_ceil(PARTS);
        work(0, 0..done);
        if start.elapsed() < SHORT / (PARTS / 2) as u32 {
            return work(0, done..count);
        }
        was_short.store(false, Ordering::Relaxed);
        return split(count - done, 1, &|slot, piece| work(slot, done + piece.start..done + piece.end));
    }
    split(count, 1, work);
    if start.elapsed() < SHORT {
        was_short.store(true, Ordering::Relaxed);
    }
}

#[inline]
fn team() -> &'static Team {
    // SAFETY: a team that was stored in `TEAM` is never freed.
    unsafe { TEAM.load(Ordering::Acquire).as_ref() }.unwrap_or_else(start)
}

#[cold]
fn start() -> &'static Team {
    #[cfg(unix)]
    start_again_after_fork();
    let fresh = Box::into_raw(Box::new(Team::new(threads())));
    if TEAM.compare_exchange(ptr::null_mut(), fresh, Ordering::Release, Ordering::Relaxed).is_err() {
        // SAFETY: the pointer came from a box, and no other thread has seen it.
        drop(unsafe { Box::from_raw(fresh) });
        return team();
    }
    let team = team();
    for slot in 1..threads() {
        let builder = std::thread::Builder::new().name(format!("acc-{slot}")).stack_size(settings::stack_size());
        if let Err(error) = builder.spawn(move || team.serve(slot)) {
            warn(format_args!("warning: running on {slot} of {} threads: {error}; lower ACC_NUM_CORES", threads()));
            break;
        }
    }
    team
}

#[cfg(unix)]
fn start_again_after_fork() {
    extern "C" fn forget_team() {
        TEAM.store(ptr::null_mut(), Ordering::Relaxed);
    }
    // SAFETY: the handler is one atomic store, which a forked child may make, and running it twice does no harm.
    unsafe { libc::pthread_atfork(None, None, Some(forget_team)) };
}
