//! A thin layer over the C API of the LLVM that rustc has loaded.
//!
//! Handles are `Copy` and own nothing: one is valid until what it names is erased or a pass runs over its
//! module. Only [`Context`], [`Module`], [`Builder`] and [`Machine`] own. LLVM is called in a child
//! process only, so a broken invariant costs a compile error and not the user's rustc.

mod atomic;
mod builder;
mod convert;
mod ffi;
mod function;
mod metadata;
mod module;
mod types;
mod value;

pub use builder::Builder;
pub use ffi::{Block, Linkage, Metadata, Opcode, Type, Types, Value};
pub use function::{Place, reach};
pub use module::{Context, Machine, Module, on_fatal_error, section, set_options};
pub use types::TypeKind;

/// NVPTX's address spaces.
pub const GENERIC: u32 = 0;
pub const GLOBAL: u32 = 1;
pub const SHARED: u32 = 3;

/// Whether this process has a shared LLVM with the NVPTX target.
pub fn is_available() -> bool {
    ffi::lookup("LLVMInitializeNVPTXTarget").is_some()
}
