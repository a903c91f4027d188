//! What the macro knows of a variable's uses, as the bits of a constant that the kernel is compiled with.

use crate::construct::region::Use;
use std::ops::Range;

pub type Flags = u8;

pub const WRITTEN: Flags = 1;
/// The body needs all of it.
pub const WHOLE: Flags = 1 << 1;
/// A number is read from the device's copy if there is one, as other plain values always are.
pub const ON_DEVICE: Flags = 1 << 2;
/// A plain value is the one that the launch's checks saw, whatever the device has.
pub const SETTLED: Flags = 1 << 3;
/// Other threads write what this one uses.
pub const RELAXED: Flags = 1 << 4;
/// `default(present)` applies.
pub const PRESENT: Flags = 1 << 5;
/// A `cache` directive names it.
pub const STAGED: Flags = 1 << 6;
/// A launch is trusted only if the part that is present starts where the array does.
pub const AT_ZERO: Flags = 1 << 7;

#[inline]
pub(super) fn usage(flags: Flags, touched: Option<Range<usize>>) -> Use {
    let (written, whole) = (flags & WRITTEN != 0, flags & WHOLE != 0);
    Use { written, whole, must_be_present: flags & PRESENT != 0, touched, staged: flags & STAGED != 0 }
}
