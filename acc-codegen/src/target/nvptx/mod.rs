//! NVIDIA's GPUs: a PTX module for each kernel, and the table that embeds them in the program.

mod arch;
mod compiled;
mod entry;
mod levels;
mod lower;
mod math;
mod record;
mod spaces;
mod stack;
mod table;

pub use arch::Arch;
pub use compiled::Compiled;
pub use entry::name as entry_name;
pub use lower::{LLVM_OPTIONS, lower};
pub use table::source as table;
