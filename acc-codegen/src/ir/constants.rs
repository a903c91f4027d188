//! What is known at compile time about the memory behind a pointer.

use std::collections::HashMap;

use crate::llvm::{Module, Opcode, TypeKind, Value};

/// A pointer as a base and a constant number of bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Address {
    pub base: Value,
    pub offset: i64,
}

/// A constant's bytes, and the pointers among them by offset.
#[derive(Default)]
struct Image {
    bytes: Vec<u8>,
    pointers: HashMap<usize, Value>,
}

impl Image {
    fn add(&mut self, module: &Module, constant: Value) {
        let (start, ty) = (self.bytes.len(), constant.ty());
        if let Some(bytes) = constant.as_bytes() {
            self.bytes.extend(bytes);
        } else if ty.kind() == TypeKind::Pointer {
            self.pointers.insert(start, constant);
        } else if ty.kind() == TypeKind::Struct {
            for (index, field) in constant.operands().into_iter().enumerate() {
                self.bytes.resize(start + module.offset_of(ty, index) as usize, 0);
                self.add(module, field);
            }
        }
        self.bytes.resize(start + module.size_of(ty) as usize, 0);
    }
}

impl Address {
    pub fn of(module: &Module, pointer: Value) -> Address {
        match step(module, pointer) {
            Some(bytes) => Address::of(module, pointer.operand(0)).plus(bytes),
            None => Address { base: pointer, offset: 0 },
        }
    }

    pub fn plus(self, bytes: i64) -> Address {
        Address { offset: self.offset.wrapping_add(bytes), ..self }
    }

    fn image(self, module: &Module) -> Option<Image> {
        let constant = (self.base.is_variable() && self.base.is_immutable()).then(|| self.base.initializer())??;
        let mut image = Image::default();
        image.add(module, constant);
        Some(image)
    }

    /// The bytes from here to the end of a constant.
    pub fn bytes(self, module: &Module) -> Option<Vec<u8>> {
        Some(self.image(module)?.bytes.get(usize::try_from(self.offset).ok()?..)?.to_vec())
    }

    /// The pointer or 64-bit integer that is here when `at` runs, if a constant or a local holds it.
    pub fn word(self, module: &Module, at: Value) -> Option<Value> {
        if let Some(image) = self.image(module) {
            let offset = usize::try_from(self.offset).ok()?;
            let number = || Some(module.types.i64(u64::from_le_bytes(*image.bytes.get(offset..)?.first_chunk()?)));
            return image.pointers.get(&offset).copied().or_else(number);
        }
        if !self.base.is(Opcode::ALLOCA) {
            return None;
        }
        // The arguments of a message are stored just before it is used, so the nearest store is the one.
        let is_store = |other: &Value| other.is(Opcode::STORE) && Address::of(module, other.operand(1)) == self;
        let store = std::iter::successors(Some(at), |&later| before(later)).take(LOOK_BACK).find(is_store)?;
        Some(store.operand(0)).filter(|value| module.size_of(value.ty()) == 8)
    }
}

/// How many instructions are searched for a store. The limit also ends the search in a cycle of dead blocks.
const LOOK_BACK: usize = 2000;

/// The instruction that always runs just before this one.
fn before(instruction: Value) -> Option<Value> {
    instruction.previous().or_else(|| match instruction.block().predecessors()[..] {
        [only] => only.terminator(),
        _ => None,
    })
}

/// The bytes that a `getelementptr` with one constant index adds. rustc emits no other kind for a field.
fn step(module: &Module, pointer: Value) -> Option<i64> {
    match pointer.is(Opcode::GEP).then(|| pointer.operands())?[..] {
        [_, index] => index.as_i64()?.checked_mul(module.size_of(pointer.indexed_type()) as i64),
        _ => None,
    }
}

/// The text of a constant `&str`.
pub fn text(module: &Module, start: Value, len: u64) -> Option<String> {
    if len == 0 {
        return Some(String::new());
    }
    String::from_utf8(Address::of(module, start).bytes(module)?.get(..len as usize)?.to_vec()).ok()
}

/// The text of a constant `&str` that a call takes as its arguments `index` and `index + 1`.
pub fn text_argument(module: &Module, call: Value, index: usize) -> Option<String> {
    text(module, call.operand(index), call.operand(index + 1).as_u64()?)
}
