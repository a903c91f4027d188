//! Refuses a kernel that still reaches something of the host's after folding, and says by which calls.

use std::collections::HashSet;

use super::chain::{self, is_standard};
use crate::ir::symbols;
use crate::library;
use crate::llvm::{Module, Value};

/// Why a GPU cannot do something, and what to do about it.
struct Violation {
    what: String,
    help: &'static str,
}

const MOVE_OUT: &str =
    "do this before or after the compute construct, or under `if acc::on_device(acc::DeviceType::Host)`";

/// The first thing that `kernel` cannot do on a GPU. The chain of calls is complete with debug information.
pub fn check(module: &Module, kernel: Value) -> Option<String> {
    let mut search = Search { seen: HashSet::from([kernel]), path: Vec::new() };
    let Violation { what, help } = search.function(kernel)?;
    let chain = chain::describe(module.types, search.path);
    Some(format!("this compute construct cannot run on a GPU: it {what}{chain}\nhelp: {help}"))
}

struct Search {
    seen: HashSet<Value>,
    /// The instructions that lead from the kernel to where the search is.
    path: Vec<Value>,
}

impl Search {
    fn function(&mut self, function: Value) -> Option<Violation> {
        for instruction in function.instructions() {
            self.path.push(instruction);
            if let Some(violation) = instruction.operands().into_iter().find_map(|operand| self.value(operand)) {
                return Some(violation);
            }
            self.path.pop();
        }
        None
    }

    fn value(&mut self, value: Value) -> Option<Violation> {
        if value.is_inline_assembly() {
            return Some(Violation {
                what: "uses the host's assembly language".into(),
                help: "write it in plain Rust",
            });
        }
        if !value.is_constant() || !self.seen.insert(value) {
            None
        } else if value.is_function() {
            if value.is_declaration() { missing_function(value) } else { self.function(value) }
        } else if value.is_variable() && value.is_declaration() {
            missing_variable(value)
        } else {
            value.operands().into_iter().find_map(|operand| self.value(operand))
        }
    }
}

fn missing_function(function: Value) -> Option<Violation> {
    const HOSTS: [&str; 6] = ["llvm.x86.", "llvm.aarch64.", "llvm.arm.", "llvm.ppc.", "llvm.riscv.", "llvm.loongarch."];
    let path = symbols::path(function);
    let name = symbols::split_generics(&path).0;
    let is_from = |start: &str| name.trim_start_matches('<').starts_with(start);
    let (what, help) = if HOSTS.iter().any(|host| name.starts_with(host)) {
        (format!("uses `{name}`, an instruction of the host's processor"), "write it in plain Rust")
    } else if function.is_intrinsic() || name.starts_with("acc.") || library::provides(name) {
        return None;
    } else if name.contains("__rust_") || is_from("alloc::") {
        ("allocates or frees memory".into(), "use an array of fixed size, or a `private` clause")
    } else if name.contains("core::fmt::") {
        (format!("formats text, in `{name}`"), "a GPU can only pass numbers and strings to `println!` and `panic!`")
    } else if is_from("acc_runtime::") {
        let routine = name.rsplit("::").next().unwrap_or(name);
        (format!("calls the runtime's `{routine}`, which exists only on the host (3.2)"), MOVE_OUT)
    } else if is_standard(name) || !name.contains("::") {
        (format!("calls `{name}`, which exists only on the host"), MOVE_OUT)
    } else {
        (
            format!("calls `{name}`, whose code its crate does not export"),
            "put `#[acc::routine(seq)]` or `#[inline]` on that function",
        )
    };
    Some(Violation { what, help })
}

fn missing_variable(variable: Value) -> Option<Violation> {
    let name = symbols::path(variable);
    let (what, help) = if name.starts_with("acc.") {
        return None;
    } else if variable.is_thread_local() {
        let name = name.split("::{").next().unwrap_or(&name);
        (format!("uses the thread-local `{name}`"), "read it into a variable before the construct")
    } else {
        (
            format!("uses the static `{name}`, which is mutable or belongs to another crate"),
            "read it into a variable before the construct, make it a `const`, or put `#[acc::declare(..)]` on it",
        )
    };
    Some(Violation { what, help })
}
