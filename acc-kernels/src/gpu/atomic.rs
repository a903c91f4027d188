//! The atomic operations that a GPU has and `core` cannot spell.
//!
//! `core`'s own atomics of 8 to 64 bits need nothing here: `acc-codegen` makes them device-wide, adds the fences of their
//! ordering, and turns them into plain accesses on a thread's own memory.

use super::intrinsics::intrinsics;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

intrinsics! {
    fn acc_team_add_f32(place: *mut f32, value: f32) -> f32;
    fn acc_team_add_f64(place: *mut f64, value: f64) -> f64;
}

/// 2^-100. A subnormal is under a quarter of the last place of an addend this large, and their sum is not subnormal.
const NEVER_FLUSHED: f32 = f32::from_bits((127 - 100) << 23);

/// Adds `value` atomically, with relaxed ordering and the host's rounding, and returns what was there before.
///
/// # Safety
/// `place` is valid and aligned, and every concurrent access to it is atomic.
#[inline(always)]
pub unsafe fn add_f32(place: *mut f32, value: f32) -> f32 {
    // `atom.add.f32` flushes subnormals in global memory, so it gets only the sums that this cannot change.
    if value.abs() >= NEVER_FLUSHED {
        return acc_team_add_f32(place, value);
    }
    // SAFETY: the caller's promise; `f32` and `u32` have the same size and alignment.
    let bits = unsafe { AtomicU32::from_ptr(place.cast()) };
    let mut old = bits.load(Relaxed);
    loop {
        let new = (f32::from_bits(old) + value).to_bits();
        // Adding zero is common, and need not contend for the place.
        if new == old {
            return f32::from_bits(old);
        }
        match bits.compare_exchange(old, new, Relaxed, Relaxed) {
            Ok(_) => return f32::from_bits(old),
            Err(found) => old = found,
        }
    }
}

/// Adds `value` atomically, with relaxed ordering, and returns what was there before.
///
/// # Safety
/// As for [`add_f32`].
#[inline(always)]
pub unsafe fn add_f64(place: *mut f64, value: f64) -> f64 {
    acc_team_add_f64(place, value)
}
