//! Chooses how a launch runs from what is known of its arrays.

use super::Remark;
use super::cache::Outcome;
use super::in_order::report_in_order;
use super::inspect::Findings;
use crate::backend::geometry::Request;
use crate::base::error::{Error, ErrorCode};
use crate::construct::region::Region;
use crate::events::Origin;
use acc_kernels::claim::{Extent, Ledger, Style};
use std::ops::Range;

/// The weakest of these describes a launch.
const WAYS: [&str; 6] = ["", "", "inspected", "inspected, with a table", "relaxed", "in order"];

pub trait Touching {
    /// The indices of an array that the kernel may use, where a device needs to know.
    fn acc_touched(self, region: &Region, array: usize) -> Option<Range<usize>>;
}

impl Touching for Ledger<'_> {
    #[inline(never)]
    fn acc_touched(self, region: &Region, array: usize) -> Option<Range<usize>> {
        if region.shares_memory() { None } else { self.touched(array) }
    }
}

/// A request with whether the launch runs in order, whether the fast version may, and what keeps iterations apart.
///
/// # Safety
/// The findings are for this ledger and outlive the launch, which runs as the request says.
#[track_caller]
pub unsafe fn judge(
    mut ledger: Ledger<'_>,
    (region, remarks, findings): (&Region, &[Remark], Option<&Findings>),
    extents: &mut [Extent],
    [can_run_in_order, must_run_in_order]: [bool; 2],
) -> Request {
    let findings = findings.map_or(&[][..], |it| &it.0);
    if !must_run_in_order && findings.is_empty() && ledger.is_simply_fast(extents) {
        return Request::NONE;
    }
    let mut way = if must_run_in_order { 5 } else { 0 };
    let is_unchecked = |array: &usize| matches!(findings[..], [(only, Outcome::Unchecked)] if only != *array);
    for (array, found) in ledger.guess().arrays.iter().enumerate().filter(|(_, it)| it.style != Style::Free) {
        if way == 5 || is_unchecked(&array) {
            continue;
        }
        let outcome = findings.iter().find(|(inspected, _)| *inspected == array).map(|(_, outcome)| outcome);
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
    let may_be_stale = !findings.is_empty() && !region.shares_memory() && !region.is_on_gpu();
    Request {
        in_order,
        trusted: !in_order && !may_be_stale && ledger.is_fast(extents),
        ownership: WAYS[way],
        ..Request::NONE
    }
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
        Some(Outcome::Unchecked) => "may be read by a method or through a field while the loop writes it; read its elements \
            only by index, and check that each method that the loop or its `Index` calls has `#[acc::offload]` on its `impl`"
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
