//! A cryptographic hash.

use std::fmt;

use super::ffi::{self, Blake3};

/// 128 bits of BLAKE3.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Digest(pub [u8; 16]);

impl Digest {
    /// The hash of the parts and of where each ends.
    pub fn of(parts: &[&[u8]]) -> Digest {
        let (mut hasher, mut digest): (Blake3, _) = ([0; _], [0; 16]);
        ffi::llvm_blake3_hasher_init(&raw mut hasher);
        for &part in parts {
            for bytes in [&part.len().to_le_bytes(), part] {
                ffi::llvm_blake3_hasher_update(&raw mut hasher, bytes.as_ptr(), bytes.len());
            }
        }
        ffi::llvm_blake3_hasher_finalize(&raw const hasher, digest.as_mut_ptr(), digest.len());
        Digest(digest)
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", u128::from_be_bytes(self.0))
    }
}
