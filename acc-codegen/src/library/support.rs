//! What the host gets from `compiler_builtins` and the C library. The pass compiles this file as a crate.
#![cfg_attr(not(test), no_std)]

macro_rules! conversions {
    ($float:ident, $from_unsigned:ident, $from_signed:ident, $to_unsigned:ident, $to_signed:ident, $powi:ident) => {
        #[inline(never)]
        pub fn $from_unsigned(x: u128) -> $float {
            // The top 64 bits round as the whole does, if the lowest of them stands for all that are dropped.
            let dropped = 64u32.saturating_sub(x.leading_zeros());
            let top = (x >> dropped) as u64 | u64::from(x.trailing_zeros() < dropped);
            top as $float * (1u64 << (dropped / 2)) as $float * (1u64 << (dropped - dropped / 2)) as $float
        }

        #[inline(never)]
        pub fn $from_signed(x: i128) -> $float {
            let size = $from_unsigned(x.unsigned_abs());
            if x < 0 { -size } else { size }
        }

        /// Saturates, as `as` does.
        #[inline(never)]
        pub fn $to_unsigned(x: $float) -> u128 {
            const WORD: f64 = 18_446_744_073_709_551_616.0;
            let x = f64::from(x);
            if x >= WORD * WORD {
                return u128::MAX;
            }
            let high = (x / WORD) as u64;
            u128::from(high) << 64 | u128::from((x - high as f64 * WORD) as u64)
        }

        #[inline(never)]
        pub fn $to_signed(x: $float) -> i128 {
            if x < 0.0 {
                0i128.saturating_sub_unsigned($to_unsigned(-x))
            } else {
                0i128.saturating_add_unsigned($to_unsigned(x))
            }
        }

        /// Multiplies in the order that the host does, so that the result is the same.
        #[inline(never)]
        pub fn $powi(mut base: $float, exponent: i32) -> $float {
            let (mut bits, mut product) = (exponent.unsigned_abs(), 1.0);
            while bits != 0 {
                if bits & 1 != 0 {
                    product *= base;
                }
                bits >>= 1;
                base *= base;
            }
            if exponent < 0 { 1.0 / product } else { product }
        }
    };
}

conversions!(f64, from_u128, from_i128, to_u128, to_i128, powi);
conversions!(f32, from_u128f, from_i128f, to_u128f, to_i128f, powif);

/// # Safety
/// Both point to `len` bytes.
#[inline(never)]
pub unsafe fn memcmp(left: *const u8, right: *const u8, len: usize) -> i32 {
    // SAFETY: the caller's promise.
    let difference = |index| unsafe { i32::from(*left.add(index)) - i32::from(*right.add(index)) };
    (0..len).map(difference).find(|&difference| difference != 0).unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Numbers of every length, on and next to the ties of both float types.
    fn integers() -> impl Iterator<Item = u128> {
        let patterns =
            [u128::MAX, 1 << 127, 1 << 127 | 1 << 103, 1 << 127 | 3 << 103, 1 << 127 | 1 << 74, 0xDEAD_BEEF << 96];
        let shifted = patterns.into_iter().flat_map(|pattern| (0..128).map(move |shift| pattern >> shift));
        shifted.flat_map(|x| [x.wrapping_sub(1), x, x.wrapping_add(1)])
    }

    #[test]
    fn integers_round_to_the_nearest_float() {
        for x in integers() {
            assert_eq!((from_u128(x), from_u128f(x)), (x as f64, x as f32), "{x:#x}");
            assert_eq!((from_i128(x as i128), from_i128f(x as i128)), (x as i128 as f64, x as i128 as f32), "{x:#x}");
        }
    }

    #[test]
    fn floats_truncate_and_saturate() {
        let special = [f64::NAN, f64::INFINITY, 1e300, 0.75, 2.5];
        for x in integers().map(|x| x as f64).chain(special).flat_map(|x| [x, -x]) {
            assert_eq!((to_u128(x), to_i128(x)), (x as u128, x as i128), "{x}");
            assert_eq!((to_u128f(x as f32), to_i128f(x as f32)), (x as f32 as u128, x as f32 as i128), "{x}");
        }
    }

    #[test]
    fn powers_equal_the_hosts() {
        for exponent in (-40..40).chain([i32::MIN, i32::MAX]).map(std::hint::black_box) {
            assert_eq!((powi(1.1, exponent), powif(-0.7, exponent)), (1.1f64.powi(exponent), (-0.7f32).powi(exponent)));
        }
    }

    #[test]
    fn bytes_compare_as_unsigned() {
        // SAFETY: both have three bytes.
        let compare = |left: &[u8; 3], right: &[u8; 3]| unsafe { memcmp(left.as_ptr(), right.as_ptr(), 3) }.signum();
        assert_eq!([compare(b"abc", b"abc"), compare(b"a\xffa", b"abz"), compare(b"abb", b"abc")], [0, 1, -1]);
    }
}
