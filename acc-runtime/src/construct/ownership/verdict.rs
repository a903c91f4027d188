//! Chooses how a launch runs from what is known of its arrays.

use super::Remark;
use super::cache::Outcome;
use super::in_order::report_in_order;
use super::inspect::Findings;
use crate::base::error::{Error, ErrorCode};
use crate::construct::region::Region;
use crate::events::Origin;
use acc_kernels::claim::{Extent, Ledger, Style};
use std::ops::Range;

#[derive(Clone, Copy, Debug)]
pub struct Verdict {
    /// One thread must run all iterations.
    pub in_order: bool,
    /// The fast version may run.
    pub trusted: bool,
    /// What keeps the iterations apart, for `ACC_NOTIFY`.
    pub ownership: &'static str,
}

/// The weakest of these describes a launch.
const WAYS: [&str; 6] = ["", "", "inspected", "inspected, with a table", "relaxed", "in order"];

/// The indices of an array that the kernel may use, where a device needs to know.
#[inline]
pub fn touched(region: &Region, ledger: Ledger<'_>, array: usize) -> Option<Range<usize>> {
    if region.shares_memory() { None } else { ledger.touched(array) }
}

/// # Safety
/// The findings are for this ledger and outlive the launch, which runs as the verdict says.
#[track_caller]
pub unsafe fn judge(
    mut ledger: Ledger<'_>,
    (region, remarks): (&Region, &[Remark]),
    extents: &mut [Extent],
    findings: &Findings,
    can_run_in_order: bool,
    must_run_in_order: bool,
) -> Verdict {
    if !must_run_in_order && findings.0.is_empty() && ledger.is_simply_fast(extents) {
        return Verdict { in_order: false, trusted: true, ownership: WAYS[0] };
    }
    let mut way = if must_run_in_order { 5 } else { 0 };
    let is_unchecked = |array: &usize| matches!(findings.0[..], [(only, Outcome::Unchecked)] if only != *array);
    for (array, found) in ledger.guess().arrays.iter().enumerate().filter(|(_, it)| it.style != Style::Free) {
        if way == 5 || is_unchecked(&array) {
            continue;
        }
        let outcome = findings.0.iter().find(|(inspected, _)| *inspected == array).map(|(_, outcome)| outcome);
        let extent = &mut extents[array];
        extent.is_number |= matches!(outcome, Some(Outcome::Relaxed));
        let can_relax = found.style != Style::Lent && extent.is_number;
        way = way.max(match outcome {
            Some(Outcome::Fits(_)) => 2,
            Some(Outcome::Table(_)) => 3,
            None if (extent.present.is_some() || remarks[array].line == 0) && ledger.check(array, false) => 1,
            Some(Outcome::Meet(_)) if can_run_in_order => give_up(region, &remarks[array], outcome),
            _ if can_relax => 4,
            _ if can_run_in_order => give_up(region, &remarks[array], outcome),
            _ => usize::from(refuse(region, remarks[array].name)),
        });
    }
    let in_order = way == 5;
    if in_order {
        // SAFETY: the caller's promise.
        unsafe { ledger.run_alone() };
    }
    // The host may have inspected older data than such a device has, so there numbers stay atomic.
    let may_be_stale = !findings.0.is_empty() && !region.shares_memory() && !region.is_on_gpu();
    Verdict { in_order, trusted: !in_order && !may_be_stale && ledger.is_fast(extents), ownership: WAYS[way] }
}

#[cold]
#[track_caller]
fn give_up(region: &Region, remark: &Remark, outcome: Option<&Outcome>) -> usize {
    let reason = match outcome {
        _ if remark.is_automatic => return 5,
        Some(Outcome::Meet(element)) => format!(
            "is written by one iteration and used by another, at index {element}; give each iteration elements of its \
             own, or use `#[acc::atomic]` or `seq`"
        ),
        Some(Outcome::Unchecked) => "may be read by a method or through a field while the loop writes it; put \
            `#[acc::offload]` on the `impl` of each method that the loop or its `Index` calls, and read elements only by \
            that index"
            .to_owned(),
        _ => "may be written by one iteration and used by another; if it never is, check the strides of its index \
              against the bounds of the loops, or say so with `unsafe(independent)`"
            .to_owned(),
    };
    report_in_order(region.site(), remark.name, remark.line, &reason);
    5
}

/// Ends a construct whose gangs were asked for, and cannot be shown to keep apart.
#[cold]
#[track_caller]
pub fn refuse(region: &Region, name: &str) -> bool {
    let message = format!(
        "different iterations of this loop would write the same elements of `{name}`, which is a race; check the \
         strides in its index against the bounds of the loops, or use `#[acc::atomic]` or `seq`"
    );
    Origin::Directive(region.site()).raise(Error::new(ErrorCode::InvalidArgument, message))
}
