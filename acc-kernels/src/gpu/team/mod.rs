//! Gangs, workers and lanes on the GPU.
//!
//! A gang is a block of [`lanes`] (x) by [`workers`] (y) threads. Between [`fork`] and [`join`] each thread does its
//! share of a loop. All other code is written as if one thread ran it for the gang or worker, and `acc-codegen` makes
//! that true: every thread computes the same values, and one of them has the side effects. So [`lane`], [`worker`] and
//! [`rank`] may be used only inside the fork that divides their level, and what differs from thread to thread leaves a
//! fork only through memory or `reduce::across`.
//!
//! ```text
//! let granted = team::fork(VECTOR, true);
//! let mut sum = 0.0;
//! for i in (team::rank(granted) as usize..n).step_by(team::size(granted) as usize) {
//!     sum += x[i];
//! }
//! let sum = reduce::across(granted, sum, |a, b| a + b);
//! team::join(granted);
//! ```

mod shape;

pub use shape::{DEFAULT_THREADS, MAX_THREADS, MAX_WORKERS, WARP, arrange, fit};

use super::intrinsics::intrinsics;
use crate::kernel::{Levels, VECTOR, WORKER};

/// Added to the levels of a [`fork`] that is glad of the gang's threads but is no reason to launch any.
pub const SPARE: Levels = 4;

/// The levels that [`routine`] takes. `gang(dim: d)` is `GANG_ROUTINE + d - 1`.
pub const SEQ_ROUTINE: u32 = 0;
pub const VECTOR_ROUTINE: u32 = 1;
pub const WORKER_ROUTINE: u32 = 2;
pub const GANG_ROUTINE: u32 = 3;

intrinsics! {
    fn acc_team_lane() -> u32;
    fn acc_team_lanes() -> u32;
    fn acc_team_worker() -> u32;
    fn acc_team_workers() -> u32;
    fn acc_team_gang(dim: u32) -> u32;
    fn acc_team_gangs(dim: u32) -> u32;
    fn acc_team_fork(levels: u32, strict: bool) -> u32;
    fn acc_team_join();
    fn acc_team_share(memory: *mut u8);
    fn acc_team_gang_loop(dim: u32);
    fn acc_team_gang_loop_end();
    fn acc_team_routine(level: u32, name: *const u8, length: usize);
    fn acc_team_routine_end();
}

#[inline(always)]
pub fn lane() -> u32 {
    acc_team_lane()
}

#[inline(always)]
pub fn lanes() -> u32 {
    acc_team_lanes()
}

#[inline(always)]
pub fn worker() -> u32 {
    acc_team_worker()
}

#[inline(always)]
pub fn workers() -> u32 {
    acc_team_workers()
}

/// This gang's index along a dimension: 0, 1 or 2 for the standard's `dim: 1` to `dim: 3`.
#[inline(always)]
pub fn gang(dim: u32) -> u32 {
    acc_team_gang(dim)
}

/// The number of gangs along a dimension, counted as for [`gang`].
#[inline(always)]
pub fn gangs(dim: u32) -> u32 {
    acc_team_gangs(dim)
}

/// This gang's index among those of all three dimensions.
#[inline(always)]
pub fn gang_index() -> usize {
    let plane = (gang(2) as usize).wrapping_mul(gangs(1) as usize).wrapping_add(gang(1) as usize);
    plane.wrapping_mul(gangs(0) as usize).wrapping_add(gang(0) as usize)
}

/// The number of gangs in all three dimensions.
#[inline(always)]
pub fn gang_count() -> usize {
    (gangs(0) as usize).wrapping_mul(gangs(1) as usize).wrapping_mul(gangs(2) as usize)
}

/// Starts a worker or vector loop and returns the levels granted, a constant after lowering.
///
/// Levels that an enclosing fork has taken are not granted again; with none, the loop runs in order. A vector loop
/// outside any worker loop is granted `WORKER | VECTOR`, so that the lanes of all workers share it. Divide the loop by
/// [`rank`] and [`size`] of the result, never by the levels asked for. Both arguments are constants; `strict` says
/// that the user named the levels.
///
/// A variable that each thread updates for itself, such as a partial sum, is initialised after the fork.
#[inline(always)]
pub fn fork(levels: Levels, strict: bool) -> Levels {
    acc_team_fork(levels, strict)
}

/// Ends the innermost [`fork`]. Every path out of the loop, except a panic, passes through it.
#[inline(always)]
pub fn join(_granted: Levels) {
    acc_team_join()
}

/// The index of this thread's share of a loop, below [`size`].
#[inline(always)]
pub fn rank(granted: Levels) -> u32 {
    let worker = if granted & WORKER != 0 { worker() } else { 0 };
    if granted & VECTOR != 0 { worker.wrapping_mul(lanes()).wrapping_add(lane()) } else { worker }
}

/// The number of shares into which a loop is divided.
#[inline(always)]
pub fn size(granted: Levels) -> u32 {
    let workers = if granted & WORKER != 0 { workers() } else { 1 };
    if granted & VECTOR != 0 { workers.wrapping_mul(lanes()) } else { workers }
}

/// Says, before a fork, that the loop writes this memory. If it is a local, the gang or worker gets one copy of it;
/// every other local is kept by each thread for itself.
#[inline(always)]
pub fn share(memory: *mut u8) {
    acc_team_share(memory)
}

/// Starts a gang loop over a constant dimension, counted as for [`gang`]. Only the checks of 2.15 use it.
#[inline(always)]
pub fn gang_loop(dim: u32) {
    acc_team_gang_loop(dim)
}

#[inline(always)]
pub fn gang_loop_end() {
    acc_team_gang_loop_end()
}

/// Marks the body of a routine, until the result is dropped, for the checks of 2.15. It does nothing on the host.
///
/// `level` is one of the `_ROUTINE` constants. A `seq` routine needs the mark too, for its calls to be checked.
#[inline(always)]
pub fn routine(level: u32, name: &'static str) -> Routine {
    if super::active() {
        acc_team_routine(level, name.as_ptr(), name.len());
    }
    Routine(())
}

/// The extent of a routine's body.
#[must_use = "the routine ends where this is dropped"]
pub struct Routine(());

impl Drop for Routine {
    #[inline(always)]
    fn drop(&mut self) {
        if super::active() {
            acc_team_routine_end();
        }
    }
}
