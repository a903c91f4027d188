//! The instruction sets that a body has a fast version for, and which of them this processor has.

/// How many there are. A build with debug assertions is not optimised as a rule, so one would only slow the compiler.
pub(crate) const WIDTHS: usize = match (cfg!(debug_assertions), cfg!(target_arch = "x86_64")) {
    (true, _) => 0,
    (false, true) => 2,
    (false, false) => 1,
};

/// The number of the best one: AVX2 or AVX-512. A loop that `streams` from memory measures a tenth faster with loads
/// of half a cache line.
#[cfg(target_arch = "x86_64")]
#[inline]
pub(crate) fn widest(streams: bool) -> Option<usize> {
    macro_rules! has {
        ($($feature:tt),*) => { $(is_x86_feature_detected!($feature))&&* };
    }
    static WIDEST: std::sync::LazyLock<Option<usize>> = std::sync::LazyLock::new(|| {
        let has_avx512 = has!("avx512f", "avx512vl", "avx512dq", "avx512bw", "avx512cd");
        has!("avx2", "fma", "bmi1", "bmi2", "lzcnt", "popcnt").then_some(usize::from(has_avx512))
    });
    WIDEST.map(|widest| if streams { 0 } else { widest })
}

#[cfg(not(target_arch = "x86_64"))]
pub(crate) fn widest(_streams: bool) -> Option<usize> {
    Some(0)
}
