//! The kernel pass: compiles the calling crate a second time and lowers its kernels to PTX.
//!
//! [`run`] is called by a macro inside the user's rustc, and [`serve()`] by the same macro in the process that
//! `run` starts for LLVM. `docs/kernel-pass.md` lists the steps.

mod llvm;

mod arch;
mod driver;
mod entry;
mod foreign;
mod hints;
mod levels;
mod library;
mod lower;
mod memory;
mod names;
mod plain;
mod prepare;
mod reach;
mod reports;
mod serve;
mod stack;
mod table;

pub use driver::{Outcome, Refusal, announce, crate_identity, is_final_crate, is_kernel_crate, kept_folder, run};
pub use serve::serve;
