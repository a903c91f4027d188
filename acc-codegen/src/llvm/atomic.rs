//! What atomic and volatile instructions have beyond their operands.

use super::ffi::{self, Opcode, Value};

impl Value {
    pub fn is_volatile(self) -> bool {
        ffi::LLVMGetVolatile(self) != 0
    }

    pub fn set_volatile(self, volatile: bool) -> Value {
        ffi::LLVMSetVolatile(self, i32::from(volatile));
        self
    }

    /// Makes a load or store a relaxed atomic one.
    pub fn set_relaxed(self) -> Value {
        ffi::LLVMSetOrdering(self, 2u32);
        self
    }

    /// `LLVMAtomicOrdering` of a load, store, fence or `atomicrmw`: 0 if plain, 2 if relaxed, more if ordered.
    pub fn ordering(self) -> u32 {
        ffi::LLVMGetOrdering(self)
    }

    /// `LLVMAtomicRMWBinOp` of an `atomicrmw`.
    pub fn update_operation(self) -> u32 {
        ffi::LLVMGetAtomicRMWBinOp(self)
    }

    /// As [`Value::ordering`], with the two of a `cmpxchg`, for success and for failure.
    pub fn orderings(self) -> [u32; 2] {
        if self.is(Opcode::CMPXCHG) {
            [ffi::LLVMGetCmpXchgSuccessOrdering(self), ffi::LLVMGetCmpXchgFailureOrdering(self)]
        } else {
            [self.ordering(); 2]
        }
    }
}
