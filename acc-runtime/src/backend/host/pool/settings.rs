//! How many threads the pool has, and how large their stacks are.

use std::sync::atomic::{AtomicUsize, Ordering};

use crate::base::environment::variable;
use crate::base::error::Result;

const MOST_THREADS: usize = 4096;
const USUAL_STACK: usize = 8 << 20;

/// The number of threads that share a loop, the caller included: `ACC_NUM_CORES`, or else as many as the
/// process's affinity mask and cgroup quota allow. It never changes.
///
/// # Panics
/// If `ACC_NUM_CORES` is set to anything but a number of threads.
#[inline]
pub fn threads() -> usize {
    static THREADS: AtomicUsize = AtomicUsize::new(0);
    match THREADS.load(Ordering::Relaxed) {
        0 => {
            let found = from_environment();
            THREADS.compare_exchange(0, found, Ordering::Relaxed, Ordering::Relaxed).err().unwrap_or(found)
        }
        known => known,
    }
}

#[cold]
fn from_environment() -> usize {
    let chosen = chosen_threads().unwrap_or_else(|error| panic!("{error}"));
    chosen.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
}

pub(crate) fn chosen_threads() -> Result<Option<usize>> {
    let count = |text: &str| text.parse().ok().filter(|count| (1..=MOST_THREADS).contains(count));
    variable("ACC_NUM_CORES", &format!("a number from 1 to {MOST_THREADS}, or unset it to use every core"), count)
}

/// A loop body that fits the main thread's stack has to fit a worker's.
pub(super) fn stack_size() -> usize {
    #[cfg(unix)]
    {
        /// Stands in for `ulimit -s unlimited`. Only address space is taken until it is used.
        const LARGEST_STACK: usize = if usize::BITS < 64 { 32 << 20 } else { 1 << 30 };
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: `limit` is valid for the write.
        if unsafe { libc::getrlimit(libc::RLIMIT_STACK, &mut limit) } == 0 {
            return usize::try_from(limit.rlim_cur).unwrap_or(usize::MAX).clamp(USUAL_STACK, LARGEST_STACK);
        }
    }
    USUAL_STACK
}
