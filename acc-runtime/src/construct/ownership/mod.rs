//! Decides, before a launch, what keeps its iterations apart, and so how it runs.
//!
//! The formulas of the macro's guess come first. Where they do not suffice, an inspector evaluates the user's own
//! indices. Whatever either says is checked by `acc_kernels::claim`, so nothing here is trusted but `tables`.

mod cache;
mod in_order;
mod inspect;
mod learn;
mod probe;
mod quiet;
mod tables;
mod verdict;

pub(crate) use in_order::report_in_order;
pub use inspect::{Findings, inspect, inspector};
pub use probe::{ArrayTarget, FitIndex, FitUsage, OtherTarget, PointerTarget, Probe, Target, Unfit, Usage};
pub use verdict::{Touching, judge, refuse};

/// What the macro says of an array of its guess, for messages and for choosing among right answers.
#[derive(Debug)]
pub struct Remark {
    pub name: &'static str,
    /// The line of its first write, or 0 if only a method might change it.
    pub line: u32,
    /// An index is read from data, so it would have to be inspected at every launch.
    pub is_from_data: bool,
    /// Only the bounds of a loop are, as for rows between offsets.
    pub is_ragged: bool,
    /// The inspector sees every condition around its uses, so iterations that it sees meet do.
    pub is_certain: bool,
    /// The user has not said that the iterations are independent, so running them in order is no news.
    pub is_automatic: bool,
}

impl Remark {
    pub const NONE: Self = Self::of("", 0);

    pub const fn of(name: &'static str, line: u32) -> Self {
        Self { name, line, is_from_data: false, is_ragged: false, is_certain: false, is_automatic: false }
    }
}
