//! Making instructions.

use std::ffi::c_char;

use super::{Block, Opcode, Type, Types, Value};

handle!(Raw);

const UNNAMED: *const c_char = c"".as_ptr();

/// A place to insert instructions at.
pub struct Builder {
    raw: Raw,
    pub types: Types,
}

impl Drop for Builder {
    fn drop(&mut self) {
        llvm!(LLVMDisposeBuilder(self.raw));
    }
}

impl Builder {
    fn new(types: Types) -> Builder {
        Builder { raw: llvm!(LLVMCreateBuilderInContext(types) -> Raw), types }
    }

    pub fn at_end(block: Block) -> Builder {
        let builder = Builder::new(block.types());
        llvm!(LLVMPositionBuilderAtEnd(builder.raw, block));
        builder
    }

    pub fn before(instruction: Value) -> Builder {
        let builder = Builder::new(instruction.types());
        llvm!(LLVMPositionBuilderBefore(builder.raw, instruction));
        builder
    }

    /// At the start of a function.
    pub fn at_start(function: Value) -> Builder {
        Builder::before(function.entry_block().first().expect("a block ends in a terminator"))
    }

    pub fn insert(&self, instruction: Value) -> Value {
        llvm!(LLVMInsertIntoBuilder(self.raw, instruction));
        instruction
    }

    pub fn call(&self, function: Value, arguments: &[Value]) -> Value {
        let (start, count) = (arguments.as_ptr(), arguments.len() as u32);
        llvm!(LLVMBuildCall2(self.raw, function.value_type(), function, start, count, UNNAMED) -> Value)
    }

    pub fn alloca(&self, ty: Type) -> Value {
        llvm!(LLVMBuildAlloca(self.raw, ty, UNNAMED) -> Value)
    }

    pub fn load(&self, ty: Type, address: Value) -> Value {
        llvm!(LLVMBuildLoad2(self.raw, ty, address, UNNAMED) -> Value)
    }

    pub fn store(&self, value: Value, address: Value) -> Value {
        llvm!(LLVMBuildStore(self.raw, value, address) -> Value)
    }

    /// `address` plus a number of bytes.
    pub fn offset(&self, address: Value, bytes: Value) -> Value {
        llvm!(LLVMBuildGEP2(self.raw, self.types.int(8), address, &raw const bytes, 1u32, UNNAMED) -> Value)
    }

    pub fn binary(&self, opcode: Opcode, left: Value, right: Value) -> Value {
        llvm!(LLVMBuildBinOp(self.raw, opcode, left, right, UNNAMED) -> Value)
    }

    pub fn cast(&self, opcode: Opcode, value: Value, to: Type) -> Value {
        llvm!(LLVMBuildCast(self.raw, opcode, value, to, UNNAMED) -> Value)
    }

    /// Truncates an integer, or extends it with zeros.
    pub fn resize(&self, value: Value, bits: u32) -> Value {
        llvm!(LLVMBuildIntCast2(self.raw, value, self.types.int(bits), 0, UNNAMED) -> Value)
    }

    pub fn to_space(&self, pointer: Value, address_space: u32) -> Value {
        self.cast(Opcode::ADDRSPACE_CAST, pointer, self.types.pointer(address_space))
    }

    pub fn phi(&self, ty: Type) -> Value {
        llvm!(LLVMBuildPhi(self.raw, ty, UNNAMED) -> Value)
    }

    pub fn jump(&self, to: Block) -> Value {
        llvm!(LLVMBuildBr(self.raw, to) -> Value)
    }

    pub fn branch(&self, condition: Value, yes: Block, no: Block) -> Value {
        llvm!(LLVMBuildCondBr(self.raw, condition, yes, no) -> Value)
    }

    pub fn ret(&self, value: Option<Value>) -> Value {
        match value {
            Some(value) => llvm!(LLVMBuildRet(self.raw, value) -> Value),
            None => llvm!(LLVMBuildRetVoid(self.raw) -> Value),
        }
    }

    pub fn unreachable(&self) -> Value {
        llvm!(LLVMBuildUnreachable(self.raw) -> Value)
    }
}
