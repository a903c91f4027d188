//! The calls that every directive other than a compute construct makes.

mod control;
mod executable;
mod host_data;
mod structured;

pub use crate::data::Zero;
pub use crate::memory::Clause;
pub use crate::memory::inbox::Inbox;
pub use crate::state::queue::{Integer, Queue};
pub use control::{Control, device_type};
pub(crate) use executable::Action;
pub use executable::Executable;
pub use host_data::{DevicePtr, use_device};
pub use structured::{DataRegion, Guard};

use crate::base::error::{Error, ErrorCode, Result};
use crate::data::Span;
use crate::events::Origin;
use crate::memory::check_section;
use std::ops::{Bound, Range, RangeBounds};

/// What `copyout` or `create` has to do for a subarray of rows. Whole rows are present and are copied out, so unless
/// it names all of each, the rest must start from the host's values.
#[inline]
#[track_caller]
pub fn on_rows(name: &'static str, clause: Clause, zero: bool, names_whole_rows: bool) -> Clause {
    match clause {
        _ if names_whole_rows => clause,
        Clause::CopyOut if zero => {
            let message = format!(
                "`{name}` names parts of rows, but `zero:` would clear all of each and copy that out; \
                 name whole rows, or drop `zero:` and clear the parts in a loop"
            );
            Origin::routine("copyout").raise(Error::new(ErrorCode::InvalidDataSection, message))
        }
        Clause::CopyOut => Clause::Copy,
        _ => Clause::CopyIn,
    }
}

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
    fn of(self, name: &'static str, data: Span) -> Result<Span> {
        self.indices(name, data.len).map(|part| data.part(part))
    }
}
