//! What the operating system tells of the host, and does for the process.

pub(crate) mod cores;
pub(crate) mod freeze;

use crate::backend::Properties;

unsafe extern "C" {
    /// Handlers run last to first.
    pub(crate) safe fn atexit(handler: extern "C" fn()) -> std::ffi::c_int;
}

/// What is known of the host as a device.
pub(crate) fn host_properties() -> Properties {
    Properties {
        name: format!("{} host", std::env::consts::ARCH),
        vendor: "acc".into(),
        driver: concat!("acc ", env!("CARGO_PKG_VERSION")).into(),
        memory: host_memory("MemTotal:").unwrap_or(0),
        multiprocessors: 1,
        threads_per_multiprocessor: 1,
    }
}

/// A figure of `/proc/meminfo`, in bytes.
pub(crate) fn host_memory(key: &str) -> Option<usize> {
    let table = std::fs::read_to_string("/proc/meminfo").ok()?;
    let kibibytes = table.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?;
    kibibytes.parse::<usize>().ok()?.checked_mul(1024)
}
