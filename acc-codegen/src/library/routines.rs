//! The C functions that the device library stands in for.

/// Starts the name of each in the library.
pub const PREFIX: &str = "acc.math.";

/// The functions that come from `libm`, by C's names for `double`. Those for `float` end in `f`.
const LIBM: &str = "acos acosh asin asinh atan atan2 atanh cbrt cos cosh erf erfc exp exp10 exp2 expm1 fdim fmod \
    hypot ldexp log log10 log1p log2 pow sin sinh tan tanh tgamma";

pub fn is_in_libm(name: &str) -> bool {
    LIBM.split(' ').any(|known| name == known || name.strip_suffix('f') == Some(known))
}

/// Whether the library stands in for the C function `name`.
pub fn provides(name: &str) -> bool {
    is_in_libm(name) || ["memcmp", "bcmp"].contains(&name)
}
