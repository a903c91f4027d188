//! What the functions that were not inlined may do.

use super::atomic::Atomic;
use super::markers::PREFIX;
use crate::library;
use crate::llvm::{AttributeLoc, Opcode, Value};
use crate::target::nvptx::stack;
use std::collections::{HashMap, HashSet};

/// What a call may do beside reading through its arguments.
#[derive(Clone, Copy, Default)]
pub struct Summary {
    /// It may write through its arguments.
    pub writes: bool,
    /// It may have an effect that no argument leads to, or give different threads different results.
    pub foreign: bool,
    pub panics: bool,
}

const UNKNOWN: Summary = Summary { writes: true, foreign: true, panics: true };

#[derive(Default)]
pub struct Callees(HashMap<Value, Summary>);

impl Callees {
    pub fn summary(&mut self, callee: Value) -> Summary {
        *self.0.entry(callee).or_insert_with(|| examine(callee))
    }
}

/// Whether a function only informs the optimiser or the pass, or is an operation on the gang that keeps its own order.
pub fn is_inert(callee: Value) -> bool {
    const INERT: [&str; 8] = [
        "llvm.lifetime.",
        "llvm.assume",
        "llvm.experimental.noalias.",
        "llvm.invariant.",
        "llvm.dbg.",
        "acc.unroll",
        "acc.globals",
        PREFIX,
    ];
    let name = callee.name();
    INERT.iter().any(|prefix| name.starts_with(prefix))
}

fn examine(root: Value) -> Summary {
    let (mut all, mut work, mut seen) = (Summary::default(), vec![root], HashSet::new());
    while let Some(function) = work.pop() {
        if !function.is_function() {
            return UNKNOWN;
        }
        if !seen.insert(function) || is_inert(function) {
            continue;
        }
        if function.has_attribute(AttributeLoc::Function, "noreturn") {
            all.panics = true;
        } else if function.is_intrinsic() {
            all.writes |= function.name().starts_with("llvm.mem");
        } else if function.is_declaration() {
            let name = function.name();
            if name.starts_with("acc.print.") {
                all.foreign = true;
            } else if !name.starts_with("acc.panic.") && !library::provides(&name) {
                return UNKNOWN;
            }
        } else {
            all.panics |= stack::calls_itself(function);
            for instruction in function.instructions() {
                let store = instruction.is(Opcode::STORE);
                let atomic = Atomic::of(instruction).is_some();
                all.writes |= atomic || store && !is_own(instruction.operand(1));
                all.foreign |= atomic
                    || (store || instruction.is(Opcode::LOAD)) && instruction.is_volatile()
                    || instruction.operands().into_iter().any(is_mutable_static);
                work.extend(instruction.callee());
            }
        }
    }
    all
}

fn is_own(mut pointer: Value) -> bool {
    while pointer.is(Opcode::GEP) {
        pointer = pointer.operand(0);
    }
    pointer.is(Opcode::ALLOCA)
}

fn is_mutable_static(value: Value) -> bool {
    if value.is_constant_expression() {
        return value.operands().into_iter().any(is_mutable_static);
    }
    value.is_variable() && !value.is_immutable()
}
