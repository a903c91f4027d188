//! Types, and the constants made from them.

use super::{Value, message};

handle!(Type);
handle!(
    /// A borrowed context, which makes types.
    Types
);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TypeKind {
    Void,
    Float,
    Double,
    Integer,
    Function,
    Struct,
    Array,
    Pointer,
    Vector,
    Other,
}

impl Types {
    pub fn void(self) -> Type {
        llvm!(LLVMVoidTypeInContext(self) -> Type)
    }

    pub fn int(self, bits: u32) -> Type {
        llvm!(LLVMIntTypeInContext(self, bits) -> Type)
    }

    pub fn pointer(self, address_space: u32) -> Type {
        llvm!(LLVMPointerTypeInContext(self, address_space) -> Type)
    }

    pub fn i32(self, value: u32) -> Value {
        self.int(32).constant(value.into())
    }

    pub fn i64(self, value: u64) -> Value {
        self.int(64).constant(value)
    }
}

impl Type {
    pub fn types(self) -> Types {
        llvm!(LLVMGetTypeContext(self) -> Types)
    }

    pub fn kind(self) -> TypeKind {
        match llvm!(LLVMGetTypeKind(self) -> u32) {
            0 => TypeKind::Void,
            2 => TypeKind::Float,
            3 => TypeKind::Double,
            8 => TypeKind::Integer,
            9 => TypeKind::Function,
            10 => TypeKind::Struct,
            11 => TypeKind::Array,
            12 => TypeKind::Pointer,
            13 => TypeKind::Vector,
            _ => TypeKind::Other,
        }
    }

    /// The width of an integer type.
    pub fn bits(self) -> Option<u32> {
        (self.kind() == TypeKind::Integer).then(|| llvm!(LLVMGetIntTypeWidth(self) -> u32))
    }

    /// The address space of a pointer type.
    pub fn address_space(self) -> Option<u32> {
        (self.kind() == TypeKind::Pointer).then(|| llvm!(LLVMGetPointerAddressSpace(self) -> u32))
    }

    pub fn array(self, len: u64) -> Type {
        llvm!(LLVMArrayType2(self, len) -> Type)
    }

    /// The type of a function that returns `self`.
    pub fn function(self, parameters: &[Type]) -> Type {
        llvm!(LLVMFunctionType(self, parameters.as_ptr(), parameters.len() as u32, 0) -> Type)
    }

    /// The result of a function type.
    pub fn result(self) -> Type {
        llvm!(LLVMGetReturnType(self) -> Type)
    }

    /// An integer constant.
    pub fn constant(self, value: u64) -> Value {
        llvm!(LLVMConstInt(self, value, 0) -> Value)
    }

    pub fn zero(self) -> Value {
        llvm!(LLVMConstNull(self) -> Value)
    }

    pub fn undef(self) -> Value {
        llvm!(LLVMGetUndef(self) -> Value)
    }

    /// The type as the IR spells it.
    pub fn text(self) -> String {
        message(llvm!(LLVMPrintTypeToString(self) -> *mut std::ffi::c_char))
    }
}
