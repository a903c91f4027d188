//! The form of the pass's own files: fields of text, each followed by a zero byte.

use std::ffi::CStr;
use std::fmt::Display;
use std::io::Write;
use std::str::FromStr;

/// No field holds a zero byte.
pub fn join(fields: &[&dyn Display]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for field in fields {
        write!(bytes, "{field}\0").expect("a vector takes any bytes");
    }
    bytes
}

/// The fields that are still to be read.
pub struct Fields<'a>(pub &'a [u8]);

impl Fields<'_> {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn next<T: FromStr>(&mut self) -> Option<T> {
        let field = CStr::from_bytes_until_nul(self.0).ok()?;
        self.0 = &self.0[field.count_bytes() + 1..];
        field.to_str().ok()?.parse().ok()
    }
}
