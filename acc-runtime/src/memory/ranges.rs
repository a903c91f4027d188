//! Ranges of addresses and of indices.

use super::table::Name;
use crate::base::error::{Error, ErrorCode, Result};
use std::ops::Range;

pub(crate) fn overlap(a: &Range<usize>, b: &Range<usize>) -> bool {
    a.start.max(b.start) < a.end.min(b.end)
}

pub(super) fn within(inner: &Range<usize>, outer: &Range<usize>) -> bool {
    outer.start <= inner.start && inner.end <= outer.end
}

/// Checks the subarray that a clause names.
#[inline]
pub(crate) fn check_section(name: &'static str, part: &Range<usize>, len: usize) -> Result<()> {
    #[cold]
    fn invalid(name: Name, part: Range<usize>, len: usize) -> Error {
        let message = format!("the range {part:?} of {name} does not lie within 0..{len}; a subarray is `start..end`");
        Error::new(ErrorCode::InvalidDataSection, message)
    }
    if part.start <= part.end && part.end <= len {
        Ok(())
    } else {
        Err(invalid(Name::explicit(name), part.clone(), len))
    }
}
