//! A thin layer over the C API of the LLVM that rustc has loaded.
//!
//! Handles are `Copy` and own nothing: one is valid until what it names is erased or a pass runs over its
//! module. Only [`Context`], [`Module`] and [`Builder`] own. LLVM is called in a child
//! process only, so a broken invariant costs a compile error and not the user's rustc.

mod atomic;
mod builder;
mod convert;
mod digest;
mod ffi;
mod function;
mod metadata;
mod module;
mod types;
mod value;

pub use builder::Builder;
pub use digest::Digest;
pub use ffi::{Block, Linkage, Metadata, Opcode, Type, Types, Value};
pub use function::{AttributeLoc, reachable};
pub use module::{Context, Module, Processor, initialize_nvptx, on_fatal_error, section, set_options};
pub use types::TypeKind;

/// The address space of Rust's pointers.
pub const GENERIC: u32 = 0;

/// Whether this process has a shared LLVM with the NVPTX target.
pub fn is_available() -> bool {
    ffi::lookup("LLVMInitializeNVPTXTarget").is_some()
}
