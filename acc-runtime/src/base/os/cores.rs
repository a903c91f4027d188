//! Keeps a worker off the caller's core.
//!
//! Linux may wake a thread on the core of the one that woke it, and leave both there for tens of milliseconds while
//! another core idles. Threads are not pinned, which would go wrong beside other programs: the worker only steps aside.

/// The core that this thread is on, where the system tells that cheaply.
#[inline]
pub fn current() -> Option<usize> {
    #[cfg(target_os = "linux")]
    // SAFETY: it takes no arguments and changes nothing.
    return usize::try_from(unsafe { libc::sched_getcpu() }).ok();
    #[cfg(not(target_os = "linux"))]
    None
}

/// Moves this thread to another of its cores, if there is one for each of `threads`. It may come back later.
#[cold]
#[cfg(target_os = "linux")]
pub fn leave(core: usize, threads: usize) {
    // SAFETY: a set of cores is plain bits, and each call gets its size. Process 0 is this thread.
    unsafe {
        let (mut allowed, size) = (std::mem::zeroed::<libc::cpu_set_t>(), size_of::<libc::cpu_set_t>());
        let known = libc::sched_getaffinity(0, size, &mut allowed) == 0 && core < 8 * size;
        if known && libc::CPU_COUNT(&allowed) as usize >= threads {
            let mut others = allowed;
            libc::CPU_CLR(core, &mut others);
            libc::sched_setaffinity(0, size, &others);
            libc::sched_setaffinity(0, size, &allowed);
        }
    }
}

#[cfg(not(target_os = "linux"))]
pub fn leave(_core: usize, _threads: usize) {}

#[cfg(all(test, target_os = "linux"))]
#[test]
fn a_thread_that_steps_aside_keeps_all_its_cores() {
    let before = std::thread::available_parallelism().unwrap();
    leave(current().unwrap(), 1);
    assert_eq!(std::thread::available_parallelism().unwrap(), before);
}
