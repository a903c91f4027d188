//! Values: constants, globals and instructions. Functions and calls are in `function.rs`.

use super::convert::{bytes, list, message, string};
use super::ffi::{self, Block, Linkage, Opcode, Type, Types, Value};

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

impl Linkage {
    pub const EXTERNAL: Linkage = Linkage(0);
    /// Linked only where it is used.
    pub const LINK_ONCE: Linkage = Linkage(3);
    pub const INTERNAL: Linkage = Linkage(8);
    pub const PRIVATE: Linkage = Linkage(9);
}

macro_rules! tests {
    ($($method:ident: $function:ident),* $(,)?) => {
        impl Value { $(pub fn $method(self) -> bool { ffi::$function(self).is_some() })* }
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
        ffi::LLVMTypeOf(self)
    }

    pub fn types(self) -> Types {
        self.ty().types()
    }

    pub fn name(self) -> String {
        string::<usize>(|len| ffi::LLVMGetValueName2(self, len))
    }

    pub fn name_contains(self, part: &str) -> bool {
        let mut len = 0;
        let name = ffi::LLVMGetValueName2(self, &raw mut len);
        len > 0 && !ffi::memmem(name, len, part.as_ptr(), part.len()).is_null()
    }

    pub fn set_name(self, name: &str) {
        ffi::LLVMSetValueName2(self, name.as_ptr(), name.len());
    }

    /// The value as the IR spells it.
    pub fn text(self) -> String {
        message(ffi::LLVMPrintValueToString(self))
    }

    /// The value of an integer constant of at most 64 bits.
    pub fn as_u64(self) -> Option<u64> {
        self.is_word().then(|| ffi::LLVMConstIntGetZExtValue(self))
    }

    pub fn as_i64(self) -> Option<i64> {
        self.is_word().then(|| ffi::LLVMConstIntGetSExtValue(self))
    }

    fn is_word(self) -> bool {
        self.is_integer_constant() && self.ty().bits().is_some_and(|bits| bits <= 64)
    }

    /// The bytes of a constant array of `i8`.
    pub fn as_bytes(self) -> Option<Vec<u8>> {
        (self.is_data_array() && ffi::LLVMIsConstantString(self) != 0).then(|| {
            let mut len = 0usize;
            let start = ffi::LLVMGetAsString(self, &raw mut len);
            bytes(start, len)
        })
    }

    /// The opcode of an instruction or a constant expression.
    pub fn opcode(self) -> Option<Opcode> {
        if self.is_instruction() {
            Some(ffi::LLVMGetInstructionOpcode(self))
        } else {
            self.is_constant_expression().then(|| ffi::LLVMGetConstOpcode(self))
        }
    }

    pub fn is(self, opcode: Opcode) -> bool {
        self.opcode() == Some(opcode)
    }

    pub fn operand(self, index: usize) -> Value {
        ffi::LLVMGetOperand(self, index as u32).expect("the operand is set")
    }

    pub fn operands(self) -> Vec<Value> {
        let count = if self.is_user() { ffi::LLVMGetNumOperands(self) } else { 0 };
        (0..count as u32).filter_map(|index| ffi::LLVMGetOperand(self, index)).collect()
    }

    pub fn set_operand(self, index: usize, value: Value) {
        ffi::LLVMSetOperand(self, index as u32, value);
    }

    /// One for each use, so a user may come twice.
    pub fn users(self) -> Vec<Value> {
        let uses = list(ffi::LLVMGetFirstUse(self), ffi::LLVMGetNextUse);
        uses.into_iter().map(ffi::LLVMGetUser).collect()
    }

    pub fn replace_uses(self, with: Value) {
        ffi::LLVMReplaceAllUsesWith(self, with);
    }

    /// The alignment of a global, `alloca`, load or store.
    pub fn alignment(self) -> u32 {
        ffi::LLVMGetAlignment(self)
    }

    pub fn set_alignment(self, bytes: u32) -> Value {
        ffi::LLVMSetAlignment(self, bytes);
        self
    }
}

/// Instructions.
impl Value {
    pub fn block(self) -> Block {
        ffi::LLVMGetInstructionParent(self)
    }

    pub fn next(self) -> Option<Value> {
        ffi::LLVMGetNextInstruction(self)
    }

    pub fn previous(self) -> Option<Value> {
        ffi::LLVMGetPreviousInstruction(self)
    }

    pub fn erase(self) {
        ffi::LLVMInstructionEraseFromParent(self);
    }

    /// Replaces an instruction and erases it.
    pub fn replace(self, with: Value) {
        self.replace_uses(with);
        self.erase();
    }

    /// Takes an instruction out of its block, for [`super::Builder::insert`].
    pub fn detach(self) -> Value {
        ffi::LLVMInstructionRemoveFromParent(self);
        self
    }

    pub fn allocated_type(self) -> Type {
        ffi::LLVMGetAllocatedType(self)
    }

    /// The type that a `getelementptr` indexes.
    pub fn indexed_type(self) -> Type {
        ffi::LLVMGetGEPSourceElementType(self)
    }

    pub fn add_incoming(self, value: Value, from: Block) {
        ffi::LLVMAddIncoming(self, &raw const value, &raw const from, 1u32);
    }

    /// What a phi takes from a block.
    pub fn incoming(self, from: Block) -> Option<Value> {
        let mut edges = 0..ffi::LLVMCountIncoming(self);
        let edge = edges.find(|&edge| ffi::LLVMGetIncomingBlock(self, edge) == from)?;
        Some(ffi::LLVMGetIncomingValue(self, edge))
    }

    /// Redirects an edge of a terminator.
    pub fn set_successor(self, index: usize, to: Block) {
        ffi::LLVMSetSuccessor(self, index as u32, to);
    }

    /// Adds `LLVMFastMathFlags`, if the instruction can have them.
    pub fn add_fast_math_flags(self, flags: u32) {
        if ffi::LLVMCanValueUseFastMathFlags(self) != 0 {
            ffi::LLVMSetFastMathFlags(self, self.fast_math_flags() | flags);
        }
    }

    pub fn fast_math_flags(self) -> u32 {
        if ffi::LLVMCanValueUseFastMathFlags(self) == 0 { 0 } else { ffi::LLVMGetFastMathFlags(self) }
    }
}

/// Functions and global variables.
impl Value {
    /// A function's signature or a variable's type.
    pub fn value_type(self) -> Type {
        ffi::LLVMGlobalGetValueType(self)
    }

    pub fn is_declaration(self) -> bool {
        ffi::LLVMIsDeclaration(self) != 0
    }

    pub fn linkage(self) -> Linkage {
        ffi::LLVMGetLinkage(self)
    }

    /// Sets the linkage, and drops what only means something to the host's linker.
    pub fn set_linkage(self, linkage: Linkage) -> Value {
        ffi::LLVMSetVisibility(self, 0u32);
        ffi::LLVMSetLinkage(self, linkage);
        if !self.is_alias() {
            ffi::LLVMSetComdat(self, None);
            ffi::LLVMSetSection(self, c"".as_ptr());
        }
        self
    }

    pub fn initializer(self) -> Option<Value> {
        ffi::LLVMGetInitializer(self)
    }

    pub fn set_initializer(self, value: Option<Value>) -> Value {
        ffi::LLVMSetInitializer(self, value);
        self
    }

    pub fn is_immutable(self) -> bool {
        ffi::LLVMIsGlobalConstant(self) != 0
    }

    pub fn is_thread_local(self) -> bool {
        ffi::LLVMIsThreadLocal(self) != 0
    }

    /// Removes a function or variable that has no uses from its module.
    pub fn delete(self) {
        if self.is_function() { ffi::LLVMDeleteFunction(self) } else { ffi::LLVMDeleteGlobal(self) }
    }
}
