//! Keeps recursion within a thread's stack, which no GPU checks and whose need the driver cannot work out.
//!
//! A recursive function starts by measuring the distance from a local of its own to one of the kernel's, and panics if
//! that is more than the launch allows. The distance is exact, whatever frames `ptxas` has made in between. Only the
//! frames at its two ends, and those that are made before the next check, need an estimate: the [`reserve`].

mod calls;
mod checks;
mod frames;

pub use calls::calls_itself;
pub use checks::check;
pub use frames::reserve;
