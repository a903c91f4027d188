//! The widest vector instructions that this processor has.

use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

#[derive(Clone, Copy)]
pub(crate) enum Width {
    Baseline = 1,
    Avx2,
    Avx512,
}

/// A [`Width`], or 0 before the first launch.
static WIDEST: AtomicU8 = AtomicU8::new(0);

#[inline(always)]
pub(crate) fn widest() -> Width {
    match WIDEST.load(Relaxed) {
        3 => Width::Avx512,
        2 => Width::Avx2,
        1 => Width::Baseline,
        _ => detect(),
    }
}

/// Asks for every feature that a kernel's versions enable.
#[cold]
fn detect() -> Width {
    macro_rules! has {
        ($($feature:tt),*) => { $(is_x86_feature_detected!($feature))&&* };
    }
    let width = match (
        has!("avx2", "fma", "bmi1", "bmi2", "lzcnt", "popcnt"),
        has!("avx512f", "avx512vl", "avx512dq", "avx512bw", "avx512cd"),
    ) {
        (true, true) => Width::Avx512,
        (true, false) => Width::Avx2,
        (false, _) => Width::Baseline,
    };
    WIDEST.store(width as u8, Relaxed);
    width
}
