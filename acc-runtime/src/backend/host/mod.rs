//! The host's cores, working on the program's own memory.

pub(crate) mod pool;
#[cfg(all(target_arch = "x86_64", not(debug_assertions)))]
pub(crate) mod simd;
