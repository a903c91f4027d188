//! Recognises atomic operations.

use super::markers::operation;
use crate::llvm::{Opcode, Value};

/// `LLVMAtomicOrdering`.
const RELAXED: u32 = 2;
pub const ACQUIRE: u32 = 4;
pub const RELEASE: u32 = 5;
pub const SEQUENTIAL: u32 = 7;

/// The operations of `atomicrmw` in the order of `LLVMAtomicRMWBinOp`, each with what makes `%new` of `%old` and `%a`.
pub const UPDATES: [(&str, &str); 12] = [
    ("xchg", "%new = freeze T %a"),
    ("add", "%new = add T %old, %a"),
    ("sub", "%new = sub T %old, %a"),
    ("and", "%new = and T %old, %a"),
    ("nand", "%both = and T %old, %a\n%new = xor T %both, -1"),
    ("or", "%new = or T %old, %a"),
    ("xor", "%new = xor T %old, %a"),
    ("max", "%new = call T @llvm.smax.T(T %old, T %a)"),
    ("min", "%new = call T @llvm.smin.T(T %old, T %a)"),
    ("umax", "%new = call T @llvm.umax.T(T %old, T %a)"),
    ("umin", "%new = call T @llvm.umin.T(T %old, T %a)"),
    ("fadd", "%new = fadd T %old, %a"),
];
const FADD: usize = 11;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Fence,
    Load,
    Store,
    Exchange,
    /// An index into [`UPDATES`].
    Update(usize),
}

/// An atomic instruction, or a call of the float addition of `gpu::atomic`.
pub struct Atomic {
    pub kind: Kind,
    pub address: Option<Value>,
    /// The operands after the address.
    pub values: Vec<Value>,
    pub orderings: [u32; 2],
}

impl Atomic {
    pub fn of(instruction: Value) -> Option<Atomic> {
        let (kind, operands): (_, &[usize]) = match instruction.opcode()? {
            Opcode::FENCE => (Kind::Fence, &[]),
            Opcode::LOAD if instruction.ordering() != 0 => (Kind::Load, &[0]),
            Opcode::STORE if instruction.ordering() != 0 => (Kind::Store, &[1, 0]),
            Opcode::CMPXCHG => (Kind::Exchange, &[0, 1, 2]),
            Opcode::ATOMIC_RMW => (Kind::Update(instruction.update_operation() as usize), &[0, 1]),
            Opcode::CALL if operation(instruction)?.starts_with("add_f") => (Kind::Update(FADD), &[0, 1]),
            _ => return None,
        };
        let mut operands = operands.iter().map(|&index| instruction.operand(index));
        let orderings = if instruction.is_call() { [RELAXED; 2] } else { instruction.orderings() };
        Some(Atomic { kind, address: operands.next(), values: operands.collect(), orderings })
    }

    pub fn is_ordered(&self) -> bool {
        self.orderings.iter().any(|&ordering| ordering > RELAXED)
    }
}
