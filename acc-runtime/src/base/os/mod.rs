//! What the operating system tells of the host, and does for the process.

pub(crate) mod cores;
pub(crate) mod freeze;

unsafe extern "C" {
    /// Handlers run last to first.
    pub(crate) safe fn atexit(handler: extern "C" fn()) -> std::ffi::c_int;
}

/// The bytes of the host's memory.
pub(crate) fn total_memory() -> Option<usize> {
    cfg_select! {
        unix => {
            // SAFETY: it only reads a figure, and gives -1 for one that the system lacks.
            let figure = |name| usize::try_from(unsafe { libc::sysconf(name) }).ok();
            figure(libc::_SC_PHYS_PAGES)?.checked_mul(figure(libc::_SC_PAGESIZE)?)
        }
        _ => None,
    }
}

/// The bytes that can be allocated without swapping. Linux's calls leave out the caches that it would give up.
pub(crate) fn available_memory() -> Option<usize> {
    let table = std::fs::read_to_string("/proc/meminfo").ok()?;
    let kibibytes = table.lines().find_map(|line| line.strip_prefix("MemAvailable:"))?.split_whitespace().next()?;
    kibibytes.parse::<usize>().ok()?.checked_mul(1024)
}
