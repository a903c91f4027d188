//! Values: constants, globals and instructions. Functions and calls are in `function.rs`.

use std::ffi::c_char;

use super::{Block, Type, Types, bytes, list, message, string};

handle!(Value);
handle!(Use);

/// `LLVMOpcode`.
#[repr(transparent)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Opcode(u32);

macro_rules! opcodes {
    ($($name:ident = $number:literal),*) => {
        impl Opcode { $(pub const $name: Opcode = Opcode($number);)* }
    };
}

opcodes! {
    RET = 1, BR = 2, INVOKE = 5, UNREACHABLE = 7, FREM = 19, LSHR = 21, ALLOCA = 26, LOAD = 27,
    STORE = 28, GEP = 29, FP_TO_UI = 33, FP_TO_SI = 34, UI_TO_FP = 35, SI_TO_FP = 36, INT_TO_PTR = 40, PHI = 44,
    CALL = 45, FENCE = 55, CMPXCHG = 56, ATOMIC_RMW = 57, ADDRSPACE_CAST = 60
}

/// `LLVMLinkage`.
#[repr(transparent)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Linkage(u32);

impl Linkage {
    pub const EXTERNAL: Linkage = Linkage(0);
    /// Linked only where it is used.
    pub const LINK_ONCE: Linkage = Linkage(3);
    pub const INTERNAL: Linkage = Linkage(8);
    pub const PRIVATE: Linkage = Linkage(9);
}

macro_rules! tests {
    ($($method:ident: $function:ident),* $(,)?) => {
        impl Value { $(pub fn $method(self) -> bool { llvm!($function(self) -> Option<Value>).is_some() })* }
    };
}

tests! {
    is_constant: LLVMIsAConstant,
    is_constant_expression: LLVMIsAConstantExpr,
    is_function: LLVMIsAFunction,
    is_inline_assembly: LLVMIsAInlineAsm,
    is_instruction: LLVMIsAInstruction,
    is_variable: LLVMIsAGlobalVariable,
    is_alias: LLVMIsAGlobalAlias,
    is_integer_constant: LLVMIsAConstantInt,
    is_data_array: LLVMIsAConstantDataArray,
    is_null_pointer: LLVMIsAConstantPointerNull,
    is_user: LLVMIsAUser,
}

impl Value {
    pub fn ty(self) -> Type {
        llvm!(LLVMTypeOf(self) -> Type)
    }

    pub fn types(self) -> Types {
        self.ty().types()
    }

    pub fn name(self) -> String {
        string::<usize>(|len| llvm!(LLVMGetValueName2(self, len) -> *const u8))
    }

    pub fn set_name(self, name: &str) {
        llvm!(LLVMSetValueName2(self, name.as_ptr(), name.len()));
    }

    /// The value as the IR spells it.
    pub fn text(self) -> String {
        message(llvm!(LLVMPrintValueToString(self) -> *mut c_char))
    }

    /// The value of an integer constant of at most 64 bits.
    pub fn as_u64(self) -> Option<u64> {
        self.is_word().then(|| llvm!(LLVMConstIntGetZExtValue(self) -> u64))
    }

    pub fn as_i64(self) -> Option<i64> {
        self.is_word().then(|| llvm!(LLVMConstIntGetSExtValue(self) -> i64))
    }

    fn is_word(self) -> bool {
        self.is_integer_constant() && self.ty().bits().is_some_and(|bits| bits <= 64)
    }

    /// The bytes of a constant array of `i8`.
    pub fn as_bytes(self) -> Option<Vec<u8>> {
        (self.is_data_array() && llvm!(LLVMIsConstantString(self) -> i32) != 0).then(|| {
            let mut len = 0usize;
            let start = llvm!(LLVMGetAsString(self, &raw mut len) -> *const u8);
            bytes(start, len)
        })
    }

    /// The opcode of an instruction or a constant expression.
    pub fn opcode(self) -> Option<Opcode> {
        if self.is_instruction() {
            Some(llvm!(LLVMGetInstructionOpcode(self) -> Opcode))
        } else {
            self.is_constant_expression().then(|| llvm!(LLVMGetConstOpcode(self) -> Opcode))
        }
    }

    pub fn is(self, opcode: Opcode) -> bool {
        self.opcode() == Some(opcode)
    }

    pub fn operand(self, index: usize) -> Value {
        llvm!(LLVMGetOperand(self, index as u32) -> Value)
    }

    pub fn operands(self) -> Vec<Value> {
        let count = if self.is_user() { llvm!(LLVMGetNumOperands(self) -> i32) } else { 0 };
        (0..count as u32).filter_map(|index| llvm!(LLVMGetOperand(self, index) -> Option<Value>)).collect()
    }

    pub fn set_operand(self, index: usize, value: Value) {
        llvm!(LLVMSetOperand(self, index as u32, value));
    }

    /// One for each use, so a user may come twice.
    pub fn users(self) -> Vec<Value> {
        let uses = list(llvm!(LLVMGetFirstUse(self) -> Option<Use>), |at| llvm!(LLVMGetNextUse(at) -> Option<Use>));
        uses.into_iter().map(|at| llvm!(LLVMGetUser(at) -> Value)).collect()
    }

    pub fn replace_uses(self, with: Value) {
        llvm!(LLVMReplaceAllUsesWith(self, with));
    }

    /// The alignment of a global, `alloca`, load or store.
    pub fn alignment(self) -> u32 {
        llvm!(LLVMGetAlignment(self) -> u32)
    }

    pub fn set_alignment(self, bytes: u32) -> Value {
        llvm!(LLVMSetAlignment(self, bytes));
        self
    }
}

/// Instructions.
impl Value {
    pub fn block(self) -> Block {
        llvm!(LLVMGetInstructionParent(self) -> Block)
    }

    pub fn next(self) -> Option<Value> {
        llvm!(LLVMGetNextInstruction(self) -> Option<Value>)
    }

    pub fn previous(self) -> Option<Value> {
        llvm!(LLVMGetPreviousInstruction(self) -> Option<Value>)
    }

    pub fn erase(self) {
        llvm!(LLVMInstructionEraseFromParent(self));
    }

    /// Replaces an instruction and erases it.
    pub fn replace(self, with: Value) {
        self.replace_uses(with);
        self.erase();
    }

    /// Takes an instruction out of its block, for [`super::Builder::insert`].
    pub fn detach(self) -> Value {
        llvm!(LLVMInstructionRemoveFromParent(self));
        self
    }

    pub fn allocated_type(self) -> Type {
        llvm!(LLVMGetAllocatedType(self) -> Type)
    }

    /// The type that a `getelementptr` indexes.
    pub fn indexed_type(self) -> Type {
        llvm!(LLVMGetGEPSourceElementType(self) -> Type)
    }

    pub fn add_incoming(self, value: Value, from: Block) {
        llvm!(LLVMAddIncoming(self, &raw const value, &raw const from, 1u32));
    }

    /// What a phi takes from a block.
    pub fn incoming(self, from: Block) -> Option<Value> {
        let mut edges = 0..llvm!(LLVMCountIncoming(self) -> u32);
        let edge = edges.find(|&edge| llvm!(LLVMGetIncomingBlock(self, edge) -> Block) == from)?;
        Some(llvm!(LLVMGetIncomingValue(self, edge) -> Value))
    }

    /// Redirects an edge of a terminator.
    pub fn set_successor(self, index: usize, to: Block) {
        llvm!(LLVMSetSuccessor(self, index as u32, to));
    }

    /// Adds `LLVMFastMathFlags`, if the instruction can have them.
    pub fn add_fast_math_flags(self, flags: u32) {
        if llvm!(LLVMCanValueUseFastMathFlags(self) -> i32) != 0 {
            llvm!(LLVMSetFastMathFlags(self, self.fast_math_flags() | flags));
        }
    }

    pub fn fast_math_flags(self) -> u32 {
        if llvm!(LLVMCanValueUseFastMathFlags(self) -> i32) == 0 { 0 } else { llvm!(LLVMGetFastMathFlags(self) -> u32) }
    }
}

/// Functions and global variables.
impl Value {
    /// A function's signature or a variable's type.
    pub fn value_type(self) -> Type {
        llvm!(LLVMGlobalGetValueType(self) -> Type)
    }

    pub fn is_declaration(self) -> bool {
        llvm!(LLVMIsDeclaration(self) -> i32) != 0
    }

    pub fn linkage(self) -> Linkage {
        llvm!(LLVMGetLinkage(self) -> Linkage)
    }

    /// Sets the linkage, and drops what only means something to the host's linker.
    pub fn set_linkage(self, linkage: Linkage) -> Value {
        llvm!(LLVMSetVisibility(self, 0u32));
        llvm!(LLVMSetLinkage(self, linkage));
        if !self.is_alias() {
            llvm!(LLVMSetComdat(self, std::ptr::null::<u8>()));
            llvm!(LLVMSetSection(self, c"".as_ptr()));
        }
        self
    }

    pub fn initializer(self) -> Option<Value> {
        llvm!(LLVMGetInitializer(self) -> Option<Value>)
    }

    pub fn set_initializer(self, value: Option<Value>) -> Value {
        llvm!(LLVMSetInitializer(self, value));
        self
    }

    pub fn is_immutable(self) -> bool {
        llvm!(LLVMIsGlobalConstant(self) -> i32) != 0
    }

    pub fn is_thread_local(self) -> bool {
        llvm!(LLVMIsThreadLocal(self) -> i32) != 0
    }

    /// Removes a function or variable that has no uses from its module.
    pub fn delete(self) {
        if self.is_function() { llvm!(LLVMDeleteFunction(self)) } else { llvm!(LLVMDeleteGlobal(self)) }
    }
}
