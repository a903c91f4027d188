//! Types, and the constants made from them.

use super::convert::message;
use super::ffi::{self, Type, Types, Value};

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
        ffi::LLVMVoidTypeInContext(self)
    }

    pub fn int(self, bits: u32) -> Type {
        ffi::LLVMIntTypeInContext(self, bits)
    }

    pub fn pointer(self, address_space: u32) -> Type {
        ffi::LLVMPointerTypeInContext(self, address_space)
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
        ffi::LLVMGetTypeContext(self)
    }

    pub fn kind(self) -> TypeKind {
        match ffi::LLVMGetTypeKind(self) {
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
        (self.kind() == TypeKind::Integer).then(|| ffi::LLVMGetIntTypeWidth(self))
    }

    /// The address space of a pointer type.
    pub fn address_space(self) -> Option<u32> {
        (self.kind() == TypeKind::Pointer).then(|| ffi::LLVMGetPointerAddressSpace(self))
    }

    pub fn array(self, len: u64) -> Type {
        ffi::LLVMArrayType2(self, len)
    }

    /// The type of a function that returns `self`.
    pub fn function(self, parameters: &[Type]) -> Type {
        ffi::LLVMFunctionType(self, parameters.as_ptr(), parameters.len() as u32, 0)
    }

    /// The result of a function type.
    pub fn result(self) -> Type {
        ffi::LLVMGetReturnType(self)
    }

    /// An integer constant.
    pub fn constant(self, value: u64) -> Value {
        ffi::LLVMConstInt(self, value, 0)
    }

    pub fn zero(self) -> Value {
        ffi::LLVMConstNull(self)
    }

    pub fn undef(self) -> Value {
        ffi::LLVMGetUndef(self)
    }

    /// The type as the IR spells it.
    pub fn text(self) -> String {
        message(ffi::LLVMPrintTypeToString(self))
    }
}
