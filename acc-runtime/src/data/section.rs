//! Subarrays (section 2.7.1).

use super::kind::Span;
use super::name::Name;
use crate::base::error::{Error, ErrorCode, Result};
use std::ops::{Bound, Range, RangeBounds};

/// The range of a subarray, evaluated once (section 2.7.1). An open end follows the array's length.
#[derive(Clone, Copy)]
pub struct Section {
    start: usize,
    end: Option<usize>,
}

impl RangeBounds<usize> for Section {
    #[inline]
    fn start_bound(&self) -> Bound<&usize> {
        Bound::Included(&self.start)
    }

    #[inline]
    fn end_bound(&self) -> Bound<&usize> {
        self.end.as_ref().map_or(Bound::Unbounded, Bound::Excluded)
    }
}

impl Section {
    pub const WHOLE: Self = Self { start: 0, end: None };

    #[inline]
    pub fn range(range: impl RangeBounds<usize>) -> Self {
        let start = match range.start_bound() {
            Bound::Included(&start) => start,
            Bound::Excluded(start) => start.saturating_add(1),
            Bound::Unbounded => 0,
        };
        let end = match range.end_bound() {
            Bound::Included(last) => Some(last.saturating_add(1)),
            Bound::Excluded(&end) => Some(end),
            Bound::Unbounded => None,
        };
        Self { start, end }
    }

    #[inline]
    pub fn element(index: usize) -> Self {
        Self::range(index..=index)
    }

    /// Its indices in an array of this length, as far as there are any.
    #[inline]
    pub fn within(self, len: usize) -> Range<usize> {
        self.start.min(len)..self.end.unwrap_or(len).min(len)
    }

    #[inline]
    pub(crate) fn indices(self, name: &'static str, len: usize) -> Result<Range<usize>> {
        let part = self.start..self.end.unwrap_or(len);
        check_section(name, &part, len).map(|()| part)
    }

    #[inline]
    pub(crate) fn of(self, name: &'static str, data: Span) -> Result<Span> {
        self.indices(name, data.len).map(|part| data.part(part))
    }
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
