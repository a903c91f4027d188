//! Bounds of the frames that `ptxas` will make.

use std::collections::{HashMap, HashSet};

use super::calls::Calls;
use crate::llvm::{Block, Module, Opcode, TypeKind, Value};

/// A function may save any of a thread's 255 registers, and its return address.
const SAVED_REGISTERS: u64 = 1024;
/// The least alignment that `ptxas` may give a frame or a local.
const ALIGNMENT: u64 = 16;

/// The stack that a finished kernel may use beyond what its checks allow, or 0 if the driver can size all of it.
pub fn reserve(module: &Module, kernel: Value) -> usize {
    let calls = Calls::of(module);
    let recursive = calls.recursive(module);
    if recursive.is_empty() && calls.pointed_to.is_empty() {
        return 0;
    }
    let mut depths = Depths { module, calls: &calls, recursive: &recursive, known: HashMap::new() };
    let first = frame(module, kernel) + locals(module, kernel);
    let unchecked = depths.below(kernel);
    let last = recursive.iter().map(|&function| depths.of(function)).fold(unchecked, u64::max);
    (first + last) as usize
}

/// How far the stack can grow before the next check.
struct Depths<'a> {
    module: &'a Module<'a>,
    calls: &'a Calls,
    recursive: &'a [Value],
    known: HashMap<Value, u64>,
}

impl Depths<'_> {
    fn of(&mut self, function: Value) -> u64 {
        if !self.known.contains_key(&function) {
            let depth = SAVED_REGISTERS + frame(self.module, function) + self.below(function);
            self.known.insert(function, depth);
        }
        self.known[&function]
    }

    /// A recursive function has its frame before it checks.
    fn below(&mut self, function: Value) -> u64 {
        let callees = self.calls.callees(function);
        let depth = |callee| match self.recursive.contains(&callee) {
            true => SAVED_REGISTERS + frame(self.module, callee),
            false => self.of(callee),
        };
        callees.into_iter().map(depth).max().unwrap_or(0)
    }
}

/// A bound of a frame but for saved registers: the locals, a slot for each value as if none had a register, and the
/// arguments of a call.
fn frame(module: &Module, function: Value) -> u64 {
    let passed = |call: Value| call.arguments().into_iter().chain([call]).map(|value| slot(module, value)).sum();
    let calls = function.instructions().into_iter().filter(|instruction| instruction.is_call());
    locals(module, function) + most_alive(module, function) + calls.map(passed).max().unwrap_or(0) + ALIGNMENT
}

/// The bytes of a function's locals, and of the copies that it may make of what is passed to or by it as `byval`.
pub fn locals(module: &Module, function: Value) -> u64 {
    let size = |instruction: Value| {
        if instruction.is(Opcode::ALLOCA) {
            module.size_of(instruction.allocated_type()) + ALIGNMENT.max(instruction.alignment().into())
        } else {
            instruction.copied_types().into_iter().map(|ty| module.size_of(ty) + ALIGNMENT).sum()
        }
    };
    function.instructions().into_iter().chain([function]).map(size).sum()
}

fn slot(module: &Module, value: Value) -> u64 {
    let ty = value.ty();
    if matches!(ty.kind(), TypeKind::Void | TypeKind::Other) { 0 } else { module.size_of(ty).next_multiple_of(8) }
}

/// The most bytes that a function's values take at one time.
fn most_alive(module: &Module, function: Value) -> u64 {
    let parameters = function.parameters();
    let is_computed = |value: &Value| value.is_instruction() || parameters.contains(value);
    let (mut at_start, mut most) = (HashMap::<Block, HashSet<Value>>::new(), 0);
    let mut pending = function.blocks();
    while let Some(block) = pending.pop() {
        let mut alive = HashSet::new();
        for next in block.successors() {
            alive.extend(at_start.get(&next).into_iter().flatten());
            let phis = next.instructions().into_iter().take_while(|instruction| instruction.is(Opcode::PHI));
            alive.extend(phis.filter_map(|phi| phi.incoming(block)).filter(is_computed));
        }
        let mut bytes: u64 = alive.iter().map(|&value| slot(module, value)).sum();
        for instruction in block.instructions().into_iter().rev() {
            if alive.remove(&instruction) {
                bytes -= slot(module, instruction);
            }
            if !instruction.is(Opcode::PHI) {
                let used = instruction.operands().into_iter().filter(is_computed);
                bytes += used.filter(|&value| alive.insert(value)).map(|value| slot(module, value)).sum::<u64>();
            }
            most = most.max(bytes);
        }
        if at_start.get(&block) != Some(&alive) {
            at_start.insert(block, alive);
            pending.extend(block.predecessors());
        }
    }
    most
}
