//! Making instructions.

use std::ffi::c_char;

use super::ffi::{self, Block, Opcode, RawBuilder, Type, Types, Value};

const UNNAMED: *const c_char = c"".as_ptr();

/// A place to insert instructions at.
pub struct Builder {
    raw: RawBuilder,
    pub types: Types,
}

impl Drop for Builder {
    fn drop(&mut self) {
        ffi::LLVMDisposeBuilder(self.raw);
    }
}

impl Builder {
    fn new(types: Types) -> Builder {
        Builder { raw: ffi::LLVMCreateBuilderInContext(types), types }
    }

    pub fn at_end(block: Block) -> Builder {
        let builder = Builder::new(block.types());
        ffi::LLVMPositionBuilderAtEnd(builder.raw, block);
        builder
    }

    pub fn before(instruction: Value) -> Builder {
        let builder = Builder::new(instruction.types());
        ffi::LLVMPositionBuilderBefore(builder.raw, instruction);
        builder
    }

    /// At the start of a function.
    pub fn at_start(function: Value) -> Builder {
        Builder::before(function.entry_block().first().expect("a block ends in a terminator"))
    }

    pub fn insert(&self, instruction: Value) -> Value {
        ffi::LLVMInsertIntoBuilder(self.raw, instruction);
        instruction
    }

    pub fn call(&self, function: Value, arguments: &[Value]) -> Value {
        let (start, count) = (arguments.as_ptr(), arguments.len() as u32);
        ffi::LLVMBuildCall2(self.raw, function.value_type(), function, start, count, UNNAMED)
    }

    pub fn alloca(&self, ty: Type) -> Value {
        ffi::LLVMBuildAlloca(self.raw, ty, UNNAMED)
    }

    pub fn load(&self, ty: Type, address: Value) -> Value {
        ffi::LLVMBuildLoad2(self.raw, ty, address, UNNAMED)
    }

    pub fn store(&self, value: Value, address: Value) -> Value {
        ffi::LLVMBuildStore(self.raw, value, address)
    }

    /// `address` plus a number of bytes.
    pub fn offset(&self, address: Value, bytes: Value) -> Value {
        ffi::LLVMBuildGEP2(self.raw, self.types.int(8), address, &raw const bytes, 1u32, UNNAMED)
    }

    pub fn binary(&self, opcode: Opcode, left: Value, right: Value) -> Value {
        ffi::LLVMBuildBinOp(self.raw, opcode, left, right, UNNAMED)
    }

    pub fn cast(&self, opcode: Opcode, value: Value, to: Type) -> Value {
        ffi::LLVMBuildCast(self.raw, opcode, value, to, UNNAMED)
    }

    /// Truncates an integer, or extends it with zeros.
    pub fn resize(&self, value: Value, bits: u32) -> Value {
        ffi::LLVMBuildIntCast2(self.raw, value, self.types.int(bits), 0, UNNAMED)
    }

    pub fn to_space(&self, pointer: Value, address_space: u32) -> Value {
        self.cast(Opcode::ADDRSPACE_CAST, pointer, self.types.pointer(address_space))
    }

    pub fn phi(&self, ty: Type) -> Value {
        ffi::LLVMBuildPhi(self.raw, ty, UNNAMED)
    }

    pub fn jump(&self, to: Block) -> Value {
        ffi::LLVMBuildBr(self.raw, to)
    }

    pub fn branch(&self, condition: Value, yes: Block, no: Block) -> Value {
        ffi::LLVMBuildCondBr(self.raw, condition, yes, no)
    }

    pub fn ret(&self, value: Option<Value>) -> Value {
        match value {
            Some(value) => ffi::LLVMBuildRet(self.raw, value),
            None => ffi::LLVMBuildRetVoid(self.raw),
        }
    }

    pub fn unreachable(&self) -> Value {
        ffi::LLVMBuildUnreachable(self.raw)
    }
}
