//! NVPTX's address spaces, beside the generic one.

pub const GLOBAL: u32 = 1;
pub const SHARED: u32 = 3;
