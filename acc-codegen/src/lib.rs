//! The kernel pass: compiles the calling crate a second time and generates code for its kernels.
//!
//! [`run`] is called by a macro inside the user's rustc, and [`serve()`] by the same macro in the process that
//! `run` starts for LLVM. `docs/kernel-pass.md` lists the steps.
//!
//! Each group of modules below imports only from those above it.

mod fields;
mod llvm;
mod parallel;
mod refusal;
mod rustc;

mod cache;
mod ir;
mod job;

mod foreign;
mod hints;
mod messages;

mod library;

mod checks;
mod isolate;

mod split;

mod prepare;

mod target;

mod driver;
mod worker;

pub use driver::{Outcome, announce, crate_identity, is_final_crate, is_kernel_crate, kept_folder, run};
pub use refusal::Refusal;
pub use worker::serve;
