//! Decodes parsed sources into a [`Program`], refusing what is not valid PTX.
//!
//! `link` takes a module, `builder` a function, and `instruction` hands each instruction to the file of its family.

mod access;
mod bits;
mod builder;
mod compare;
mod control;
mod convert;
mod float;
mod formula;
mod instruction;
mod integer;
mod link;
mod linker;
mod order;

use std::collections::BTreeMap;

use crate::program::{CODE_WINDOW, Kernel, Program, Slot};
use crate::ptx::Error;
use crate::status::{INVALID_PTX, Status};

pub use link::load;

/// Why an instruction or declaration is invalid.
type Result<T = ()> = std::result::Result<T, String>;

#[derive(Default)]
pub struct Image {
    pub program: Program,
    pub kernels: BTreeMap<String, Kernel>,
    /// The address and size of each global and constant variable.
    pub variables: Vec<(String, u64, u64)>,
    pub constant_bytes: u64,
}

pub struct Refusal {
    pub status: Status,
    pub error: Error,
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self { status: INVALID_PTX, error }
    }
}

#[derive(Clone, Copy)]
enum Symbol {
    Register(u32),
    /// A global or constant variable, by its address.
    Memory(u64),
    Shared(u32),
    /// A local variable or a parameter of a call.
    Frame(Slot),
    KernelParameter(Slot),
    Function(u32),
}

fn at<T>(line: u32, result: Result<T>) -> std::result::Result<T, Error> {
    result.map_err(|message| Error { line, message })
}

fn function_address(index: u32) -> u64 {
    CODE_WINDOW + 16 * u64::from(index)
}
