//! The device side of the NVIDIA back end, and what it agrees on with the kernel pass.
//!
//! Everything here compiles for the host. The pass picks it out of the kernel crate's bitcode and
//! replaces the [`intrinsics`].

pub(crate) mod atomic;
pub mod cache;
pub mod entry;
pub mod fault;
pub mod foreign;
pub mod intrinsics;
mod message;
pub mod reduce;
pub mod team;

pub use entry::keep;

/// Whether this code runs on the GPU. It is a constant on both sides, so the other branch costs nothing.
#[inline(always)]
pub fn active() -> bool {
    // rustc's own inliner does not see through a function pointer, so the call is still there for the
    // kernel pass to answer, even in MIR that comes from an rlib. On the host LLVM folds it.
    let answer: fn() -> bool = acc_active;
    answer()
}

#[inline]
fn acc_active() -> bool {
    false
}

/// Makes it a compile error that `T`, whose bytes travel as the variable `name`, holds a pointer.
#[inline(always)]
pub fn plain<T: ?Sized>(name: &'static str) {
    if active() {
        let ty = core::any::type_name::<T>();
        intrinsics::acc_plain(name.as_ptr(), name.len(), ty.as_ptr(), ty.len(), witness::<T>);
    }
}

/// The debug information of an instance describes `T`.
#[inline]
#[allow(clippy::extra_unused_type_parameters)]
fn witness<T: ?Sized>() {}

/// Allows fused and approximate float operations, in what is called too, until the result is dropped.
#[inline(always)]
pub fn fastmath() -> Fastmath {
    if active() {
        intrinsics::acc_fastmath();
    }
    Fastmath(())
}

/// The extent of a `fastmath` clause.
#[must_use = "the clause ends where this is dropped"]
pub struct Fastmath(());

impl Drop for Fastmath {
    #[inline(always)]
    fn drop(&mut self) {
        if active() {
            intrinsics::acc_fastmath_end();
        }
    }
}

/// Sets the unroll count of the innermost loop around the call. `count` is a constant; 1 forbids unrolling.
#[inline(always)]
pub fn unroll(count: u32) {
    if active() {
        intrinsics::acc_unroll(count);
    }
}
