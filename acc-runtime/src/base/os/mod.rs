//! What the operating system tells of the host, and does for the process.

pub(crate) mod cores;
pub(crate) mod freeze;

unsafe extern "C" {
    /// Handlers run last to first.
    pub(crate) safe fn atexit(handler: extern "C" fn()) -> std::ffi::c_int;
}

/// A figure of `/proc/meminfo`, in bytes.
pub(crate) fn host_memory(key: &str) -> Option<usize> {
    let table = std::fs::read_to_string("/proc/meminfo").ok()?;
    let kibibytes = table.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?;
    kibibytes.parse::<usize>().ok()?.checked_mul(1024)
}
