//! What the code of a compute construct calls on the host: typed variables, geometry and the launch.

mod axes;
mod buffer;
mod current;
mod erased;
pub mod flags;
mod gang;
mod host;
mod kernel;
mod launch;
mod launcher;
mod look;
mod open;
mod own;
mod receivers;
mod refusals;
mod source;
mod split;
mod states;
mod tally;
mod variable;
mod versions;

pub use crate::backend::geometry::{Count, Layout, Request, Sizes};
pub use crate::backend::host::pool::Dispatch;
pub use crate::construct::ownership::{self, Remark, judge};
pub use crate::construct::region::Region;
pub use crate::data::debug::{WithDebug, WithoutDebug};
pub use acc_kernels::claim::Claims;
pub use acc_kernels::interval::Interval;
pub use acc_kernels::kernel::Site;
pub use acc_kernels::schedule::Schedule;
pub use acc_kernels::view::At;
pub use acc_kernels::watch::{Guarantee, Intent, Note, Spy};
pub use axes::{AxesOf, HasAxes, RowMajor, WithAxes, WithoutAxes};
pub use current::OnHost;
pub(crate) use gang::is_in_kernel;
pub use gang::{current_gang, current_watch};
pub use kernel::Construct;
pub use launcher::launch;
pub use look::{LentAsReference, LentAsValue, ReadsAs, Slice, WritesAs};
pub use open::{Open, store};
pub use receivers::{Detached, Peer, Receiver, Setting};
pub use refusals::{Admit, NoCopies};
pub use source::{Declared, finish_source, source};
pub use variable::{input, output};

use crate::base::DeviceType;
use crate::base::error::{Error, ErrorCode};
use crate::construct::region::{Clause, Hold};
use crate::data::{Element, Section, Zero};
use crate::events::Origin;
use crate::state::queue::Integer;
use std::ops::RangeBounds;

/// A data clause of a compute construct.
#[inline(never)]
pub fn enter<T: Element<M>, M>(
    region: &Region,
    name: &'static str,
    clause: Clause,
    zero: Zero<T, M>,
    data: &[T],
    part: impl RangeBounds<usize>,
) -> Hold {
    region.enter(name, clause, zero, data, Section::range(part))
}

/// Where a construct stands, from its first line to its last.
pub const fn site(construct: &'static str, file: &'static str, lines: [u32; 2], function: &'static str) -> Site {
    Site { construct, file, line: lines[0], end_line: lines[1], function }
}

/// An entry of a construct's table of notes.
pub const fn note(
    variable: &'static str,
    (file, line): (&'static str, u32),
    intent: Intent,
    guarantee: Guarantee,
    loops: u32,
    field: u32,
) -> Note {
    Note { variable, file, line, intent, guarantee, loops, field }
}

#[inline(always)]
pub fn wrap(counter: impl acc_kernels::integer::Integer) -> i64 {
    counter.wrap()
}

#[inline]
pub fn wide(number: impl Integer) -> i128 {
    number.widen()
}

/// Whether the function by which a `kernels` loop steps a value is the standard library's, and not one of that name.
#[inline]
pub fn is_standard<A, B, T, F: FnOnce(A, B) -> T>(_function: &F, _value: *const T) -> bool {
    std::any::type_name::<F>().starts_with("core::")
}

/// The greatest of some counts, or 0 if one is not known.
#[inline(always)]
pub fn most<const N: usize>(counts: [usize; N]) -> usize {
    if counts.contains(&0) { 0 } else { counts.into_iter().fold(1, usize::max) }
}

/// The argument of `num_gangs` or a clause like it.
#[inline(always)]
#[track_caller]
pub fn positive(clause: &'static str, value: impl Integer) -> usize {
    match usize::try_from(value.widen()) {
        Ok(value @ 1..) => value,
        _ if acc_kernels::gpu::active() => panic!("the size in `gang(static:)` must be positive"),
        _ => not_positive(clause, value.widen()),
    }
}

#[cold]
#[track_caller]
fn not_positive(clause: &'static str, value: i128) -> ! {
    let message = format!("`{clause}` needs a positive number that fits a `usize`, and got {value}");
    Origin::routine(clause).raise(Error::new(ErrorCode::InvalidArgument, message))
}

pub const fn tile_size(size: i128) -> usize {
    assert!(size > 0 && size <= isize::MAX as i128, "a tile size must be positive (2.9.8)");
    size as usize
}

/// What `unsafe(independent)` expands to.
///
/// # Safety
/// No iteration of the loop writes memory that another iteration uses.
#[inline(always)]
pub unsafe fn promise_independence() {}

/// Whether this code runs in a kernel on a device with a memory of its own.
#[inline(always)]
pub fn is_offloaded() -> bool {
    crate::state::icv::runs_on(DeviceType::NotHost)
}

/// Guards a `nohost` routine. The `host` device counts as a device, since the same program must run there.
#[inline(always)]
#[track_caller]
pub fn require_device(name: &'static str) {
    if !acc_kernels::gpu::active() && !is_in_kernel() {
        let message = format!("`{name}` is a `nohost` routine; call it from a compute construct, or drop `nohost`");
        Origin::routine(name).raise(Error::new(ErrorCode::WrongDeviceType, message));
    }
}
